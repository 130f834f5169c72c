//! With its poles fixed, the model that fits best in least squares among those that are passive and within
//! the tolerance at every sample.
//!
//! Both demands are convex. Where one fails, each singular pair or eigenvector gives a cut on `Re uᴴ·H·v`,
//! and cuts accumulate. Nothing here proves passivity: [`Refit::proven`] ends with a test of the whole axis.

mod bounds;
mod space;

use super::lossless::Terms;
use super::model::Model;
use super::samples::{Samples, matrices, norm, split};
use crate::base::job::{Halt, Job, Step};
use crate::c64;
use crate::control::Representation::{self, Scattering};
use crate::control::{Cut, Cuts, counterexamples};
use bounds::{Bound, marks};
use faer::{Accum, Mat, MatRef};
use kyplet_linalg::dense::{self, product};
use kyplet_linalg::parallel;
use space::Space;

/// The weight of the rest of the axis beside the samples, for free residues and for each unit of tolerance.
/// It keeps the model small where the data leaves it open. Scattering parameters must be so.
const OFF_BAND: f64 = 1e-3;
const OFF_BAND_SCATTERING: f64 = 3e-2;

/// That weight for factors. It keeps the model what it was there.
const OFF_BAND_FACTORS: f64 = 1e-2;

/// Cuts are given up once so many rounds have not halved the sum of what the model misses by. While the model
/// is within the tolerance they get a quarter of all the rounds: a network that is nearly lossless at many
/// ports fails in every direction, and takes that long.
const PATIENCE: usize = 6;

/// What a model must meet, in the units of the samples.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    pub tolerance: f64,
    /// What is left of it beyond the data's own distance from passive.
    pub room: f64,
    pub passive: Option<Representation>,
}

/// What cuts ask of the error, beside passivity.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Demand {
    Nothing,
    /// They end if the sum of squares rules the tolerance out. Further cuts would only raise it.
    Squares,
    /// That, and each sample is cut to the tolerance.
    Tolerance,
}

pub(super) struct Refit<'a> {
    /// By rising frequency.
    samples: &'a Samples,
    aim: Aim,
    /// Its poles and input directions are those of the result.
    shape: Model,
    /// The lossless terms that are fitted too. They are the first columns of X.
    terms: Terms,
    /// φ at the samples.
    rows: Mat<f64>,
    space: Space,
    /// X without the cuts, and with them.
    start: Mat<f64>,
    x: Mat<f64>,
    cuts: Cuts,
    /// The frequencies at which dips are sought.
    marks: Vec<f64>,
    /// The rounds of cuts so far.
    pub rounds: usize,
    job: Job<'a>,
}

impl<'a> Refit<'a> {
    /// Residues of full rank at these poles, and these terms.
    pub fn of_residues(
        samples: &'a Samples,
        (poles, terms): (&[c64], Terms),
        aim: Aim,
        job: Job<'a>,
    ) -> Step<Self> {
        let weight = if aim.passive == Some(Scattering) { OFF_BAND_SCATTERING } else { OFF_BAND };
        let weight = weight * (aim.room / samples.size()).min(1.0);
        let space = |_: &Model, rows: &Mat<f64>, misfit: &Mat<f64>| {
            Ok(Space::of_residues(rows, misfit, job.par))
        };
        Self::new(samples, (&Model::zero(samples, poles), terms), (aim, weight), space, job)
    }

    /// A factor on each residue of `model`.
    pub fn of_factors(samples: &'a Samples, model: &Model, aim: Aim, job: Job<'a>) -> Step<Self> {
        let space = |model: &Model, rows: &Mat<f64>, misfit: &Mat<f64>| {
            Space::of_factors(model, rows, misfit, job)
        };
        Self::new(samples, (model, Terms::NONE), (aim, OFF_BAND_FACTORS), space, job)
    }

    fn new(
        samples: &'a Samples,
        (model, terms): (&Model, Terms),
        (aim, off_band): (Aim, f64),
        space: impl FnOnce(&Model, &Mat<f64>, &Mat<f64>) -> Step<(Space, Mat<f64>)>,
        job: Job<'a>,
    ) -> Step<Self> {
        let (shape, par) = (model.conformed(samples)?, job.par);
        let (marks, start) = (marks(&shape, samples), shape.coefficients());
        let start =
            dense::beside(&[Mat::zeros(start.nrows(), terms.count()).as_ref(), start.as_ref()]);
        let heights = 2.0 * (samples.omegas.len() + marks.len()) as f64;
        job.reserve(8.0 * (8.0 * heights + 6.0 * start.nrows() as f64) * start.ncols() as f64)?;
        job.proceed()?;
        let (basis, mut misfit) =
            (terms.before(&shape.basis(&samples.omegas), samples), samples.entries());
        let rows = split(&basis);
        dense::multiply(misfit.as_mut(), Accum::Add, &rows, start.transpose(), -1.0, par);
        let weight = off_band * (samples.omegas.len() as f64 / marks.len() as f64).sqrt();
        let [on, off] =
            [basis, proper(&shape, terms, &marks)].map(|own| free(own, &shape, terms, samples));
        // An immittance may peak between the samples far above them, and that must not count against it.
        let peak = |k: usize| {
            if aim.passive == Some(Scattering) { 1.0 } else { off.row(k).norm_max().max(1.0) }
        };
        let weights = Vec::from_iter((0..marks.len()).map(|k| weight / peak(k)));
        let off = dense::rescaled(off.as_ref(), |k| weights[k], |_| 1.0);
        let all = dense::stacked(&[split(&on).as_ref(), split(&off).as_ref()]);
        let (space, best) = space(&shape, &all, &misfit)?;
        let (x, cuts) = (Mat::new(), Cuts::new(true));
        let mut this =
            Self { samples, aim, shape, terms, rows, space, start, x, cuts, marks, rounds: 0, job };
        this.step(&best);
        this.start = this.x.clone();
        Ok(this)
    }

    /// Sets X to its start plus the change Y.
    fn step(&mut self, y: &Mat<f64>) {
        let mut change = self.space.change(y.as_ref(), self.job.par);
        if self.samples.dc.is_some() {
            let at_zero = dense::map(self.proper(&[0.0]).transpose(), |own| -own.re);
            let of_d = product(&change, at_zero.subrows(0, change.ncols()), self.job.par);
            change = dense::beside(&[change.as_ref(), of_d.as_ref()]);
        }
        dense::add_scaled(&mut change, 1.0, &self.start);
        self.x = change;
    }

    /// The present model.
    pub fn model(&self) -> Step<Model> {
        let rest = self.x.get(.., self.terms.count()..).to_owned();
        Ok(self.shape.with_coefficients(&rest).conformed(self.samples)?)
    }

    /// The present lossless terms, with a column for each.
    pub fn terms(&self) -> MatRef<'_, f64> {
        self.x.subcols(0, self.terms.count())
    }

    fn proper(&self, omegas: &[f64]) -> Mat<c64> {
        proper(&self.shape, self.terms, omegas)
    }

    fn at(&self, x: &Mat<f64>, rows: &Mat<f64>) -> Vec<Mat<c64>> {
        matrices(&product(x, rows.transpose(), self.job.par), self.samples.shape())
    }

    /// `H − G` at each sample, and its spectral norm wherever that may exceed `level`.
    fn misfits(&self, level: f64) -> Vec<(Mat<c64>, f64)> {
        let ((p, m), mut all) = (self.samples.shape(), self.at(&self.x, &self.rows));
        all.iter_mut()
            .zip(&self.samples.values)
            .for_each(|(own, g)| dense::add_scaled(own, -1.0, g));
        let sizes = parallel::each_index(all.len(), self.job.par, 30 * p * m * m, |k, _| {
            Some(all[k].norm_l2()).filter(|&bound| bound <= level).unwrap_or_else(|| norm(&all[k]))
        });
        all.into_iter().zip(sizes).collect()
    }

    /// The largest misfit, or a bound on it if that is below `level`.
    pub fn error(&self, level: f64) -> f64 {
        dense::largest(self.misfits(level).iter().map(|own| own.1))
    }

    fn impose(&mut self, bounds: Vec<Bound>) -> Step<()> {
        let basis = Mat::from_fn(bounds.len(), self.x.ncols(), |k, a| bounds[k].phi[a]);
        let (given, par) = (self.at(&self.start, &split(&basis)), self.job.par);
        let pairs = Vec::from_iter(bounds.iter().map(|bound| bound.pair.clone()));
        let normals =
            self.space.normals(&pairs, &free(basis, &self.shape, self.terms, self.samples), par);
        let cuts = bounds.iter().zip(normals).zip(given).map(
            |((Bound { omega, pair: [u, v], level, .. }, factors), g)| Cut {
                factors,
                need: level - dense::dot(u, &dense::apply(&g, v)),
                omega: *omega,
            },
        );
        self.cuts.extend(cuts.collect(), self.job)?;
        self.rounds += 1;
        self.cuts.solve(self.job)?;
        self.step(&dense::convert(self.cuts.point(self.space.shape(), par).0.as_ref()));
        Ok(())
    }

    /// X, with passivity's quantity raised by `depth` at every frequency.
    fn drawn_back(&self, depth: f64) -> Mat<f64> {
        let (mut x, p, last) = (self.x.clone(), self.samples.shape().0, self.x.ncols() - 1);
        match self.aim.passive {
            Some(Scattering) => x = dense::map(x.as_ref(), |own| own / (1.0 + depth)),
            _ => (0..p).for_each(|i| x[(i * p + i, last)] += depth),
        }
        x
    }

    /// Draws the whole start back from the edge, by the deepest dip that the tolerance has room for. A
    /// lossless network fails in every direction at every ripple, which would take thousands of cuts.
    pub fn retreat(&mut self) -> Step<()> {
        let dips = self.dips()?;
        if dips.is_empty() || self.samples.dc.is_some() {
            return Ok(());
        }
        let spare = self.aim.tolerance - self.error(0.0);
        self.x = self.drawn_back(dense::largest(
            dips.iter().map(|dip| dip.depth).filter(|&depth| depth < spare),
        ));
        self.start = self.x.clone();
        Ok(())
    }

    /// Draws the model back by its deepest dip, if it is then within the tolerance. Cuts near their limit
    /// only creep, and any model that meets both demands will do.
    fn clears(&mut self, dips: &[Bound]) -> bool {
        let Some(dip) = dips.first().filter(|_| self.samples.dc.is_none()) else { return false };
        let drawn = self.drawn_back(dip.depth);
        let before = std::mem::replace(&mut self.x, drawn);
        let is_within = self.error(self.aim.tolerance) <= self.aim.tolerance;
        if !is_within {
            self.x = before;
        }
        is_within
    }

    /// Adds up to so many rounds of cuts, and says whether local search then finds no fault.
    pub fn settle(&mut self, demand: Demand, rounds: usize) -> Step<bool> {
        let (mut least, mut idle, tolerance) = (f64::INFINITY, 0, self.aim.tolerance);
        for round in 0..=rounds {
            let misfits = self.misfits(tolerance);
            let squares: f64 = misfits.iter().map(|own| own.0.squared_norm_l2()).sum();
            if demand != Demand::Nothing && squares > self.samples.most_squares(tolerance) {
                break;
            }
            let (mut bounds, signs) = (self.dips()?, self.signs());
            let has_room = misfits.iter().all(|own| own.1 <= tolerance);
            if has_room && signs.is_empty() && self.clears(&bounds) {
                continue;
            }
            bounds.extend(signs);
            bounds.extend(if demand == Demand::Tolerance && !has_room {
                self.peaks()
            } else {
                Vec::new()
            });
            let missed: f64 = bounds.iter().map(|bound| bound.depth).sum();
            (least, idle) = if 2.0 * missed < least { (missed, 0) } else { (least, idle + 1) };
            if bounds.is_empty()
                || round == rounds
                || idle > PATIENCE && (idle > rounds / 4 || !has_room)
            {
                return Ok(bounds.is_empty());
            }
            match self.impose(bounds) {
                Err(Halt::Failed) => break,
                other => other?,
            }
        }
        Ok(false)
    }

    /// A minimal model that was measured to be within the tolerance, and tested on the whole axis.
    pub fn proven(&mut self, rounds: usize) -> Step<Option<Model>> {
        for _ in 0..rounds {
            if !self.settle(Demand::Tolerance, rounds)? {
                break;
            }
            let (model, known) = (self.model()?.cut(0.0)?, self.marks.len());
            let faults = match self.aim.passive {
                Some(kind) => counterexamples(&model.state_space(1.0, 1.0)?, kind, self.job)?,
                None => None,
            };
            let Some(faults) = faults else {
                let is_within = model.error(self.samples, self.job.par) <= self.aim.tolerance;
                return Ok(is_within.then_some(model));
            };
            self.marks.extend(faults);
            self.marks.sort_by(f64::total_cmp);
            self.marks.dedup();
            if self.marks.len() == known {
                break;
            }
        }
        Ok(None)
    }
}

/// φ with zeros for the lossless terms, which passivity does not see.
fn proper(shape: &Model, terms: Terms, omegas: &[f64]) -> Mat<c64> {
    dense::beside(&[Mat::zeros(omegas.len(), terms.count()).as_ref(), shape.basis(omegas).as_ref()])
}

/// The part of a basis that may change. If the value at zero is held, that is each fraction less its own.
fn free(basis: Mat<c64>, shape: &Model, terms: Terms, samples: &Samples) -> Mat<c64> {
    if samples.dc.is_none() {
        return basis;
    }
    let at_zero = proper(shape, terms, &[0.0]);
    Mat::from_fn(basis.nrows(), basis.ncols() - 1, |k, a| basis[(k, a)] - at_zero[(0, a)])
}
