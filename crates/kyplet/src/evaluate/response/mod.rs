//! Direct evaluation of `C·(λE − A)⁻¹·B + D`, in doubles or in double-double.
//!
//! A Schur form makes each frequency cost O(n²). The exact evaluation does not trust it: it refines
//! against the user's own matrices, and falls back on elimination where that does not converge.

mod form;
mod refine;

use crate::base::job::{Job, Step};
use crate::base::matrix::WideFactor;
use crate::base::state_space::Dynamics;
use crate::base::thresholds::{AT_POLE, BESIDE_POLE};
use crate::{Matrix, Time};
use faer::{Mat, Par, c64};
use form::{Known, Triangular};
use kyplet_linalg::dense::{self, product};
use kyplet_linalg::wide::{WideComplex, WideMat};
use kyplet_linalg::{Random, Scalar, solve_shifted};

/// With a singular E, this multiple of the poles' size stands for infinity.
const HORIZON: f64 = 1e8;

/// A state below this share of the largest, in balanced units, is a zero that refinement has left.
const VANISHED: f64 = 1e-28;

/// Doubles are used only if they agree with double-double this well at the sharpest poles.
const QUICK_ERROR: f64 = 1e-7;

/// Values at several frequencies side by side, and estimates of their errors.
pub(crate) struct Values {
    pub value: Mat<c64>,
    pub error: Mat<f64>,
}

pub(crate) struct Response {
    pub dynamics: Dynamics,
    a: WideFactor,
    e: Option<WideFactor>,
    b: Mat<c64>,
    /// `[C D]`; the identity if absent.
    outputs: Option<Mat<c64>>,
    /// Its α and β are from [`Self::pencil`].
    pub(super) form: Triangular,
    /// `L·B`.
    pub(super) reach: Mat<c64>,
    /// `C·R`, if there are outputs.
    pub(super) seen: Option<Mat<c64>>,
    singular: bool,
    /// The finite poles, as complex values of ω.
    pub poles: Vec<c64>,
    /// The middle of the poles' sizes.
    pub scale: f64,
    /// The error of an evaluation in doubles, relative to its terms and to the largest value.
    pub(super) quick_error: f64,
    pub coarseness: f64,
    pub par: Par,
}

impl Response {
    /// The outputs are `C·x + D·u`, or else the states and the inputs.
    pub fn new(dynamics: &Dynamics, outputs: Option<[&Matrix; 2]>, job: Job<'_>) -> Step<Self> {
        Self::knowing(dynamics, outputs, None, job)
    }

    /// The same, where the Schur form of the balanced matrix may be `known`.
    pub fn knowing(
        dynamics: &Dynamics,
        outputs: Option<[&Matrix; 2]>,
        known: Known,
        job: Job<'_>,
    ) -> Step<Self> {
        let (n, par, b) = (dynamics.states(), job.par, dynamics.b.to_mat::<c64>());
        let form = match dynamics.is_real() {
            true => Triangular::new::<f64>(dynamics, known, job)?,
            false => Triangular::new::<c64>(dynamics, known, job)?,
        };
        let (poles, scale) = spectrum(&form.t, form.shift, dynamics.time);
        let outputs =
            outputs.map(|[c, d]| dense::beside(&[c.to_mat::<c64>().as_ref(), d.to_mat().as_ref()]));
        let mut this = Self {
            dynamics: dynamics.clone(),
            reach: form.of_inputs(b.as_ref(), par),
            seen: outputs.as_ref().map(|map| form.of_outputs(map.subcols(0, n))),
            singular: dynamics.has_singular_e(par),
            a: dynamics.a.to_wide(),
            e: dynamics.e.as_ref().map(Matrix::to_wide),
            quick_error: f64::EPSILON,
            coarseness: 0.0,
            scale,
            b,
            outputs,
            form,
            poles,
            par,
        };
        this.calibrate(|_| true);
        Ok(this)
    }

    /// Refines against this A and E from now on. The given ones are these, rounded.
    pub fn sharpen(&mut self, a: WideMat, e: Option<WideMat>) {
        (self.a, self.e) = (WideFactor::Own(a), e.map(WideFactor::Own));
        self.calibrate(|_| true);
    }

    /// Measures the error of doubles where it is largest: beside the sharpest poles whose frequencies
    /// are `wanted`.
    pub fn calibrate(&mut self, wanted: impl Fn(f64) -> bool) {
        self.quick_error = f64::EPSILON;
        let mut sharpest = Vec::from_iter(self.poles.iter().filter(|pole| wanted(pole.re)));
        sharpest.sort_by(|a, b| a.im.abs().total_cmp(&b.im.abs()));
        let omegas: Vec<f64> =
            sharpest.iter().take(4).map(|pole| pole.re).chain([0.77 * self.scale]).collect();
        let Values { value: mut gap, error: rounding } = self.quick(&omegas);
        let exact = self.exact(&omegas).round();
        dense::add_scaled(&mut gap, -1.0, &exact);
        let gaps = Vec::from_iter(gap.col_iter().map(|column| column.norm_l2()));
        let excess = |k: usize| gaps[k] / (rounding.col(k).norm_l2() + f64::MIN_POSITIVE);
        self.quick_error *= dense::largest((0..gaps.len()).map(excess).chain([1.0]));
        self.coarseness = dense::largest(gaps) / (exact.norm_max() + f64::MIN_POSITIVE);
    }

    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    /// `[C D]`, unless the outputs are the states and the inputs.
    pub fn outputs(&self) -> Option<&Mat<c64>> {
        self.outputs.as_ref()
    }

    /// The frequency that stands for infinity.
    pub fn horizon(&self) -> f64 {
        if self.singular { HORIZON * self.scale } else { f64::INFINITY }
    }

    /// Whether doubles resolve the response.
    pub fn is_quick(&self) -> bool {
        self.quick_error <= QUICK_ERROR && self.coarseness <= QUICK_ERROR
    }

    /// λ; `None` at infinity, where the state is zero.
    pub(super) fn point(&self, omega: f64) -> Option<WideComplex> {
        let omega = if omega.is_finite() { omega } else { self.horizon().copysign(omega) };
        omega.is_finite().then(|| match self.dynamics.time {
            Time::Discrete => WideComplex::cis(omega),
            Time::Continuous => c64::new(0.0, omega).into(),
        })
    }

    /// The α and β at which `α − β·t` stands for `λE − A`; `None` at infinity.
    fn pencil(&self, omega: f64) -> Option<(c64, c64)> {
        let variable = match self.dynamics.time {
            Time::Discrete => c64::new(-2.0 * (omega / 2.0).sin().powi(2), omega.sin()),
            Time::Continuous => self.point(omega)?.round(),
        };
        Some(self.form.shift.map_or((variable, c64::ONE), |shift| (c64::ONE, shift - variable)))
    }

    /// Solves `(α − β·t)·x = rhs` in place, with a block of columns for each frequency.
    fn substitute(&self, omegas: &[f64], rhs: &mut Mat<c64>, par: Par) {
        let (m, mut shifts) = (rhs.ncols() / omegas.len().max(1), Vec::new());
        for (k, pencil) in omegas.iter().map(|&omega| self.pencil(omega)).enumerate() {
            shifts.extend(vec![pencil.unwrap_or((c64::ONE, c64::ZERO)); m]);
            if pencil.is_none() {
                rhs.subcols_mut(k * m, m).fill(c64::ZERO);
            }
        }
        solve_shifted(self.form.t.as_ref(), &shifts, rhs.as_mut(), par);
    }

    /// `(λE − A)⁻¹·rhs` in doubles.
    fn solve(&self, omegas: &[f64], rhs: &Mat<c64>, par: Par) -> Mat<c64> {
        let mut reduced = self.form.of_inputs(rhs.as_ref(), par);
        self.substitute(omegas, &mut reduced, par);
        self.form.to_states(reduced.as_ref(), par)
    }

    /// The response at each frequency; at a pole it is not finite. If `careful`, or if doubles do not
    /// resolve it, the value is the exact one rounded and the error is the effect of rounding the data.
    pub fn at(&self, omegas: &[f64], careful: bool) -> Values {
        if careful || !self.is_quick() {
            let frames = self.frames(omegas);
            let error = self.sensitivity(omegas, &frames.round());
            return Values { value: self.observe(frames).round(), error };
        }
        self.quick(omegas)
    }

    /// The value of [`at`](Self::at) alone. The errors of the states would cost more than they do.
    pub fn value(&self, omegas: &[f64]) -> Mat<c64> {
        if !self.is_quick() || self.outputs.is_some() {
            return self.at(omegas, false).value;
        }
        let ((n, m), par) = (self.reach.shape(), self.par);
        let mut reduced = Mat::from_fn(n, omegas.len() * m, |i, k| self.reach[(i, k % m)]);
        self.substitute(omegas, &mut reduced, par);
        let mut value = self.form.to_states(reduced.as_ref(), par);
        value.resize_with(n + m, reduced.ncols(), |i, k| f64::from(i == n + k % m).into());
        value
    }

    /// The response in doubles, however large their error is.
    pub fn quick(&self, omegas: &[f64]) -> Values {
        let (n, m, par) = (self.b.nrows(), self.inputs(), self.par);
        let count = omegas.len() * m;
        let mut reduced = Mat::from_fn(n, count, |i, k| self.reach[(i, k % m)]);
        self.substitute(omegas, &mut reduced, par);
        let sizes = dense::moduli(reduced.as_ref());
        let (mut value, mut error) = match &self.seen {
            Some(map) => {
                (product(map, &reduced, par), product(&dense::moduli(map.as_ref()), &sizes, par))
            }
            None => (self.form.to_states(reduced.as_ref(), par), self.form.state_terms(&sizes)),
        };
        error = dense::map(error.as_ref(), |size| size * self.quick_error);
        if let Some(map) = &self.outputs {
            for (i, k) in (0..count).flat_map(|k| (0..map.nrows()).map(move |i| (i, k))) {
                value[(i, k)] += map[(i, n + k % m)];
                error[(i, k)] += f64::EPSILON * map[(i, n + k % m)].modulus();
            }
        } else {
            value.resize_with(n + m, count, |i, k| f64::from(i == n + k % m).into());
            error.resize_with(n + m, count, |_, _| 0.0);
        }
        Values { value, error }
    }

    /// The response of the stored data in double-double; at a pole it is not finite.
    pub fn exact(&self, omegas: &[f64]) -> WideMat {
        self.observe(self.frames(omegas))
    }

    /// The outputs of [`Self::frames`].
    pub fn observe(&self, frames: WideMat) -> WideMat {
        let observed = |map: &Mat<c64>| WideMat::from_mat(map.as_ref()).times(&frames, self.par);
        self.outputs.as_ref().map(observed).unwrap_or(frames)
    }

    /// How far the response moves if each entry of the data moves by its rounding, at random phases.
    /// `frames` has the same number of columns for each frequency.
    pub fn sensitivity(&self, omegas: &[f64], frames: &Mat<c64>) -> Mat<f64> {
        let (n, m, par) = (self.b.nrows(), self.inputs(), self.par);
        let sizes = dense::moduli(frames.as_ref());
        let states = sizes.subrows(0, n);
        let terms = self.a.view().moduli_times(states, par);
        let inertia = self
            .e
            .as_ref()
            .map_or_else(|| states.to_owned(), |e| e.view().moduli_times(states, par));
        let inputs = product(&dense::moduli(self.b.as_ref()), sizes.subrows(n, m), par);
        let mut random = Random::new(2);
        let phases = Vec::from_iter((0..n).map(|_| c64::cis(7.0 * random.uniform())));
        let size = |omega: f64| match self.dynamics.time {
            Time::Discrete => 1.0,
            Time::Continuous => self.point(omega).map_or(0.0, WideComplex::modulus),
        };
        let moves = Mat::from_fn(n, sizes.ncols(), |i, k| {
            let inertia = inertia[(i, k)] * size(omegas[k * omegas.len() / sizes.ncols()]);
            phases[i] * (terms[(i, k)] + inertia + inputs[(i, k)])
        });
        let mut change = self.solve(omegas, &moves, par);
        change.resize_with(n + m, sizes.ncols(), |_, _| c64::ZERO);
        let (change, sizes) = match &self.outputs {
            Some(map) => {
                (product(map, &change, par), product(&dense::moduli(map.as_ref()), &sizes, par))
            }
            None => (change, sizes),
        };
        Mat::from_fn(sizes.nrows(), sizes.ncols(), |i, k| {
            f64::EPSILON * (change[(i, k)].modulus() + sizes[(i, k)])
        })
    }

    /// For each column `(x, u)` of a frame, the entries that remain in its limit, if its frequency is a
    /// pole that this input reaches.
    pub fn limits(&self, omegas: &[f64], columns: &Mat<c64>) -> Vec<Option<Vec<bool>>> {
        if omegas.is_empty() {
            return Vec::new();
        }
        let x = dense::moduli(columns.subrows(0, self.b.nrows()));
        let flow = self.a.view().moduli_times(x.as_ref(), self.par);
        let inertia =
            self.e.as_ref().map(|e| e.view().moduli_times(x.as_ref(), self.par)).unwrap_or(x);
        let own = |(k, &omega): (usize, &f64)| {
            let mut terms = flow.col_as_slice(k).to_vec();
            dense::axpy(&mut terms, self.point(omega)?.modulus(), inertia.col_as_slice(k));
            self.limit(omega, columns.col_as_slice(k), &terms)
        };
        omegas.iter().enumerate().map(own).collect()
    }

    /// `terms` are `|A|·|x| + |λ|·|E|·|x|`.
    fn limit(&self, omega: f64, column: &[c64], terms: &[f64]) -> Option<Vec<bool>> {
        let n = self.b.nrows();
        let largest = |sizes: &[f64]| {
            dense::largest(sizes.iter().zip(&self.form.units).map(|(size, unit)| size / unit))
        };
        let moduli = |part: &[c64]| Vec::from_iter(part.iter().map(|entry| entry.modulus()));
        let (x, u) = (moduli(&column[..n]), &column[n..]);
        let input = largest(&dense::apply(&dense::moduli(self.b.as_ref()), &moduli(u)));
        let state = largest(&x);
        let is_finite = omega.abs() < self.horizon();
        // An integrator's row has no terms, and neither has an algebraic one at infinity.
        let is_pole = input
            <= (AT_POLE * largest(terms) * f64::from(is_finite)).max(VANISHED * self.scale * state);
        // A mode that only the rounding of B reaches is gone a step away from its pole.
        let is_reached = || {
            let beside = self.at(&[omega + AT_POLE * omega.abs().max(self.scale)], false).value;
            let x =
                Vec::from_iter((0..n).map(|i| (0..u.len()).map(|j| beside[(i, j)] * u[j]).sum()));
            input <= BESIDE_POLE * self.scale * largest(&moduli(&x))
        };
        (is_pole && state > 0.0 && (!is_finite || is_reached())).then(|| {
            (0..column.len())
                .map(|i| i < n && x[i] / self.form.units[i] > AT_POLE * state)
                .collect()
        })
    }

    /// The form `Wᴴ·m·W` of frequency `k`'s block, given `image = m·W`.
    pub fn form(&self, values: &Mat<c64>, image: &Mat<c64>, k: usize) -> Mat<c64> {
        let m = self.inputs();
        product(dense::adjoint(values.subcols(k * m, m)), image.subcols(k * m, m), Par::Seq)
    }
}

/// The finite poles as complex frequencies, and the middle of their sizes.
fn spectrum(t: &Mat<c64>, shift: Option<f64>, time: Time) -> (Vec<c64>, f64) {
    let (mut poles, mut sizes) = (Vec::new(), Vec::new());
    let rounding = 1e-14 * t.norm_max();
    for k in 0..t.nrows() {
        // Rounding scatters a Jordan block at zero or infinity by a small part of its coupling.
        let blur = 1e-3
            * t.row(k)
                .subcols(k + 1, t.ncols() - k - 1)
                .norm_max()
                .max(t.col(k).subrows(0, k).norm_max());
        let (mu, origin) = (t[(k, k)], shift.map_or(0.0, f64::recip));
        if shift.is_some_and(|shift| mu.modulus() * shift <= 1e-6) {
            continue;
        }
        let lambda = shift.map_or(mu, |shift| shift - c64::ONE.over(mu));
        let pole = -c64::I * if time == Time::Discrete { (lambda + 1.0).ln() } else { lambda };
        poles.extend(pole.is_finite().then_some(pole));
        sizes.extend(
            (mu.modulus().min((mu - origin).modulus()) > blur + rounding).then_some(pole.modulus()),
        );
    }
    let fallback = shift.into_iter().chain([t.norm_max()]).find(|size| size.is_normal());
    let scale = dense::geometric_mean(sizes).or(fallback).unwrap_or(1.0);
    (poles, if time == Time::Discrete { scale.min(1.0) } else { scale })
}
