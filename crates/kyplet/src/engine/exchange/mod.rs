//! The exchange method, in either precision. A constraint on a band is imposed at a few frequencies, and
//! each round adds those at which the answer so far violates it. Such a relaxation's dual is one of the
//! whole problem, and its size does not depend on the number of states.

mod doubles;
mod refutation;
mod wide;

use super::{Attempt, Search};
use crate::Status;
use crate::base::job::Step;
use crate::evaluate::Function;
use crate::judge::Judge;
use crate::problem::Dual;

/// A round cuts a violation about tenfold, so this is ample.
const ROUNDS: usize = 60;

/// Where frequencies are added about a dip, as shares of the way to the nearest one so far. Successive dips
/// tend to alternate about their limit, so that side comes first.
const FLANKS: [f64; 5] = [0.0, 0.3, -0.3, 0.65, -0.65];

/// The distances at which they are first placed about an earlier attempt's dips, in widths.
const FIRST_FLANKS: [f64; 7] = [0.0, -1e-5, 1e-5, -3e-4, 3e-4, -1e-2, 1e-2];

/// A dip within this share of a width from a frequency so far is that frequency.
const SAME: f64 = 1e-9;

/// Frequencies to add for each constraint.
type Cuts = Vec<Vec<f64>>;

enum Round {
    Next(Cuts),
    /// With the status to end with if nothing is proven.
    Over(Status),
}

trait Relaxation {
    /// Whether the constraint numbered `index` is imposed at frequencies.
    fn is_band(&self, index: usize) -> bool;
    fn impose(&mut self, index: usize, omegas: &[f64]) -> Step<()>;
    /// Solves on the frequencies so far, and puts to the judge whatever may be an answer.
    fn round(&mut self, search: &mut Search) -> Step<Round>;
}

pub(crate) fn exchange<'a>(
    judge: &'a Judge<'a>,
    attempt: Attempt,
    search: &mut Search,
) -> Step<Status> {
    let mut relaxation: Box<dyn Relaxation> = match attempt {
        Attempt::Remedy => Box::new(wide::Remedy::new(judge)?),
        _ => Box::new(doubles::Doubles::new(judge, search.iterations > 0)),
    };
    let first = |index: usize| {
        let function = judge.function(index).filter(|_| relaxation.is_band(index));
        function.map_or(Vec::new(), |function| first_frequencies(function, index, search))
    };
    let mut cuts: Cuts = (0..judge.problem.constraints.len()).map(first).collect();
    for _ in 0..ROUNDS {
        for (index, omegas) in cuts.iter().enumerate().filter(|own| !own.1.is_empty()) {
            relaxation.impose(index, omegas)?;
        }
        match relaxation.round(search)? {
            Round::Next(next) => cuts = next,
            Round::Over(ending) => return Ok(ending),
        }
    }
    Ok(Status::Inaccurate)
}

/// Enough to determine the variables, the poles on the band, and what an earlier attempt found active.
fn first_frequencies(function: &dyn Function, index: usize, search: &Search) -> Vec<f64> {
    let variables = function.support().len();
    let mut omegas = function.spread(3 * variables / (2 * function.order()) + 4);
    let dips = search.best.iter().filter_map(|best| best.dips.get(index)).flatten();
    let atoms = search.best.iter().filter_map(|best| match best.candidate.duals.get(index) {
        Some(Dual::Atoms(atoms)) => Some(&atoms.frequencies),
        _ => None,
    });
    for &omega in atoms.flatten().chain(dips.take(variables + 2)) {
        let width = function.width(omega);
        omegas.extend(FIRST_FLANKS.map(|flank| omega + flank * width));
    }
    omegas.extend(function.poles());
    omegas.retain(|&omega| function.contains(omega));
    omegas.sort_by(f64::total_cmp);
    omegas.dedup();
    omegas
}

/// The `violated` frequencies that are not among the `marks`, each with so many of the flanks that narrow
/// the gap it lies in.
fn cuts(
    function: &dyn Function,
    mut marks: Vec<f64>,
    violated: impl Iterator<Item = (f64, usize)>,
) -> Vec<f64> {
    let known = marks.len();
    for (omega, flanks) in violated.take(function.support().len() + 2) {
        let width = function.width(omega);
        let nearer = |gap: f64, mark: &f64| {
            if (mark - omega).abs() < gap.abs() { mark - omega } else { gap }
        };
        let gap = marks.iter().fold(width, nearer);
        if gap.abs() > SAME * width {
            let around = FLANKS.iter().take(1 + flanks).map(|flank| omega + flank * gap);
            marks.extend(around.filter(|&omega| function.contains(omega)));
        }
    }
    marks.split_off(known)
}
