//! An answer with its evidence as named arrays, which can be saved and judged again.

use crate::base::job::{Job, Step};
use crate::base::thresholds::NOISE;
use crate::judge::{self, Judge};
use crate::problem::{Atoms, Candidate, Claim, Dual, Kind, Primal, Storage, Witness};
use crate::{
    ConstraintId, Error, Matrix, Problem, Result, Settings, Solution, Status, Verification,
};
use kyplet_linalg::wide::{Wide, WideMat};
use std::collections::BTreeMap;

/// A status, its x, and the arrays that prove them.
///
/// For constraint k the arrays are `Z{k}`; `frequencies{k}` and `directions{k}` for a dual of atoms; and
/// `P{k}` and `Q{k}` where P has a cost or a sign. One whose name ends in `_low` is the remainder of a
/// double-double. A gauge has the columns `atoms{k}` at `parameters{k}`, and a penalty with a bound or a
/// trace has the dual `lmi{k}` of its LMI. A ray starts from the point `origin`, whose arrays end in `_origin`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Certificate {
    /// What is claimed.
    pub status: Status,
    /// As in [`Solution::x`].
    pub x: Vec<f64>,
    /// The matrices, by name.
    pub matrices: BTreeMap<String, Matrix>,
    /// The real vectors, by name. Frequencies may be infinite.
    pub vectors: BTreeMap<String, Vec<f64>>,
}

impl Certificate {
    /// A claim with no arrays yet.
    pub fn new(status: Status, x: Vec<f64>) -> Self {
        Self { status, x, matrices: BTreeMap::new(), vectors: BTreeMap::new() }
    }

    fn put(&mut self, name: String, wide: &WideMat) -> Result<()> {
        let ((rows, cols), high) = (wide.shape(), wide.round());
        let low = Matrix::from_fn(rows, cols, |i, j| (wide.get(i, j) - high[(i, j)]).round())?;
        self.matrices.extend((!low.is_zero()).then(|| (format!("{name}_low"), low)));
        self.matrices.insert(name, Matrix::from_mat(high.as_ref())?);
        Ok(())
    }

    /// A matrix with its remainder. A vector is a column.
    fn get(&self, name: &str) -> Option<WideMat> {
        let own = |name: &str| match (self.matrices.get(name), self.vectors.get(name)) {
            (Some(matrix), _) => {
                Some(WideMat::from_fn(matrix.rows(), matrix.cols(), |i, j| matrix.get(i, j)))
            }
            (_, values) => values.map(|values| WideMat::from_fn(values.len(), 1, |i, _| values[i])),
        };
        let mut sum = own(name)?;
        own(&format!("{name}_low"))
            .filter(|low| low.shape() == sum.shape())
            .inspect(|low| sum.add_scaled(1.0, low));
        Some(sum)
    }

    fn primal(&self, problem: &Problem, x: &[f64], ending: &str) -> Primal {
        let witness = |k: usize| {
            let [p, q] = ["P", "Q"]
                .map(|name| self.get(&format!("{name}{k}{ending}")).map(|own| own.round()));
            let omegas = self.vectors.get(&format!("parameters{k}{ending}")).cloned();
            if let Some((frequencies, directions)) =
                omegas.zip(self.get(&format!("atoms{k}{ending}")))
            {
                return Witness::Measure(Atoms { frequencies, directions }, Vec::new());
            }
            p.map_or(Witness::None, |p| Witness::Storage(Storage { p, q }))
        };
        Primal { x: x.to_vec(), witnesses: (0..problem.constraints.len()).map(witness).collect() }
    }

    /// The dual of constraint `k`, or why it cannot be used.
    fn dual(&self, judge: &Judge<'_>, k: usize) -> Step<std::result::Result<Dual, String>> {
        let (z, kind) = (self.get(&format!("Z{k}")), &judge.problem.constraints[k].0);
        let atoms =
            self.vectors.get(&format!("frequencies{k}")).zip(self.get(&format!("directions{k}")));
        Ok(match (kind, atoms.zip(judge.function(k)), z) {
            (_, Some(((frequencies, directions), function)), z) => {
                let atoms = Atoms { frequencies: frequencies.clone(), directions };
                let fits = atoms.directions.shape() == (function.order(), frequencies.len());
                if let Some(mut gap) =
                    z.filter(|_| fits && frequencies.iter().all(|&omega| function.contains(omega)))
                {
                    let sum = function.dual(&atoms, judge.job)?.to_mat::<faer::c64>();
                    let is_alike = gap.shape() == sum.shape() && {
                        gap.add_scaled(-1.0, &WideMat::from_mat(sum.as_ref()));
                        gap.moduli().norm_max() <= NOISE.sqrt() * sum.norm_max()
                    };
                    if !is_alike {
                        return Ok(Err(format!(
                            "Z{k} is not the sum of the atoms frequencies{k} and directions{k}"
                        )));
                    }
                }
                Ok(Dual::Atoms(atoms))
            }
            (_, None, None) => Err(format!("the certificate has no Z{k}")),
            (Kind::Gauge(_), ..)
                if self.status == Status::Optimal && self.get(&format!("atoms{k}")).is_none() =>
            {
                Err(format!("the certificate has no atoms{k}"))
            }
            (Kind::Penalty(term), _, Some(mut y)) if y.shape() == term.f.shape() => {
                let order = term.lmi.as_ref().map_or(0, |lmi| lmi.size());
                let z = self.get(&format!("lmi{k}")).filter(|z| z.shape() == (order, order));
                let z = z.unwrap_or_else(|| WideMat::zeros(order, order));
                y.add_scaled(-1.0, &term.folded(&z));
                Ok(Dual::Penalty(y, z))
            }
            (_, None, Some(z)) if z.moduli().norm_max() == 0.0 => Ok(Dual::Zero),
            (Kind::Polynomial(_), ..) => {
                Err(format!("the certificate has no frequencies{k} and directions{k}"))
            }
            (Kind::Linear(_), _, Some(z)) => {
                Ok(Dual::Vector((0..z.shape().0).map(|i| z.get(i, 0).re).collect()))
            }
            (.., Some(z)) => Ok(Dual::Matrix(z)),
        })
    }

    fn candidate(&self, judge: &Judge<'_>) -> Step<std::result::Result<Candidate, String>> {
        let (problem, count) = (judge.problem, judge.problem.constraints.len());
        let point = self.primal(problem, &self.x, "");
        let claim = match (self.status, self.vectors.get("origin")) {
            (Status::Optimal, _) => Claim::Optimal,
            (Status::Infeasible, _) => Claim::Infeasible,
            (Status::Unbounded, Some(origin)) if origin.len() == self.x.len() => {
                let (ray, point) = (Some(point), self.primal(problem, origin, "_origin"));
                return Ok(Ok(Candidate {
                    claim: Claim::Unbounded,
                    point,
                    ray,
                    duals: vec![Dual::Zero; count],
                }));
            }
            (Status::Unbounded, _) => {
                return Ok(Err(
                    "the certificate has no origin: a feasible point as long as x".into()
                ));
            }
            (status, _) => return Ok(Err(format!("the status {status} claims nothing"))),
        };
        let duals =
            (0..count).map(|k| self.dual(judge, k)).collect::<Step<std::result::Result<_, _>>>()?;
        Ok(duals.map(|duals| Candidate { claim, point, ray: None, duals }))
    }
}

impl Solution {
    /// The evidence that the judge saw, for [`Problem::verify_certificate`].
    pub fn certificate(&self) -> Result<Certificate> {
        let Candidate { point, ray, duals, .. } = &self.candidate;
        let mut saved = Certificate::new(self.status, self.x().to_vec());
        saved.vectors.extend(ray.as_ref().map(|_| ("origin".into(), point.x.clone())));
        for (primal, ending) in ray.iter().chain([point]).zip(["", "_origin"]) {
            for (k, witness) in primal.witnesses.iter().enumerate() {
                if let Witness::Measure(atoms, _) = witness {
                    saved.put(format!("atoms{k}{ending}"), &atoms.directions)?;
                    saved
                        .vectors
                        .insert(format!("parameters{k}{ending}"), atoms.frequencies.clone());
                }
                let Witness::Storage(Storage { p, q }) = witness else { continue };
                for (name, matrix) in [("P", p)].into_iter().chain(q.as_ref().map(|q| ("Q", q))) {
                    saved
                        .matrices
                        .insert(format!("{name}{k}{ending}"), Matrix::from_mat(matrix.as_ref())?);
                }
            }
        }
        for (k, dual) in duals.iter().enumerate() {
            let (name, constraint) = (format!("Z{k}"), &self.problem.constraints[k]);
            match dual {
                Dual::Matrix(z) => saved.put(name, z)?,
                Dual::Penalty(y, z) => {
                    saved.put(name, &self.penalty_dual(ConstraintId(k), (y, z))?)?;
                    (z.shape().0 > 0).then(|| saved.put(format!("lmi{k}"), z)).transpose()?;
                }
                Dual::Vector(z) => {
                    let part = |part: fn(&Wide) -> f64| Vec::from_iter(z.iter().map(part));
                    saved.vectors.extend(
                        z.iter()
                            .any(|z| z.lo != 0.0)
                            .then(|| (format!("{name}_low"), part(|z| z.lo))),
                    );
                    saved.vectors.insert(name, part(|z| z.hi));
                }
                _ if constraint.is_linear() => {
                    drop(saved.vectors.insert(name, vec![0.0; self.dual(ConstraintId(k))?.rows()]))
                }
                _ => drop(saved.matrices.insert(name, self.dual(ConstraintId(k))?)),
            }
            let none = |order: usize| Atoms {
                frequencies: Vec::new(),
                directions: WideMat::zeros(order, 0),
            };
            let atoms = match (dual, &constraint.0) {
                (Dual::Atoms(atoms), _) => atoms.clone(),
                (Dual::Zero, Kind::Kyp(kyp)) => none(kyp.dynamics.inputs()),
                (Dual::Zero, Kind::Polynomial(polynomial)) => none(polynomial.size),
                _ => continue,
            };
            saved.put(format!("directions{k}"), &atoms.directions)?;
            saved.vectors.insert(format!("frequencies{k}"), atoms.frequencies);
        }
        Ok(saved)
    }
}

impl Problem {
    /// Runs the judge on a saved answer: an optimum, a certificate of infeasibility, or a ray.
    /// [`Verification::proven`] is its verdict, and a warning names the test that failed.
    pub fn verify_certificate(
        &self,
        certificate: &Certificate,
        settings: &Settings,
    ) -> Result<Verification> {
        self.expect_vector("x", &certificate.x)?;
        if let Some(name) =
            certificate.vectors.iter().find(|own| own.1.iter().any(|value| value.is_nan()))
        {
            return Err(Error::invalid(name.0, "holds a value that is not a number"));
        }
        let run = |job: Job<'_>| {
            let judge = Judge::new(self, job)?;
            let candidate = certificate.candidate(&judge)?;
            let own = candidate.as_ref().map_or_else(
                |_| certificate.primal(self, &certificate.x, ""),
                |own| own.point.clone(),
            );
            let feasibility = judge.feasibility(&own, false)?;
            let status = match candidate {
                Ok(own @ Candidate { claim: Claim::Optimal, .. }) => {
                    judge
                        .optimality(&own, &feasibility, &judge.lagrangian(&own.duals, true)?)?
                        .status
                }
                Ok(own) => judge.verdict(&own)?.status,
                Err(cause) => Err(cause),
            };
            let warnings =
                Vec::from_iter(status.as_ref().err().map(|test| format!("not proven: {test}")));
            let found = judge::verify(&judge, &feasibility);
            let ending = if status.is_ok() { found.status } else { Status::Inaccurate };
            Ok(Verification { status: ending, proven: Some(status.is_ok()), warnings, ..found })
        };
        Job::run(settings, |job| {
            run(job).or_else(|halt| {
                Ok(Verification {
                    proven: Some(false),
                    ..Verification::unfinished(job.status_of(halt)?)
                })
            })
        })
    }
}
