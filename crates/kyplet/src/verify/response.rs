//! Direct evaluation of `C·(λE − A)⁻¹·B + D`, with a bound on each value's rounding error.
//!
//! A Schur form makes each frequency cost O(n²). A careful evaluation does not trust it: it refines
//! against the user's own matrices, and falls back on LU where that does not converge.

use crate::job::{Job, Step};
use crate::state_space::Dynamics;
use crate::{Error, Matrix, Time};
use faer::{Mat, MatRef, Par, c64};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::{Random, Scalar, Schur, balance, solve_shifted};

/// A descriptor model is evaluated at this multiple of its poles' size in place of infinity.
const FAR: f64 = 1e8;

/// A refinement step larger than this, relative to the solution, has not converged.
const UNCONVERGED: f64 = 1e-6;
const REFINEMENTS: usize = 4;

/// A state whose relative error may exceed this is no evidence of anything.
const MEANINGLESS: f64 = 3e-3;

/// Quick values are used only if they agree with careful ones this well at the sharpest poles.
const QUICK_ERROR: f64 = 1e-7;

/// Values at several frequencies side by side, and bounds on their errors.
pub(crate) struct Values {
    pub value: Mat<c64>,
    pub error: Mat<f64>,
}

pub(crate) struct Response {
    pub dynamics: Dynamics,
    /// A, less E in discrete time, where the variable is λ − 1.
    a: Mat<c64>,
    a_size: Mat<f64>,
    e: Option<Mat<c64>>,
    b: Mat<c64>,
    /// `[C D]`; the identity if absent.
    outputs: Option<Mat<c64>>,
    /// `(λE − A)⁻¹ = right·(α − β·t)⁻¹·left`.
    left: Mat<c64>,
    t: Mat<c64>,
    t_size: f64,
    right: Mat<c64>,
    /// `left·B` and `C·right`.
    ends: [Mat<c64>; 2],
    /// The σ of `t ~ (σE − A)⁻¹E`, for a descriptor model.
    shift: Option<f64>,
    /// The finite poles, as complex values of ω.
    pub poles: Vec<c64>,
    /// The middle of the poles' sizes.
    pub scale: f64,
    quick: bool,
    pub par: Par,
}

impl Response {
    /// The outputs are `C·x + D·u`, or else the states and the inputs.
    pub fn new(dynamics: &Dynamics, outputs: Option<[&Matrix; 2]>, job: Job<'_>) -> Step<Self> {
        let (n, par, stop) = (dynamics.states(), job.par, &|| job.is_stopped());
        let (mut a, b) = (dynamics.a.to_mat::<c64>(), dynamics.b.to_mat::<c64>());
        let e = dynamics.e.as_ref().map(Matrix::to_mat::<c64>);
        if dynamics.time == Time::Discrete {
            dense::add_scaled(&mut a, -1.0, &e.clone().unwrap_or_else(|| Mat::identity(n, n)));
        }
        let inverted = e.as_ref().map(|e| shifted_inverse(&a, e, par)).transpose()?;
        job.proceed()?;
        let mut core = match (&inverted, &e) {
            (Some((_, inverse)), Some(e)) => product(inverse, e, par),
            _ => a.clone(),
        };
        let scales = balance(core.as_mut());
        let Schur { t, z } = match dynamics.is_real() {
            true => {
                Schur::<f64>::until(dense::convert(core.as_ref()).as_ref(), par, stop)?.to_complex()
            }
            false => Schur::until(core.as_ref(), par, stop)?,
        };
        let right = dense::rescaled(z.as_ref(), |i| scales[i], |_| 1.0);
        let mut left = dense::rescaled(
            dense::conjugate_transpose(z.as_ref()).as_ref(),
            |_| 1.0,
            |j| 1.0 / scales[j],
        );
        let shift = inverted.map(|(shift, inverse)| {
            left = product(&left, &inverse, par);
            shift
        });

        let (poles, scale) = spectrum(&t, shift, dynamics.time);

        let outputs =
            outputs.map(|[c, d]| dense::beside(&[c.to_mat::<c64>().as_ref(), d.to_mat().as_ref()]));
        let seen = outputs
            .as_ref()
            .map_or_else(|| right.clone(), |map| product(map.subcols(0, n), &right, par));
        let mut this = Self {
            dynamics: dynamics.clone(),
            a_size: dense::moduli(a.as_ref()),
            t_size: t.norm_max(),
            ends: [product(&left, &b, par), seen],
            scale,
            a,
            e,
            b,
            outputs,
            left,
            t,
            right,
            shift,
            poles,
            quick: true,
            par,
        };
        this.quick = this.quick_is_accurate();
        Ok(this)
    }

    fn quick_is_accurate(&self) -> bool {
        let mut sharpest = self.poles.clone();
        sharpest.sort_by(|a, b| a.im.abs().total_cmp(&b.im.abs()));
        let omegas: Vec<f64> =
            sharpest.iter().take(4).map(|pole| pole.re).chain([0.77 * self.scale]).collect();
        let [quick, careful] = [false, true].map(|careful| self.at(&omegas, careful));
        (0..quick.value.ncols()).all(|k| {
            let gap = dense::combine(
                c64::ONE,
                quick.value.subcols(k, 1),
                -c64::ONE,
                careful.value.subcols(k, 1),
            );
            gap.norm_l2() + careful.error.col(k).norm_l2()
                <= QUICK_ERROR * careful.value.col(k).norm_l2()
        })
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
        if self.e.is_some() { FAR * self.scale } else { f64::INFINITY }
    }

    /// λ, less one in discrete time; `None` at infinity, where the state is zero.
    fn variable(&self, omega: f64) -> Option<c64> {
        match self.dynamics.time {
            Time::Discrete => Some(c64::new(-2.0 * (omega / 2.0).sin().powi(2), omega.sin())),
            Time::Continuous if omega.is_finite() => Some(c64::new(0.0, omega)),
            Time::Continuous => {
                self.e.as_ref().map(|_| c64::new(0.0, omega.signum() * self.horizon()))
            }
        }
    }

    /// The response at each frequency. At a pole it is not finite.
    pub fn at(&self, omegas: &[f64], careful: bool) -> Values {
        let (n, m, par) = (self.b.nrows(), self.inputs(), self.par);
        let variables: Vec<Option<c64>> =
            omegas.iter().flat_map(|&omega| vec![self.variable(omega); m]).collect();
        let count = variables.len();
        let lambdas: Vec<c64> = variables.iter().map(|lambda| lambda.unwrap_or(c64::ONE)).collect();
        let pair = |lambda: &Option<c64>| match (lambda, self.shift) {
            (None, _) => (c64::ONE, c64::ZERO),
            (Some(lambda), None) => (*lambda, c64::ONE),
            (Some(lambda), Some(shift)) => (c64::ONE, shift - lambda),
        };
        let shifts: Vec<_> = variables.iter().map(pair).collect();
        let repeat = |b: &Mat<c64>| {
            Mat::from_fn(n, count, |i, k| variables[k].map_or(c64::ZERO, |_| b[(i, k % m)]))
        };
        let inputs = Mat::from_fn(m, count, |i, k| if i == k % m { c64::ONE } else { c64::ZERO });
        let mut reduced = repeat(&self.ends[0]);
        solve_shifted(self.t.as_ref(), &shifts, reduced.as_mut(), par);

        if self.quick && !careful {
            let mut value = product(&self.ends[1], &reduced, par);
            match &self.outputs {
                Some(map) => {
                    dense::add_scaled(&mut value, 1.0, &product(map.subcols(n, m), &inputs, par))
                }
                None => value = dense::stacked(&[value.as_ref(), inputs.as_ref()]),
            }
            return Values {
                error: dense::map(value.as_ref(), |v| f64::EPSILON * v.modulus()),
                value,
            };
        }

        let solve = |rhs: &Mat<c64>| {
            let mut reduced = product(&self.left, rhs, par);
            solve_shifted(self.t.as_ref(), &shifts, reduced.as_mut(), par);
            product(&self.right, &reduced, par)
        };
        let b = repeat(&self.b);
        let mut x = product(&self.right, &reduced, par);
        let mut step = Mat::new();
        for _ in 0..REFINEMENTS {
            step = solve(&self.residual(b.as_ref(), &x, &lambdas));
            dense::add_scaled(&mut x, 1.0, &step);
            if (0..count).all(|k| step.col(k).norm_l2() <= UNCONVERGED * x.col(k).norm_l2()) {
                break;
            }
        }
        let mut doubt = solve(&self.perturbation(b.as_ref(), &x, &lambdas));
        for first in (0..count).step_by(m) {
            let converged =
                step.subcols(first, m).norm_l2() <= UNCONVERGED * x.subcols(first, m).norm_l2();
            if converged && self.resolves(shifts[first]) {
                continue;
            }
            let (own, b) = (&lambdas[first..first + m], b.subcols(first, m));
            let identity = || Mat::identity(n, n);
            let pencil = dense::combine(
                own[0],
                self.e.clone().unwrap_or_else(identity).as_ref(),
                -c64::ONE,
                self.a.as_ref(),
            );
            let inverse = dense::equilibrated_inverse(pencil.as_ref(), par)
                .map_or_else(|_| Mat::full(n, n, f64::NAN.into()), |found| found.0);
            let mut direct = product(&inverse, b, par);
            let correction = product(&inverse, &self.residual(b, &direct, own), par);
            dense::add_scaled(&mut direct, 1.0, &correction);
            doubt.subcols_mut(first, m).copy_from(product(
                &inverse,
                &self.perturbation(b, &direct, own),
                par,
            ));
            x.subcols_mut(first, m).copy_from(&direct);
            step.subcols_mut(first, m).fill(c64::ZERO);
        }

        // This near a pole, hidden or not, a first-order bound on the error means nothing.
        for k in (0..count).filter(|&k| x.col(k).norm_l2() > 0.0) {
            if doubt.col(k).norm_l2() > MEANINGLESS * x.col(k).norm_l2() {
                doubt.col_mut(k).fill(f64::INFINITY.into());
            }
        }
        let v = dense::stacked(&[x.as_ref(), inputs.as_ref()]);
        let (sizes, doubt) = (
            dense::moduli(v.as_ref()),
            dense::stacked(&[doubt.as_ref(), Mat::zeros(m, count).as_ref()]),
        );
        let (value, sizes, doubt) = match &self.outputs {
            Some(map) => (
                product(map, &v, par),
                product(&dense::moduli(map.as_ref()), &sizes, par),
                product(map, &doubt, par),
            ),
            None => (v, sizes, doubt),
        };
        let error = Mat::from_fn(value.nrows(), count, |i, k| {
            doubt[(i, k)].modulus() + f64::EPSILON * sizes[(i, k)]
        });
        Values { value, error }
    }

    /// Whether `α − β·t` has no pivot that is mere rounding. At such a pivot, refinement can stand
    /// still on a wrong value.
    fn resolves(&self, (alpha, beta): (c64, c64)) -> bool {
        let rounding = 8.0 * f64::EPSILON * beta.modulus() * self.t_size;
        (0..self.t.nrows()).all(|k| (alpha - beta * self.t[(k, k)]).modulus() > rounding)
    }

    /// `b − (λE − A)·x`, in extra precision: circuit models have large entries that cancel.
    fn residual(&self, b: MatRef<'_, c64>, x: &Mat<c64>, lambdas: &[c64]) -> Mat<c64> {
        let scaled = Mat::from_fn(x.nrows(), x.ncols(), |i, k| x[(i, k)] * lambdas[k]);
        let derivative =
            self.e.as_ref().map_or_else(|| scaled.clone(), |e| product(e, &scaled, self.par));
        let mut sum = dense::Precise::new(
            dense::combine(c64::ONE, b, -c64::ONE, derivative.as_ref()).as_ref(),
        );
        sum.add_product(1.0, self.a.as_ref(), x.as_ref(), self.par);
        sum.round()
    }

    /// The residual, plus a random one as large as the rounding of its terms.
    fn perturbation(&self, b: MatRef<'_, c64>, x: &Mat<c64>, lambdas: &[c64]) -> Mat<c64> {
        let sizes = dense::moduli(x.as_ref());
        let terms = product(&self.a_size, &sizes, self.par);
        let inertia = self.e.as_ref().map_or_else(
            || sizes.clone(),
            |e| product(&dense::moduli(e.as_ref()), &sizes, self.par),
        );
        let mut random = Random::new(2);
        let phases: Vec<c64> =
            (0..x.nrows()).map(|_| c64::cis(7.0 * random.uniform()) * f64::EPSILON).collect();
        let residual = self.residual(b, x, lambdas);
        Mat::from_fn(x.nrows(), x.ncols(), |i, k| {
            residual[(i, k)]
                + phases[i]
                    * (terms[(i, k)] + inertia[(i, k)] * lambdas[k].modulus() + b[(i, k)].modulus())
        })
    }

    /// The form `Wᴴ·m·W` of frequency `k`'s block, given `image = m·W`.
    pub fn form(&self, values: &Mat<c64>, image: &Mat<c64>, k: usize) -> Mat<c64> {
        let m = self.inputs();
        product(adjoint(values.subcols(k * m, m)), image.subcols(k * m, m), Par::Seq)
    }
}

/// A shift σ at which `σE − A` is well conditioned, and the inverse there.
fn shifted_inverse(a: &Mat<c64>, e: &Mat<c64>, par: Par) -> Step<(f64, Mat<c64>)> {
    let ratios = a.row_iter().zip(e.row_iter()).map(|(a, e)| a.norm_l1() / e.norm_l1());
    let scale = dense::geometric_mean(ratios).unwrap_or(1.0);
    for limit in [1e8, 1e14] {
        for shift in [0.619, 1.733, 3.1e-3, 4.3e2].map(|factor| factor * scale) {
            let pencil = dense::combine(shift.into(), e.as_ref(), -c64::ONE, a.as_ref());
            if let Some((inverse, _)) = dense::equilibrated_inverse(pencil.as_ref(), par)
                .ok()
                .filter(|found| found.1 <= limit)
            {
                return Ok((shift, inverse));
            }
        }
    }
    Err(Error::singular_pencil().into())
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
