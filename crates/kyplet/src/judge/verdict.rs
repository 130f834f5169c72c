//! The three claims, each from the measures that it needs.

use super::{Feasibility, Judge, Lagrangian, Slack};
use crate::base::job::Step;
use crate::base::thresholds::{DECISIVE, FEASIBLE, FLOOR, NEARBY, ROUNDING};
use crate::evaluate::Function;
use crate::problem::{Candidate, Dual};
use crate::{Residuals, Status};
use kyplet_linalg::dense::{absolute_dot, largest};

/// What the judge found. Only this module makes one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub(crate) struct Verdict {
    /// The status that is proven, or the test that failed.
    pub status: Result<Status, String>,
    pub objective: f64,
    /// The value of a dual that passed its test, less the effect of its residual.
    pub lower_bound: Option<f64>,
    /// A bound on the objective's error.
    pub uncertainty: f64,
    pub residuals: Residuals,
    /// Whether the point passed its test, so that the objective bounds the optimum from above.
    pub is_feasible: bool,
}

impl Verdict {
    /// That on a point which was not judged, with an engine's own figures.
    pub fn unjudged(objective: f64, residuals: Residuals) -> Self {
        let status = Err("evaluation: a factorisation of the data broke down".into());
        Self {
            status,
            objective,
            lower_bound: None,
            uncertainty: f64::INFINITY,
            residuals,
            is_feasible: false,
        }
    }
}

/// `error/size`, which is zero if the error is.
fn ratio(error: f64, size: f64) -> f64 {
    if error == 0.0 { 0.0 } else { error.abs() / size }
}

impl Feasibility {
    pub(super) fn violation(&self) -> f64 {
        largest(self.slacks.iter().map(|slack| slack.violation))
    }

    /// Fails with the worst constraint. `what` names the point or the ray.
    fn test(&self, what: &str) -> Result<(), String> {
        let failed = self.slacks.iter().enumerate().filter(|own| own.1.fails);
        let Some((index, slack)) = failed.max_by(|a, b| a.1.violation.total_cmp(&b.1.violation))
        else {
            return Ok(());
        };
        let place = slack.frequency.map_or(String::new(), |omega| format!(" at ω = {omega:.6e}"));
        Err(match slack.violation {
            0.0 => format!(
                "feasibility: at {what}, constraint {index} holds{place} by less than the rounding of its terms"
            ),
            amount => format!(
                "feasibility: {what} violates constraint {index}{place} by {amount:.1e} of its terms, which is too much beside its constant"
            ),
        })
    }
}

impl Lagrangian {
    /// The largest `|r_i|` relative to its terms, and the test that it is at most `allowed`.
    fn test(&self, allowed: f64) -> (f64, Result<(), String>) {
        let mut worst = (0.0, String::new());
        let mut consider = |size: f64, name: &dyn Fn() -> String| {
            if size > worst.0 || size.is_nan() {
                worst = (size, name());
            }
        };
        for (i, sum) in self.residuals.iter().enumerate() {
            consider(ratio(sum.value.hi, sum.terms), &|| format!("x[{i}]"));
        }
        for (index, pairing) in self.pairings.iter().enumerate() {
            let Some(pairing) = pairing else {
                return (
                    f64::INFINITY,
                    Err(format!("dual feasibility: constraint {index} has no dual in its cone")),
                );
            };
            pairing.own.iter().for_each(|own| {
                consider(own.size, &|| format!("the unknowns of constraint {index}"))
            });
        }
        let (size, name) = worst;
        let fault = || {
            format!(
                "dual feasibility: the dual residual of {name} is {size:.1e} of its terms, above {allowed:.1e}"
            )
        };
        (size, if size <= allowed { Ok(()) } else { Err(fault()) })
    }
}

impl Slack {
    /// `⟨F(x)₋, Z⟩`: to first order, what the violation has gained in the objective.
    fn effect(&self, dual: &Dual, function: Option<&dyn Function>) -> f64 {
        match dual {
            Dual::Zero => 0.0,
            Dual::Vector(z) => {
                self.shortfalls.iter().zip(z).map(|(lack, z)| (lack * z.hi).abs()).sum()
            }
            Dual::Matrix(z) | Dual::Penalty(_, z) => {
                self.deficit.effect(|i, j| z.get(i, j).round())
            }
            Dual::Atoms(atoms) => match function {
                Some(function) => super::band::effect(function, &self.places, atoms),
                None => super::misfit::effect(&self.shortfalls, atoms),
            },
        }
    }
}

impl Judge<'_> {
    /// The objective against which an optimum near zero is measured. A bound of 1e12 that stands in for
    /// none would make it huge, so it is at most one.
    pub fn floor(&self) -> Step<f64> {
        let own = self
            .problem
            .constraints
            .iter()
            .map(|constraint| super::terms::cost_size(&constraint.0, self));
        Ok((FLOOR * (absolute_dot(&self.problem.cost, self.sizes()?) + own.sum::<Step<f64>>()?))
            .min(1.0))
    }

    /// `feasibility` and `lagrangian` are those of the candidate's point and duals.
    pub fn optimality(
        &self,
        Candidate { point, duals, .. }: &Candidate,
        feasibility: &Feasibility,
        lagrangian: &Lagrangian,
    ) -> Step<Verdict> {
        let (tolerance, objective) = (self.job.tolerance(), feasibility.objective.value);
        let residuals =
            lagrangian.residuals.iter().zip(&point.x).map(|(r, x)| (r.value.hi * x).abs());
        let own = lagrangian.pairings.iter().zip(&point.witnesses);
        let own = own
            .filter_map(|(pairing, witness)| Some(pairing.as_ref()?.own.as_ref()?.effect(witness)));
        let dual_effect: f64 = residuals.chain(own).sum();
        let slacks = feasibility.slacks.iter().zip(duals).enumerate();
        let primal_effect: f64 =
            slacks.map(|(index, (slack, dual))| slack.effect(dual, self.function(index))).sum();
        let rounding = ROUNDING * (feasibility.objective.terms + lagrangian.constant.terms);
        let mut uncertainty =
            (objective + lagrangian.constant.value).hi.abs() + dual_effect + primal_effect;
        // An objective with no terms is exactly zero, and no bound can be nearer than its own rounding.
        uncertainty = match feasibility.objective.terms {
            0.0 => (uncertainty - tolerance.min(2.0 * rounding)).max(0.0),
            _ => uncertainty + rounding / FEASIBLE,
        };
        let mut gap = ratio(uncertainty, objective.hi.abs());
        if gap > tolerance && objective.hi.abs() < 1.0 {
            gap = gap.min(uncertainty / self.floor()?);
        }
        let (primal_test, (dual, dual_test)) = (feasibility.test("x"), lagrangian.test(tolerance));
        let gap_test = match gap <= tolerance {
            true => Ok(Status::Optimal),
            false => Err(format!("the gap: the objective is known only to {uncertainty:.1e}")),
        };
        Ok(Verdict {
            objective: objective.hi,
            lower_bound: dual_test
                .is_ok()
                .then_some(0.0 - lagrangian.constant.value.hi - dual_effect - rounding),
            uncertainty,
            residuals: Residuals { primal: feasibility.violation(), dual, gap },
            is_feasible: primal_test.is_ok(),
            status: primal_test.and(dual_test).and(gap_test),
        })
    }

    /// `lagrangian` is that of the duals with no cost. The terms count beside the constant, or a huge Z along
    /// a direction in which they vanish but for rounding would refute an x that only rounding violates.
    pub fn infeasibility(&self, lagrangian: &Lagrangian) -> Step<Verdict> {
        let (dual, test) = lagrangian.test(NEARBY);
        let terms: f64 =
            lagrangian.residuals.iter().zip(self.sizes()?).map(|(r, size)| r.terms * size).sum();
        let gain = match ROUNDING * (lagrangian.constant.terms + terms)
            < -DECISIVE * lagrangian.constant.value.hi
        {
            true => Ok(Status::Infeasible),
            false => {
                Err("the certificate: ⟨F0, Z⟩ is not below zero by more than its rounding".into())
            }
        };
        let status = test.and(gain);
        Ok(Verdict {
            objective: f64::INFINITY,
            lower_bound: status.is_ok().then_some(f64::INFINITY),
            uncertainty: 0.0,
            residuals: Residuals { primal: 0.0, dual, gap: 0.0 },
            is_feasible: false,
            status,
        })
    }

    pub fn unboundedness(&self, point: &Feasibility, ray: &Feasibility) -> Verdict {
        let descent = match ROUNDING * ray.objective.terms < -DECISIVE * ray.objective.value.hi {
            true => Ok(Status::Unbounded),
            false => Err("the ray: its cost is not below zero by more than its rounding".into()),
        };
        Verdict {
            objective: f64::NEG_INFINITY,
            lower_bound: None,
            uncertainty: 0.0,
            residuals: Residuals {
                primal: largest([point.violation(), ray.violation()]),
                dual: 0.0,
                gap: 0.0,
            },
            is_feasible: false,
            status: ray.test("the ray").and(point.test("the ray's origin")).and(descent),
        }
    }
}
