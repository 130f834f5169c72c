//! A P near the greatest with `M + GᴴPF + FᴴPG ≻ 0`, for a stable model with few inputs and known modes. A model
//! that is stable backwards in time gets one near the least.
//!
//! With `ξ' = Λ·ξ + B·u`, a multiplier `[Q S; Sᴴ I]` and `X = −P`, the inequality is
//! `Q − ΛᴴX − XΛ − KᴴK ≻ 0` for `Kᴴ = S − X·B`. Each mode gets a margin, which the Popov function pays for
//! where it is least. An [iteration](super::adi) finds K to within those margins, and X follows entry by
//! entry. So the cost is one inverse and a few products of order n.

use super::adi::Adi;
use crate::base::job::Job;
use crate::evaluate::Modes;
use crate::{Kyp, Matrix, Time};
use faer::{Accum, Mat, MatRef, Par, c64};
use kyplet_linalg::dense::{self, adjoint, lower, product};
use kyplet_linalg::{Basis, vectorised};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// The shares of the Popov function that go to margins in proportion to each mode's terms, which their
/// rounding needs, and to margins that cost alike, which spare the iteration the weak modes.
const SHARES: [f64; 2] = [0.6, 0.2];

/// No margin exceeds this share of its terms, or of the function at infinity beside its own pole.
const MOST: f64 = 1e-3;

/// The inputs that drive no state have been minimised over.
struct Modal {
    /// −1 if time is reversed, which changes the signs of Λ, B and P.
    sign: f64,
    poles: Vec<c64>,
    /// The states are `Σ x_k·factor_k·ξ_k` if there is no input, and the model's P is `dual·P·dualᴴ`.
    factors: Vec<c64>,
    dual: Basis,
    b: Mat<c64>,
    q: Mat<c64>,
    s: Mat<c64>,
}

/// For the multiplier `m`, whose Popov function is least at the `tight` frequencies.
pub(crate) fn extreme(
    (kyp, modes): (&Kyp, &Modes),
    m: &Mat<c64>,
    tight: &[f64],
    job: Job<'_>,
) -> Option<Mat<c64>> {
    let (par, mut own) = (job.par, Modal::new(kyp, modes, m, job.par)?);
    // `Q` moves into S, by the solution of a Lyapunov equation.
    let mut s = own.s.clone();
    dense::multiply(s.as_mut(), Accum::Add, &own.lyapunov(1.0), &own.b, 1.0, par);
    let places = tight.iter().filter(|omega| omega.is_finite()).flat_map(|&omega| {
        let place = if kyp.dynamics.time == Time::Discrete { (0.5 * omega).tan() } else { omega };
        [place, -place].map(|place| c64::new(0.0, place))
    });
    let margins = own.margins(&s, &own.terms((kyp, modes), m, &s), places)?;
    for (k, margin) in margins.iter().enumerate() {
        own.q[(k, k)] -= margin;
        (0..s.ncols()).for_each(|j| s[(k, j)] += own.b[(k, j)] * (0.5 * margin / own.poles[k].re));
    }
    let Adi { gain, residual, .. } = Adi::solve(&own.poles, (&own.b, s), &margins, job)?;
    for (root, sign) in [(&residual, 1.0), (&gain, -1.0)] {
        dense::multiply(own.q.as_mut(), Accum::Add, root, adjoint(root), sign, par);
    }
    let mut p = own.dual.outer(own.lyapunov(own.sign), !kyp.is_real(), par);
    dense::hermitian_part(p.as_mut());
    p.is_all_finite().then_some(p)
}

impl Modal {
    /// `None` unless the inputs are few, all poles lie on one side, and the Popov function definite at infinity.
    fn new(kyp: &Kyp, modes: &Modes, m: &Mat<c64>, par: Par) -> Option<Self> {
        let (dynamics, n, inputs) = (&kyp.dynamics, kyp.dynamics.states(), kyp.dynamics.inputs());
        let is_discrete = dynamics.time == Time::Discrete;
        let pole = |&place: &c64| if is_discrete { place / (place + 2.0) } else { place };
        let sign = -pole(&modes.places[0]).re.signum();
        let poles = Vec::from_iter(modes.places.iter().map(|place| pole(place) * sign));
        let given = dynamics.b.to_mat::<c64>();
        let (idle, driving): (Vec<_>, Vec<_>) =
            (0..inputs).partition(|&j| given.col(j).norm_max() == 0.0);
        Adi::budget(n, driving.len()).filter(|_| poles.iter().all(|pole| pole.re < 0.0))?;

        let dual = modes.x.dual(dynamics.e.as_ref().map(Matrix::to_mat).as_ref(), par)?;
        // The Cayley transform takes the mode z to `ξ = ((λ + 1)·z + b·u)/√2`.
        let factor = |place: &c64| if is_discrete { SQRT_2 / (place + 2.0) } else { c64::ONE };
        let (factors, order) =
            (Vec::from_iter(modes.places.iter().map(factor)), [&idle[..], &driving].concat());
        let b = dual.adjoint_times(dense::select_columns(given.as_ref(), &order).as_ref(), par);
        let b = Mat::from_fn(n, inputs, |k, j| b[(k, j)] * factors[k]);
        let mut frame =
            Mat::from_fn(n + inputs, inputs, |i, j| f64::from(i == n + order[j]).into());
        if is_discrete {
            let states = dense::map(b.as_ref(), |entry| entry * -FRAC_1_SQRT_2);
            frame.subrows_mut(0, n).copy_from(modes.x.times(states.as_ref(), par));
        }
        let projected = |states: MatRef<'_, c64>| {
            let own = modes.x.adjoint_times(states, par);
            Mat::from_fn(n, own.ncols(), |k, j| own[(k, j)] * factors[k].conj())
        };
        let (image, states) = (product(m, &frame, par), m.submatrix(0, 0, n, n));
        let root = root(product(adjoint(&frame), &image, par))?;
        let [b, s] = [b, projected(image.subrows(0, n))].map(|own| whitened(&own, &root));
        let mut q = match states.col_iter().all(|column| column.iter().all(|own| *own == c64::ZERO))
        {
            true => Mat::zeros(n, n),
            false => projected(dense::conjugate_transpose(projected(states).as_ref()).as_ref()),
        };
        let outputs = s.subcols(0, idle.len());
        dense::multiply(q.as_mut(), Accum::Add, outputs, adjoint(outputs), -1.0, par);
        let [b, s] = [b, s].map(|own| own.subcols(idle.len(), driving.len()).to_owned());
        let b = dense::map(b.as_ref(), |entry| entry * sign);
        Some(Self { sign, poles, factors, dual, b, q, s })
    }

    /// The P with `ΛᴴP + PΛ + sign·Q = 0`.
    fn lyapunov(&self, sign: f64) -> Mat<c64> {
        let mut p = self.q.clone();
        for (j, pole) in self.poles.iter().enumerate() {
            let column = p.col_as_slice_mut(j).iter_mut().zip(&self.poles);
            vectorised(
                #[inline(always)]
                || {
                    for (entry, other) in column {
                        let sum = other + pole.conj();
                        *entry *= sum * (-sign / sum.norm_sqr());
                    }
                },
            );
        }
        p
    }

    /// An estimate of the LMI's diagonal terms along each mode, from the first order of P in Q and `s`.
    fn terms(&self, (kyp, modes): (&Kyp, &Modes), m: &Mat<c64>, s: &Mat<c64>) -> Vec<f64> {
        let all = Vec::from_iter(0..self.poles.len());
        let squares = |basis: &Basis| basis.columns(&all, |entry| entry.norm_sqr());
        let size = |(k, pole): (usize, &c64)| {
            (self.q[(k, k)].re.abs() + s.row(k).squared_norm_l2()) / (-2.0 * pole.re)
        };
        let sizes = Vec::from_iter(self.poles.iter().enumerate().map(size));
        let diagonal = dense::apply(&squares(&self.dual), &sizes);
        let roots = Vec::from_iter(diagonal.into_iter().map(f64::sqrt));
        let reach = |matrix: &Matrix| {
            let mut sums = vec![0.0; roots.len()];
            matrix.entries().iter().for_each(|&(i, j, own)| sums[j] += own.l1_norm() * roots[i]);
            sums
        };
        let (a, e) = (reach(&kyp.dynamics.a), kyp.dynamics.e.as_ref().map_or(roots.clone(), reach));
        let own = |j: usize| match kyp.dynamics.time {
            Time::Continuous => m[(j, j)].re.abs() + 2.0 * a[j] * e[j],
            Time::Discrete => m[(j, j)].re.abs() + a[j] * a[j] + e[j] * e[j],
        };
        let terms =
            dense::apply(squares(&modes.x).transpose(), &Vec::from_iter((0..all.len()).map(own)));
        terms.iter().zip(&self.factors).map(|(terms, factor)| terms * factor.norm_sqr()).collect()
    }

    /// A margin w on the mode k lowers the Popov function by `w·b_kᴴ·b_k/|λ − λ_k|²`. That function is
    /// `I + sᴴ(λ − Λ)⁻¹B` plus the adjoint of the last term, and must be definite at the `places`.
    fn margins(
        &self,
        s: &Mat<c64>,
        terms: &[f64],
        places: impl Iterator<Item = c64>,
    ) -> Option<Vec<f64>> {
        let ((n, m), poles) = (self.b.shape(), &self.poles);
        let beside = |k: usize| self.b.row(k).squared_norm_l2() / (MOST * poles[k].re.powi(2));
        let mut prices = Vec::from_iter((0..n).map(beside));
        let mut total = dense::dot(&prices, terms).max(MOST.recip());
        for place in places {
            let v = Mat::from_fn(n, m, |k, j| self.b[(k, j)] / (place - poles[k]));
            let half = product(adjoint(s), &v, Par::Seq);
            let popov = |i: usize, j: usize| half[(i, j)] + half[(j, i)].conj() + f64::from(i == j);
            let v = whitened(&v, &root(Mat::from_fn(m, m, popov))?);
            let own = Vec::from_iter(v.row_iter().map(|row| row.squared_norm_l2()));
            total = total.max(dense::dot(&own, terms));
            prices.iter_mut().zip(own).for_each(|(price, own)| *price = price.max(own));
        }
        let largest = dense::largest(terms.iter().copied());
        let margin = |(&terms, price): (&f64, f64)| {
            let most = MOST * if terms > 0.0 { terms } else { largest };
            SHARES[0] * terms / total + most.min(SHARES[1] / (n as f64 * price))
        };
        Some(terms.iter().zip(prices).map(margin).collect())
    }
}

/// The Cholesky factor.
fn root(mut a: Mat<c64>) -> Option<Mat<c64>> {
    dense::cholesky(&mut a, Par::Seq).ok().map(|()| a)
}

/// `a·root⁻ᴴ`.
fn whitened(a: &Mat<c64>, root: &Mat<c64>) -> Mat<c64> {
    let mut turned = dense::conjugate_transpose(a.as_ref());
    dense::substitute(lower(root), turned.as_mut(), Par::Seq);
    dense::conjugate_transpose(turned.as_ref())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::evaluate::function;
    use crate::problem::Kind;
    use crate::{Affine, Problem, Settings};
    use kyplet_linalg::Random;

    /// `x·|u|² − |C·state|²` for a dense model, whose last input drives nothing and mixes with the others.
    fn gain(time: Time, (has_e, is_complex, is_reversed): (bool, bool, bool), seed: u64) -> Kyp {
        let (n, mut random) = (60, Random::new(seed));
        let mut draw = |rows: usize, cols: usize| match is_complex {
            true => random.matrix::<c64>(rows, cols),
            false => dense::convert(random.matrix::<f64>(rows, cols).as_ref()),
        };
        let centre = match (time, is_reversed) {
            (Time::Continuous, _) => 2.0 * f64::from(is_reversed) - 1.0,
            (Time::Discrete, _) => 0.4 + 1.2 * f64::from(is_reversed),
        };
        let a = dense::shifted(centre.into(), 0.05.into(), draw(n, n).as_ref());
        let e = dense::shifted(c64::ONE, (0.05 * f64::from(has_e)).into(), draw(n, n).as_ref());
        let (mut b, c) = (draw(n, 3), draw(2, n + 3));
        b.col_mut(2).fill(c64::ZERO);
        let matrix = |own: &Mat<c64>| Matrix::from_mat(own.as_ref()).unwrap();
        let constant = dense::map(product(adjoint(&c), &c, Par::Seq).as_ref(), |own| -own);
        let inputs = Matrix::sparse(n + 3, n + 3, (n..n + 3).map(|j| (j, j, 1.0))).unwrap();
        let multiplier = Affine::new(matrix(&constant), vec![inputs]);
        let kyp = Kyp::new(time, matrix(&product(&e, &a, Par::Seq)), matrix(&b), multiplier);
        kyp.unwrap().with_e(matrix(&e)).unwrap()
    }

    #[test]
    fn the_lmi_is_definite_just_above_the_optimum_and_has_no_p_just_below() {
        for case in 0..16 {
            let time = [Time::Continuous, Time::Discrete][case % 2];
            let kyp = gain(time, (case & 2 > 0, case & 4 > 0, case & 8 > 0), case as u64);
            let (mut problem, settings) = (Problem::minimize([1.0]), Settings::default());
            problem.add(kyp.clone()).unwrap();
            let least = problem.solve(&settings).unwrap().objective();
            let found = |x: f64| {
                let (kind, m) = (Kind::Kyp(kyp.clone()), kyp.multiplier.at(1.0, &[x]));
                let p = Job::run(&settings, |job| {
                    let popov = function(&kind, job)?.unwrap();
                    let tight =
                        Vec::from_iter(popov.dips(&[1.0, x], job)?.iter().map(|dip| dip.omega));
                    Ok(extreme((&kyp, popov.modes().unwrap()), &m, &tight, job))
                });
                let ([g, f], p) = (kyp.dynamics.axis_pencil::<c64>(), p.unwrap()?);
                let half = product(adjoint(&g), &product(&p, &f, Par::Seq), Par::Seq);
                let lmi =
                    Mat::from_fn(63, 63, |i, j| m[(i, j)] + half[(i, j)] + half[(j, i)].conj());
                Some(dense::hermitian_eigenvalues(lmi.as_ref(), Par::Seq).unwrap()[0])
            };
            assert!(found(least * (1.0 + 1e-7)).is_some_and(|lowest| lowest > 0.0), "case {case}");
            assert_eq!(found(least * (1.0 - 1e-7)), None, "case {case}");
        }
    }
}
