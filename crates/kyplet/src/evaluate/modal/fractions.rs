//! A Popov function as partial fractions, `Φ = R + Σ (c_k·b_k/(λ − p_k) + its adjoint)`. O(n³) once, and
//! O(n·m²) a frequency. It needs well-conditioned eigenvectors.

use crate::base::thresholds::{NEARBY, RESOLVED};
use crate::evaluate::Response;
use crate::{Matrix, Time};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, adjoint, dot, product};
use kyplet_linalg::{Basis, Eigenvectors, Scalar, parallel, vectorised};

/// Eigenvectors are taken this many at a time, so that no other matrix of their size is needed.
const PANEL: usize = 64;

/// `V(λ) = [0; I] + Σ x_k·b_k/(λ − p_k)`.
pub(crate) struct Modes {
    /// The `p_k`, less one in discrete time.
    pub places: Vec<c64>,
    pub x: Basis,
    b: Mat<c64>,
    /// The relative error of a term beside the sharpest poles.
    error: f64,
    /// How far rounding has moved a pole, and the size of the poles. The first is infinite for a descriptor.
    drift: (f64, f64),
    discrete: bool,
    scale: f64,
}

impl Modes {
    /// `None` unless doubles resolve them.
    pub fn new(response: &Response) -> Option<Self> {
        let (form, t, (n, inputs)) = (&response.form, &response.form.t, response.reach.shape());
        (response.coarseness <= RESOLVED && response.horizon().is_infinite() && n > 0)
            .then_some(())?;
        let Eigenvectors { vectors: x, coordinates: b, condition } = form.z.eigenvectors(
            (t.as_ref(), response.reach.as_ref()),
            &form.units,
            response.par,
        )?;
        let error = Some(response.quick_error * condition).filter(|&error| error <= RESOLVED)?;

        // With a descriptor, `1/(1 − (σ − λ)·t) = (1/t)/(λ − (σ − 1/t))`.
        let (shift, inverse) = (form.shift, |k: usize| c64::ONE.over(t[(k, k)]));
        let drift = shift.map_or(NEARBY * condition * t.norm_max(), |_| f64::INFINITY);
        Some(Self {
            places: (0..n).map(|k| shift.map_or(t[(k, k)], |shift| shift - inverse(k))).collect(),
            b: Mat::from_fn(n, inputs, |k, j| b[(k, j)] * shift.map_or(c64::ONE, |_| inverse(k))),
            drift: (drift, t.norm_max()),
            discrete: response.dynamics.time == Time::Discrete,
            scale: response.scale,
            x,
            error,
        })
    }

    /// λ, less one in discrete time.
    pub fn variable(&self, omega: f64) -> c64 {
        match self.discrete {
            true => c64::new(-2.0 * (omega / 2.0).sin().powi(2), omega.sin()),
            false => c64::new(0.0, omega),
        }
    }

    /// `value(λ − p_k)` for each pole.
    #[inline(always)]
    fn each<T: Scalar>(&self, lambda: c64, value: impl Fn(c64) -> T) -> Vec<T> {
        let mut out = vec![T::ZERO; self.places.len()];
        vectorised(
            #[inline(always)]
            || out.iter_mut().zip(&self.places).for_each(|(out, p)| *out = value(lambda - p)),
        );
        out
    }
}

/// The fractions of one multiplier. Each input is scaled by its own terms, so that a small one is not
/// lost beside the others.
pub(crate) struct Fractions<'a> {
    pub modes: &'a Modes,
    /// The factor of each input.
    pub units: Vec<f64>,
    constant: Mat<c64>,
    constant_terms: f64,
    /// The `c_kᴴ` and the `b_k`, as rows.
    c: Mat<c64>,
    b: Mat<c64>,
    /// For each pole, bounds on `‖c_k·b_k‖` and on the terms that it was summed from, and the second over
    /// the pole's distance from the axis.
    norms: Vec<f64>,
    terms: Vec<f64>,
    sharp: Vec<f64>,
}

/// The smallest eigenvalue at a frequency.
pub(crate) struct Lowest {
    pub value: f64,
    /// An estimate of its error, and the rounding of the sum alone.
    pub noise: f64,
    pub rounding: f64,
}

impl<'a> Fractions<'a> {
    pub fn new(modes: &'a Modes, m: &Matrix, par: Par) -> Option<Self> {
        let Modes { places, x, b, discrete, .. } = modes;
        let ((n, inputs), b_sizes) = (b.shape(), dense::moduli(b.as_ref()));
        // The states often meet only the inputs, as in the bounded-real and positive-real lemmas.
        let is_coupled = m.any_within(n);
        // With real data, what belongs to the first pole of a pair is the conjugate of the second's.
        let own =
            Vec::from_iter((0..n).filter(|&k| is_coupled && !(m.is_real() && x.starts_pair(k))));
        // A row for each pole: its coupling to the inputs, that to the mirror poles, and the latter's terms.
        let panels = parallel::each(
            &mut Vec::from_iter(own.chunks(PANEL)),
            par,
            |_| PANEL * n * n,
            |own, par| {
                let mut vectors = x.columns(own, |entry| entry);
                vectors.resize_with(n + inputs, own.len(), |_, _| c64::ZERO);
                let image = m.times(&vectors, par);
                let mut coupling = x.adjoint_times(image.subrows(0, n), par);
                for (k, p) in own.iter().map(|&k| places[k]).enumerate() {
                    for (entry, q) in coupling.col_as_slice_mut(k).iter_mut().zip(places) {
                        *entry /=
                            -(q.conj() + p + if *discrete { q.conj() * p } else { c64::ZERO });
                    }
                }
                let terms = product(adjoint(&dense::moduli(coupling.as_ref())), &b_sizes, par);
                let direct = dense::conjugate_transpose(image.subrows(n, inputs));
                [direct, product(adjoint(&coupling), b, par), dense::convert(terms.as_ref())]
            },
        );
        let [direct, mixed, mixed_terms] = [0, 1, 2].map(|part| {
            if !is_coupled {
                let cross = || Mat::from_fn(n, inputs, |i, j| m.get(i, n + j));
                return if part == 0 {
                    x.adjoint_times(cross().as_ref(), par)
                } else {
                    Mat::zeros(n, inputs)
                };
            }
            let rows = dense::stacked(&Vec::from_iter(panels.iter().map(|own| own[part].as_ref())));
            Mat::from_fn(n, inputs, |k, a| match own.binary_search(&k) {
                Ok(at) => rows[(at, a)],
                Err(at) => rows[(at, a)].conj(),
            })
        });
        let mixed_terms = dense::convert::<c64, f64>(mixed_terms.as_ref());
        let mut constant = Mat::from_fn(inputs, inputs, |a, j| m.get(n + a, n + j));
        let mut constant_terms = dense::moduli(constant.as_ref());
        if *discrete {
            dense::add_scaled(&mut constant, 1.0, &product(adjoint(&mixed), b, par));
            dense::add_scaled(
                &mut constant_terms,
                1.0,
                &product(adjoint(&mixed_terms), &b_sizes, par),
            );
        }
        let turn = |k: usize| if *discrete { places[k].conj() + 1.0 } else { c64::ONE };
        let c = Mat::from_fn(n, inputs, |k, a| direct[(k, a)] + mixed[(k, a)] * turn(k));
        let c_terms = Mat::from_fn(n, inputs, |k, a| {
            direct[(k, a)].modulus() + mixed_terms[(k, a)] * turn(k).modulus()
        });

        let far = |k: usize| places[k].modulus() + modes.scale;
        let own =
            |a: usize| (0..n).map(|k| c_terms[(k, a)] * b_sizes[(k, a)] / far(k)).sum::<f64>();
        let units =
            Vec::from_iter((0..inputs).map(|a| (constant_terms[(a, a)] + own(a)).sqrt().recip()));
        let unit = |a: usize| units[a];
        let [c, b] = [&c, b].map(|own| dense::rescaled(own.as_ref(), |_| 1.0, unit));
        let c_terms = dense::rescaled(c_terms.as_ref(), |_| 1.0, unit);
        let norms = Vec::from_iter((0..n).map(|k| c.row(k).norm_l2() * b.row(k).norm_l2()));
        let terms = Vec::from_iter((0..n).map(|k| c_terms.row(k).norm_l2() * b.row(k).norm_l2()));
        let damping = |p: &c64| (p.re + f64::from(*discrete) * 0.5 * p.norm_sqr()).abs();
        let sharp = terms.iter().zip(places).map(|(terms, p)| terms / damping(p)).collect();
        let constant_terms = dense::rescaled(constant_terms.as_ref(), unit, unit).norm_l2();
        let constant = dense::rescaled(constant.as_ref(), unit, unit);
        (constant_terms + terms.iter().sum::<f64>()).is_finite().then_some(())?;
        Some(Self { modes, units, constant, constant_terms, c, b, norms, terms, sharp })
    }

    /// About how many multiplications a frequency takes.
    pub fn work(&self) -> usize {
        (self.b.nrows() + 4 * self.b.ncols()) * (4 * self.b.ncols().pow(2) + 20)
    }

    pub fn lowest(&self, omega: f64) -> Lowest {
        let (Modes { error, drift, .. }, mut sum) = (self.modes, self.constant.clone());
        let (mut terms, mut noise) = (self.constant_terms, f64::INFINITY);
        if omega.is_finite() {
            let inverse = |gap: c64| gap.conj() * (2.0 / gap.norm_sqr());
            let g = self.modes.each(self.modes.variable(omega), inverse);
            let (mut weighted, mut sizes) = (self.b.clone(), vec![0.0; g.len()]);
            let nearest = vectorised(
                #[inline(always)]
                || {
                    for j in 0..sum.ncols() {
                        weighted.col_as_slice_mut(j).iter_mut().zip(&g).for_each(|(b, g)| *b *= g);
                    }
                    sizes.iter_mut().zip(&g).for_each(|(size, g)| *size = g.l1_norm());
                    dense::most(&sizes)
                },
            );
            let c = adjoint(&self.c);
            dense::multiply(sum.as_mut(), faer::Accum::Add, c, &weighted, 1.0, Par::Seq);
            terms += dot(&sizes, &self.terms);
            // A pole that moves by δ changes the resolvent by δ/|λ − p|, and its own residue by δ over its damping.
            noise = drift.0 * (terms * (nearest + drift.1.recip()) + dot(&sizes, &self.sharp));
        }
        let value = smallest(sum);
        Lowest { value, noise: noise.min(error * terms), rounding: f64::EPSILON * terms }
    }

    /// The smallest eigenvalue of a value of the function, in these units.
    pub fn scaled_lowest(&self, value: &Mat<c64>) -> f64 {
        smallest(dense::rescaled(value.as_ref(), |a| self.units[a], |a| self.units[a]))
    }

    /// How far the smallest eigenvalue may fall below the lower of its values at `a` and `b`. It is concave,
    /// and on an interval of half-width h, Φ is within `h²·Σ ‖c_k·b_k‖·|(1/(λ − p_k))''|` of its chord.
    pub fn sag(&self, a: f64, b: f64) -> f64 {
        let (modes, half) = (self.modes, 0.5 * (b - a));
        if half.is_infinite() {
            let near = if a * b > 0.0 { a.abs().min(b.abs()) } else { 0.0 };
            return dot(
                &self.norms,
                &modes.each(c64::ZERO, |p| 2.0 / (near - p.l1_norm()).max(0.0)),
            );
        }
        let bend = f64::from(modes.discrete);
        let own = |gap: c64| {
            let inverse = 1.0 / (gap.norm_sqr().sqrt() - half).max(0.0);
            (half * inverse).powi(2) * (2.0 * inverse + bend)
        };
        dot(&self.norms, &modes.each(modes.variable(0.5 * (a + b)), own))
    }
}

/// The smallest eigenvalue of the Hermitian part.
fn smallest(mut sum: Mat<c64>) -> f64 {
    dense::hermitian_part(sum.as_mut());
    match sum.nrows() {
        1 => sum[(0, 0)].re,
        _ => dense::hermitian_eigenvalues(sum.as_ref(), Par::Seq).map_or(f64::NAN, |all| all[0]),
    }
}
