//! Samples for any number of inputs, from eigenvectors of unitary matrices. O(n³m³).
//!
//! The function is written over two stable systems, one in s and one in −s. On the whole axis they
//! are its stable and unstable parts. For a band they are the two halves of a function lifted from
//! the band to a whole axis.

mod inner;
mod selection;

use crate::error::Result;
use crate::samples::{Cones, Plan, Samples};
use crate::{Frequency, Realization};
use faer::{Accum, Mat, c64};
use inner::Inner;
use kyplet_linalg::dense::{self, multiply, product, shifted};
use kyplet_linalg::{Scalar, diagonal_eigenvalues, solve_quasi_triangular, triangular_sqrt};
use selection::{Selection, select};
use std::f64::consts::FRAC_1_SQRT_2;

/// The samples of a function that does not depend on frequency.
pub(crate) fn constant<T: Scalar>(value: Mat<T>, plan: Plan<'_>) -> Result<Samples> {
    let none =
        Inner::<T>::new(Mat::new().as_ref(), Mat::zeros(0, value.ncols()).as_ref(), 1.0, plan.par)?;
    one_cone([&none, &none], value, plan)
}

/// The samples on the whole axis. No pole may lie on it.
pub(crate) fn whole<T: Scalar>(mut model: Realization<T>, plan: Plan<'_>) -> Result<Samples> {
    let (par, chart, n) = (plan.par, model.chart, model.states());
    let stable: Vec<bool> =
        model.poles().iter().map(|&pole| chart.distance(pole).0 < 0.0).collect();
    let count = model.reorder(&stable, par)?;
    let (mut a, mut b, c, mut d) = (model.t.value, model.b.value, model.c, model.d);
    if chart.circle().is_some() {
        // From μ back to s. The state becomes ξ − c·K⁻¹B·u, with K = a − c·T.
        let k = shifted(T::real(chart.a), T::real(-chart.c), a.as_ref());
        a = shifted(T::real(-chart.b), T::real(chart.d), a.as_ref());
        solve_quasi_triangular(k.as_ref(), a.as_mut(), par)?;
        solve_quasi_triangular(k.as_ref(), b.as_mut(), par)?;
        multiply(d.as_mut(), Accum::Add, &c, &b, chart.c, par);
        b = product(&shifted(T::real(chart.d), T::real(chart.c), a.as_ref()), &b, par);
    }
    let y = Realization::decoupling(a.as_ref(), count, par)?;
    let (a1, _, _, a2) = a.split_at(count, count);
    let (b1, b2) = b.split_at_row(count);
    let (c1, c2) = c.split_at_col(count);
    let (mut b1, mut c2) = (b1.to_owned(), c2.to_owned());
    multiply(b1.as_mut(), Accum::Add, &y, b2, -1.0, par);
    multiply(c2.as_mut(), Accum::Add, c1, &y, 1.0, par);

    let scale = cayley_scale(&diagonal_eigenvalues(a.as_ref()));
    let first = Inner::new(a1, b1.as_ref(), scale, par)?;
    let [a2, b2] = [a2, b2].map(|part| dense::map(part, |entry| -entry));
    let second = Inner::new(a2.as_ref(), b2.as_ref(), scale, par)?;
    let (lift1, lift2) = (product(c1, &first.states, par), product(&c2, &second.states, par));
    dense::add_scaled(&mut d, 1.0, &lift1.subcols(count, b.ncols()).to_owned());
    dense::add_scaled(&mut d, 1.0, &lift2.subcols(n - count, b.ncols()).to_owned());
    let lift = dense::beside(&[lift1.subcols(0, count), lift2.subcols(0, n - count), d.as_ref()]);
    one_cone([&first, &second], lift, plan)
}

fn one_cone<T: Scalar>(sides: [&Inner<T>; 2], lift: Mat<T>, plan: Plan<'_>) -> Result<Samples> {
    let (n, m) = (sides[0].order() + sides[1].order(), sides[0].inputs());
    let needed = if T::COMPLEX { 2 * n * m + m * m } else { n * m + m * (m + 1) / 2 };
    let Selection { atoms, owners } = select(sides, needed, |atoms| vec![atoms.clone()], plan)?;
    // The two atoms of a real row are the real and imaginary parts of its sample.
    let images = product(&lift, &atoms, plan.par);
    let mut vectors = Mat::<c64>::zeros(lift.nrows(), needed);
    for (a, &(row, _)) in owners.iter().enumerate() {
        let unit = if a > 0 && owners[a - 1].0 == row { c64::I } else { c64::ONE };
        (0..lift.nrows()).for_each(|i| vectors[(i, row)] += unit * images[(i, a)].to_c64());
    }
    let lift = plan.lift.then(|| dense::convert(lift.as_ref()));
    Ok(Samples { vectors, cones: Cones::new(vec![(atoms, owners)]), lift, nodes: None })
}

/// The samples on the arc `from + r·to`, `r ≥ 0`. No pole may lie on it.
///
/// There the state is a constant plus a multiple of `(r + N)⁻¹B`. With `R = √N` and `r = −σ²`,
/// `(r + N)⁻¹ = R⁻¹·((R + σ)⁻¹ + (R − σ)⁻¹)/2` on the whole imaginary axis of σ. The function is
/// even in σ, so the sum and the difference of the halves split the Gram matrix in two.
pub(crate) fn arc(
    model: &Realization<c64>,
    from: Frequency,
    to: Frequency,
    plan: Plan<'_>,
) -> Result<Samples> {
    let (par, n, m) = (plan.par, model.states(), model.inputs());
    let (start, end) = (model.chart.pair(from), model.chart.pair(to));
    let [mut ratio, far] =
        [start, end].map(|(alpha, beta)| shifted(alpha, -beta, model.t.value.as_ref()));
    let mut b = model.b.value.clone();
    solve_quasi_triangular(far.as_ref(), ratio.as_mut(), par)?;
    solve_quasi_triangular(far.as_ref(), b.as_mut(), par)?;
    let d = dense::combine(c64::ONE, model.d.as_ref(), end.1, product(&model.c, &b, par).as_ref());
    let c = product(&model.c, &shifted(start.1, -end.1, ratio.as_ref()), par);
    let root = triangular_sqrt(ratio.as_ref(), par)?;
    solve_quasi_triangular(root.as_ref(), b.as_mut(), par)?;

    let a = dense::map(root.as_ref(), |entry| -entry);
    let scale = cayley_scale(&diagonal_eigenvalues(a.as_ref()));
    let half = Inner::new(a.as_ref(), b.as_ref(), scale, par)?;
    let split = |atoms: &Mat<c64>| {
        let blend = |i: usize, j: usize, sign: f64| {
            (atoms[(i, j)] + atoms[(n + i, j)] * sign) * FRAC_1_SQRT_2
        };
        let even = |i, j| if i < n { blend(i, j, 1.0) } else { atoms[(n + i, j)] };
        vec![
            Mat::from_fn(n + m, atoms.ncols(), even),
            Mat::from_fn(n, atoms.ncols(), |i, j| blend(i, j, -1.0)),
        ]
    };
    let Selection { atoms, owners } = select([&half, &half], 2 * n * m + m * m, split, plan)?;
    let cones = split(&atoms);
    let lift = product(&c, &half.states, par);
    let entry =
        |i, j| if j < n { lift[(i, j)] * FRAC_1_SQRT_2 } else { lift[(i, j)] + d[(i, j - n)] };
    let vectors = product(&Mat::from_fn(lift.nrows(), n + m, entry), &cones[0], par);
    let cones = Cones::new(cones.into_iter().map(|cone| (cone, owners.clone())).collect());
    Ok(Samples { vectors, cones, lift: None, nodes: None })
}

/// The middle of the poles' sizes, where a Cayley map crowds them least.
fn cayley_scale(poles: &[c64]) -> f64 {
    dense::geometric_mean(poles.iter().map(|pole| pole.modulus())).unwrap_or(1.0)
}
