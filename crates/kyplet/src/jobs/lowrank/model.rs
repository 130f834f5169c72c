//! A real model in partial fractions, `H(s) = D + Σ C_i·B_i/(s − p_i)` (Fazel, eq. 5).
//!
//! Each residue is kept in factors, so the order is the sum of their ranks (Gilbert's realisation).
//! With the poles and the `B_i` fixed, H is linear in `Θ = [C D]` of the real realisation.

use super::least_squares::Ridged;
use super::poles::{self, multiplicity};
use super::samples::{Samples, matrices, split, worst};
use crate::problem::function::svd;
use crate::{Matrix, Result, StateSpace, c64};
use faer::{Mat, Par};
use kyplet_ipm::Column;
use kyplet_linalg::dense::{self, Svd, adjoint, product};

/// A real pole or a conjugate pair, with the residue `scale·outputs·inputs`.
#[derive(Clone)]
pub(super) struct Mode {
    pub pole: c64,
    /// Makes a singular value of `outputs` about its largest effect on any sample.
    pub scale: f64,
    pub outputs: Mat<c64>,
    /// Orthonormal rows.
    pub inputs: Mat<c64>,
}

impl Mode {
    pub fn states(&self) -> usize {
        multiplicity(self.pole) * self.inputs.nrows()
    }

    /// What each of a rank's columns of Θ weighs in its column of `outputs`.
    pub fn phases(&self) -> &'static [c64] {
        const PAIR: [c64; 2] = [c64::new(0.5, 0.0), c64::new(0.0, -0.5)];
        if self.pole.im == 0.0 { &[c64::ONE] } else { &PAIR }
    }

    /// The mode with as many of its singular values as `rank` chooses.
    pub fn leading(&self, rank: impl FnOnce(&[f64]) -> usize) -> Result<Self> {
        let Svd { u, values, v } = svd(&self.outputs, Par::Seq)?;
        let rank = rank(&values).min(values.len());
        Ok(Self {
            outputs: dense::rescaled(u.subcols(0, rank), |_| 1.0, |r| values[r]),
            inputs: product(adjoint(v.subcols(0, rank)), &self.inputs, Par::Seq),
            ..*self
        })
    }

    fn widened(&self) -> Self {
        let (outputs, m) = (product(&self.outputs, &self.inputs, Par::Seq), self.inputs.ncols());
        Self { outputs, inputs: Mat::identity(m, m), ..*self }
    }

    /// The symmetric part of the residue, cut to the same rank.
    fn symmetrised(&self) -> Result<Self> {
        let (mut whole, half) = (self.widened(), c64::from(0.5));
        whole.outputs =
            dense::combine(half, whole.outputs.as_ref(), half, whole.outputs.transpose());
        let rank = self.inputs.nrows();
        if rank == whole.inputs.nrows() { Ok(whole) } else { whole.leading(|_| rank) }
    }
}

#[derive(Clone)]
pub(super) struct Model {
    pub modes: Vec<Mode>,
    pub feedthrough: Mat<f64>,
}

impl Model {
    /// Zero, with room for residues of full rank.
    pub fn zero(samples: &Samples, poles: &[c64]) -> Self {
        let (p, m) = samples.shape();
        let mode = |&pole: &c64| {
            let scale = 1.0 / samples.influence(pole);
            Mode { pole, scale, outputs: Mat::zeros(p, m), inputs: Mat::identity(m, m) }
        };
        Self { modes: poles.iter().map(mode).collect(), feedthrough: Mat::zeros(p, m) }
    }

    /// The least-squares model with residues of full rank.
    pub fn least_squares(samples: &Samples, poles: &[c64], ridge: f64, par: Par) -> Self {
        let basis = Ridged::new(&split(&samples.fractions(poles)), ridge, par);
        let x = basis.solve(&samples.entries(), par).transpose().to_owned();
        Self::zero(samples, poles).with_coefficients(&x)
    }

    /// The real partial fractions φ and the constant, with a row for each frequency.
    pub fn basis(&self, omegas: &[f64]) -> Mat<c64> {
        poles::fractions(
            &Vec::from_iter(self.modes.iter().map(|mode| (mode.pole, mode.scale))),
            omegas,
        )
    }

    /// The X with `vec H = X·φ`.
    pub fn coefficients(&self) -> Mat<f64> {
        let ((p, m), mut columns) = (self.feedthrough.shape(), Vec::new());
        for mode in &self.modes {
            let residue = mode.widened().outputs;
            let part = |phase: &c64| dense::map(residue.as_ref(), |own| (own * phase.inv()).re);
            columns.extend(mode.phases().iter().map(part));
        }
        columns.push(self.feedthrough.clone());
        Mat::from_fn(p * m, columns.len(), |e, a| columns[a][(e % p, e / p)])
    }

    /// The model with this X, whose residues must have the present input directions.
    pub fn with_coefficients(&self, x: &Mat<f64>) -> Self {
        let ((p, m), mut first) = (self.feedthrough.shape(), 0);
        let modes = Vec::from_iter(self.modes.iter().map(|mode| {
            let parts = (first..).zip(mode.phases());
            let residue = Mat::from_fn(p, m, |i, j| {
                parts.clone().map(|(a, phase)| phase * x[(j * p + i, a)]).sum::<c64>()
            });
            first += multiplicity(mode.pole);
            Mode { outputs: product(&residue, adjoint(&mode.inputs), Par::Seq), ..mode.clone() }
        }));
        Self { modes, feedthrough: Mat::from_fn(p, m, |i, j| x[(j * p + i, first)]) }
    }

    /// The model with these ranks that is reciprocal if the samples are, and has their value at zero if that
    /// is held.
    pub fn conformed(&self, samples: &Samples) -> Result<Self> {
        let mut model = self.clone();
        if samples.is_reciprocal {
            model.modes = self.modes.iter().map(Mode::symmetrised).collect::<Result<_>>()?;
            dense::hermitian_part(model.feedthrough.as_mut());
        }
        Ok(model.pinned(samples))
    }

    /// The model with the D that gives it the samples' value at zero, if that is held.
    pub fn pinned(mut self, samples: &Samples) -> Self {
        if let Some(dc) = &samples.dc {
            let now: Mat<f64> = dense::convert(self.at(&[0.0], Par::Seq)[0].as_ref());
            dense::add_scaled(&mut self.feedthrough, -1.0, &now);
            dense::add_scaled(&mut self.feedthrough, 1.0, dc);
        }
        self
    }

    pub fn order(&self) -> usize {
        self.modes.iter().map(Mode::states).sum()
    }

    /// Each mode with its first state.
    pub fn placed(&self) -> impl Iterator<Item = (usize, &Mode)> {
        self.modes.iter().scan(0, |next, mode| {
            *next += mode.states();
            Some((*next - mode.states(), mode))
        })
    }

    /// Θ.
    pub fn theta(&self) -> Mat<f64> {
        let mut c = Mat::zeros(self.feedthrough.nrows(), self.order());
        for (first, mode) in self.placed() {
            let (phases, count) = (mode.phases(), mode.phases().len());
            for (a, i) in
                (0..mode.states()).flat_map(|a| (0..mode.outputs.nrows()).map(move |i| (a, i)))
            {
                c[(i, first + a)] = (mode.outputs[(i, a / count)] / phases[a % count]).re;
            }
        }
        dense::beside(&[c.as_ref(), self.feedthrough.as_ref()])
    }

    pub fn with_theta(&self, theta: &Mat<f64>) -> Self {
        let modes = self.placed().map(|(first, mode)| {
            let outputs = Mat::from_fn(theta.nrows(), mode.inputs.nrows(), |i, r| {
                let parts = (first + r * mode.phases().len()..).zip(mode.phases());
                parts.map(|(a, phase)| phase * theta[(i, a)]).sum()
            });
            Mode { outputs, ..mode.clone() }
        });
        let feedthrough = theta.subcols(self.order(), self.feedthrough.ncols()).to_owned();
        Self { modes: modes.collect(), feedthrough }
    }

    /// The columns of `V_k = [(jω_k·I − A)⁻¹B; I]`, for which `H(jω_k) = Θ·V_k`.
    pub fn columns(&self, omegas: &[f64]) -> Vec<Column> {
        let column = |c: usize| {
            let (mut support, mut values) = (Vec::new(), Vec::new());
            for (first, mode) in self.placed() {
                let count = multiplicity(mode.pole);
                for (r, &input) in mode.inputs.col_as_slice(c).iter().enumerate() {
                    for part in 0..if input == c64::ZERO { 0 } else { count } {
                        support.push(first + r * count + part);
                        let state =
                            |&omega| poles::states(mode.pole, input * mode.scale, omega).nth(part);
                        values.extend(omegas.iter().filter_map(state));
                    }
                }
            }
            support.push(self.order() + c);
            values.extend(omegas.iter().map(|_| c64::ONE));
            let values =
                Mat::from_fn(omegas.len(), support.len(), |k, a| values[a * omegas.len() + k]);
            Column { support, values }
        };
        (0..self.feedthrough.ncols()).map(column).collect()
    }

    fn at(&self, omegas: &[f64], par: Par) -> Vec<Mat<c64>> {
        let parts = product(&self.coefficients(), split(&self.basis(omegas)).transpose(), par);
        matrices(&parts, self.feedthrough.shape())
    }

    /// `G_k − H(jω_k)` for each sample.
    pub fn misfits(&self, samples: &Samples, par: Par) -> Vec<Mat<c64>> {
        let pairs = samples.values.iter().zip(self.at(&samples.omegas, par));
        pairs.map(|(g, h)| dense::combine(c64::ONE, g.as_ref(), -c64::ONE, h.as_ref())).collect()
    }

    /// The largest spectral norm of a misfit.
    pub fn error(&self, samples: &Samples, par: Par) -> f64 {
        worst(&self.misfits(samples, par))
    }

    /// Whether every model with these poles that is within the tolerance has at least these ranks.
    ///
    /// With `φ = Q·R`, such a model has `‖(X − X̂)·Rᵀ‖²` at most what the least-squares X̂ leaves of
    /// [`Samples::most_squares`]. So a residue is within that root times `‖its rows of R⁻¹‖` of X̂'s.
    pub fn needs_its_ranks(&self, samples: &Samples, tolerance: f64, par: Par) -> Result<bool> {
        let (basis, entries) =
            (Ridged::new(&split(&self.basis(&samples.omegas)), 0.0, par), samples.entries());
        let best =
            self.widened().with_coefficients(&basis.solve(&entries, par).transpose().to_owned());
        let used: f64 = best.misfits(samples, par).iter().map(Mat::squared_norm_l2).sum();
        let radius = (samples.most_squares(tolerance) - used).sqrt();
        let mut inverse = Mat::identity(basis.r.nrows(), basis.r.nrows());
        dense::substitute(dense::upper(&basis.r), inverse.as_mut(), par);
        let (mut first, mut is_needed) = (0, true);
        for (mode, best) in self.modes.iter().zip(&best.modes) {
            let count = multiplicity(mode.pole);
            let reach = radius * inverse.subrows(first, count).norm_l2() / count as f64;
            let values = svd(&best.outputs, Par::Seq)?.values;
            is_needed &= values.partition_point(|&value| value > reach) >= mode.inputs.nrows();
            first += count;
        }
        Ok(is_needed)
    }

    /// The singular values of all the residues, as effects on the samples and descending.
    pub fn effects(&self) -> Result<Vec<f64>> {
        let mut all = Vec::new();
        for mode in &self.modes {
            all.extend(svd(&mode.outputs, Par::Seq)?.values);
        }
        all.sort_by(|a, b| b.total_cmp(a));
        Ok(all)
    }

    /// The model without the singular values whose effect is at most `threshold`.
    pub fn cut(&self, threshold: f64) -> Result<Self> {
        let rank = |values: &[f64]| values.partition_point(|&value| value > threshold);
        let mut modes =
            self.modes.iter().map(|mode| mode.leading(rank)).collect::<Result<Vec<_>>>()?;
        modes.retain(|mode| mode.states() > 0);
        Ok(Self { modes, feedthrough: self.feedthrough.clone() })
    }

    /// The same transfer function, with every residue free to take full rank.
    pub fn widened(&self) -> Self {
        let modes = self.modes.iter().map(Mode::widened).collect();
        Self { modes, feedthrough: self.feedthrough.clone() }
    }

    /// `Hᵀ`, with the same ranks.
    pub fn transposed(&self) -> Result<Self> {
        let flip = |mode: &Mode| {
            let Svd { u, values, v } = svd(&mode.outputs, Par::Seq)?;
            let right = product(adjoint(&v), &mode.inputs, Par::Seq).transpose().to_owned();
            let outputs = dense::rescaled(right.as_ref(), |_| 1.0, |r| values[r]);
            Ok(Mode { outputs, inputs: u.transpose().to_owned(), ..*mode })
        };
        let modes = self.modes.iter().map(flip).collect::<Result<_>>()?;
        Ok(Self { modes, feedthrough: self.feedthrough.transpose().to_owned() })
    }

    /// A and B, with this unit of frequency. B has `inputs` columns, of which the spare are zero.
    pub fn dynamics(&self, rate: f64, inputs: usize) -> Result<(Matrix, Matrix)> {
        let (mut a, mut b) = (Vec::new(), Vec::new());
        for (first, mode) in self.placed() {
            let (pole, count) = (mode.pole * rate, multiplicity(mode.pole));
            for state in 0..mode.states() {
                let (row, imaginary) = (first + state, state % count == 1);
                a.push((row, row, pole.re));
                if imaginary {
                    a.extend([(row, row - 1, pole.im), (row - 1, row, -pole.im)]);
                }
                b.extend(mode.inputs.row(state / count).iter().enumerate().map(|(c, value)| {
                    (row, c, mode.scale * rate * if imaginary { value.im } else { value.re })
                }));
            }
        }
        let n = self.order();
        Ok((Matrix::sparse(n, n, a)?, Matrix::sparse(n, inputs, b)?))
    }

    /// The real realisation, with these units of frequency and gain.
    pub fn state_space(&self, rate: f64, gain: f64) -> Result<StateSpace> {
        let (n, m) = (self.order(), self.feedthrough.ncols());
        let (a, b) = self.dynamics(rate, m)?;
        let theta = dense::map(self.theta().as_ref(), |entry| entry * gain);
        let (c, d) = theta.split_at_col(n);
        StateSpace::continuous(a, b, Matrix::from_mat(c)?, Matrix::from_mat(d)?)
    }
}
