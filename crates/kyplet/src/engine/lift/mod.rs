//! From the answer to a problem without its matrix variables to one for the problem as it was posed.

mod bounds;
mod face;
mod inward;

use super::storage::band::Family;
use super::storage::{self, modal, riccati};
use super::{Finding, Search, clean};
use crate::base::job::{Halt, Job, Step};
use crate::form::structure::{Block, Eliminated, Entry};
use crate::judge::Judge;
use crate::problem::{Candidate, Claim, Dual, Kind, Primal, Storage, Witness};
use crate::{Affine, Kyp, Matrix, Problem};
use faer::{Mat, c64};
use kyplet_linalg::wide::WideMat;
use kyplet_linalg::{Scalar, dense};

/// The share of the tolerance to which the problem without P is solved.
pub(crate) const SHARE: f64 = 0.25;

/// If x cannot be moved inside, P is found for a multiplier that is raised by so many times what x misses
/// by, or by `LEAST` of its terms. These are tried in turn.
const MARGINS: [f64; 2] = [2.0, 50.0];
const LEAST: f64 = 1e-12;

/// The margin of a second solve, in tenths of the tolerance.
const TIGHTENED: f64 = 4.0;

/// P moves towards a bound by this factor in the ratio of its family, at most so many times.
const STRIDE: f64 = 30.0;
const STRIDES: usize = 16;

struct Lift<'a> {
    eliminated: &'a Eliminated,
    /// That of the problem as it was posed.
    judge: &'a Judge<'a>,
    /// For each block, its dual in the states and inputs, and its P if that does not depend on x.
    known: Vec<[Option<Mat<c64>>; 2]>,
}

/// Puts the `inner` finding to the `judge` of the whole problem, with a P for each block. If that only just
/// fails, returns the inner problem with as much margin in those blocks as the tolerance affords.
pub(crate) fn lift<'a>(
    eliminated: &'a Eliminated,
    (inner, inner_judge): (&Finding, &Judge<'_>),
    judge: &'a Judge<'a>,
    search: &mut Search,
) -> Step<Option<Problem>> {
    let (job, Candidate { claim, point, ray, duals }) = (judge.job, &inner.candidate);
    let (mut this, mut duals) = (Lift { eliminated, judge, known: Vec::new() }, duals.clone());
    for (dual, constraint) in duals.iter_mut().zip(&judge.problem.constraints) {
        if matches!((&*dual, &constraint.0), (Dual::Vector(_), Kind::Lmi(_))) {
            *dual = Dual::Zero;
        }
    }
    for block in &eliminated.blocks {
        job.reserve(storage::bytes(this.kyp(block)?))?;
        let dual = &mut duals[block.constraint];
        let whole = |z: &WideMat| {
            [z.clone(), WideMat::from_fn(z.shape().0, z.shape().0, |i, j| f64::from(i == j))]
        };
        let (factors, p) = match (&block.cost, &*dual, inner_judge.function(block.constraint)) {
            (Some(weight), ..) if *claim == Claim::Optimal => {
                let extremal = if block.is_hermitian() { extremal::<c64> } else { extremal::<f64> };
                let found = extremal(this.kyp(block)?, weight, job);
                found.map(|[p, z]| (whole(&WideMat::from_mat(z.as_ref())), p)).unzip()
            }
            (_, Dual::Atoms(atoms), Some(function)) => {
                let v = function.vectors(atoms).ok_or(Halt::Failed)?;
                (Some([v.clone(), v]), None)
            }
            (_, Dual::Matrix(z), _) => (Some(whole(z)), None),
            _ => (None, None),
        };
        *dual = factors.as_ref().map_or(Dual::Zero, |own| this.framed(block, own));
        let z = factors.map(|[left, right]| left.times(&right.adjoint(), job.par).round());
        if let Some((index, z)) = block.band_bound.zip(z.as_ref()) {
            duals[index] = this.band_dual(block, index, z)?;
        }
        this.known.push([z, p]);
    }
    let ray = ray.as_ref().map(|ray| this.primal(ray, 0.0, 0.0, None)).transpose()?;
    let affordable = this.affordable(inner)?;
    let margin = inner.verdict.residuals.primal.max(LEAST).min(affordable);
    let mut is_near = false;
    let inward = inward::inward(inner, inner_judge)?;
    let tries = inward.iter().map(|own| (own, 0.0)).chain(MARGINS.map(|share| (point, share)));
    let quick = tries.clone().take(usize::from(*claim == Claim::Optimal));
    let quick = quick.map(|own| (own, Some((inner, inner_judge))));
    for ((point, share), modal) in quick.chain(tries.map(|own| (own, None))) {
        let point = match claim {
            Claim::Infeasible => Ok(Primal::new(vec![0.0; judge.problem.cost.len()], duals.len())),
            _ => this.primal(point, 1.0, share * margin, modal),
        };
        job.proceed()?;
        let Ok(point) = point else { continue };
        let candidate = Candidate { claim: *claim, point, ray: ray.clone(), duals: duals.clone() };
        let finding = match claim {
            Claim::Optimal => {
                let feasibility = judge.feasibility(&candidate.point, false)?;
                let verdict =
                    judge.optimality(&candidate, &feasibility, &judge.lagrangian(&duals, true)?)?;
                match verdict.lower_bound {
                    Some(_) => Finding { candidate, verdict, dips: Vec::new() },
                    None => clean::optimum(judge, candidate, &feasibility, &[])?,
                }
            }
            Claim::Infeasible => clean::certificate(judge, candidate)?,
            Claim::Unbounded => {
                Finding { verdict: judge.verdict(&candidate)?, candidate, dips: Vec::new() }
            }
        };
        let is_over = finding.verdict.status.is_ok()
            || *claim == Claim::Infeasible
            || finding.verdict.residuals.dual > job.tolerance();
        (duals, is_near) = (finding.candidate.duals.clone(), inner.verdict.status.is_ok());
        search.offer(finding);
        if is_over {
            return Ok(None);
        }
    }
    for block in eliminated.blocks.iter().filter(|_| !is_near) {
        for &bound in &block.bounds {
            let Some(candidate) = this.wrong_mode(block, bound)? else { continue };
            let lagrangian = judge.lagrangian(&candidate.duals, false)?;
            let error = judge.infeasibility(&lagrangian)?.residuals.dual;
            if lagrangian.constant.value.hi < 0.0 && error < job.tolerance() {
                search.offer(clean::certificate(judge, candidate)?);
            }
        }
    }
    let mut problem = eliminated.problem.clone();
    for block in &eliminated.blocks {
        let multiplier = &this.kyp(block)?.multiplier;
        let (mut constant, terms) =
            (multiplier.constant.to_mat::<c64>(), multiplier.magnitudes(&point.x));
        (0..terms.nrows()).for_each(|j| constant[(j, j)] -= TIGHTENED * affordable * terms[(j, j)]);
        let multiplier =
            Affine { constant: Matrix::from_mat(constant.as_ref())?, ..multiplier.clone() };
        problem.constraints[block.constraint] =
            this.kyp(block)?.with_multiplier(multiplier)?.into();
    }
    Ok(is_near.then_some(problem))
}

/// A family of one member, which costs a fraction of the others.
fn by_modes(
    (block, kyp): (&Block, &Kyp),
    m: &Mat<c64>,
    (inner, judge): (&Finding, &Judge<'_>),
) -> Option<Family> {
    let modes = judge.function(block.constraint).filter(|own| own.is_whole())?.modes()?;
    let p = modal::extreme((kyp, modes), m, inner.dips.get(block.constraint)?, judge.job)?;
    Some(Box::new(move |ratio| (ratio == 1.0).then(|| Storage { p: p.clone(), q: None })))
}

/// The P that minimises a semidefinite cost, and its dual.
fn extremal<T: Scalar>(kyp: &Kyp, weight: &Mat<c64>, job: Job<'_>) -> Option<[Mat<c64>; 2]> {
    // Reversing time turns the least P into the greatest.
    let sign = -(0..weight.nrows()).map(|i| weight[(i, i)].re).sum::<f64>().signum();
    let ([g, f], signed) = (kyp.dynamics.axis_pencil::<T>(), |own: &Mat<T>| {
        dense::map(own.as_ref(), |entry| entry.times(sign))
    });
    let [p, z] = riccati::greatest(
        &[signed(&g), f],
        &kyp.multiplier.constant.to_mat(),
        &signed(&dense::convert(weight.as_ref())),
        job,
    )?;
    Some([signed(&p), z].map(|own| dense::convert(own.as_ref())))
}

impl Lift<'_> {
    fn kyp(&self, block: &Block) -> Step<&Kyp> {
        let Kind::Kyp(kyp) = &self.eliminated.problem.constraints[block.constraint].0 else {
            return Err(Halt::Failed);
        };
        Ok(kyp)
    }

    fn lmi(&self, index: usize) -> Option<&Affine> {
        if let Kind::Lmi(lmi) = &self.judge.problem.constraints[index].0 {
            Some(&lmi.f)
        } else {
            None
        }
    }

    /// The dual of a block's LMI, from that in its states and inputs, which is `left·rightᴴ`. A sum of atoms
    /// keeps its low rank in double-double, and so needs no eigenvalues from the judge.
    fn framed(&self, block: &Block, factors: &[WideMat; 2]) -> Dual {
        let (frame, par) = (WideMat::from_mat(block.frame.as_ref()), self.judge.job.par);
        let [left, right] = factors.each_ref().map(|own| frame.times(own, par));
        let (z, n) = (left.times(&right.adjoint(), par), block.frame.nrows());
        if !block.is_hermitian() {
            return Dual::Matrix(WideMat::from_fn(n, n, |i, j| z.get(i, j).re));
        } else if self.lmi(block.constraint).is_some_and(|f| f.size() == n) {
            return Dual::Matrix(z);
        }
        Dual::Matrix(WideMat::from_fn(2 * n, 2 * n, |i, j| {
            let entry = z.get(i % n, j % n).times(0.5);
            [[entry.re, -entry.im], [entry.im, entry.re]][i / n][j / n]
        }))
    }

    /// The share of their diagonal terms by which the LMIs may miss, at the price of a tenth of the tolerance.
    fn affordable(&self, inner: &Finding) -> Step<f64> {
        let mut price = 0.0;
        for (block, [z, _]) in self.eliminated.blocks.iter().zip(&self.known) {
            let terms = self.kyp(block)?.multiplier.magnitudes(&inner.candidate.point.x);
            price += z
                .as_ref()
                .map_or(0.0, |z| (0..z.nrows()).map(|j| terms[(j, j)] * z[(j, j)].re).sum());
        }
        Ok(0.1 * self.judge.job.tolerance() * (inner.verdict.objective.abs() / price).min(1.0))
    }

    /// All the variables, for a point or with no `constant` for a ray. Each P comes from the modes that the
    /// judge of a `modal` finding has, if that is given.
    fn primal(
        &self,
        inner: &Primal,
        constant: f64,
        margin: f64,
        modal: Option<(&Finding, &Judge<'_>)>,
    ) -> Step<Primal> {
        let (job, mut primal) = (
            self.judge.job,
            Primal { x: vec![0.0; self.judge.problem.cost.len()], ..inner.clone() },
        );
        self.eliminated.kept.iter().zip(&inner.x).for_each(|(&i, &x)| primal.x[i] = x);
        for (block, [_, known]) in self.eliminated.blocks.iter().zip(&self.known) {
            let kyp = self.kyp(block)?;
            let found = match (known, std::mem::take(&mut primal.witnesses[block.constraint])) {
                (None, _) if block.cost.is_some() => return Err(Halt::Failed),
                (Some(_), _) | (_, Witness::Storage(_)) if modal.is_some() => {
                    return Err(Halt::Failed);
                }
                (Some(p), _) => Storage { p: p.clone(), q: None },
                (_, Witness::Storage(found)) => found,
                _ => {
                    let (mut m, terms) = (
                        kyp.multiplier.at::<c64>(constant, &inner.x),
                        kyp.multiplier.magnitudes(&inner.x),
                    );
                    (0..m.nrows()).for_each(|j| m[(j, j)] += margin * terms[(j, j)]);
                    let family = match modal {
                        Some(found) => by_modes((block, kyp), &m, found),
                        None => face::family(kyp, m, job),
                    };
                    let family = family.ok_or(Halt::Failed)?;
                    self.bounded(block, &family, constant, &mut primal.x).ok_or(Halt::Failed)?
                }
            };
            fill(block, &found, &mut primal.x);
        }
        Ok(primal)
    }

    /// A member of the family that meets the bounds on P, as near its middle as will do.
    fn bounded(
        &self,
        block: &Block,
        family: &Family,
        constant: f64,
        x: &mut [f64],
    ) -> Option<Storage> {
        let (mut ratio, mut stride, mut last) = (1.0, STRIDE, 0.0);
        for _ in 0..STRIDES {
            let found = family(ratio)?;
            fill(block, &found, x);
            let par = self.judge.job.par;
            let holds = |f: &Affine| match f.is_real() {
                true => dense::cholesky(&mut f.at::<f64>(constant, x), par).is_ok(),
                false => dense::cholesky(&mut f.at::<c64>(constant, x), par).is_ok(),
            };
            let fails = |bound: &&(usize, f64)| !self.lmi(bound.0).is_some_and(holds);
            let Some(&(_, way)) = block.bounds.iter().find(fails) else { return Some(found) };
            stride = if way * last < 0.0 { stride.sqrt() } else { stride };
            (ratio, last) = (ratio * stride.powf(way), way);
        }
        None
    }
}

fn fill(block: &Block, Storage { p, q }: &Storage, x: &mut [f64]) {
    let q = |entry: &Entry| q.as_ref().map_or(0.0, |q| entry.of(q));
    block.p.iter().for_each(|own| x[own.variable] = (own.of(p) - block.shift * q(own)) / own.scale);
    block.q.iter().for_each(|own| x[own.variable] = q(own) / own.scale);
}
