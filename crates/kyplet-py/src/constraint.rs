//! The constraint types of a problem file.

use crate::columns::Columns;
use crate::error::{Result, choose, invalid};
use crate::matrix::{Matrix, all_held, held};
use crate::terms::Atoms;
use kyplet::atomic::Gauge;
use kyplet::lowrank::{NuclearNorm, Trace};
use kyplet::poly::{Basis, Domain, Polynomial};
use kyplet::{Band, Kyp, Linear, Lmi, Sign, Time};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

pub const TIMES: [(&str, Time); 2] =
    [("continuous", Time::Continuous), ("discrete", Time::Discrete)];
const DOMAINS: [(&str, Domain); 3] =
    [("circle", Domain::Circle), ("real", Domain::Real), ("imaginary", Domain::Imaginary)];
const BASES: [(&str, Basis); 2] = [("monomial", Basis::Monomial), ("chebyshev", Basis::Chebyshev)];

/// The two ends, and whether the band is what lies outside them.
pub type Ends = Option<(f64, f64, bool)>;

pub fn band(ends: Ends) -> kyplet::Result<Band> {
    match ends {
        None => Ok(Band::ALL),
        Some((lo, hi, false)) => Band::new(lo, hi),
        Some((lo, hi, true)) => Band::outside(lo, hi),
    }
}

/// The constant, the terms, and their variables unless every variable has a term.
#[derive(FromPyObject)]
pub struct Affine(Py<Matrix>, Vec<Py<Matrix>>, Option<Vec<usize>>);

impl From<Affine> for kyplet::Affine {
    fn from(Affine(constant, terms, variables): Affine) -> Self {
        let (constant, terms) = (held(&constant), all_held(&terms));
        match variables {
            Some(variables) => Self::indexed(constant, variables.into_iter().zip(terms)),
            None => Self::new(constant, terms),
        }
    }
}

#[pyclass(frozen, module = "kyplet._native")]
pub struct Constraint(pub kyplet::Constraint);

#[pymethods]
impl Constraint {
    #[staticmethod]
    fn kyp(
        time: &str,
        system: (Py<Matrix>, Py<Matrix>, Option<Py<Matrix>>),
        ends: Ends,
        p_cost: Option<Py<Matrix>>,
        p_positive: Option<bool>,
        multiplier: Affine,
    ) -> Result<Self> {
        let (time, (a, b, e)) = (choose("time", time, &TIMES)?, system);
        let mut kyp = Kyp::new(time, held(&a), held(&b), multiplier.into())?.on(band(ends)?);
        kyp = e.iter().map(held).try_fold(kyp, Kyp::with_e)?;
        kyp = p_cost.iter().map(held).try_fold(kyp, Kyp::with_p_cost)?;
        let sign = p_positive.map(|up| if up { Sign::Positive } else { Sign::Negative });
        Ok(Self(sign.into_iter().fold(kyp, Kyp::with_p_sign).into()))
    }

    #[staticmethod]
    fn polynomial(domain: &str, basis: &str, ends: Ends, table: Coefficients) -> Result<Self> {
        let domain = choose("domain", domain, &DOMAINS)?;
        let polynomial = match table {
            Coefficients::Scalars(table) => Polynomial::scalar(domain, held(&table)),
            Coefficients::Matrices(constant, terms) => {
                let terms = terms.iter().map(|list| all_held(list)).collect();
                Polynomial::new(domain, all_held(&constant), terms)
            }
        };
        Ok(Self(polynomial?.in_basis(choose("basis", basis, &BASES)?).on(band(ends)?).into()))
    }

    #[staticmethod]
    fn lmi(f: Affine) -> Result<Self> {
        Ok(Self(Lmi::new(f.into())?.into()))
    }

    #[staticmethod]
    fn gauge(atoms: Atoms, partners: Option<Atoms>, x: Affine, weight: f64) -> Result<Self> {
        let gauge = match partners {
            Some(partners) => Gauge::nonsymmetric(atoms.set()?, partners.set()?, x.into()),
            None => Gauge::symmetric(atoms.set()?, x.into()),
        };
        Ok(Self(gauge?.times(weight)?.into()))
    }

    #[staticmethod]
    fn nuclear_norm(f: Affine, weight: f64, bound: Option<f64>) -> Result<Self> {
        let term = NuclearNorm::new(f.into())?.weighted(weight)?;
        Ok(Self(bound.into_iter().try_fold(term, NuclearNorm::bounded)?.into()))
    }

    #[staticmethod]
    fn trace(f: Affine, weight: f64, bound: Option<f64>) -> Result<Self> {
        let term = Trace::new(f.into())?.weighted(weight)?;
        Ok(Self(bound.into_iter().try_fold(term, Trace::bounded)?.into()))
    }

    #[staticmethod]
    fn stacked(py: Python<'_>, g: Columns, rows: (usize, usize), h: PyBuffer<f64>) -> Result<Self> {
        Ok(Self(Lmi::new(g.affine(py, rows, &h.to_vec(py)?)?)?.into()))
    }

    #[staticmethod]
    fn linear(kind: &str, g: Py<Matrix>, h: Vec<f64>) -> Result<Self> {
        let build = match kind {
            "linear" => Linear::at_most,
            "equal" => Linear::equal,
            "soc" => Linear::second_order_cone,
            _ => return Err(invalid(format!("{kind:?} is no type of constraint"))),
        };
        Ok(Self(build(held(&g), h)?.into()))
    }
}

#[derive(FromPyObject)]
enum Coefficients {
    Scalars(Py<Matrix>),
    Matrices(Vec<Py<Matrix>>, Vec<Vec<Py<Matrix>>>),
}
