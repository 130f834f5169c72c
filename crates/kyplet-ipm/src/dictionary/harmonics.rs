//! Fourier and cosine dictionaries: `F_j = φ(θ_j)·φ(θ_j)ᵀ` for sinusoids φ of consecutive
//! frequencies, at equally spaced angles.
//!
//! A product of two sinusoids depends on the difference and the sum of their frequencies, so
//! `Σ z_j F_j` is Toeplitz plus Hankel (Genin, eqs. 6.9 and 8.4). For order s and N angles, either
//! product costs O(s²) and one transform, and the Schur complement costs s + N transforms.

use super::Dictionary;
use faer::{Mat, Par, c64};
use kyplet_displacement::{Planner, Transform};
use kyplet_linalg::dense;
use std::f64::consts::PI;

/// The shape of a dictionary's sinusoids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wave {
    /// `cos fθ`.
    Cosine,
    /// `sin fθ`.
    Sine,
    /// `cos fθ + sin fθ`. Over frequencies symmetric about zero, a real Fourier basis.
    Hartley,
}

/// Sinusoids `φ_a` of frequencies `halves/2 + a`, at the angles `θ_j = 2π(j + ½)/period`.
#[derive(Clone)]
pub struct Harmonics {
    /// α in `φ = α·e^{ifθ} + conj(α·e^{ifθ})`.
    amplitude: c64,
    halves: isize,
    order: usize,
    /// `α·e^{ifθ_j}` for the first frequency, at each angle in use.
    carriers: Vec<c64>,
    /// `e^{iπk/period}` over a whole turn.
    roots: Vec<c64>,
    fft: Transform,
}

impl Harmonics {
    /// `order` sinusoids from the frequency `halves/2` up, at the first `angles` of `period` angles.
    /// Neither count exceeds `period`.
    pub fn new(wave: Wave, halves: isize, order: usize, (angles, period): (usize, usize)) -> Self {
        debug_assert!(order <= period && angles <= period);
        let amplitude = match wave {
            Wave::Cosine => c64::new(0.5, 0.0),
            Wave::Sine => c64::new(0.0, -0.5),
            Wave::Hartley => c64::new(0.5, -0.5),
        };
        // Angles are reduced as integers, so that high frequencies lose no digits.
        let turn = |quarters: isize| {
            c64::cis(0.5 * PI * quarters.rem_euclid(4 * period as isize) as f64 / period as f64)
        };
        Self {
            amplitude,
            halves,
            order,
            carriers: (0..angles as isize)
                .map(|j| amplitude * turn(halves * (2 * j + 1)))
                .collect(),
            roots: (0..2 * period as isize).map(|k| turn(2 * k)).collect(),
            fft: Planner::default().backward(period),
        }
    }

    /// The dictionary as a matrix, with `φ(θ_j)` in column j.
    pub fn columns(&self) -> Mat<f64> {
        Mat::from_fn(self.order, self.carriers.len(), |a, j| {
            2.0 * (self.carriers[j] * self.root((a * (2 * j + 1)) as isize)).re
        })
    }

    fn root(&self, k: isize) -> c64 {
        self.roots[k.rem_euclid(self.roots.len() as isize) as usize]
    }

    fn bin(&self, k: isize) -> usize {
        k.rem_euclid(self.fft.len() as isize) as usize
    }

    /// The factors of the difference and the sum frequency in a product of two sinusoids.
    fn mixing(&self) -> (f64, c64) {
        (2.0 * self.amplitude.norm_sqr(), self.amplitude * self.amplitude * 2.0)
    }

    /// Transforms `Σ v_a·e^{iaθ}` into `buffer`, from which [`Self::value`] reads `vᵀφ(θ_j)`.
    fn transform(&self, v: impl Iterator<Item = c64>, buffer: &mut [c64], scratch: &mut [c64]) {
        buffer[self.order..].fill(c64::ZERO);
        buffer.iter_mut().zip(v).zip(&self.roots).for_each(|((to, v), root)| *to = v * root);
        self.fft.process_with_scratch(buffer, scratch);
    }

    #[inline]
    fn value(&self, buffer: &[c64], j: usize) -> c64 {
        self.carriers[j] * buffer[j] + self.carriers[j].conj() * buffer[buffer.len() - 1 - j]
    }
}

impl Dictionary<f64> for Harmonics {
    fn order(&self) -> usize {
        self.order
    }

    fn sizes(&self) -> Vec<f64> {
        vec![self.mixing().0 * self.order as f64; self.carriers.len()]
    }

    fn sample(&self, y: &Mat<f64>, out: &mut [f64], _: Par) {
        let s = self.order;
        let (mut diagonals, mut antidiagonals) = (vec![0.0; s], vec![0.0; 2 * s]);
        for b in 0..s {
            let below = &y.col_as_slice(b)[b + 1..];
            dense::axpy(&mut diagonals[1..s - b], 2.0, below);
            dense::axpy(&mut antidiagonals[2 * b + 1..s + b], 2.0, below);
            diagonals[0] += y[(b, b)];
            antidiagonals[2 * b] += y[(b, b)];
        }
        let (difference, sum) = self.mixing();
        let mut buffer = vec![c64::ZERO; self.fft.len()];
        for (k, value) in (0..).zip(diagonals) {
            buffer[self.bin(k)] += self.root(k) * (difference * value);
        }
        for (k, value) in (self.halves..).zip(antidiagonals) {
            buffer[self.bin(k)] += self.root(k) * sum * value;
        }
        self.fft.process(&mut buffer);
        out.iter_mut().zip(&buffer[..self.carriers.len()]).for_each(|(out, v)| *out += v.re);
    }

    fn spread(&self, z: &[f64], out: &mut Mat<f64>, _: Par) {
        let mut buffer = vec![c64::ZERO; self.fft.len()];
        buffer.iter_mut().zip(&z[..self.carriers.len()]).for_each(|(to, &z)| *to = z.into());
        self.fft.process(&mut buffer);
        let moment = |k: isize| self.root(k) * buffer[self.bin(k)];
        let ((difference, sum), s) = (self.mixing(), self.order as isize);
        let toeplitz: Vec<f64> = (1 - s..s).map(|k| difference * moment(k.abs()).re).collect();
        let hankel: Vec<f64> = (0..2 * s).map(|k| (sum * moment(self.halves + k)).re).collect();
        for b in 0..self.order {
            let parts = toeplitz[self.order - 1 - b..].iter().zip(&hankel[b..]);
            out.col_as_slice_mut(b).iter_mut().zip(parts).for_each(|(to, (t, h))| *to = t + h);
        }
    }

    fn schur_complement(&self, x: &Mat<f64>, y: &Mat<f64>, out: &mut Mat<f64>, _: Par) {
        // The two matrices share each transform as its real and imaginary part. They are brought to
        // one size first, or the rounding of the larger would swamp the smaller.
        let sizes = [x, y].map(|m| dense::power_of_two(m.norm_max()));
        let [x_scale, y_scale] = sizes.map(f64::recip);
        let (s, angles) = (self.order, self.carriers.len());
        let mut buffer = vec![c64::ZERO; self.fft.len()];
        let mut scratch = vec![c64::ZERO; self.fft.get_inplace_scratch_len()];
        let mut half = vec![c64::ZERO; s * angles];
        for b in 0..s {
            let pairs = x.col_as_slice(b).iter().zip(y.col_as_slice(b));
            let packed = pairs.map(|(x, y)| c64::new(x * x_scale, y * y_scale));
            self.transform(packed, &mut buffer, &mut scratch);
            (0..angles).for_each(|j| half[j * s + b] = self.value(&buffer, j));
        }
        for (j, image) in half.chunks_exact(s).enumerate() {
            self.transform(image.iter().copied(), &mut buffer, &mut scratch);
            let column = out.col_as_slice_mut(j);
            for i in j..angles {
                let grams = self.value(&buffer, i);
                column[i] += (grams.re * sizes[0]) * (grams.im * sizes[1]);
            }
        }
    }
}
