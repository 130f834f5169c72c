//! The jobs on models, filters and frequency responses.

use crate::constraint::{Ends, band};
use crate::error::{Result, choose, invalid};
use crate::matrix::{Matrix, Parts, all_held, array, held};
use crate::settings::Settings;
use kyplet::StateSpace;
use kyplet::control::{self, Representation};
use kyplet::fir::{Phase, Specification, Target};
use kyplet::lowrank::{self, FrequencyResponse, Goal, Method, Port, Stability, Waves};
use kyplet::robust::{Block, Uncertainty, analyse};
use kyplet_cli::report::keys;
use kyplet_io::{Given, MEMORY, ModelFormat, Network, Reader};
use pyo3::prelude::*;
use std::collections::BTreeMap;
use std::path::PathBuf;

const PHASES: [(&str, Phase); 3] = [
    ("symmetric", Phase::Symmetric),
    ("antisymmetric", Phase::Antisymmetric),
    ("minimum", Phase::Minimum),
];

const WAVES: [(&str, Waves); 3] =
    [("power", Waves::Power), ("pseudo", Waves::Pseudo), ("traveling", Waves::Traveling)];

/// A network whose port impedances are complex or vary is renormalised to this, in ohms.
const USUAL_RESISTANCE: f64 = 50.0;

/// A, B, C, D, then E and dt.
type Model<T> = ([T; 4], Option<T>, Option<f64>);

/// A matrix and whether it came with one axis, text, or why it is neither.
#[derive(FromPyObject)]
pub enum Variable {
    Matrix(Py<Matrix>, bool),
    Text(String),
    Unreadable(#[pyo3(from_py_with = message)] String),
}

fn message(error: &Bound<'_, PyAny>) -> PyResult<String> {
    Ok(error.to_string())
}

type Variables = BTreeMap<String, Variable>;

fn state_space(variables: Variables) -> Result<StateSpace> {
    let given = |(name, variable)| match variable {
        Variable::Matrix(matrix, flat) => (name, vec![Given::Matrix(held(&matrix), flat)]),
        Variable::Text(text) => (name, vec![Given::Text(text)]),
        Variable::Unreadable(cause) => (name, vec![Given::Unreadable(cause)]),
    };
    let reader = Reader::new().max_memory(u64::MAX);
    let model = reader.holding(variables.into_iter().map(given).collect()).model(MEMORY);
    model.map_err(|error| match &error {
        kyplet_io::Error::Invalid { place, .. } if place.is_empty() => {
            invalid(format!("model: {error}"))
        }
        _ => error.into(),
    })
}

#[pyfunction]
pub fn concerns_model(name: &str) -> bool {
    kyplet_io::concerns_model(name)
}

fn arrays(py: Python<'_>, model: &StateSpace) -> Result<Model<Py<PyAny>>> {
    let [a, b, c, d] = [model.a(), model.b(), model.c(), model.d()].map(|part| array(py, part));
    Ok(([a?, b?, c?, d?], model.e().map(|e| array(py, e)).transpose()?, model.dt()))
}

fn representation(scattering: bool) -> Representation {
    if scattering { Representation::Scattering } else { Representation::Immittance }
}

#[pyfunction]
pub fn read_model(py: Python<'_>, path: PathBuf) -> Result<Model<Py<PyAny>>> {
    arrays(py, &py.detach(|| Reader::new().model(path))?)
}

/// A resistance for waves, or the name of an immittance.
#[derive(FromPyObject, IntoPyObject)]
pub enum NamedPort {
    Ohms(f64),
    Name(String),
}

const IMMITTANCES: [(&str, Port); 2] =
    [("impedance", Port::Impedance), ("admittance", Port::Admittance)];

impl From<Port> for NamedPort {
    fn from(port: Port) -> Self {
        match port {
            Port::Waves(ohms) => Self::Ohms(ohms),
            _ => Self::Name(IMMITTANCES[usize::from(port == Port::Admittance)].0.into()),
        }
    }
}

#[pyfunction]
pub fn write_model(
    py: Python<'_>,
    path: PathBuf,
    model: Variables,
    ports: Vec<NamedPort>,
    frequencies: Vec<f64>,
    passive: bool,
    settings: &Settings,
) -> Result<()> {
    let port = |port| match port {
        NamedPort::Ohms(ohms) => Ok(Port::Waves(ohms)),
        NamedPort::Name(name) => choose("ports", &name, &IMMITTANCES),
    };
    let ports = ports.into_iter().map(port).collect::<Result<_>>()?;
    let (model, network) = (state_space(model)?, Network::new(ports).at(frequencies));
    network.check(&path, (model.d().rows(), model.d().cols()))?;
    if passive && ModelFormat::of(&path)? == ModelFormat::Circuit {
        let found =
            py.detach(|| control::passivity(&model, network.representation(), &settings.0))?;
        if !found.passive {
            let cure =
                "fit it with passive=True, or enforce passivity, or write it with passive=False";
            return Err(invalid(format!(
                "model: is not proven passive, so a simulation could diverge; {cure}"
            )));
        }
    }
    Ok(py.detach(|| network.write(&path, &model))?)
}

#[pyfunction]
pub fn norm(py: Python<'_>, model: Variables, ends: Ends, settings: &Settings) -> Result<String> {
    let (model, band) = (state_space(model)?, band(ends)?);
    Ok(keys::norm(&py.detach(|| control::peak_gain(&model, band, &settings.0))?).json())
}

#[pyfunction]
pub fn passivity(
    py: Python<'_>,
    model: Variables,
    scattering: bool,
    settings: &Settings,
) -> Result<String> {
    let (model, kind) = (state_space(model)?, representation(scattering));
    Ok(keys::passivity(&py.detach(|| control::passivity(&model, kind, &settings.0))?).json())
}

#[pyfunction]
pub fn enforce_passivity(
    py: Python<'_>,
    model: Variables,
    scattering: bool,
    ends: Ends,
    settings: &Settings,
) -> Result<(String, Option<Model<Py<PyAny>>>)> {
    let (model, kind, band) = (state_space(model)?, representation(scattering), band(ends)?);
    let found = py.detach(|| control::enforce_passivity(&model, kind, band, &settings.0))?;
    let model = found.passive.then(|| arrays(py, &found.model)).transpose()?;
    Ok((keys::enforcement(&found).json(), model))
}

#[pyfunction]
pub fn robust(
    py: Python<'_>,
    model: Variables,
    blocks: Vec<String>,
    multipliers: (Option<usize>, Vec<f64>),
    gap: f64,
    settings: &Settings,
) -> Result<String> {
    let blocks =
        blocks.iter().map(|block| block.parse()).collect::<kyplet::Result<Vec<Block>>>()?;
    let (model, uncertainty) =
        (state_space(model)?, Uncertainty::new(blocks).poles(multipliers.1).gap(gap));
    let uncertainty = multipliers.0.into_iter().fold(uncertainty, Uncertainty::order);
    Ok(keys::robustness(&py.detach(|| analyse(&model, &uncertainty, &settings.0))?).json())
}

/// A band's edges, its gain and weight at each of them, and its limit.
type Row = ([f64; 2], [f64; 2], [f64; 2], f64);

#[pyfunction]
pub fn fir(
    py: Python<'_>,
    length: (Option<usize>, bool),
    rows: Vec<Row>,
    fs: f64,
    class_: (String, Option<f64>, bool),
    decibels: [Option<f64>; 2],
    settings: &Settings,
) -> Result<String> {
    let ((taps, fewest), (phase, delay, is_differentiator)) = (length, class_);
    let targets = Vec::from_iter(rows.into_iter().map(|([lo, hi], gain, weight, limit)| {
        let target = Target::sloped(lo, hi, gain).sloped_weight(weight);
        if limit == f64::INFINITY { target } else { target.limit(limit) }
    }));
    let phase = delay.map_or(choose("phase", &phase, &PHASES)?, Phase::Delay);
    let mut specification = Specification::new(targets).phase(phase).sample_rate(fs);
    specification = decibels[0].into_iter().fold(specification, Specification::ripple_db);
    specification = decibels[1].into_iter().fold(specification, Specification::attenuation_db);
    if is_differentiator {
        specification = specification.differentiator();
    }
    let work =
        if fewest || taps.is_none() { kyplet::fir::fewest_taps } else { kyplet::fir::design };
    let taps = taps.unwrap_or(specification.taps_to_search());
    Ok(keys::fir(&py.detach(|| work(&specification, taps, &settings.0))?).json())
}

#[derive(FromPyObject)]
pub enum Response {
    Samples(Vec<f64>, Vec<Py<Matrix>>),
    File(PathBuf),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Wanted {
    tolerance: f64,
    count: Option<usize>,
    poles: Option<Parts>,
    /// The port impedances at each frequency in turn, and the definition of the waves.
    reference: Option<(Parts, String)>,
    allow_unstable: bool,
    passive: bool,
    scattering: bool,
    reweight: Option<usize>,
    sweep: usize,
    method: String,
    keep_dc: bool,
    keep_best: bool,
}

/// The report, the model, and the data's ports and frequencies.
type Reduced = (String, Option<Model<Py<PyAny>>>, Vec<NamedPort>, Vec<f64>);

#[pyfunction]
pub fn reduce(
    py: Python<'_>,
    response: Response,
    wanted: Wanted,
    settings: &Settings,
) -> Result<Reduced> {
    let mut data = match response {
        Response::Samples(at, values) => FrequencyResponse::new(at, all_held(&values))?,
        Response::File(path) => py.detach(|| settings.reader().frequency_response(path))?,
    };
    if let Some((impedances, waves)) = &wanted.reference {
        let waves = choose("s_def", waves, &WAVES)?;
        data = data.with_port_impedances(&impedances.values(py)?, waves, USUAL_RESISTANCE)?;
    }
    if let Some(poles) = &wanted.poles {
        data = data.with_poles(poles.values(py)?)?;
    }
    if wanted.scattering && data.representation() == Some(Representation::Immittance) {
        return Err(invalid("scattering: is True, but the file holds no S parameters".into()));
    }
    let kind = data.representation().unwrap_or(representation(wanted.scattering));
    data = data.with_representation(kind);
    let method = choose("method", &wanted.method, &Method::ALL.map(|own| (own.name(), own)))?;
    let mut goal = Goal::within(wanted.tolerance)?.sweep(wanted.sweep).method(method);
    if wanted.passive {
        goal = goal.passive(kind);
    }
    if wanted.keep_dc {
        goal = goal.keep_dc();
    }
    if wanted.keep_best {
        goal = goal.keep_best();
    }
    if wanted.allow_unstable {
        goal = goal.stability(Stability::Any);
    }
    goal = wanted.count.into_iter().fold(goal, Goal::poles);
    goal = wanted.reweight.into_iter().fold(goal, Goal::reweight);
    let found = py.detach(|| lowrank::reduce(&data, &goal, &settings.0))?;
    let model = found.is_kept.then(|| arrays(py, &found.model)).transpose()?;
    let usual = (kind == Representation::Scattering).then_some(Port::Waves(USUAL_RESISTANCE));
    let ports = data.ports().unwrap_or(Vec::from_iter(usual)).into_iter().map(NamedPort::from);
    let report = keys::reduction(&data, &found, wanted.passive, wanted.sweep > 0);
    Ok((report.json(), model, ports.collect(), data.frequencies().to_vec()))
}
