//! The directions that a grid misses in the Hessian of a scalar Toeplitz barrier.
//!
//! Near an optimum the matrix T is a few atoms `a·aᴴ` over a low floor, and the polynomial
//! `K(θ) = aᴴT⁻¹a` has a minimum at each, far narrower than a step of the grid. The Hessian is only K²
//! along such an atom, and about `K·K″` along its derivative. Finding them costs one transform, and
//! O(n) for each.

use faer::{Mat, c64};
use kyplet_displacement::{Barrier, Planner};
use kyplet_linalg::Scalar;
use std::f64::consts::TAU;

/// Grid points for each coefficient. A parabola through three of them gives a minimum's width.
const OVERSAMPLING: usize = 16;

/// A minimum is narrow if K doubles within this angle divided by the order.
const NARROW: f64 = 0.5;

/// The narrowest are kept, up to this many. Each adds O(n) to every conjugate gradient step.
const MOST_MINIMA: usize = 48;

/// Newton steps from a grid point to the bottom. They converge at least quadratically.
const DESCENT_STEPS: usize = 3;

/// Two columns for each narrow minimum, in the space's coordinates and of about unit local norm.
pub(super) fn narrow_directions<T: Scalar>(barrier: &Barrier<T>) -> Option<Mat<f64>> {
    let space = barrier.space();
    if space.block_size() > 1 {
        return Some(Mat::zeros(space.dimension(), 0));
    }
    let kernel = Vec::from_iter(barrier.gradient().iter().map(|g| -g.to_c64()));
    let mut columns = Vec::new();
    for mut angle in candidates(&kernel, T::COMPLEX) {
        let (mut atom, mut shape) = (Vec::new(), [0.0; 3]);
        for step in 0..=DESCENT_STEPS {
            angle -= if step > 0 { shape[1] / shape[2] } else { 0.0 };
            atom = powers(angle, kernel.len());
            shape = kernel.iter().zip(&atom).enumerate().fold([0.0; 3], |sums, (k, (c, a))| {
                let (term, k) = (c * a.conj(), k as f64);
                [sums[0] + term.re, sums[1] + k * term.im, sums[2] - k * k * term.re]
            });
        }
        let [depth, _, curvature] = shape;
        if depth > 0.0 && curvature > 0.0 {
            let slope = c64::I / (depth * curvature).sqrt();
            let along = Vec::from_iter(atom.iter().map(|a| T::from_c64(a / depth)));
            let across = atom.iter().enumerate().map(|(k, a)| T::from_c64(a * slope * k as f64));
            columns.push(space.to_coordinates(&along).ok()?);
            columns.push(space.to_coordinates(&Vec::from_iter(across)).ok()?);
        }
    }
    let rows = columns.first().map_or_else(|| space.dimension(), Vec::len);
    Some(Mat::from_fn(rows, columns.len(), |i, j| columns[j][i]))
}

/// The grid angles next to narrow minima, narrowest first. A real matrix has only those up to π.
fn candidates(kernel: &[c64], complex: bool) -> Vec<f64> {
    let points = (OVERSAMPLING * kernel.len()).next_power_of_two();
    let (mut values, step) = (kernel.to_vec(), TAU / points as f64);
    values.resize(points, c64::ZERO);
    Planner::default().forward(points).process(&mut values);
    let narrow = |j: usize| {
        let [a, b, c] = [j + points - 1, j, j + 1].map(|j| values[j & (points - 1)].re);
        let bend = a - 2.0 * b + c;
        let depth = b - (c - a).powi(2) / (8.0 * bend);
        let width = 2.0 * depth / bend * (step * kernel.len() as f64).powi(2);
        (b < a && b <= c && width < NARROW * NARROW).then_some((width, j as f64 * step))
    };
    let mut found =
        Vec::from_iter((0..if complex { points } else { points / 2 + 1 }).filter_map(narrow));
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.into_iter().take(MOST_MINIMA).map(|minimum| minimum.1).collect()
}

/// `e^{ikθ}` for k below `count`, as products of two short tables.
fn powers(angle: f64, count: usize) -> Vec<c64> {
    let run = count.isqrt() + 1;
    let fine = Vec::from_iter((0..run).map(|k| c64::cis(k as f64 * angle)));
    let coarse = (0..run).map(|k| c64::cis((k * run) as f64 * angle));
    coarse.flat_map(|base| fine.iter().map(move |turn| base * turn)).take(count).collect()
}
