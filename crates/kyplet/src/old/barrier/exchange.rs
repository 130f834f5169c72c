//! The end of a barrier solve that rounding has cut short: an exchange of atoms.
//!
//! The optimal dual is a few atoms, and the central path has shown about where: at the lowest dips
//! of the polynomial. Imposing it there alone is a small problem, whose dual is feasible for the true
//! one. The answer is proven once its x also passes the check of the whole band. Until then, each
//! round adds the dips that x violates, and points that narrow the gaps around them.

use crate::base::job::{Job, Step};
use crate::evaluate::polynomial::{Dip, Piece};
use crate::form::polynomial::points::Relaxation;
use crate::poly::Polynomial;
use crate::{Constraint, Engine, Problem, Solution, Status};
use std::f64::consts::PI;
use std::sync::Arc;

/// A round cuts the violation about tenfold or more, so this is ample.
const MAX_ROUNDS: usize = 30;

/// An x that doubles in so many rounds running is following a ray of an infeasible problem. It would
/// pass the check in the end, since a violation is measured against the terms.
const RUNAWAY: usize = 3;

/// So is one whose terms leap to this many times those at the end of the central path.
const LEAP: f64 = 1e3;

/// The violation that may remain between the points, in tolerances. It moves the objective in
/// proportion to the size of the terms, which can be well above the objective's own.
pub(crate) const MARGIN: f64 = 0.01;

/// Where points are added round a dip, in units of the distance to the nearest one so far.
const FLANKS: [f64; 5] = [0.0, -0.2, 0.2, -0.55, 0.55];

/// The points at which one polynomial is imposed.
struct Marks {
    index: usize,
    polynomial: Polynomial,
    /// Each piece, with its values of u in order.
    pieces: Vec<(Piece, Vec<f64>)>,
}

impl Marks {
    /// A few points on each piece keep the first x from running away.
    fn new(index: usize, polynomial: &Polynomial) -> Self {
        let count = (2 * polynomial.support.len()).min(4 * polynomial.degree) + 4;
        let spread = |piece: Piece| {
            let share = |k: usize| (0.5 * PI * k as f64 / count as f64).sin().powi(2);
            let mut marks =
                Vec::from_iter((0..count).map(|k| piece.lo + (piece.hi - piece.lo) * share(k)));
            marks.push(piece.hi);
            marks.dedup();
            (piece, marks)
        };
        let pieces = polynomial.pieces().into_iter().map(spread).collect();
        Self { index, polynomial: polynomial.clone(), pieces }
    }

    /// Marks a dip and its flanks. Says whether any of those was new.
    fn add(&mut self, dip: &Dip) -> bool {
        let (piece, marks) = &mut self.pieces[dip.piece];
        let before = marks.len();
        let others = marks.iter().map(|u| (u - dip.u).abs()).filter(|&gap| gap > 0.0);
        let reach = others.fold(1.0 / (piece.degree() + 1) as f64, f64::min);
        marks.extend(FLANKS.map(|flank| (dip.u + flank * reach).clamp(piece.lo, piece.hi)));
        marks.sort_by(f64::total_cmp);
        marks.dedup();
        marks.len() > before
    }

    /// An optimum needs no more atoms than there are variables, and as many again are near misses.
    fn most(&self) -> usize {
        2 * self.polynomial.support.len() + 4
    }

    fn dips(&self, constant: f64, x: &[f64], job: Job<'_>) -> Step<Vec<Dip>> {
        self.polynomial.dips(
            (constant, x),
            &self.polynomial.units(x),
            MARGIN * job.tolerance(),
            job,
        )
    }

    /// The worst violation at the marks, which the small problem's own residuals account for.
    fn excused(&self, constant: f64, x: &[f64]) -> f64 {
        let own = |(piece, marks): &(Piece, Vec<f64>)| {
            self.polynomial.least_at((constant, x), *piece, marks)
        };
        -self.pieces.iter().map(own).fold(0.0, f64::min)
    }

    fn relaxed(&self, x: &[f64]) -> Constraint {
        let points =
            self.pieces.iter().flat_map(|(piece, marks)| marks.iter().map(|&u| piece.point(u)));
        let relaxation = Some(Arc::new(Relaxation { points: points.collect(), x: x.to_vec() }));
        Polynomial { relaxation, ..self.polynomial.clone() }.into()
    }
}

/// Replaces `solution` by a proven one, or by one cut short, or else leaves it inaccurate.
pub(crate) fn finish(solution: &mut Solution, job: Job<'_>) -> Step<()> {
    let mut all = Vec::new();
    for (index, constraint) in solution.problem.constraints.iter().enumerate() {
        let Some(polynomial) = constraint.downcast() else { continue };
        let mut marks = Marks::new(index, polynomial);
        for dip in marks.dips(1.0, &solution.x, job)?.iter().take(marks.most()) {
            marks.add(dip);
        }
        all.push(marks);
    }
    let mut small: Problem = solution.problem.clone();
    let (mut x, mut doublings) = (solution.x.clone(), 0);
    let sizes = Vec::from_iter(all.iter().map(|marks| marks.polynomial.typical_sizes()));
    let size = |x: &[f64]| sizes.iter().map(|own| own.reach(x)).sum::<f64>();
    let start: f64 = sizes.iter().map(|own| own.reach(&x) + own.constant).sum();
    for _ in 0..MAX_ROUNDS {
        all.iter().for_each(|marks| small.constraints[marks.index] = marks.relaxed(&x));
        let found = crate::solve::solve(&small, job)?;
        solution.iterations += found.iterations;
        job.proceed()?;
        let doubled = found.status == Status::Optimal && size(&found.x) > 2.0 * size(&x);
        doublings = if doubled { doublings + 1 } else { 0 };
        if doublings == RUNAWAY || (doubled && size(&found.x) > LEAP * start) {
            break;
        }
        let (mut worst, mut is_met, mut has_grown) = (0.0_f64, true, false);
        let constant = if found.status == Status::Unbounded { 0.0 } else { 1.0 };
        for marks in all.iter_mut().filter(|_| found.status != Status::Infeasible) {
            let dips = marks.dips(constant, &found.x, job)?;
            let excused = marks.excused(constant, &found.x).min(job.tolerance());
            let allowed = MARGIN * job.tolerance() + 2.0 * excused;
            worst = dips.iter().map(|dip| -dip.value).fold(worst, f64::max);
            for dip in dips.iter().take(marks.most()).take_while(|dip| -dip.value > allowed) {
                (is_met, has_grown) = (false, marks.add(dip) || has_grown);
            }
        }
        let is_sharp = !all.iter().any(|marks| marks.polynomial.finds_vague(&found, job));
        if found.status == Status::Infeasible
            || (found.status == Status::Optimal && is_met && is_sharp)
        {
            let (iterations, timing, problem) =
                (solution.iterations, solution.timing, solution.problem.clone());
            *solution = Solution { iterations, timing, problem, engine: Engine::Barrier, ..found };
            solution.residuals.primal = solution.residuals.primal.max(worst);
            break;
        } else if !has_grown {
            break;
        } else if constant == 1.0 {
            x = found.x;
        }
    }
    Ok(())
}
