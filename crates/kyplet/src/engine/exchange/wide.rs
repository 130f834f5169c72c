//! The remedy: the problem in double-double, with the judge as its stopping rule.
//! LMIs and linear constraints are solved as they stand.

use super::{Cuts, FLANKS, Relaxation, Round, cuts, refutation};
use crate::base::job::{Halt, Step};
use crate::base::thresholds::FLOOR;
use crate::engine::clean::{self, Accuracy};
use crate::engine::{Finding, Search};
use crate::form::Exact;
use crate::judge::{Feasibility, Judge, Slack};
use crate::problem::{Candidate, Claim, Dual, Primal};
use crate::{Error, Iteration, Residuals, Status};
use kyplet_ipm::precise::{Lmi, Nearness, Solver};
use kyplet_linalg::dense::absolute_dot;

/// The most products in all: a minute or so.
const MOST_WORK: f64 = 1e11;

/// A point is put to the judge once its errors are within the tolerance, or this share of it where
/// the gaps between frequencies take their part.
const MARGIN: f64 = 1e-2;

/// A certificate is once its residuals are this share of its gain, from where Gauss-Newton steps take over.
const CORRECTABLE: f64 = 1e-10;

/// A ray is once they are this share.
const CONVERGED: f64 = 1e-15;

/// Below this error, double-double has no more to give.
const EXHAUSTED: f64 = 1e-36;

/// Each variable is first kept within this many of its sizes. A relaxation may be unbounded, and x would
/// otherwise drift along a face of optima to where rounding swamps the objective.
const RADIUS: f64 = 1e4;

enum Question {
    Optimum,
    /// A feasible point for this ray, which proves only that there is no optimum.
    Origin(Primal, Feasibility),
}

/// How far the search for a certificate alone has come.
#[derive(PartialEq)]
enum Refutation {
    Needless,
    /// The problem has looked infeasible.
    Due,
    Running,
    Failed,
}

pub(super) struct Remedy<'a> {
    judge: &'a Judge<'a>,
    form: Exact<'a>,
    question: Question,
    /// That of the trust region, until it binds.
    radius: Option<f64>,
    refutation: Refutation,
    /// The last optimum, if it was not feasible.
    failed: Vec<f64>,
    /// Such a one, once it has become the scale of x.
    units: Vec<f64>,
    /// The iterations and the products so far.
    iterations: usize,
    work: f64,
}

impl<'a> Remedy<'a> {
    pub fn new(judge: &'a Judge<'a>) -> Step<Self> {
        let (form, question, radius) = (Exact::new(judge)?, Question::Optimum, Some(RADIUS));
        Ok(Self {
            judge,
            form,
            question,
            radius,
            refutation: Refutation::Needless,
            failed: Vec::new(),
            units: Vec::new(),
            iterations: 0,
            work: 0.0,
        })
    }

    fn region(&self) -> Step<Vec<Lmi>> {
        let sizes = self.judge.sizes()?.iter().copied().enumerate().filter(|own| own.1 > 0.0);
        let bounds = sizes.flat_map(|(i, size)| [1.0, -1.0].map(|sign| (i, sign / size)));
        let row = |slope| Some(Lmi::row(self.radius?, [slope]));
        Ok(bounds.filter_map(row).collect())
    }

    /// What follows a round that gave neither a proof nor a cut.
    fn widen(&mut self) -> Round {
        match self.refutation {
            Refutation::Due => {
                self.refutation = Refutation::Running;
                return Round::Next(Vec::new());
            }
            Refutation::Running => self.refutation = Refutation::Failed,
            _ => {}
        }
        if self.radius.take().is_none() {
            // An x far beyond its sizes closes its gap before its residuals, and is left no margin for rounding.
            if !self.units.is_empty() || self.failed.is_empty() {
                return Round::Over(Status::Inaccurate);
            }
            self.units = std::mem::take(&mut self.failed);
        }
        Round::Next(Vec::new())
    }

    fn cuts(&self, feasibility: &Feasibility) -> Cuts {
        let own = |(index, slack): (usize, &Slack)| {
            let marks = self.form.marks.iter().filter(|mark| mark.constraint == index);
            let violated = slack
                .places
                .iter()
                .filter(|own| own.is_violated())
                .map(|own| (own.dip.omega, FLANKS.len()));
            self.judge
                .function(index)
                .filter(|_| self.is_band(index))
                .map_or(Vec::new(), |function| {
                    cuts(function, marks.map(|mark| mark.omega).collect(), violated)
                })
        };
        feasibility.slacks.iter().enumerate().map(own).collect()
    }
}

impl Relaxation for Remedy<'_> {
    fn is_band(&self, index: usize) -> bool {
        self.form.is_band(index)
    }

    fn impose(&mut self, index: usize, omegas: &[f64]) -> Step<()> {
        self.form.impose(index, omegas)
    }

    fn round(&mut self, search: &mut Search) -> Step<Round> {
        let (judge, form, job) = (self.judge, &self.form, self.judge.job);
        let is_refuting = self.refutation == Refutation::Running;
        let has_cost = matches!(self.question, Question::Optimum) && !is_refuting;
        let mut cost = Vec::from_iter(form.cost.iter().map(|c| c * f64::from(has_cost)));
        let mut units = judge.sizes()?.to_vec();
        units.iter_mut().zip(&self.units).for_each(|(unit, x)| *unit = unit.max(x.abs()));
        units.resize(cost.len(), 0.0);
        let (plain, own) = match is_refuting {
            true => (&[][..], refutation::lmis(form, judge.sizes()?, &mut units)),
            false => (&form.lmis[..], self.region()?),
        };
        cost.resize(units.len(), 0.0);
        job.reserve(form.size.bytes(cost.len()))?;
        let lmis = Vec::from_iter(plain.iter().chain(&own));
        let mut solver = Solver::new(&cost, &lmis, &units, job.par).ok_or(Halt::Failed)?;
        let margin = if form.marks.is_empty() || !self.units.is_empty() { 1.0 } else { MARGIN };
        let (floor, aim) = (FLOOR * absolute_dot(&cost, solver.units()), margin * job.tolerance());
        // The duals, and what the trust region's multipliers are worth.
        let duals = |solver: &Solver<'_>, is_certificate: bool| {
            let roots = solver.roots(is_certificate);
            let (own, rest) = roots.split_at(form.lmis.len());
            (
                form.duals(own),
                RADIUS * rest.iter().map(|root| root.get(0, 0).re.hi.powi(2)).sum::<f64>(),
            )
        };
        let (mut uncertainty, mut tried) = (0.0, CORRECTABLE);
        for _ in 0..job.settings.max_iterations {
            let Some(step) = solver.step() else { break };
            let Nearness { objective, gap, residual, certificate, ray, progress } =
                solver.nearness();
            let size = objective.abs().max(floor);
            let residuals = Residuals {
                primal: residual,
                dual: residual,
                gap: if gap == 0.0 { 0.0 } else { gap / size },
            };
            (self.iterations, self.work) =
                (self.iterations + 1, self.work + form.size.work(cost.len()));
            search.iterations += 1;
            job.announce(&Iteration {
                number: self.iterations,
                objective,
                residuals,
                step,
                elapsed: job.start.elapsed(),
            });
            job.proceed()?;
            if self.work > MOST_WORK {
                let cause = format!("it took more than its limit of {MOST_WORK:.0e} products");
                return Err(Error::Unavailable(cause).into());
            }
            let (error, mut binds) = (residual.max(residuals.gap), false);
            let is_ray = ray <= CONVERGED && error > aim;
            if is_ray || error <= aim {
                let share = if is_ray { ray } else { residual }.sqrt();
                let accuracy = Accuracy {
                    units: solver.units(),
                    share,
                    uncertainty: if has_cost { gap.max(uncertainty) } else { f64::NEG_INFINITY },
                };
                let mut point = form.primal(&solver.rounded(is_ray));
                let feasibility = clean::point(judge, &mut point, is_ray, accuracy)?;
                let cuts = self.cuts(&feasibility);
                if is_refuting && feasibility.holds() {
                    break;
                } else if has_cost && !is_ray {
                    let (duals, worth) = duals(&solver, false);
                    self.failed = if feasibility.holds() { Vec::new() } else { point.x.clone() };
                    let candidate = Candidate { claim: Claim::Optimal, point, ray: None, duals };
                    let finding = clean::optimum(judge, candidate, &feasibility, solver.units())?;
                    // What an objective of exactly zero misses by is no reason to take the next for zero.
                    let is_zero = feasibility.objective.terms == 0.0;
                    uncertainty = if is_zero { 0.0 } else { finding.verdict.uncertainty };
                    binds = worth > job.tolerance() * size;
                    search.offer(finding);
                } else if feasibility.holds()
                    && (!is_ray || judge.unboundedness(&feasibility, &feasibility).status.is_ok())
                {
                    let Question::Origin(ray, along) =
                        std::mem::replace(&mut self.question, Question::Optimum)
                    else {
                        (self.question, self.radius) =
                            (Question::Origin(point, feasibility), Some(RADIUS));
                        return Ok(Round::Next(Vec::new()));
                    };
                    let duals = vec![Dual::Zero; point.witnesses.len()];
                    let candidate =
                        Candidate { claim: Claim::Unbounded, point, ray: Some(ray), duals };
                    let verdict = judge.unboundedness(&feasibility, &along);
                    search.offer(Finding { candidate, verdict, dips: Vec::new() });
                    return Ok(Round::Over(Status::Inaccurate));
                }
                if search.proven().is_none() && cuts.iter().any(|own| !own.is_empty()) {
                    return Ok(Round::Next(cuts));
                }
            }
            if certificate <= tried && search.proven().is_none() {
                let (duals, worth) = duals(&solver, true);
                let point = Primal::new(vec![0.0; judge.problem.cost.len()], duals.len());
                search.offer(clean::certificate(
                    judge,
                    Candidate { claim: Claim::Infeasible, point, ray: None, duals },
                )?);
                binds |= !is_refuting && worth > certificate.sqrt() * RADIUS;
                tried = 0.7 * certificate;
                if self.refutation == Refutation::Needless {
                    self.refutation = Refutation::Due;
                }
            }
            // A certificate that the judge refuses may be the way to a distant point, however near it comes.
            let is_exhausted = error.min(ray) < EXHAUSTED || progress < EXHAUSTED.powi(3);
            if search.proven().is_some() || binds || is_exhausted {
                break;
            }
        }
        Ok(if search.proven().is_some() { Round::Over(Status::Inaccurate) } else { self.widen() })
    }
}
