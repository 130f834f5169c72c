//! How far a response can stray from its chord between two frequencies. O(n³) once, and then O(npm).
//!
//! The axis and the circle are projective lines, so between two of their points `λE − A` is a multiple of
//! `P(u) = (1 − u)·P₀ + u·P₁`, for some u that runs from 0 to 1. With X₀ and X₁ the states' responses at
//! the ends,
//!
//! ```text
//! G(u) − (1 − u)·G₀ − u·G₁ = u(1 − u)·C·P(u)⁻¹·(P₁ − P₀)·(X₁ − X₀).
//! ```
//!
//! That is bounded entry by entry, in coordinates where A is diagonal but for couplings between modes that
//! are too close to part. So multiple poles and a singular E are allowed.

use super::Response;
use crate::Time;
use crate::base::job::{Halt, Job, Step};
use faer::{Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, product, upper};

/// Two modes are parted only if the change of coordinates needs no larger entry.
const PARTED: f64 = 1e3;

pub(crate) struct Chords {
    time: Time,
    shift: Option<f64>,
    /// The triangle's diagonal, and for each column its other nonzeros.
    modes: Vec<c64>,
    couplings: Vec<Vec<(usize, c64)>>,
    b: Mat<c64>,
    c: Mat<c64>,
    c_moduli: Mat<f64>,
    d: Mat<c64>,
}

/// `P = alpha − beta·t`, with the states `weight·P⁻¹·b`.
#[derive(Clone, Copy)]
struct End {
    alpha: c64,
    beta: c64,
    weight: c64,
}

impl End {
    fn at(self, mode: c64) -> c64 {
        self.alpha - self.beta * mode
    }
}

impl Chords {
    /// For a response that has outputs.
    pub fn new(response: &Response, job: Job<'_>) -> Step<Self> {
        let (t, n) = (&response.form.t, response.form.t.nrows());
        // `t·X = X·S`, column by column. Each place has an entry of X, or else one of S.
        let (mut x, mut couplings) = (Mat::<c64>::identity(n, n), Vec::new());
        for j in 0..n {
            job.proceed()?;
            let (mut sums, mut own) = (t.col_as_slice(j)[..j].to_vec(), Vec::new());
            for i in (0..j).rev() {
                let (sum, gap) = (sums[i], t[(j, j)] - t[(i, i)]);
                let (factor, column) = if sum == c64::ZERO {
                    continue;
                } else if sum.modulus() <= PARTED * gap.modulus() {
                    x[(i, j)] = sum.over(gap);
                    (x[(i, j)], t.col_as_slice(i))
                } else {
                    own.push((i, sum));
                    (-sum, x.col_as_slice(i))
                };
                sums[..i].iter_mut().zip(column).for_each(|(sum, entry)| *sum += factor * entry);
            }
            couplings.push(own);
        }
        let (mut b, outputs) = (response.reach.clone(), response.outputs().ok_or(Halt::Failed)?);
        dense::substitute(upper(&x), b.as_mut(), job.par);
        let c = product(response.seen.as_ref().ok_or(Halt::Failed)?, upper(&x), job.par);
        Ok(Self {
            time: response.dynamics.time,
            shift: response.form.shift,
            modes: (0..n).map(|k| t[(k, k)]).collect(),
            couplings,
            d: outputs.subcols(n, b.ncols()).to_owned(),
            c_moduli: dense::moduli(c.as_ref()),
            b,
            c,
        })
    }

    /// An infinite frequency is placed so that the chord from `other` is traced evenly in `1/ω`.
    fn end(&self, omega: f64, other: f64) -> End {
        // The variable, λ or λ − 1, is `above/below`.
        let (above, below) = match self.time {
            Time::Discrete => (c64::new(0.0, 2.0 * (0.5 * omega).sin()), c64::cis(-0.5 * omega)),
            Time::Continuous if omega.is_infinite() => (c64::new(0.0, other), c64::ZERO),
            Time::Continuous => (c64::new(0.0, omega), c64::ONE),
        };
        let (alpha, beta) = self.shift.map_or((above, below), |at| (below, below * at - above));
        End { alpha, beta, weight: below }
    }

    fn states(&self, end: End) -> Mat<c64> {
        let inverses = Vec::from_iter(self.modes.iter().map(|&mode| c64::ONE.over(end.at(mode))));
        let mut states = dense::map(self.b.as_ref(), |entry| entry * end.weight);
        for column in 0..states.ncols() {
            let x = states.col_as_slice_mut(column);
            for j in (0..x.len()).rev() {
                x[j] *= inverses[j];
                let passed = end.beta * x[j];
                self.couplings[j].iter().for_each(|&(i, entry)| x[i] += entry * passed);
            }
        }
        states
    }

    /// G at a frequency, with the rounding of these coordinates.
    pub fn value(&self, omega: f64) -> Mat<c64> {
        let mut value = product(&self.c, &self.states(self.end(omega, 1.0)), Par::Seq);
        dense::add_scaled(&mut value, 1.0, &self.d);
        value
    }

    /// K with `|G(u) − (1 − u)·G(a) − u·G(b)| ≤ u(1 − u)·K`. If one end is infinite, the other has its sign.
    pub fn bend(&self, a: f64, b: f64) -> Mat<f64> {
        let (from, to) = (self.end(a, b), self.end(b, a));
        let (mut step, turn) = (self.states(to), to.beta - from.beta);
        dense::add_scaled(&mut step, -1.0, &self.states(from));
        let slopes = Vec::from_iter(self.modes.iter().map(|&mode| to.at(mode) - from.at(mode)));
        let nearest = |(&mode, &slope): (&c64, &c64)| {
            let u = -from.at(mode).over(slope).re;
            let u = if u > 0.0 { u.min(1.0) } else { 0.0 };
            (from.at(mode) + slope * u).modulus().recip()
        };
        let inverses = Vec::from_iter(self.modes.iter().zip(&slopes).map(nearest));
        let beta = from.beta.modulus().max(to.beta.modulus());
        let mut bounds = Mat::zeros(step.nrows(), step.ncols());
        for column in 0..step.ncols() {
            let (x, bound) = (step.col_as_slice(column), bounds.col_as_slice_mut(column));
            let mut image = Vec::from_iter(x.iter().zip(&slopes).map(|(x, slope)| x * slope));
            // The inverse of a triangle is at most that of its moduli, with the couplings negated.
            for j in (0..x.len()).rev() {
                bound[j] = (bound[j] + image[j].modulus()) * inverses[j];
                for &(i, entry) in &self.couplings[j] {
                    image[i] -= turn * entry * x[j];
                    bound[i] += beta * entry.modulus() * bound[j];
                }
            }
        }
        product(&self.c_moduli, &bounds, Par::Seq)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Matrix, Settings, StateSpace};
    use kyplet_linalg::Random;

    /// A triple pole beside two others, in each time domain and with a descriptor.
    #[test]
    fn a_response_stays_within_the_bend_of_its_chord() {
        for (discrete, descriptor) in [(false, false), (true, false), (false, true), (true, true)] {
            let mut random = Random::new(1);
            let mut normal = |p, m| Matrix::from_fn(p, m, |_, _| random.normal::<f64>()).unwrap();
            let entry = |i: usize, j: usize| match i.cmp(&j) {
                std::cmp::Ordering::Equal => [-0.5, -0.5, -0.5, -0.1, -0.8][i],
                order => 0.3 * f64::from(order.is_lt()),
            };
            let a = Matrix::from_fn(5, 5, entry).unwrap();
            let (b, c, d) = (normal(5, 2), normal(3, 5), normal(3, 2));
            let model = match discrete {
                true => StateSpace::discrete(a, b, c, d, 1.0),
                false => StateSpace::continuous(a, b, c, d),
            };
            let e = Matrix::from_fn(5, 5, |i, j| f64::from(i == j) * (1.0 + f64::from(descriptor)));
            let model = model.unwrap().with_e(e.unwrap()).unwrap();
            let check = |job: Job<'_>| {
                let response = Response::new(&model.dynamics, Some([&model.c, &model.d]), job)?;
                let (chords, exact) =
                    (Chords::new(&response, job)?, |omega| response.at(&[omega], true).value);
                assert!((chords.value(0.4) - exact(0.4)).norm_max() < 1e-12);
                let top = if discrete { 3.0 } else { f64::INFINITY };
                for (a, b) in [(0.0, 0.05), (-1.0, 0.7), (2.0, top)] {
                    let (bend, ends) = (chords.bend(a, b), [exact(a), exact(b)]);
                    let mut used = 0.0_f64;
                    for u in [0.1, 0.5, 0.8] {
                        let omega = match (discrete, b.is_finite()) {
                            (true, _) => {
                                2.0 * (c64::cis(a / 2.0) * (1.0 - u) + c64::cis(b / 2.0) * u).arg()
                            }
                            (false, true) => a + u * (b - a),
                            (false, false) => a / (1.0 - u),
                        };
                        let inside = exact(omega);
                        for at in (0..3).flat_map(|i| [(i, 0), (i, 1)]) {
                            let chord = ends[0][at] * (1.0 - u) + ends[1][at] * u;
                            used = used.max((inside[at] - chord).norm() / (u - u * u) / bend[at]);
                        }
                    }
                    assert!((0.01..=1.0).contains(&used), "{used} of the bound on [{a}, {b}]");
                }
                Ok(())
            };
            Job::run(&Settings::default(), check).unwrap();
        }
    }
}
