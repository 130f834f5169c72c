//! The exchange engine: rounds of the primal-dual method in doubles, each only as accurate as the last
//! one's violation calls for. Cheap probes find the dips, and the judge is asked once they find none.

use super::{Cuts, FLANKS, Relaxation, Round, cuts};
use crate::base::job::Step;
use crate::engine::plan::exchanged;
use crate::engine::{Attempt, Search, aim, doubles};
use crate::evaluate::Point;
use crate::form::Relaxed;
use crate::judge::Judge;
use crate::problem::{Candidate, Claim};
use crate::{Engine, Status};

/// The accuracy of the first rounds.
const ROUGH: f64 = 1e-3;

/// That of a later one, as a share of the last violation.
const SHARE: f64 = 1e-3;

/// The judge is asked once no probe is below this share of the tolerance.
const SETTLED: f64 = 0.1;

/// Once a round moves the objective by less than this share, the next answer lies beside the last.
const NEAR: f64 = 0.5;

/// With several inputs a frequency is dear, so only the dips that set the pace get a flank: those of at least
/// this share of the worst, and within the second share of a width from a frequency so far.
const DEEP: f64 = 0.3;
const CLOSE: f64 = 0.2;

pub(super) struct Doubles<'a> {
    judge: &'a Judge<'a>,
    form: Relaxed<'a>,
    is_band: Vec<bool>,
    accuracy: f64,
    /// The last round's objective, and its x if the next round is to start there.
    last: (f64, Option<Vec<f64>>),
}

impl<'a> Doubles<'a> {
    pub fn new(judge: &'a Judge<'a>, is_second: bool) -> Self {
        Self {
            judge,
            form: Relaxed::new(judge),
            is_band: exchanged(judge.problem, judge.job, is_second),
            accuracy: ROUGH,
            last: (f64::NAN, None),
        }
    }

    /// The frequencies to add, and the worst relative violation at them.
    fn probe(&self, candidate: &Candidate, dips: &[Vec<f64>]) -> Step<(Cuts, f64)> {
        let (mut all, mut worst) = (Vec::new(), 0.0_f64);
        for index in 0..candidate.duals.len() {
            let Some(function) = self.judge.function(index).filter(|_| self.is_band(index)) else {
                all.push(Vec::new());
                continue;
            };
            let (marks, mut violated) = (self.form.frequencies(index), Vec::new());
            let known =
                Vec::from_iter(marks.iter().chain(dips.get(index).into_iter().flatten()).copied());
            for (constant, primal) in
                candidate.ray.iter().map(|ray| (0.0, ray)).chain([(1.0, &candidate.point)])
            {
                let terms = function.support().into_iter().map(|i| primal.x[i]);
                let weights = Vec::from_iter([constant].into_iter().chain(terms));
                violated.extend(function.probe(&weights, &known, self.judge.job)?);
            }
            worst = violated.iter().fold(worst, |worst, own| worst.max(-own.value));
            let flanks = |dip: &Point| match function.order() {
                ..=2 => FLANKS.len(),
                _ if -dip.value < DEEP * worst => 0,
                _ => {
                    let reach = CLOSE * function.width(dip.omega);
                    usize::from(marks.iter().any(|mark| (mark - dip.omega).abs() < reach))
                }
            };
            let violated = violated.iter().map(|own| (own.omega, flanks(own)));
            all.push(cuts(function, marks.clone(), violated));
        }
        Ok((all, worst))
    }
}

impl Relaxation for Doubles<'_> {
    fn is_band(&self, index: usize) -> bool {
        self.is_band[index]
    }

    fn impose(&mut self, index: usize, omegas: &[f64]) -> Step<()> {
        self.form.impose(index, omegas)
    }

    fn round(&mut self, search: &mut Search) -> Step<Round> {
        let (judge, job, finest) = (self.judge, self.judge.job, aim(self.judge.job));
        let problem = self.form.problem(|index| self.is_band(index))?;
        let last = self.last.1.take();
        let rough = doubles::run(&problem, (Attempt::Exchange, self.accuracy), last, search, job);
        search.engine = Engine::Exchange;
        let mut rough = rough?;
        self.form.restore(&mut rough.candidate)?;
        let (ending, claim) = (rough.ending, rough.candidate.claim);
        if claim == Claim::Infeasible || ending != Status::Inaccurate {
            return rough.submit(judge, search).map(|_| Round::Over(ending));
        }
        let found = self.probe(&rough.candidate, &[]).inspect_err(|_| rough.keep(search));
        let (mut cuts, mut violation) = found?;
        let is_empty = |cuts: &Cuts| cuts.iter().all(Vec::is_empty);
        if self.accuracy == finest && (violation <= SETTLED * job.tolerance() || is_empty(&cuts)) {
            let mut found = None;
            let dips = rough.submit_unless(judge, search, &mut |dips| {
                Ok(!is_empty(&found.insert(self.probe(&rough.candidate, dips)?).0))
            })?;
            if search.proven().is_some() {
                return Ok(Round::Over(ending));
            }
            (cuts, violation) = found.map_or_else(|| self.probe(&rough.candidate, &dips), Ok)?;
            if is_empty(&cuts) {
                return Ok(Round::Over(ending));
            }
        }
        if claim == Claim::Optimal {
            self.form.shrink(&rough.candidate.point.x, violation.max(self.accuracy))?;
            let is_near = (rough.objective - self.last.0).abs() <= NEAR * rough.objective.abs();
            self.last = (rough.objective, is_near.then_some(rough.candidate.point.x));
        }
        let wanted = if is_empty(&cuts) { 0.0 } else { SHARE * violation };
        self.accuracy = if wanted < 10.0 * finest { finest } else { wanted.min(ROUGH) };
        Ok(Round::Next(cuts))
    }
}
