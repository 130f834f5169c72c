//! Gauges as terms of a problem's objective (Chao and Vandenberghe, sections 3 and 4).
//!
//! The nonsymmetric gauge is the symmetric one of a block diagonal pencil, with only the corner of
//! its matrix tied to the argument (eq. 37). An iteration costs O(n³m³) for a p×(p + m) pencil.

pub mod cone;
mod decompose;
mod link;
pub mod measure;
pub mod nodes;
pub mod sampled;
pub mod split;

use crate::base::job::{Job, Step};
use crate::problem::atoms::{joint, set::AtomSet};
use crate::problem::function::expect_positive as positive;
use crate::problem::{Reading, Retry, Structured};
use crate::solution::gauge::Part;
use crate::{Affine, Band, Constraint, Error, Result};
use faer::{Mat, c64};
use kyplet_ipm::Program;
use link::Link;
use measure::Measure;
use std::sync::Arc;

/// The misfit of the argument that counts as none, as a share of the tolerance.
const SLACK: f64 = 1e-2;

/// A term of the objective: the least total weight of atoms that add up to a matrix.
///
/// [`Problem::add`](crate::Problem::add) takes it like a constraint, and it is one too: the matrix
/// must be such a sum. [`Solution::atoms`](crate::Solution::atoms) returns the atoms.
#[derive(Clone, Debug)]
pub struct Gauge {
    pub(crate) set: AtomSet,
    /// The two halves of the set, if the gauge is nonsymmetric.
    pub(crate) sides: Option<[AtomSet; 2]>,
    argument: Affine,
    pub(crate) factor: f64,
}

impl Gauge {
    /// `g(X) = inf Σ ‖E·a_k‖²` over all `X = Σ a_k·a_kᴴ` (eq. 29), for Hermitian `X = argument(x)`.
    pub fn symmetric(set: AtomSet, argument: Affine) -> Result<Self> {
        let reason = "(a row and a column for each entry of an atom)";
        let argument = argument.checked("X", set.length(), reason)?;
        Ok(Self { set, sides: None, argument, factor: 1.0 })
    }

    /// `h(Y) = inf Σ ‖E₁·v_k‖·‖E₂·w_k‖` over all `Y = Σ v_k·w_kᴴ` (eq. 38), for `Y = argument(x)`.
    ///
    /// The v are atoms of `left`, and each w is one of `right` at the same λ. Either set may be
    /// [free](AtomSet::free); if both are, h is the trace norm.
    pub fn nonsymmetric(left: AtomSet, right: AtomSet, mut argument: Affine) -> Result<Self> {
        let (shape, reason) =
            ((left.length(), right.length()), "(the lengths of the two sets' atoms)");
        argument.constant.expect_shape("Y0", shape, reason)?;
        argument.terms.sort_by_key(|term| term.0);
        for (k, (i, term)) in argument.terms.iter().enumerate() {
            term.expect_shape(&format!("Y[{i}]"), shape, reason)?;
            if k > 0 && argument.terms[k - 1].0 == *i {
                return Err(Error::invalid(format!("Y[{i}]"), "is given twice"));
            }
        }
        argument.terms.retain(|(_, term)| !term.is_zero());
        Ok(Self {
            set: joint::join(&left, &right)?,
            sides: Some([left, right]),
            argument,
            factor: 1.0,
        })
    }

    /// The gauge times a positive factor, in place of one.
    pub fn times(self, factor: f64) -> Result<Self> {
        Ok(Self { factor: positive("factor", factor)?, ..self })
    }
}

impl From<Gauge> for Constraint {
    fn from(gauge: Gauge) -> Self {
        Self::structured(gauge)
    }
}

impl Structured for Gauge {
    fn expect_variables(&self, variables: usize) -> Result<()> {
        self.argument.expect_variables(if self.sides.is_some() { "Y" } else { "X" }, variables)
    }

    fn support(&self) -> Vec<usize> {
        self.argument.support()
    }

    fn bytes(&self, variables: usize) -> f64 {
        let (constant, unknowns) = (&self.argument.constant, self.set.unknowns());
        let entries = constant.rows() as f64
            * constant.cols() as f64
            * if self.sides.is_some() { 2.0 } else { 1.0 };
        // The equalities, and the copies that their SVD makes.
        let link = 5.0 * 8.0 * entries * (self.argument.terms.len() + unknowns) as f64;
        self.set.measure_bytes() + link + crate::form::program_bytes(variables + unknowns)
    }

    fn attach(&self, retry: Option<Retry>, program: &mut Program, job: Job<'_>) -> Step<Reading> {
        let measure = Measure::new(&self.set, false, job)?;
        let price = if self.sides.is_some() { self.factor / 2.0 } else { self.factor };
        let costs = Vec::from_iter(
            self.set.costs(&measure.vectors, job.par).iter().map(|cost| cost * price),
        );
        let unknowns = measure.attach(costs.iter().copied(), program);
        job.proceed()?;
        let argument = (&self.argument, self.sides.is_none());
        let slack = (SLACK * job.tolerance(), retry.is_some());
        let link = Link::new(argument, (&measure, unknowns.start), slack, job.par)?;
        program.constraints.push(link.constraint());
        let argument = self.argument.clone();
        Ok(Box::new(move |multipliers, x| {
            let multiplier = &multipliers[multipliers.len() - 1].vector;
            Arc::new(Part {
                dual: link.dual(multiplier),
                fragility: link.fragility(multiplier),
                vanishes: vanishes(&argument, x, slack.0.sqrt()),
                z: x[unknowns].to_vec(),
                measure,
                costs,
            })
        }))
    }

    /// Only the symmetric gauge has a domain that can be checked without a solve. On a union of
    /// bands the check is that of the whole curve.
    fn violation(&self, x: &[f64], _: &[f64], job: Job<'_>) -> Step<(f64, Option<f64>)> {
        if self.sides.is_some() {
            return Ok((0.0, None));
        }
        let band = if let [band] = self.set.bands[..] { band } else { Band::ALL };
        let value: Mat<c64> = self.argument.at(1.0, x);
        let (miss, _) = self.set.miss(&value, &self.set.real_pencil(), band, job.par)?;
        Ok((miss / self.argument.magnitudes(x).norm_l2().max(f64::MIN_POSITIVE), None))
    }
}

/// Whether the argument at x may be zero: it has no constant, or is below `share` of that.
fn vanishes(argument: &Affine, x: &[f64], share: f64) -> bool {
    let mut value = argument.constant.to_mat::<c64>();
    let constant = value.norm_l2();
    argument.terms.iter().for_each(|(i, term)| term.add_to(&mut value, x[*i]));
    constant == 0.0 || value.norm_l2() <= share * constant
}
