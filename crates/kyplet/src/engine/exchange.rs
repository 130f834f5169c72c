//! The remedy: the problem in double-double, with the judge as its stopping rule.
//!
//! LMIs and linear constraints are solved as they stand. A constraint on a band is imposed at a few
//! frequencies, and each round adds those at which the judge finds it violated.

use super::clean::{self, Accuracy};
use super::{Finding, Search};
use crate::base::job::{Halt, Step};
use crate::base::thresholds::FLOOR;
use crate::form::Exact;
use crate::judge::{Feasibility, Judge};
use crate::problem::{Candidate, Claim, Dual, Primal};
use crate::{Error, Iteration, Residuals};
use kyplet_ipm::precise::{Lmi, Nearness, Solver};
use kyplet_linalg::dense::absolute_dot;
use kyplet_linalg::wide::WideMat;

/// A round cuts a violation about tenfold or more, so this is ample.
const ROUNDS: usize = 40;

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

/// Where frequencies are added about a dip, in units of the distance to the nearest one so far.
const FLANKS: [f64; 5] = [0.0, -0.3, 0.3, -0.65, 0.65];

/// The distances at which they are first placed about an earlier attempt's dips, in widths.
const FIRST_FLANKS: [f64; 7] = [0.0, -1e-5, 1e-5, -3e-4, 3e-4, -1e-2, 1e-2];

/// A dip within this share of a width from a frequency so far is that frequency.
const SAME: f64 = 1e-9;

/// Frequencies to add for each constraint.
type Cuts = Vec<Vec<f64>>;

/// How a round ended.
enum Round {
    Cut(Cuts),
    /// With a ray that holds, or a point that is feasible when there is no cost.
    Holds(Primal, Feasibility),
    /// With a proof, or with nothing more to try.
    Over,
}

struct Exchange<'a, 'b> {
    judge: &'a Judge<'a>,
    form: Exact<'a>,
    search: &'b mut Search,
    /// The iterations and the products so far.
    iterations: usize,
    work: f64,
}

pub(crate) fn exchange<'a>(judge: &'a Judge<'a>, search: &mut Search) -> Step<()> {
    let mut form = Exact::new(judge)?;
    for index in 0..judge.problem.constraints.len() {
        let Some(function) = judge.function(index).filter(|_| form.is_band(index)) else {
            continue;
        };
        let variables = function.support().len();
        let mut omegas = function.spread(3 * variables / (2 * function.order()) + 4);
        let dips = search.best.iter().filter_map(|best| best.dips.get(index)).flatten();
        let atoms = search.best.iter().filter_map(|best| match best.candidate.duals.get(index) {
            Some(Dual::Atoms(atoms)) => Some(&atoms.frequencies),
            _ => None,
        });
        let mut near = Vec::from_iter(atoms.flatten().chain(dips.take(variables + 2)).copied());
        near.sort_by(f64::total_cmp);
        near.dedup();
        for omega in near {
            let width = if omega.is_finite() { function.width(omega) } else { 0.0 };
            omegas.extend(FIRST_FLANKS.map(|flank| omega + flank * width));
        }
        omegas.extend(function.poles());
        omegas.retain(|&omega| function.contains(omega));
        omegas.sort_by(f64::total_cmp);
        omegas.dedup();
        form.impose(index, &omegas)?;
    }
    let mut exchange = Exchange { judge, form, search, iterations: 0, work: 0.0 };
    // A ray proves only that there is no optimum. The problem may have no feasible point either.
    if let Some((ray, along)) = exchange.rounds(true)?
        && let Some((point, origin)) = exchange.rounds(false)?
    {
        let duals = vec![Dual::Zero; point.witnesses.len()];
        let candidate = Candidate { claim: Claim::Unbounded, point, ray: Some(ray), duals };
        search.offer(Finding {
            candidate,
            verdict: judge.unboundedness(&origin, &along),
            dips: Vec::new(),
        });
    }
    Ok(())
}

impl Exchange<'_, '_> {
    fn rounds(&mut self, has_cost: bool) -> Step<Option<(Primal, Feasibility)>> {
        let sizes = self.judge.sizes()?.iter().copied().enumerate().filter(|own| own.1 > 0.0);
        let bounds = sizes.flat_map(|(i, size)| [1.0, -1.0].map(|sign| (i, sign / size)));
        let scalar = |value: f64| WideMat::from_fn(1, 1, |_, _| value);
        let mut region = Vec::from_iter(
            bounds.map(|(i, slope)| Lmi::new(&scalar(RADIUS), &[(i, scalar(slope))])),
        );
        for _ in 0..ROUNDS {
            match self.round(has_cost, &region)? {
                Round::Cut(cuts) => {
                    for (index, omegas) in cuts.iter().enumerate().filter(|own| !own.1.is_empty()) {
                        self.form.impose(index, omegas)?;
                    }
                }
                Round::Holds(primal, feasibility) => return Ok(Some((primal, feasibility))),
                Round::Over if region.is_empty() || self.search.proven().is_some() => break,
                Round::Over => region.clear(),
            }
        }
        Ok(None)
    }

    /// Iterates on the frequencies so far, and puts to the judge whatever is nearly an answer.
    fn round(&mut self, has_cost: bool, region: &[Lmi]) -> Step<Round> {
        let (judge, form, job) = (self.judge, &self.form, self.judge.job);
        let cost = Vec::from_iter(form.cost.iter().map(|c| c * f64::from(has_cost)));
        let mut units = judge.sizes()?.to_vec();
        units.resize(cost.len(), 0.0);
        let lmis = Vec::from_iter(form.lmis.iter().chain(region));
        let mut solver = Solver::new(&cost, &lmis, &units, job.par).ok_or(Halt::Failed)?;
        let margin = if form.marks.is_empty() { 1.0 } else { MARGIN };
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
            (self.iterations, self.work) = (self.iterations + 1, self.work + form.work());
            self.search.iterations += 1;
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
                if has_cost && !is_ray {
                    let (duals, worth) = duals(&solver, false);
                    let candidate = Candidate { claim: Claim::Optimal, point, ray: None, duals };
                    let finding = clean::optimum(judge, candidate, &feasibility, solver.units())?;
                    (uncertainty, binds) =
                        (finding.verdict.uncertainty, worth > job.tolerance() * size);
                    self.search.offer(finding);
                } else if feasibility.holds()
                    && (!is_ray || judge.unboundedness(&feasibility, &feasibility).status.is_ok())
                {
                    return Ok(Round::Holds(point, feasibility));
                }
                if self.search.proven().is_none() && cuts.iter().any(|own| !own.is_empty()) {
                    return Ok(Round::Cut(cuts));
                }
            }
            if certificate <= tried && self.search.proven().is_none() {
                let (duals, worth) = duals(&solver, true);
                let point = Primal::new(vec![0.0; judge.problem.cost.len()], duals.len());
                self.search.offer(clean::certificate(
                    judge,
                    Candidate { claim: Claim::Infeasible, point, ray: None, duals },
                )?);
                (tried, binds) = (0.7 * certificate, binds || worth > certificate.sqrt() * RADIUS);
            }
            let is_exhausted =
                error.min(certificate).min(ray) < EXHAUSTED || progress < EXHAUSTED.powi(3);
            if self.search.proven().is_some() || binds || is_exhausted {
                break;
            }
        }
        Ok(Round::Over)
    }

    /// The violated frequencies that are new, each with flanks that narrow the gap it lies in.
    fn cuts(&self, feasibility: &Feasibility) -> Cuts {
        let own = |(index, slack): (usize, &crate::judge::Slack)| {
            let Some(function) = self.judge.function(index).filter(|_| self.form.is_band(index))
            else {
                return Vec::new();
            };
            let mut marks = Vec::from_iter(
                self.form
                    .marks
                    .iter()
                    .filter(|mark| mark.constraint == index)
                    .map(|mark| mark.omega),
            );
            let known = marks.len();
            for place in slack
                .places
                .iter()
                .filter(|place| place.is_violated())
                .take(function.support().len() + 2)
            {
                let omega = place.dip.omega;
                let width = if omega.is_finite() { function.width(omega) } else { 0.0 };
                let gap = marks.iter().map(|mark| (mark - omega).abs()).fold(width, f64::min);
                if gap > SAME * width {
                    marks.extend(
                        FLANKS
                            .map(|flank| omega + flank * gap)
                            .into_iter()
                            .filter(|&omega| function.contains(omega)),
                    );
                }
            }
            marks.split_off(known)
        };
        feasibility.slacks.iter().enumerate().map(own).collect()
    }
}
