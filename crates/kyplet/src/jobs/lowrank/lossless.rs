//! The terms `s·L + K/s` of a series inductor and capacitor, or of their duals.
//!
//! With L and K symmetric and semidefinite, they add nothing to `H + Hᴴ` on the axis. So they are fitted
//! first and taken from the data, and what is left is a proper, stable problem.

use super::least_squares::Ridged;
use super::refit::{Aim, Demand, Refit};
use super::samples::{Samples, split};
use crate::base::job::{Job, Step};
use crate::{Matrix, Result, StateSpace, c64};
use faer::{Mat, MatRef, Par};
use kyplet_linalg::dense::{self, Svd, product};
use std::borrow::Cow;

/// A part of a term whose effect is below this share of the tolerance is left out.
pub(super) const NEGLIGIBLE: f64 = 0.1;

/// A real pole that stands in for a term starts this factor beyond the band.
const BEYOND: f64 = 3.0;

/// Whether there is a term in s, and one in `1/s`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Terms([bool; 2]);

/// The two terms at ω, in units of their largest effect on a sample.
fn values(omega: f64, [low, high]: [f64; 2]) -> [c64; 2] {
    [c64::new(0.0, omega / high), c64::new(0.0, -low / omega)]
}

impl Terms {
    pub const NONE: Self = Self([false; 2]);

    /// Those that are finite on the samples.
    pub fn possible(samples: &Samples) -> Self {
        Self([true, !samples.omegas.contains(&0.0)])
    }

    /// The choices among these, the fewest first.
    pub fn subsets(self) -> impl Iterator<Item = Self> {
        let all = [[false, false], [true, false], [false, true], [true, true]].map(Self);
        all.into_iter().filter(move |own| own.present().all(|k| self.0[k]))
    }

    fn present(self) -> impl Iterator<Item = usize> {
        (0..2).filter(move |&k| self.0[k])
    }

    pub fn count(self) -> usize {
        self.present().count()
    }

    /// A real pole for each term that is not `kept`.
    pub fn stand_ins(self, kept: Self, samples: &Samples) -> Vec<c64> {
        let [low, high] = samples.span();
        let dropped = self.present().filter(|&k| !kept.0[k]);
        dropped.map(|k| c64::from(-[high * BEYOND, low / BEYOND][k])).collect()
    }

    /// A column for each term, with a row for each sample.
    pub fn columns(self, samples: &Samples) -> Mat<c64> {
        let (present, span) = (Vec::from_iter(self.present()), samples.span());
        Mat::from_fn(samples.omegas.len(), present.len(), |k, j| {
            values(samples.omegas[k], span)[present[j]]
        })
    }

    /// Those, and then `basis`.
    pub fn before(self, basis: &Mat<c64>, samples: &Samples) -> Mat<c64> {
        dense::beside(&[self.columns(samples).as_ref(), basis.as_ref()])
    }
}

/// L and K, each as factors F and G of `F·Gᵀ`, in the units of the samples.
#[derive(Clone)]
pub(super) struct Lossless([[Mat<f64>; 2]; 2]);

impl Lossless {
    pub fn none(samples: &Samples) -> Self {
        let (p, m) = samples.shape();
        Self([(); 2].map(|()| [Mat::zeros(p, 0), Mat::zeros(m, 0)]))
    }

    /// The terms of the least-squares fit with these poles, or the nearest passive ones.
    pub fn new(samples: &Samples, poles: &[c64], terms: Terms, aim: Aim, par: Par) -> Step<Self> {
        if terms == Terms::NONE {
            return Ok(Self::none(samples));
        }
        let basis = split(&terms.before(&samples.fractions(poles), samples));
        let x = Ridged::new(&basis, 0.0, par).solve(&samples.entries(), par);
        Self::factored(samples, x.transpose(), terms, aim, par)
    }

    /// Those of a passive fit. A pole beyond the band looks much like a term, so least squares alone may
    /// give the term too much, and leave the pole a residue that no passive model has.
    pub fn of_passive(
        samples: &Samples,
        poles: &[c64],
        terms: Terms,
        aim: Aim,
        job: Job<'_>,
    ) -> Step<Self> {
        let mut refit = Refit::of_residues(samples, (poles, terms), aim, job)?;
        refit.retreat()?;
        refit.settle(Demand::Nothing, job.settings.max_iterations)?;
        Self::factored(samples, refit.terms(), terms, aim, job.par)
    }

    /// From the first columns of X.
    fn factored(
        samples: &Samples,
        x: MatRef<'_, f64>,
        terms: Terms,
        aim: Aim,
        par: Par,
    ) -> Step<Self> {
        let (mut this, (p, m), [low, high]) =
            (Self::none(samples), samples.shape(), samples.span());
        for (a, k) in terms.present().enumerate() {
            let mut term = Mat::from_fn(p, m, |i, j| x[(j * p + i, a)]);
            let (u, sizes, v) = if aim.passive.is_some() {
                dense::hermitian_part(term.as_mut());
                let (sizes, v) = dense::hermitian_eigen(term.as_ref(), par)?;
                (v.clone(), sizes, v)
            } else {
                Svd::new(term.as_ref(), par).map(|Svd { u, values, v }| (u, values, v))?
            };
            let kept =
                Vec::from_iter((0..sizes.len()).filter(|&r| sizes[r] > NEGLIGIBLE * aim.room));
            let root = |r: usize| (sizes[r] * [1.0 / high, low][k]).sqrt();
            this.0[k] = [u, v].map(|own| {
                Mat::from_fn(own.nrows(), kept.len(), |i, r| own[(i, kept[r])] * root(kept[r]))
            });
        }
        Ok(this)
    }

    /// Those of L and of K.
    pub fn ranks(&self) -> [usize; 2] {
        self.0.each_ref().map(|factors| factors[0].ncols())
    }

    /// The states that [`added_to`](Self::added_to) adds.
    pub fn states(&self) -> usize {
        2 * self.ranks()[0] + self.ranks()[1]
    }

    pub fn removed_from<'a>(&self, samples: &'a Samples) -> Cow<'a, Samples> {
        let mut rest = Cow::Borrowed(samples);
        for (k, [f, g]) in self.0.iter().enumerate().filter(|own| own.1[0].ncols() > 0) {
            let (term, Samples { omegas, values: all, .. }) =
                (product(f, g.transpose(), Par::Seq), rest.to_mut());
            for (value, &omega) in all.iter_mut().zip(&*omegas) {
                let factor = values(omega, [1.0; 2])[k];
                dense::add_scaled(value, -1.0, &dense::map(term.as_ref(), |own| factor * own));
            }
        }
        rest
    }

    /// A model in the user's units with these terms. K takes the states `x' = Gᵀu`. L takes `w = Gᵀu` and
    /// `z = w'`, which makes E diagonal and singular.
    pub fn added_to(&self, model: StateSpace, samples: &Samples) -> Result<StateSpace> {
        let ([[l_out, l_in], [k_out, k_in]], [slopes, integrators]) = (&self.0, self.ranks());
        let (&Samples { rate, gain, .. }, (p, m)) = (samples, samples.shape());
        let x = model.a().rows();
        let (w, z, n) = (x + integrators, x + integrators + slopes, x + self.states());
        let links = (0..slopes).flat_map(|r| [(w + r, z + r, rate), (z + r, w + r, -rate)]);
        let links = links.map(|(i, j, value)| (i, j, value.into()));
        let a = Matrix::sparse(n, n, model.a().nonzeros().into_iter().chain(links))?;
        let own = |state: usize, port: usize, k: &Mat<f64>, l: &Mat<f64>| match state {
            _ if state < w => k[(port, state - x)],
            _ if state < z => 0.0,
            _ => l[(port, state - z)],
        };
        let b = Matrix::from_fn(n, m, |i, j| match i < x {
            true => model.b().get(i, j).re,
            false => rate * own(i, j, k_in, l_in),
        });
        let c = Matrix::from_fn(p, n, |i, j| match j < x {
            true => model.c().get(i, j).re,
            false => gain * own(j, i, k_out, l_out),
        });
        let e = Matrix::sparse(n, n, (0..z).map(|i| (i, i, 1.0)))?;
        StateSpace::continuous(a, b?, c?, model.d().clone())?.with_e(e)
    }
}
