//! The judge: from a problem, a candidate and the tolerance to a verdict. It alone makes `optimal`,
//! `infeasible` and `unbounded`, and it imports nothing that made the candidate.
//!
//! Each constraint is `F(x) = F0 + Σ x_i·F_i` in a cone, with a dual Z. Let `T(x) = |F0| + Σ |x_i|·|F_i|`,
//! let A be T with each `|x_i|` capped at that variable's size, and let `r_i = c_i − Σ ⟨F_i, Z⟩`. All
//! sums are formed from the user's data in double-double, ε is [`ROUNDING`] and δ is [`NEARBY`].
//!
//! ```text
//! x is feasible   F(x) + tol·A ⪰ 0   and   F(x) + DECISIVE·A − δ·T(x) ⪰ 0
//! Z is feasible   |r_i| ≤ tol·(|c_i| + Σ ⟨|F_i|, |Z|⟩)
//! optimal         both, and |c·x + Σ ⟨F0, Z⟩| + Σ |x_i·r_i| + Σ ⟨F(x)₋, Z⟩
//!                 + FLOOR·ε·(|c|·|x| + Σ ⟨|F0|, |Z|⟩) ≤ tol·max(|c·x|, floor)
//! infeasible      with c = 0, |r_i| ≤ δ·Σ ⟨|F_i|, |Z|⟩   and
//!                 ε·Σ ⟨|F0| + Σ size_i·|F_i|, |Z|⟩ < −DECISIVE·Σ ⟨F0, Z⟩
//! unbounded       a feasible x, and d with Σ d_i·F_i + δ·T(d) ⪰ 0   and   ε·|c|·|d| < −DECISIVE·c·d
//! ```

mod band;
mod cone;
mod gauge;
mod linear;
mod lmi;
mod misfit;
mod penalty;
mod sizes;
mod storage;
mod terms;
mod verdict;
mod verify;

pub(crate) use band::Place;
pub(crate) use lmi::face_of;
pub(crate) use verdict::Verdict;
pub use verify::Verification;
pub(crate) use verify::verify;

use crate::base::job::{Halt, Job, Step};
#[cfg(doc)]
use crate::base::thresholds::{NEARBY, ROUNDING};
use crate::evaluate::{Function, Sum, deflated, function};
use crate::problem::{Candidate, Claim, Dual, Kind, Primal, Witness};
use crate::{Kyp, Problem};
use cone::Deficit;
use kyplet_linalg::parallel;
use std::sync::OnceLock;

/// A problem, ready to be evaluated at any frequency.
pub(crate) struct Judge<'a> {
    pub problem: &'a Problem,
    pub job: Job<'a>,
    /// For each KYP or polynomial constraint.
    functions: Vec<Option<Box<dyn Function + 'a>>>,
    sizes: OnceLock<Vec<f64>>,
}

/// Where a constraint is evaluated.
#[derive(Clone, Copy)]
struct At<'a> {
    judge: &'a Judge<'a>,
    x: &'a [f64],
    /// Whether x is a ray, so that the constant is left out.
    is_ray: bool,
}

/// One constraint at a point or along a ray.
#[derive(Default)]
pub(crate) struct Slack {
    /// Whether it fails the test of feasibility.
    pub fails: bool,
    /// Its violation, relative to its terms, and the frequency of that.
    pub violation: f64,
    pub frequency: Option<f64>,
    /// Its own part of the objective.
    cost: Sum,
    /// What each row of a vector lacks, and what a matrix lacks.
    shortfalls: Vec<f64>,
    deficit: Deficit,
    /// The frequencies that decide a constraint on a band.
    pub places: Vec<Place>,
}

/// All constraints at a point or along a ray.
pub(crate) struct Feasibility {
    pub slacks: Vec<Slack>,
    pub objective: Sum,
}

/// One constraint's share of the Lagrangian.
#[derive(Default)]
pub(crate) struct Pairing {
    /// `⟨F0, Z⟩`.
    constant: Sum,
    /// `⟨F_i, Z⟩`, with each variable's number.
    terms: Vec<(usize, Sum)>,
    /// The dual residuals of the constraint's own unknowns.
    own: Option<storage::Residual>,
}

/// The duals paired with the data.
pub(crate) struct Lagrangian {
    /// `r_i`, with `|c_i| + Σ ⟨|F_i|, |Z|⟩` for its terms.
    pub residuals: Vec<Sum>,
    /// `Σ ⟨F0, Z⟩`.
    pub constant: Sum,
    /// `None` for a dual that is outside its cone.
    pairings: Vec<Option<Pairing>>,
}

impl Feasibility {
    pub fn holds(&self) -> bool {
        !self.slacks.iter().any(|slack| slack.fails)
    }
}

impl<'a> Judge<'a> {
    pub fn new(problem: &'a Problem, job: Job<'a>) -> Step<Self> {
        let mut kinds = Vec::from_iter(problem.constraints.iter().map(|own| &own.0).enumerate());
        let work = |own: &(usize, &Kind)| match own.1 {
            Kind::Kyp(kyp) => 30 * (kyp.multiplier.size() + 8).min(1 << 16).pow(3),
            _ => 0,
        };
        let functions = parallel::each(&mut kinds, job.par, work, |&mut (index, kind), par| {
            let job = job.with_par(par);
            let own =
                function(kind, job).and_then(|own| own.map(|own| deflated(own, job)).transpose());
            own.map_err(|halt| halt.within(index))
        });
        let functions = functions.into_iter().collect::<Step<_>>()?;
        Ok(Self { problem, job, functions, sizes: OnceLock::new() })
    }

    /// The constraint numbered `index` as a function of frequency, if it is one.
    pub fn function(&self, index: usize) -> Option<&dyn Function> {
        self.functions[index].as_deref()
    }

    /// The size of each variable: the least at which its term equals a constant. Zero if it meets none.
    pub fn sizes(&self) -> Step<&[f64]> {
        if let Some(sizes) = self.sizes.get() {
            return Ok(sizes);
        }
        let found = sizes::find(self)?;
        Ok(self.sizes.get_or_init(|| found))
    }

    pub fn verdict(&self, candidate: &Candidate) -> Step<Verdict> {
        let Candidate { claim, point, ray, duals } = candidate;
        match (claim, ray) {
            (Claim::Optimal, _) => self.optimality(
                candidate,
                &self.feasibility(point, false)?,
                &self.lagrangian(duals, true)?,
            ),
            (Claim::Infeasible, _) => self.infeasibility(&self.lagrangian(duals, false)?),
            (Claim::Unbounded, ray) => {
                let along = self.feasibility(ray.as_ref().ok_or(Halt::Failed)?, true)?;
                Ok(self.unboundedness(&self.feasibility(point, false)?, &along))
            }
        }
    }

    pub fn feasibility(&self, primal: &Primal, is_ray: bool) -> Step<Feasibility> {
        let (at, mut objective) = (At { judge: self, x: &primal.x, is_ray }, Sum::default());
        primal.x.iter().all(|x| x.is_finite()).then_some(()).ok_or(Halt::Failed)?;
        let mut slacks = Vec::new();
        for (index, witness) in primal.witnesses.iter().enumerate() {
            self.job.proceed()?;
            let slack = self.slack(index, witness, at).map_err(|halt| halt.within(index))?;
            objective += slack.cost;
            slacks.push(slack);
        }
        self.problem
            .cost
            .iter()
            .zip(&primal.x)
            .for_each(|(&c, &x)| objective += Sum::product(c, x));
        Ok(Feasibility { slacks, objective })
    }

    fn slack(&self, index: usize, witness: &Witness, at: At<'_>) -> Step<Slack> {
        match (&self.problem.constraints[index].0, self.function(index)) {
            (Kind::Kyp(kyp), Some(function)) if kyp.has_storage() => {
                storage::slack(kyp, witness, band::slack(function, at)?, at)
            }
            (_, Some(function)) => band::slack(function, at),
            (Kind::Lmi(lmi), _) => lmi::slack(&lmi.f, at),
            (Kind::Linear(linear), _) => linear::slack(linear, at),
            (kind, _) => terms::slack(kind, witness, at),
        }
    }

    /// Pairs the duals with the data. Without `has_cost` the cost counts as zero.
    pub fn lagrangian(&self, duals: &[Dual], has_cost: bool) -> Step<Lagrangian> {
        let cost = self.problem.cost.iter().map(|&c| Sum::product(c, f64::from(has_cost)));
        let mut sum = Lagrangian {
            residuals: cost.collect(),
            constant: Sum::default(),
            pairings: Vec::new(),
        };
        for (index, dual) in duals.iter().enumerate() {
            self.job.proceed()?;
            let pairing = self.pairing(index, dual, has_cost)?;
            if let Some(Pairing { constant, terms, .. }) = &pairing {
                sum.constant += *constant;
                terms
                    .iter()
                    .for_each(|&(i, own)| sum.residuals[i] += Sum { value: -own.value, ..own });
            }
            sum.pairings.push(pairing);
        }
        Ok(sum)
    }

    fn pairing(&self, index: usize, dual: &Dual, has_cost: bool) -> Step<Option<Pairing>> {
        match (&self.problem.constraints[index].0, dual, self.function(index)) {
            (Kind::Kyp(kyp), Dual::Matrix(z), _) => storage::pairing(kyp, z, has_cost, self.job),
            // Only a matrix can balance a cost on P.
            (Kind::Kyp(Kyp { p_cost: Some(_), .. }), ..) if has_cost => Ok(None),
            (_, Dual::Atoms(atoms), Some(function)) => band::pairing(function, atoms, self.job),
            (Kind::Lmi(lmi), Dual::Matrix(z), _) => lmi::pairing(&lmi.f, z, self.job),
            (Kind::Linear(linear), Dual::Vector(z), _) => Ok(linear::pairing(linear, z)),
            (Kind::Kyp(_) | Kind::Polynomial(_) | Kind::Lmi(_) | Kind::Linear(_), ..) => {
                Ok(matches!(dual, Dual::Zero).then(Pairing::default))
            }
            (kind, ..) => terms::pairing(kind, dual, has_cost, self.job),
        }
    }
}

impl At<'_> {
    /// The weight of the constant, and of the terms of these variables.
    fn weights(&self, support: &[usize]) -> Vec<f64> {
        std::iter::once(f64::from(!self.is_ray)).chain(support.iter().map(|&i| self.x[i])).collect()
    }
}

impl Pairing {
    /// From the sums of the constant and then of the terms of these variables.
    fn new(sums: Vec<Sum>, support: Vec<usize>) -> Self {
        Self {
            constant: sums[0],
            terms: support.into_iter().zip(sums.into_iter().skip(1)).collect(),
            own: None,
        }
    }
}
