//! The result of a solve, and what can be recovered from it.

pub mod gauge;
pub mod squares;

use crate::base::job::Job;
use crate::engine::storage::{self as certificate, Storage};
use crate::form::Record;
use crate::problem::{Answer, Kind};
use crate::{
    ConstraintId, Engine, Error, Kyp, Matrix, Problem, Residuals, Result, Settings, Status, Timing,
};
use std::any::Any;
use std::sync::OnceLock;

/// What [`Problem::solve`] found. Unless the status is proven, it describes the best iterate.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) x: Vec<f64>,
    pub(crate) objective: f64,
    /// A bound on the objective's error, in its own units.
    pub(crate) uncertainty: f64,
    /// The size of the constants that decide the objective, in the same units.
    pub(crate) constants: f64,
    /// How far rounding in the LMIs and linear constraints may move the objective.
    pub(crate) rounding: f64,
    /// Points that were reached on the way, each with the uncertainty of its objective.
    pub(crate) rivals: Vec<(Vec<f64>, f64)>,
    /// When unbounded, the feasible point that the engine found.
    pub(crate) origin: Vec<f64>,
    /// The engine's unit of each variable.
    pub(crate) units: Vec<f64>,
    /// The largest units that the data suggests.
    pub(crate) widest_units: Vec<f64>,
    /// The dual residual of each variable.
    pub(crate) slopes: Vec<f64>,
    /// The largest cost of one of the engine's units, against which an objective near zero was measured.
    pub(crate) cost_unit: f64,
    /// The largest that this has been in any attempt.
    pub(crate) widest_cost_unit: f64,
    pub(crate) iterations: usize,
    pub(crate) engine: Engine,
    pub(crate) residuals: Residuals,
    pub(crate) timing: Timing,
    pub(crate) warnings: Vec<String>,
    pub(crate) problem: Problem,
    pub(crate) settings: Settings,
    /// One for each constraint; none if the set-up did not finish.
    pub(crate) records: Vec<Record>,
    pub(crate) storage: Vec<OnceLock<Result<Storage>>>,
}

impl Solution {
    /// The state before any iteration.
    pub(crate) fn unsolved(problem: &Problem, job: Job<'_>) -> Self {
        Self {
            status: Status::NumericalFailure,
            x: vec![0.0; problem.cost.len()],
            objective: f64::NAN,
            uncertainty: f64::INFINITY,
            constants: 0.0,
            rounding: 0.0,
            rivals: Vec::new(),
            origin: Vec::new(),
            units: Vec::new(),
            widest_units: Vec::new(),
            slopes: Vec::new(),
            cost_unit: 0.0,
            widest_cost_unit: 0.0,
            iterations: 0,
            engine: Engine::PrimalDual,
            residuals: kyplet_ipm::Residuals::UNKNOWN.into(),
            timing: Timing::default(),
            warnings: Vec::new(),
            problem: problem.clone(),
            settings: job.settings.unattended(),
            records: Vec::new(),
            storage: Vec::new(),
        }
    }

    /// x, or the feasible point behind it if it is a ray.
    pub(crate) fn point(&self) -> &[f64] {
        if self.status == Status::Unbounded { &self.origin } else { &self.x }
    }

    /// x and the uncertainty, if this is an attempt at an optimum.
    pub(crate) fn candidate(&self) -> Option<(Vec<f64>, f64)> {
        self.objective.is_finite().then(|| (self.x.clone(), self.uncertainty))
    }

    /// Adds the iterations, the time and the points of another attempt.
    pub(crate) fn count_work_of(&mut self, other: &Self) {
        self.rivals.extend(other.rivals.iter().cloned().chain(other.candidate()));
        self.iterations += other.iterations;
        self.timing.setup += other.timing.setup;
        self.timing.solve += other.timing.solve;
    }

    /// What was found, or why the method stopped.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The minimiser. When unbounded, a ray of cost −1; when infeasible, zeros.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The cost, with any cost on P: +∞ when infeasible and −∞ when unbounded.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The number of interior-point iterations.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The engine that gave this answer; never [`Engine::Automatic`].
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// The relative errors, measured on the data as given.
    pub fn residuals(&self) -> Residuals {
        self.residuals
    }

    /// Where the time went.
    pub fn timing(&self) -> Timing {
        self.timing
    }

    /// What the user should know beyond the status, in plain sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The constraint's dual Z: a Hermitian matrix, or a column for a [`Linear`](crate::Linear).
    ///
    /// At an optimum `cost[i] = Σ tr(Z·M[i]) − Σ (Gᵀz)[i]`, summed over the constraints. When
    /// infeasible the same holds with a zero cost, and `Σ tr(Z·M0) + Σ h·z = −1`. A real
    /// KYP constraint has a real Z, which belongs to its band and the band's mirror image together.
    ///
    /// A [`Polynomial`](crate::poly::Polynomial) has a moment `Z_k` for each coefficient, one above another, and its share
    /// of those sums is `Σ_k Re tr(Z_kᴴ·C[i][k])`.
    pub fn dual(&self, constraint: ConstraintId) -> Result<Matrix> {
        self.kind(constraint)?;
        let record = self.records.get(constraint.0).ok_or_else(|| self.lacks("duals"))?;
        Job::run(&self.settings, |job| record.dual(job.par))
    }

    /// P for a KYP constraint, in the user's coordinates: `M(x) + Kᴴ(Φ⊗P − Ψ⊗Q)K ⪰ 0`.
    ///
    /// It is computed on first use and checked against that inequality. If no P that doubles can
    /// hold satisfies it, the error says so; x and the status stand regardless.
    pub fn lyapunov_matrix(&self, constraint: ConstraintId) -> Result<Matrix> {
        Matrix::from_mat(self.storage(constraint)?.p.as_ref())
    }

    /// The Q that goes with [`lyapunov_matrix`](Self::lyapunov_matrix); `None` without a band.
    pub fn band_matrix(&self, constraint: ConstraintId) -> Result<Option<Matrix>> {
        self.storage(constraint)?.q.as_ref().map(|q| Matrix::from_mat(q.as_ref())).transpose()
    }

    /// The frequencies at which a KYP or polynomial constraint is tight, ascending. A real problem
    /// on the whole imaginary axis or circle lists only those from zero up.
    pub fn active_frequencies(&self, constraint: ConstraintId) -> Result<Vec<f64>> {
        if self.problem.constraint(constraint.0)?.is_polynomial() {
            let polynomial = self.polynomial(constraint, "active frequencies")?;
            return Job::run(&self.settings, |job| Ok(polynomial.active(&self.x, job)?));
        }
        let kyp = self.kyp(constraint, "active frequencies")?;
        Job::run(&self.settings, |job| Ok(crate::verify::active_frequencies(kyp, &self.x, job)?))
    }

    /// The answer of a structured constraint, if x is a point at which it has `what`.
    pub(crate) fn answer<T: Answer>(&self, constraint: ConstraintId, what: &str) -> Result<&T> {
        self.kind(constraint)?;
        let pointless = matches!(self.status, Status::Infeasible | Status::Unbounded);
        let record = self.records.get(constraint.0).filter(|_| !pointless);
        let answer = match record.ok_or_else(|| self.lacks(what))? {
            Record::Structured(answer) => (answer.as_ref() as &dyn Any).downcast_ref(),
            _ => None,
        };
        let place = || format!("constraints[{}]", constraint.0);
        answer.ok_or_else(|| Error::invalid(place(), format!("is of a kind that has no {what}")))
    }

    fn storage(&self, constraint: ConstraintId) -> Result<&Storage> {
        let kyp = self.kyp(constraint, "P")?;
        let recover = || {
            let record = &self.records[constraint.0];
            Job::run(&self.settings, |job| certificate::recover(kyp, &self.x, record, job))
        };
        self.storage[constraint.0].get_or_init(recover).as_ref().map_err(Clone::clone)
    }

    fn kind(&self, ConstraintId(index): ConstraintId) -> Result<&Kind> {
        self.problem.constraint(index).map(|constraint| &constraint.0)
    }

    /// The KYP constraint, if x is a point at which it has `what`.
    fn kyp(&self, constraint: ConstraintId, what: &str) -> Result<&Kyp> {
        let Kind::Kyp(kyp) = self.kind(constraint)? else {
            return Err(Error::not_kyp(constraint.0));
        };
        let pointless = matches!(self.status, Status::Infeasible | Status::Unbounded);
        if pointless || self.records.is_empty() { Err(self.lacks(what)) } else { Ok(kyp) }
    }

    fn lacks(&self, what: &str) -> Error {
        Error::Unavailable(format!("a solve that ends as {} has no {what}", self.status))
    }
}
