//! The output keys of each job. The command prints them and the Python package makes attributes of
//! them, so this is the one place where they are listed.

use super::{Report, number, numbers};
use kyplet::atomic::RepresentingMeasure;
use kyplet::control::{Enforcement, Passivity, PeakGain};
use kyplet::fir::Design;
use kyplet::lowrank::{FrequencyResponse, Reduction, TradeOff};
use kyplet::robust::Robustness;
use kyplet::spectral::{Directions, Fit, Line, Signal, Spectrum};
use kyplet::{ConstraintId, Engine, Solution, Verification, c64};
use serde_json::{Value, json};
use std::time::Duration;

pub(super) fn complex(values: &[c64]) -> Value {
    let (re, im): (Vec<f64>, Vec<f64>) = values.iter().map(|value| (value.re, value.im)).unzip();
    json!({"re": numbers(&re), "im": numbers(&im)})
}

fn engine(engine: Engine) -> Option<&'static str> {
    match engine {
        Engine::Barrier => Some("barrier"),
        Engine::Exchange => Some("exchange"),
        Engine::PrimalDual => Some("primal-dual"),
        _ => None,
    }
}

pub fn solution(solution: &Solution, read: Duration) -> Report {
    let (residuals, timing) = (solution.residuals(), solution.timing());
    let [primal, dual, gap] = [residuals.primal, residuals.dual, residuals.gap].map(number);
    let [read, setup, solve] = [read, timing.setup, timing.solve].map(|time| time.as_secs_f64());
    let report = Report::new(solution.status(), solution.warnings())
        .with("objective", number(solution.objective()))
        .with("lower_bound", solution.lower_bound().map(number))
        .with("x", numbers(solution.x()))
        .with("iterations", solution.iterations())
        .with("engine", engine(solution.engine()))
        .with(
            "structure",
            Vec::from_iter(
                solution
                    .structure()
                    .iter()
                    .map(|own| json!({"order": own.order, "eliminated": own.eliminated})),
            ),
        )
        .with("residuals", json!({"primal": primal, "dual": dual, "gap": gap}))
        .with("seconds", json!({"read": read, "setup": setup, "solve": solve}));
    super::terms::with_terms(report, solution)
}

pub fn verification(found: &Verification) -> Report {
    let report = Report::new(found.status, &found.warnings);
    found
        .proven
        .into_iter()
        .fold(report, |report, proven| report.with("proven", proven))
        .with("feasible", found.feasible)
        .with("worst_violation", number(found.worst_violation))
        .with("worst_constraint", found.constraint.map(ConstraintId::index))
        .with("worst_frequency", found.frequency.map(number))
}

pub fn norm(peak: &PeakGain) -> Report {
    Report::new(peak.status, &peak.warnings)
        .with("linf", number(peak.linf))
        .with("hinf", number(peak.hinf))
        .with("stable", peak.stable)
        .with("peak_frequency", number(peak.peak_frequency))
        .with("lower", number(peak.lower))
        .with("upper", number(peak.upper))
        .with("iterations", peak.iterations)
}

pub fn passivity(found: &Passivity) -> Report {
    let violations = found.violations.iter().map(|&(lo, hi)| numbers(&[lo, hi]));
    Report::new(found.status, &found.warnings)
        .with("passive", found.passive)
        .with("stable", found.stable)
        .with("margin", number(found.margin))
        .with("worst_frequency", number(found.worst_frequency))
        .with("violations", Value::from_iter(violations))
        .with("input_index", found.input_index.map(number))
        .with("output_index", found.output_index.map(number))
}

pub fn enforcement(found: &Enforcement) -> Report {
    Report::new(found.status, &found.warnings)
        .with("passive", found.passive)
        .with("margin", number(found.margin))
        .with("change", number(found.change))
        .with("feedthrough_change", number(found.feedthrough_change))
}

pub fn robustness(found: &Robustness) -> Report {
    let matrix = |delta: &kyplet::Matrix| {
        let part = |of: fn(c64) -> f64| {
            let row = |i| Value::from_iter((0..delta.cols()).map(|j| number(of(delta.get(i, j)))));
            Value::from_iter((0..delta.rows()).map(row))
        };
        if delta.is_real() {
            part(|z| z.re)
        } else {
            json!({"re": part(|z| z.re), "im": part(|z| z.im)})
        }
    };
    Report::new(found.status, &found.warnings)
        .with("margin", number(found.margin))
        .with("robust", found.is_robust())
        .with("margin_upper", found.margin_upper.map(number))
        .with("critical_frequency", found.critical_frequency.map(number))
        .with("perturbation", found.perturbation.as_ref().map(matrix))
        .with("worst_gain", found.worst_gain.map(number))
        .with("worst_gain_lower", found.worst_gain_lower.map(number))
        .with("order", found.poles.as_ref().map(Vec::len))
        .with("poles", found.poles.as_deref().map(numbers))
        .with("iterations", found.iterations)
}

pub fn fir(design: &Design) -> Report {
    Report::new(design.status, &design.warnings)
        .with("ripple", number(design.ripple))
        .with("lower_bound", number(design.lower_bound))
        .with("band_errors", numbers(&design.band_errors))
        .with("transition_gain", number(design.transition_gain))
        .with("length", design.taps.len())
        .with("taps", numbers(&design.taps))
        .with("iterations", design.iterations)
}

pub fn moments(found: &RepresentingMeasure, has_cost: bool) -> Report {
    let atoms = found.atoms.iter().map(|atom| vec![atom.frequency, atom.weight]).collect();
    Report::new(found.status, &[])
        .with_table("atoms", &["frequency", "weight"], atoms)
        .with("objective", has_cost.then(|| number(found.objective)))
        .with("residual", number(found.residual))
        .with("certificate", (!found.certificate.is_empty()).then(|| complex(&found.certificate)))
        .with("iterations", found.iterations)
}

/// `passive` and `swept` say what the goal asked for.
pub fn reduction(
    data: &FrequencyResponse,
    found: &Reduction,
    passive: bool,
    swept: bool,
) -> Report {
    let mut report = Report::new(found.status, &found.warnings)
        .with("method", found.method.name())
        .with("order", found.order)
        .with("error", number(found.error))
        .with("nuclear_norm", number(found.nuclear_norm))
        .with("smallest_tolerance", found.smallest_tolerance.map(number))
        .with("passive", (passive && found.is_kept).then_some(true))
        .with("reciprocal", found.reciprocal)
        .with("poles", complex(&found.poles))
        .with("ranks", found.ranks.clone())
        .with("rank_at_infinity", found.rank_at_infinity)
        .with("reference", data.reference().map(|own| numbers(&own.resistances)))
        .with("iterations", found.iterations);
    report.warnings.extend(data.reference().filter(|own| own.renormalised).map(|own| {
        format!("the port impedances are complex or vary, so the data is renormalised to a reference of {} ohms", own.resistances[0])
    }));
    if !swept {
        return report;
    }
    let columns = ["tolerance", "status", "order", "error", "nuclear_norm"];
    let row = |row: &TradeOff| {
        let [tolerance, nuclear_norm] = [row.tolerance, row.nuclear_norm].map(number);
        let (status, error) = (row.status.name(), row.error.map(number));
        vec![tolerance, status.into(), row.order.into(), error.into(), nuclear_norm]
    };
    report.with_cells("sweep", &columns, found.sweep.iter().map(row).collect())
}

/// What a file's column of times says.
#[derive(Default)]
pub struct Clock {
    pub step: Option<f64>,
    pub unit: Option<&'static str>,
    /// Whether each period is also given in the file's unit.
    pub converts: bool,
}

pub fn lines(
    signal: &Signal,
    spectrum: &Spectrum,
    fit: Fit,
    detrend: bool,
    clock: &Clock,
) -> Report {
    let own_step = clock.step.filter(|_| clock.converts);
    let own_key = format!("period_in_{}", clock.unit.unwrap_or("file_time"));
    let mut columns = vec!["frequency", "period", "amplitude", "phase"];
    columns.extend(own_step.map(|_| own_key.as_str()));
    let row = |line: &Line| {
        let mut row = vec![line.frequency, line.period, line.amplitude, line.phase];
        row.extend(own_step.map(|step| step * line.period));
        row
    };
    let scalar = |value: c64| match signal.is_real() {
        true => number(value.re),
        false => json!({"re": number(value.re), "im": number(value.im)}),
    };
    let has_mean = detrend || (fit == Fit::Automatic && signal.is_real());
    let report = Report::new(spectrum.status, &spectrum.warnings)
        .with("samples", signal.samples())
        .with("missing", signal.missing())
        .with("time_step", clock.step.map(number))
        .with("time_unit", clock.unit)
        .with("mean", has_mean.then(|| scalar(spectrum.mean[0])))
        .with("slope", detrend.then(|| scalar(spectrum.slope[0])));
    let rows = spectrum.lines.iter().map(row).collect();
    with_fit(report, spectrum).with_table("lines", &columns, rows)
}

pub fn doa(snapshots: &Signal, found: &Directions) -> Report {
    let report = Report::new(found.spectrum.status, &found.spectrum.warnings)
        .with("sensors", snapshots.samples() - snapshots.missing())
        .with("snapshots", snapshots.snapshot_count());
    let rows = found.sources.iter().map(|source| vec![source.angle, source.power]).collect();
    with_fit(report, &found.spectrum).with_table("sources", &["angle", "power"], rows)
}

/// The keys that describe the convex fit.
fn with_fit(report: Report, spectrum: &Spectrum) -> Report {
    let residuals =
        json!({"primal": number(spectrum.residuals.primal), "gap": number(spectrum.residuals.gap)});
    report
        .with("noise", spectrum.noise.map(number))
        .with("tau", (spectrum.tau > 0.0).then(|| number(spectrum.tau)))
        .with("objective", number(spectrum.objective))
        .with("residuals", residuals)
        .with("engine", engine(spectrum.engine))
        .with("iterations", spectrum.iterations)
}
