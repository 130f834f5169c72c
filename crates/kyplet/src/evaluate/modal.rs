//! A Popov function as partial fractions, and a search of its band by bounds on intervals. O(n³) once,
//! and O(n·m²) a frequency.
//!
//! With `Φ = R + Σ (c_k·b_k/(λ − p_k) + its adjoint)`, Φ differs from its chord on an interval of
//! half-width h by at most `h²·Σ ‖c_k‖·‖b_k‖·|g_k''|`, where `g_k = 1/(λ − p_k)`. The smallest eigenvalue
//! is concave, so it is at least its smaller end value less that. Intervals are halved until the bound
//! shows their sign. It needs well-conditioned eigenvectors, and gives up without them.

use super::function::{POLISHED, crest};
use super::{Bracket, Dip, Point, Response, Scan, between, brackets};
use crate::Time;
use crate::base::job::{Job, Step};
use crate::base::thresholds::NEARBY;
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, adjoint, product, upper};
use kyplet_linalg::{Scalar, solve_shifted};

/// The fractions must resolve each dip to this share of its depth.
const RESOLVED: f64 = 1e-4;

/// A value within this many of its errors of zero has no sign.
const LOST: f64 = 16.0;

/// Points for each state, past which a Hamiltonian is cheaper.
const BUDGET: usize = 300;

struct Pole {
    /// In λ, less one in discrete time.
    place: c64,
    /// `c_k·b_k`, by columns.
    residue: Vec<c64>,
    /// Bounds on its norm, and on that of the terms that it was summed from.
    norm: f64,
    terms: f64,
    /// Its inverse distance from the axis.
    sharpness: f64,
}

struct Fractions {
    discrete: bool,
    order: usize,
    constant: Vec<c64>,
    constant_terms: f64,
    poles: Vec<Pole>,
    /// The relative error of a term beside the sharpest poles.
    error: f64,
    /// How far rounding has moved a pole, and the size of the poles. The first is infinite for a descriptor.
    drift: (f64, f64),
    /// The factor of each input.
    units: Vec<f64>,
}

/// A sweep of a band, and its polished minima.
pub(super) struct Found {
    pub sweep: Vec<Vec<Point>>,
    pub minima: Vec<Bracket>,
    fractions: Fractions,
}

impl Fractions {
    fn new(response: &Response, m: &Mat<c64>, real: bool, par: Par) -> Option<Self> {
        let (t, (n, inputs)) = (&response.t, response.reach.shape());
        let discrete = response.dynamics.time == Time::Discrete;
        // A step of inverse iteration from each unit vector gives the triangle's eigenvectors.
        let offset = 4.0 * f64::EPSILON * t.norm_max();
        let shifts = Vec::from_iter((0..n).map(|k| (t[(k, k)] + offset, c64::ONE)));
        let mut y = Mat::from_fn(n, n, |i, k| c64::from(if i == k { offset } else { 0.0 }));
        solve_shifted(t.as_ref(), &shifts, y.as_mut(), par);
        let mut b = response.reach.clone();
        dense::substitute(upper(&y), b.as_mut(), par);
        let condition = dense::largest(y.col_iter().map(|column| column.norm_l2()));
        let error = response.quick_error * condition;
        (error <= RESOLVED).then_some(())?;
        let x = product(&response.right, upper(&y), par);
        drop(y);

        // With a descriptor, `1/(1 − (σ − λ)·t) = (1/t)/(λ − (σ − 1/t))`.
        let inverse = |k: usize| c64::ONE.over(t[(k, k)]);
        let place = |k: usize| response.shift.map_or(t[(k, k)], |shift| shift - inverse(k));
        let places = Vec::from_iter((0..n).map(place));
        let b = Mat::from_fn(n, inputs, |k, j| {
            b[(k, j)] * response.shift.map_or(c64::ONE, |_| inverse(k))
        });
        let image = match real {
            true => dense::mixed_product(
                dense::convert::<c64, f64>(m.subcols(0, n)).as_ref(),
                x.as_ref(),
                par,
            ),
            false => product(m.subcols(0, n), &x, par),
        };
        let mut coupling = product(adjoint(&x), image.subrows(0, n), par);
        for (k, p) in places.iter().enumerate() {
            for (entry, q) in coupling.col_as_slice_mut(k).iter_mut().zip(&places) {
                *entry /= -(q.conj() + p + if discrete { q.conj() * p } else { c64::ZERO });
            }
        }
        let mixed = product(adjoint(&b), &coupling, par);
        let b_sizes = dense::moduli(b.as_ref());
        let mixed_terms = product(adjoint(&b_sizes), &dense::moduli(coupling.as_ref()), par);
        let mut constant = m.submatrix(n, n, inputs, inputs).to_owned();
        let mut constant_terms = dense::moduli(constant.as_ref());
        if discrete {
            dense::add_scaled(&mut constant, 1.0, &product(&mixed, &b, par));
            dense::add_scaled(&mut constant_terms, 1.0, &product(&mixed_terms, &b_sizes, par));
        }
        let turn = |k: usize| if discrete { places[k] + 1.0 } else { c64::ONE };
        let c = Mat::from_fn(inputs, n, |a, k| image[(n + a, k)] + mixed[(a, k)] * turn(k));
        let c_terms = Mat::from_fn(inputs, n, |a, k| {
            image[(n + a, k)].modulus() + mixed_terms[(a, k)] * turn(k).modulus()
        });

        // Each input is scaled by its own terms, so that a small one is not lost beside the others.
        let far = |k: usize| places[k].modulus() + response.scale;
        let own =
            |a: usize| (0..n).map(|k| c_terms[(a, k)] * b_sizes[(k, a)] / far(k)).sum::<f64>();
        let units =
            Vec::from_iter((0..inputs).map(|a| (constant_terms[(a, a)] + own(a)).sqrt().recip()));
        let length = |entry: &dyn Fn(usize) -> f64| {
            (0..inputs).map(|a| (entry(a) * units[a]).powi(2)).sum::<f64>().sqrt()
        };
        let scaled = |entry: &dyn Fn(usize, usize) -> c64| {
            let places = (0..inputs).flat_map(|j| (0..inputs).map(move |a| (a, j)));
            Vec::from_iter(places.map(|(a, j)| entry(a, j) * (units[a] * units[j])))
        };
        let pole = |k: usize| Pole {
            place: places[k],
            sharpness: (places[k].re + f64::from(discrete) * 0.5 * places[k].norm_sqr())
                .abs()
                .recip(),
            residue: scaled(&|a, j| c[(a, k)] * b[(k, j)]),
            norm: length(&|a| c[(a, k)].modulus()) * length(&|a| b_sizes[(k, a)]),
            terms: length(&|a| c_terms[(a, k)]) * length(&|a| b_sizes[(k, a)]),
        };
        let poles = Vec::from_iter((0..n).map(pole));
        let constant_terms =
            dense::rescaled(constant_terms.as_ref(), |a| units[a], |a| units[a]).norm_l2();
        (constant_terms + poles.iter().map(|pole| pole.terms).sum::<f64>())
            .is_finite()
            .then_some(())?;
        let constant = scaled(&|a, j| constant[(a, j)]);
        let drift = response.shift.map_or(NEARBY * condition * t.norm_max(), |_| f64::INFINITY);
        let drift = (drift, t.norm_max());
        Some(Self { discrete, order: inputs, constant, constant_terms, poles, error, drift, units })
    }

    fn variable(&self, omega: f64) -> c64 {
        match self.discrete {
            true => c64::new(-2.0 * (omega / 2.0).sin().powi(2), omega.sin()),
            false => c64::new(0.0, omega),
        }
    }

    /// The smallest eigenvalue, an estimate of its error, and the rounding of the sum alone.
    fn measure(&self, omega: f64) -> (f64, f64, f64) {
        let (m, lambda) = (self.order, self.variable(omega));
        let (mut sum, mut terms) = (self.constant.clone(), self.constant_terms);
        let (mut nearest, mut sharp) = (0.0_f64, 0.0);
        for pole in self.poles.iter().filter(|_| omega.is_finite()) {
            let gap = lambda - pole.place;
            let inverse = 2.0 / gap.norm_sqr();
            let g = gap.conj() * inverse;
            sum.iter_mut().zip(&pole.residue).for_each(|(sum, residue)| *sum += residue * g);
            terms += pole.terms * g.l1_norm();
            sharp += pole.terms * g.l1_norm() * pole.sharpness;
            nearest = nearest.max(g.l1_norm());
        }
        // A pole that moves by δ changes the resolvent by δ/|λ − p|, and its own residue by δ·sharpness.
        let local = self.drift.0 * (terms * (nearest + self.drift.1.recip()) + sharp);
        let noise =
            if omega.is_finite() { local.min(self.error * terms) } else { self.error * terms };
        if m == 1 {
            return (sum[0].re, noise, f64::EPSILON * terms);
        }
        let value = Mat::from_fn(m, m, |a, j| (sum[a + j * m] + sum[j + a * m].conj()) * 0.5);
        let values = dense::hermitian_eigenvalues(value.as_ref(), Par::Seq);
        (values.map_or(f64::NAN, |values| values[0]), noise, f64::EPSILON * terms)
    }

    /// How far the function may fall below the lower of its values at `a` and `b`.
    fn sag(&self, a: f64, b: f64) -> f64 {
        let (half, centre) = (0.5 * (b - a), self.variable(0.5 * (a + b)));
        let near = a.abs().min(b.abs());
        let own = |pole: &Pole| {
            if half.is_infinite() {
                let reach = if a * b > 0.0 { near - pole.place.l1_norm() } else { 0.0 };
                return 2.0 * pole.norm / reach.max(0.0);
            }
            let inverse = 1.0 / ((centre - pole.place).norm_sqr().sqrt() - half).max(0.0);
            pole.norm * (half * inverse).powi(2) * (2.0 * inverse + f64::from(self.discrete))
        };
        self.poles.iter().map(own).sum()
    }

    /// Whether each run of points that are not shown positive holds one of the `minima`, and is so short
    /// beside its distance from the poles that it can hold no other.
    fn is_settled(&self, points: &[Point], minima: &[Bracket]) -> bool {
        let is_open = |point: &Point| point.value <= 2.0 * point.noise / RESOLVED.sqrt();
        let mut next = 0;
        points.chunk_by(|a, b| is_open(a) == is_open(b)).all(|run| {
            let before = points[next.max(1) - 1].omega;
            next += run.len();
            let around = before..=points[next.min(points.len() - 1)].omega;
            let (a, b) = (run[0].omega, run[run.len() - 1].omega);
            let is_far = |pole: &Pole| match (b - a).is_finite() {
                true => (self.variable(0.5 * (a + b)) - pole.place).modulus() >= 2.0 * (b - a),
                false => a * b > 0.0 && a.abs().min(b.abs()) >= 4.0 * pole.place.modulus(),
            };
            !is_open(&run[0])
                || minima.iter().any(|own| around.contains(&own[1].omega))
                    && self.poles.iter().all(is_far)
        })
    }

    /// Points so close that no dip hides between them. `None` if that takes too many.
    fn sweep(&self, (lo, hi): (f64, f64), scale: f64) -> Option<Vec<Point>> {
        let point = |omega: f64| {
            let (value, noise, _) = self.measure(omega);
            (value + noise).is_finite().then_some(Point { omega, value, noise })
        };
        let inner = [scale, 0.0, -scale].into_iter().filter(|&omega| lo < omega && omega < hi);
        let mut ahead: Vec<Point> =
            [hi].into_iter().chain(inner).map(point).collect::<Option<_>>()?;
        let mut points = vec![point(lo)?];
        while let (Some(&a), Some(&b)) = (points.last(), ahead.last()) {
            let (low, middle) = (a.value.min(b.value), between(a.omega, b.omega));
            // The sign is shown, or the bound is down to the error.
            let allowed = (0.5 * low.abs()).max(a.noise.min(b.noise) / RESOLVED.sqrt());
            if a.omega == b.omega || self.sag(a.omega, b.omega) <= allowed {
                points.extend(ahead.pop());
            } else if points.len() + ahead.len() > BUDGET * (self.poles.len() + 4) {
                return None;
            } else {
                ahead.push(point(middle).filter(|_| a.omega < middle && middle < b.omega)?);
            }
        }
        Some(points)
    }
}

/// A sweep of the Popov function of `m` and its polished minima, if partial fractions resolve them.
pub(super) fn search(
    response: &Response,
    (m, real): (&Mat<c64>, bool),
    intervals: &[(f64, f64)],
    job: Job<'_>,
) -> Step<Option<Found>> {
    let usable = response.coarseness <= RESOLVED
        && response.horizon().is_infinite()
        && response.t.nrows() > 0;
    let Some(fractions) = usable.then(|| Fractions::new(response, m, real, job.par)).flatten()
    else {
        return Ok(None);
    };
    job.proceed()?;
    let sweep = intervals.iter().map(|&interval| fractions.sweep(interval, response.scale));
    let Some(sweep) = sweep.collect::<Option<Vec<_>>>() else { return Ok(None) };
    // The fractions' error is smooth, so their own minima can be placed to the rounding of their sum.
    let rough = |(value, _, rounding): (f64, f64, f64)| (value, rounding);
    let measure =
        |omegas: &[f64]| omegas.iter().map(|&omega| rough(fractions.measure(omega))).collect();
    let (scan, mut minima) = (Scan { measure: &measure, job }, brackets(&sweep));
    minima.iter_mut().flatten().for_each(|own| own.noise = fractions.measure(own.omega).2);
    minima = scan.polish(minima, 0.0)?;
    minima.iter_mut().flatten().for_each(|own| own.noise = fractions.measure(own.omega).1);
    let is_resolved = |[_, low, _]: &Bracket| {
        low.noise <= RESOLVED * crest(&sweep, low.omega).max(low.value.abs())
    };
    let is_settled = |points: &Vec<Point>| fractions.is_settled(points, &minima);
    if !(minima.iter().all(is_resolved) && sweep.iter().all(is_settled)) {
        return Ok(None);
    }
    // A minimum that is lost in its error gets a bracket whose ends stand clear of that.
    let widened = |bracket: &Bracket| {
        let low = bracket[1];
        let Some(&(lo, hi)) = intervals.iter().find(|own| (own.0..=own.1).contains(&low.omega))
        else {
            return *bracket;
        };
        bracket.map(|mut end| {
            while is_lost(&low)
                && end.omega != low.omega
                && end.value < low.value + LOST * low.noise
                && lo < end.omega
                && end.omega < hi
            {
                end.omega = if low.omega.is_finite() {
                    4.0 * end.omega - 3.0 * low.omega
                } else {
                    end.omega / 4.0
                }
                .clamp(lo, hi);
                end.value = fractions.measure(end.omega).0;
            }
            end
        })
    };
    let minima = minima.iter().map(widened).collect();
    Ok(Some(Found { sweep, minima, fractions }))
}

impl Found {
    /// Whether the true minimum in a bracket is below `dip` by at most a small part of the tolerance.
    /// An error e whose slope is `2e/width` lowers a parabola `κ·ω²` by `e²/(κ·width²)`.
    pub fn is_placed(&self, [a, low, b]: &Bracket, dip: &Dip, width: f64, job: Job<'_>) -> bool {
        let flatness = |end: &Point| match end.omega == low.omega {
            true => 0.0,
            false => ((end.omega - low.omega) / width).powi(2) / (end.value - low.value).abs(),
        };
        let (units, rounding) = (&self.fractions.units, self.fractions.measure(low.omega).2);
        let loss = low.noise.powi(2) * (flatness(a) + flatness(b)) + LOST * rounding;
        dip.basis.col_iter().enumerate().all(|(j, u)| {
            let length: f64 =
                u.iter().zip(units).map(|(u, unit)| u.modulus2() / unit.powi(2)).sum();
            loss * length <= POLISHED * job.tolerance() * dip.constant[(j, j)]
        })
    }
}

/// Whether the sign of a minimum is lost in its error.
pub(super) fn is_lost(low: &Point) -> bool {
    low.value.abs() <= LOST * low.noise
}
