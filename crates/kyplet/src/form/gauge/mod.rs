//! A gauge as the engine takes it: a measure on its atoms, and equalities that tie that to its argument.
//!
//! The nonsymmetric gauge is the symmetric one of a block diagonal pencil, with only the corner of
//! its matrix tied to the argument (Chao and Vandenberghe, eq. 37). An iteration costs O(n³m³) for a
//! p×(p + m) pencil.

pub mod cone;
mod decompose;
mod link;
pub mod measure;
pub mod nodes;
mod polish;
pub mod sampled;
pub mod split;

use crate::base::job::{Halt, Job, Step};
use crate::problem::atoms::joint;
use crate::problem::gauge::Gauge;
use crate::problem::{Dual, Witness};
use kyplet_ipm::{Ending, Multiplier, Outcome, Program};
use link::Link;
use measure::Measure;
use polish::Polish;
use std::ops::Range;

/// The misfit of the argument that counts as none, as a share of the tolerance.
const SLACK: f64 = 1e-2;

/// The shares of the measure that its atoms may leave out, from the fewest atoms to the most. The fewest
/// are polished fastest, and to rounding if the argument is a sum of so few.
const SHARES: [f64; 3] = [1e-7, 1e-10, 1e-13];

/// What a gauge became.
pub(crate) struct Part {
    measure: Measure,
    link: Link,
    /// The place of the measure's unknowns, and their costs.
    unknowns: Range<usize>,
    costs: Vec<f64>,
}

impl Gauge {
    pub(super) fn bytes(&self, variables: usize) -> f64 {
        let (constant, unknowns) = (&self.argument.constant, self.set.unknowns());
        let entries = constant.rows() as f64
            * constant.cols() as f64
            * if self.sides.is_some() { 2.0 } else { 1.0 };
        // The equalities, and the copies that their SVD makes.
        let link = 5.0 * 8.0 * entries * (self.argument.terms.len() + unknowns) as f64;
        self.set.measure_bytes() + link + super::program_bytes(variables + unknowns)
    }

    /// In the `sturdy` form, the argument need only be a sum of atoms to within its rounding.
    pub(super) fn attach(&self, sturdy: bool, program: &mut Program, job: Job<'_>) -> Step<Part> {
        let measure = Measure::new(&self.set, false, job)?;
        let costs = Vec::from_iter(
            self.set.costs(&measure.vectors, job.par).iter().map(|cost| cost * self.price()),
        );
        let unknowns = measure.attach(costs.iter().copied(), program);
        job.proceed()?;
        let argument = (&self.argument, self.sides.is_none());
        let slack = (SLACK * job.tolerance(), sturdy);
        let link = Link::new(argument, (&measure, unknowns.start), slack, job.par)?;
        program.constraints.push(link.constraint());
        Ok(Part { measure, link, unknowns, costs })
    }
}

impl Part {
    /// The dual, and the witnesses at the outcome's x and at its origin.
    pub fn read(
        &self,
        gauge: &Gauge,
        (own, outcome): (&[Multiplier], &Outcome),
        job: Job<'_>,
    ) -> Step<(Dual, [Witness; 2])> {
        let dual = Dual::matrix(&self.link.dual(&own[own.len() - 1].vector));
        let known = if outcome.ending == Ending::Optimal { outcome.uncertainty } else { 0.0 };
        let at = |x: &[f64], is_ray: bool| match self.witness(gauge, (x, is_ray), known, job) {
            Err(Halt::Failed | Halt::Stopped) => Ok(Witness::None),
            found => found,
        };
        let witnesses = match outcome.ending {
            Ending::Infeasible => Default::default(),
            Ending::Unbounded => [at(&outcome.x, true)?, at(&outcome.origin, false)?],
            _ => [at(&outcome.x, false)?, Witness::None],
        };
        Ok((dual, witnesses))
    }

    /// At all the unknowns `x`, with which the objective is known to `uncertainty`.
    fn witness(
        &self,
        gauge: &Gauge,
        (x, is_ray): (&[f64], bool),
        uncertainty: f64,
        job: Job<'_>,
    ) -> Step<Witness> {
        let (z, tolerance) = (&x[self.unknowns.clone()], job.tolerance());
        let mut listed = self.measure.atoms(z, (&self.costs, uncertainty / tolerance), job)?;
        if let Some(sides) = &gauge.sides {
            listed = listed.into_iter().map(|atom| joint::separate(sides, atom)).collect();
            let floor = tolerance * listed.iter().map(|term| term.weight).sum::<f64>();
            listed.retain(|term| term.weight > floor);
        }
        let mut weights = gauge.argument.weights(x);
        weights[0] = f64::from(!is_ray);
        let polish = Polish::new(gauge, gauge.argument.entries_at(&weights), job);
        let (mut best, mut count) = (polish.run(&[])?, 0);
        for share in SHARES {
            if best.1 <= 10.0 * polish::EXACT || job.is_stopped() {
                break;
            }
            let atoms = self.measure.atoms_by_piece(z, share, job.par)?.concat();
            if std::mem::replace(&mut count, atoms.len()) < atoms.len() {
                best = Some(polish.run(&atoms)?).filter(|own| own.1 < best.1).unwrap_or(best);
            }
        }
        Ok(Witness::Measure(best.0, listed))
    }
}
