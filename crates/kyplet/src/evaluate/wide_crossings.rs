//! The eigenvalues of the Hamiltonian pencil of [`crossings`](super::crossings::crossings), in double-double.
//! It is for small models whose response doubles do not resolve. O(n³).

use crate::Time;
use crate::base::job::{Halt, Job, Step};
use crate::base::state_space::Dynamics;
use faer::{Mat, c64};
use kyplet_linalg::wide::{WideComplex, WideLu, WideMat};
use kyplet_linalg::{Scalar, balance, dense};

/// The real parts of the complex frequencies at which `Vᴴ·m·V` is singular. `scale` is a typical
/// frequency. There are none to find if it is singular everywhere.
pub(crate) fn wide_crossings(
    dynamics: &Dynamics,
    m: &Mat<c64>,
    scale: f64,
    job: Job<'_>,
) -> Step<Vec<f64>> {
    let ([a, e], shift) = (dynamics.pencil::<c64>(), 0.683 * scale);
    let (discrete, size) = (dynamics.time == Time::Discrete, a.ncols());
    let order = size + a.nrows();
    // `G + weight·F`, or F alone.
    let side = |i: usize, j: usize, with_g: f64, weight: f64| {
        let (a, e) = (WideComplex::from(a[(i, j)]), WideComplex::from(e[(i, j)]));
        let (g, f) = if discrete { (a - e, a + e) } else { (a, e) };
        g.times(with_g) + f.times(weight)
    };
    let entry = |i: usize, j: usize, with_g: f64, weight: f64| match (i < size, j < size) {
        (true, true) => (m[(i, j)] * with_g).into(),
        (true, false) => side(j - size, i, with_g, weight).conj(),
        (false, true) => side(i - size, j, with_g, -weight),
        (false, false) => WideComplex::ZERO,
    };
    let moduli =
        |i: usize, j: usize| entry(i, j, 1.0, 0.0).modulus() + entry(i, j, 0.0, shift).modulus();
    let units = dense::equilibrate(&Mat::from_fn(order, order, moduli));
    let units = Vec::from_iter(units.into_iter().map(|unit| dense::power_of_two(unit).recip()));
    let [shifted, slope] = [(1.0, shift), (0.0, 1.0)].map(|(with_g, weight)| {
        WideMat::from_fn(order, order, |i, j| {
            entry(i, j, with_g, weight).times(units[i] * units[j])
        })
    });
    let Some(factors) = WideLu::new(&shifted) else { return Ok(Vec::new()) };
    let core = Some(factors.solve(&slope)).filter(WideMat::is_finite).ok_or(Halt::Failed)?;
    let units = balance(core.round().as_mut());
    let core = WideMat::from_fn(order, order, |i, j| core.get(i, j).times(units[j] / units[i]));
    let [t, _] = core.schur(false, &|| job.is_stopped())?;
    let frequency = |k: usize| {
        let s = (WideComplex::from(shift) - WideComplex::ONE / t.get(k, k)).round();
        if discrete { (1.0 + s).over(1.0 - s).arg() } else { s.im }
    };
    Ok((0..order).map(frequency).filter(|omega| omega.is_finite()).collect())
}
