//! The Popov function `V(ω)ᴴ·M(x)·V(ω)` of a KYP constraint, on the user's own data.

mod poles;
mod search;

use super::affine::block_form;
use super::function::{Outline, Outlines, eigenbasis};
use super::modal::Modes;
use super::{Dip, Function, Point, Response, Sum, Values, intervals, quadratic_forms};
use crate::base::job::{Halt, Job, Step};
use crate::base::thresholds::{AT_POLE, DECISIVE, NEARBY, ROUNDING, TAIL};
use crate::problem::Atoms;
use crate::{Band, Kyp, Matrix, Time};
use faer::{Accum, Mat, Par, c64};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::wide::{WideMat, WideVec};
use kyplet_linalg::{Scalar, parallel};
use std::sync::OnceLock;

/// A matrix meets about so many columns of the frames at a time, whose images then stay in cache.
const PANEL: usize = 96;

pub(crate) struct Popov<'a> {
    kyp: &'a Kyp,
    pub response: Response,
    modes: OnceLock<Option<Modes>>,
}

/// `M(x)` in both precisions, and the moduli of its terms.
struct Multiplier {
    wide: WideMat,
    rounded: Matrix,
    terms: Mat<f64>,
    /// That of the constant.
    weight: f64,
}

impl<'a> Popov<'a> {
    pub fn new(kyp: &'a Kyp, job: Job<'_>) -> Step<Self> {
        kyp.band.expect_nonempty(kyp.dynamics.time)?;
        job.reserve(super::response_bytes(kyp.multiplier.size()))?;
        // A Schur form depends on its matrix alone, and the samples' is of this one if A is irreducible.
        let response = Response::knowing(&kyp.dynamics, None, kyp.cache.schur.take(), job)?;
        Ok(Self { kyp, response, modes: OnceLock::new() })
    }

    fn largest_pole(&self) -> f64 {
        dense::largest(
            self.response.poles.iter().map(|pole| pole.modulus()).chain([self.response.scale]),
        )
    }

    /// `|V|ᵀ·matrix·other` for each frequency.
    fn sizes(&self, moduli: &Mat<f64>, matrix: &Mat<f64>, other: &Mat<f64>) -> Vec<Mat<f64>> {
        self.blocks(&product(matrix, moduli, self.response.par), other)
    }

    /// `imageᵀ·other` for each frequency.
    fn blocks(&self, image: &Mat<f64>, other: &Mat<f64>) -> Vec<Mat<f64>> {
        let m = self.order();
        let block =
            |k: usize| product(adjoint(image.subcols(k * m, m)), other.subcols(k * m, m), Par::Seq);
        (0..image.ncols() / m).map(block).collect()
    }

    fn multiplier(&self, weights: &[f64], par: Par) -> Step<Multiplier> {
        let (wide, terms) = self.kyp.multiplier.wide_at(weights, par);
        let (n, weight) = (terms.nrows(), weights[0]);
        let part = |own: &WideVec| Vec::from_iter((0..n * n).map(|at| own.get(at).hi));
        let [re, im] = [false, true].map(|imaginary| wide.plane(imaginary).map(part));
        let rounded = Matrix::from_column_major(n, n, re.unwrap_or_default(), im);
        Ok(Multiplier { rounded: rounded.map_err(|_| Halt::Failed)?, wide, terms, weight })
    }

    /// The function at these frequencies in double-double, without its constant's share, and `V·U`.
    fn exact(&self, omegas: &[f64], multiplier: &Multiplier) -> (Vec<Dip>, Mat<c64>) {
        let (m, mut frames) = (self.order(), self.frames(omegas));
        let (mut image, mut moduli) =
            (multiplier.wide.times(&frames, self.response.par), frames.moduli());
        let mut bases = Vec::new();
        for (k, terms) in self.sizes(&moduli, &multiplier.terms, &moduli).iter().enumerate() {
            bases.push(eigenbasis(&block_form(&frames, &image, (k, m)), terms));
            for whole in [&mut frames, &mut image] {
                let turned =
                    whole.columns(k * m, m).times(&WideMat::from_mat(bases[k].as_ref()), Par::Seq);
                whole.set_columns(k * m, &turned);
            }
        }
        moduli = frames.moduli();
        let rounded = frames.round();
        let terms = self.sizes(&moduli, &multiplier.terms, &moduli);
        let constant = self.kyp.multiplier.constant.moduli_times(&moduli, self.response.par);
        let constants =
            self.blocks(&dense::map(constant.as_ref(), |own| own * multiplier.weight), &moduli);
        let dip = |(k, (terms, basis)): (usize, (Mat<f64>, Mat<c64>))| {
            Dip::new((omegas[k], basis), block_form(&frames, &image, (k, m)), terms, &constants[k])
        };
        let mut dips = Vec::from_iter(terms.into_iter().zip(bases).enumerate().map(dip));
        let each = Vec::from_iter(omegas.iter().flat_map(|&omega| vec![omega; m]));
        for (column, doubt) in self.model_doubts(&each, &rounded, &multiplier.rounded) {
            let (dip, j) = (&mut dips[column / m], column % m);
            dip.doubt[j] += doubt.min(dip.terms[(j, j)] / DECISIVE);
        }
        (dips, rounded)
    }

    /// The same with the constant's share, which has this weight.
    fn with_constant(&self, omegas: &[f64], multiplier: &Multiplier, weight: f64) -> Vec<Dip> {
        if omegas.is_empty() {
            return Vec::new();
        }
        let (mut dips, frames) = self.exact(omegas, multiplier);
        let image = self.kyp.multiplier.constant.times(&frames, self.response.par);
        for (k, dip) in dips.iter_mut().enumerate() {
            dip.constant = dense::map(self.response.form(&frames, &image, k).as_ref(), |entry| {
                entry.modulus() * weight
            });
        }
        dips
    }

    /// `Σ v·vᴴ`, or its real part for a real constraint.
    fn outer_sum(&self, v: &WideMat, par: Par) -> WideMat {
        let (rows, count) = v.shape();
        if !self.kyp.is_real() {
            return v.times(&v.adjoint(), par);
        }
        let part =
            |i: usize, k: usize| if k < count { v.get(i, k).re } else { v.get(i, k - count).im };
        let parts = WideMat::from_fn(rows, 2 * count, part);
        parts.times(&parts.adjoint(), par)
    }
}

/// The frequencies without repetitions, and where each is among those.
fn distinct(omegas: &[f64]) -> (Vec<f64>, Vec<usize>) {
    let mut own = omegas.to_vec();
    own.sort_by(f64::total_cmp);
    own.dedup();
    let places = omegas.iter().map(|&omega| own.partition_point(|&other| other < omega)).collect();
    (own, places)
}

/// A diagonal d with `E ⪯ diag(d)` for every Hermitian `|E| ≤ bound`, in the scaling that suits `terms`.
pub(crate) fn diagonal_bound(bound: &Mat<f64>, terms: &Mat<f64>) -> Vec<f64> {
    let roots = Vec::from_iter((0..terms.nrows()).map(|j| terms[(j, j)].sqrt()));
    let row = |j: usize| {
        let others = bound.col_as_slice(j).iter().zip(&roots).filter(|own| *own.1 > 0.0);
        roots[j] * others.map(|(entry, root)| entry / root).sum::<f64>()
    };
    (0..roots.len()).map(row).collect()
}

impl Function for Popov<'_> {
    fn order(&self) -> usize {
        self.response.inputs()
    }

    fn support(&self) -> Vec<usize> {
        self.kyp.multiplier.support()
    }

    fn intervals(&self) -> Vec<(f64, f64)> {
        intervals(self.kyp.band, self.kyp.dynamics.time, self.kyp.is_real())
    }

    fn band(&self) -> Band {
        self.kyp.band
    }

    fn time(&self) -> Time {
        self.kyp.dynamics.time
    }

    fn poles(&self) -> Vec<f64> {
        let on_axis = self
            .response
            .poles
            .iter()
            .filter(|pole| pole.im.abs() <= AT_POLE * (pole.re.abs() + self.response.scale));
        on_axis.map(|pole| pole.re).filter(|&omega| self.contains(omega)).collect()
    }

    fn at(&self, omegas: &[f64], weights: &[f64], job: Job<'_>) -> Step<Vec<Dip>> {
        Ok(self.with_constant(omegas, &self.multiplier(weights, job.par)?, weights[0]))
    }

    fn vanishes(&self, weights: &[f64], job: Job<'_>) -> bool {
        let ((sum, terms), n) =
            (self.kyp.multiplier.wide_at(weights, job.par), self.kyp.multiplier.size());
        (0..n * n).all(|at| sum.get(at % n, at / n).modulus() <= ROUNDING * terms[(at % n, at / n)])
    }

    fn scale(&self) -> f64 {
        self.response.scale
    }

    fn fastest(&self) -> f64 {
        if self.response.horizon().is_finite() { f64::INFINITY } else { self.largest_pole() }
    }

    fn vanishing(&self) -> usize {
        let (n, multiplier) = (self.kyp.dynamics.states(), &self.kyp.multiplier);
        let vanishes =
            |&j: &usize| multiplier.matrices().all(|matrix| matrix.get(j, j) == c64::ZERO);
        (n..multiplier.size()).filter(|j| self.time() == Time::Continuous && vanishes(j)).count()
    }

    fn tail(&self) -> f64 {
        if self.vanishing() > 0 { TAIL * self.largest_pole() } else { f64::INFINITY }
    }

    fn width(&self, omega: f64) -> f64 {
        let widest = match self.kyp.dynamics.time {
            _ if omega.is_infinite() => return 0.0,
            Time::Continuous => omega.abs() + self.response.scale,
            Time::Discrete => 1.0 / (1 + self.kyp.dynamics.states()) as f64,
        };
        self.response.poles.iter().map(|pole| self.distance(omega, pole)).fold(widest, f64::min)
    }

    fn dips(&self, weights: &[f64], job: Job<'_>) -> Step<Vec<Dip>> {
        self.search(weights, job)
    }

    fn probe(&self, weights: &[f64], known: &[f64], job: Job<'_>) -> Step<Vec<Point>> {
        self.scout(weights, known, job)
    }

    fn rounded(&self, omegas: &[f64], job: Job<'_>) -> Step<Vec<Vec<Mat<c64>>>> {
        let (m, mut frames) = (self.order(), self.response.value(omegas));
        let panels = parallel::split_columns(frames.as_mut(), PANEL.next_multiple_of(m));
        let panels = Vec::from_iter(panels.iter().map(|panel| panel.to_owned()));
        let mut matrices = Vec::from_iter(self.kyp.multiplier.matrices());
        let work = |matrix: &&Matrix| matrix.stored() * frames.ncols();
        let forms = parallel::each(&mut matrices, job.par, work, |matrix, par| {
            job.proceed()?;
            let forms = panels.iter().flat_map(|panel| {
                let image = matrix.times(panel, par);
                (0..panel.ncols() / m).map(move |k| self.response.form(panel, &image, k))
            });
            Ok(Vec::from_iter(forms))
        });
        let mut values = vec![Vec::new(); omegas.len()];
        for forms in forms.into_iter().collect::<Step<Vec<_>>>()? {
            for (own, mut form) in values.iter_mut().zip(forms) {
                dense::hermitian_part(form.as_mut());
                own.push(form);
            }
        }
        Ok(values)
    }

    fn values(&self, omegas: &[f64], job: Job<'_>) -> Step<Vec<Vec<WideMat>>> {
        let (m, frames) = (self.order(), self.frames(omegas));
        let mut values = vec![Vec::new(); omegas.len()];
        for matrix in self.kyp.multiplier.matrices() {
            job.proceed()?;
            let image = matrix.wide_times(&frames, job.par);
            values
                .iter_mut()
                .enumerate()
                .for_each(|(k, own)| own.push(block_form(&frames, &image, (k, m))));
        }
        Ok(values)
    }

    fn outlines<'b>(&'b self, omegas: &[f64], careful: bool) -> Outlines<'b> {
        if omegas.iter().any(|&omega| self.is_beside_pole(omega)) {
            return Box::new(std::iter::empty());
        }
        let (frames, error) = match careful {
            true => {
                let Values { value, error } = self.response.at(omegas, true);
                (value, Some(error))
            }
            false => (self.response.value(omegas), None),
        };
        let (m, par, moduli) = (self.order(), self.response.par, dense::moduli(frames.as_ref()));
        let moved = error.map(|error| {
            dense::combine(1.0, moduli.as_ref(), f64::EPSILON.recip(), error.as_ref())
        });
        Box::new(self.kyp.multiplier.matrices().map(move |matrix| {
            let (image, sizes) = (matrix.times(&frames, par), matrix.moduli_times(&moduli, par));
            let own = |k: usize| {
                let form = |left: &Mat<f64>| {
                    let mut own =
                        product(adjoint(left.subcols(k * m, m)), sizes.subcols(k * m, m), Par::Seq);
                    dense::hermitian_part(own.as_mut());
                    own
                };
                let terms = form(&moduli);
                let raised = moved.as_ref().map_or_else(|| terms.clone(), form);
                Outline { value: self.response.form(&frames, &image, k), terms, raised }
            };
            (0..frames.ncols() / m).map(own).collect()
        }))
    }

    fn pair(&self, atoms: &Atoms, job: Job<'_>) -> Step<Vec<Sum>> {
        let vectors = self.columns(atoms);
        let sizes = vectors.moduli();
        job.proceed()?;
        let sizes = product(&sizes, adjoint(&sizes), job.par);
        let mut sums =
            self.kyp.multiplier.pair(&self.outer_sum(&vectors, job.par), &sizes, job.par);
        // What the model's rounding decides is no evidence, so it counts as the constant's rounding does.
        let doubts =
            self.model_doubts(&atoms.frequencies, &vectors.round(), &self.kyp.multiplier.constant);
        sums[0].terms += doubts.iter().map(|own| own.1).sum::<f64>() / (4.0 * NEARBY);
        Ok(sums)
    }

    fn forms(&self, omegas: &[f64], directions: &Mat<c64>, job: Job<'_>) -> Step<Mat<f64>> {
        let ((own, places), m) = (distinct(omegas), self.order());
        // At a pole an atom is a limit, which its direction decides.
        let has_pole = own.iter().any(|&omega| self.has_pole_within(AT_POLE, omega));
        if m > 1 && omegas.len() > m * own.len() && !has_pole {
            let values = self.rounded(&own, job)?;
            return Ok(Mat::from_fn(omegas.len(), self.kyp.multiplier.terms.len() + 1, |k, i| {
                dense::dot(
                    directions.col_as_slice(k),
                    &dense::apply(&values[places[k]][i], directions.col_as_slice(k)),
                )
            }));
        }
        let frames = self.response.value(&own);
        let mut vectors = Mat::zeros(frames.nrows(), omegas.len());
        for (k, place) in places.into_iter().enumerate() {
            let (frame, u) = (frames.subcols(place * m, m), directions.subcols(k, 1));
            dense::multiply(vectors.subcols_mut(k, 1), Accum::Replace, frame, u, 1.0, Par::Seq);
        }
        if !vectors.is_all_finite() {
            let directions = WideMat::from_mat(directions.as_ref());
            vectors = self.columns(&Atoms { frequencies: omegas.to_vec(), directions }).round();
        }
        quadratic_forms(&self.kyp.multiplier, &vectors, job)
    }

    fn vectors(&self, atoms: &Atoms) -> Option<WideMat> {
        Some(self.columns(atoms))
    }

    fn modes(&self) -> Option<&Modes> {
        self.modes.get()?.as_ref()
    }

    fn dual(&self, atoms: &Atoms, job: Job<'_>) -> Step<Matrix> {
        Ok(Matrix::from_mat(self.outer_sum(&self.columns(atoms), job.par).round().as_ref())?)
    }
}
