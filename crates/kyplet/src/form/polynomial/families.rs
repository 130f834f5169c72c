//! The functions whose squares make up the nonnegative polynomials of a chart (Genin, sections 4
//! and 8), as dictionaries of the primal-dual engine.

use super::chart::{Chart, arc_cosine};
use super::sampled::Probe;
use faer::Mat;
use kyplet_ipm::dictionary::{Atoms, Dictionary, Harmonics, Wave};
use kyplet_linalg::Scalar;
use std::sync::Arc;

/// The sinusoids whose squares make up the nonnegative polynomials of a chart other than an arc.
pub(crate) fn harmonics(chart: Chart, degree: usize) -> impl Iterator<Item = Harmonics> {
    let (count, period) = chart.samples(degree);
    let (half, odd) = (count / 2, count % 2);
    let families = match chart.is_closed() {
        true => vec![(Wave::Hartley, -(half as isize), half + 1)],
        false => {
            vec![(Wave::Cosine, 1 - odd as isize, half + odd), (Wave::Sine, 1 + odd as isize, half)]
        }
    };
    let present = families.into_iter().filter(|family| family.2 > 0);
    present.map(move |(wave, halves, order)| Harmonics::new(wave, halves, order, (count, period)))
}

/// The functions to be squared, a row for each and a column for each node.
pub(crate) fn bases(chart: Chart, degree: usize) -> Vec<Mat<f64>> {
    let Chart::Arc { half, .. } = chart else {
        return harmonics(chart, degree).map(|family| family.columns()).collect();
    };
    // With u = cos θ, the sinusoids of degree n/2 in ω are the polynomials in u of n's parity, and
    // cos((ω − centre)/2) times those of the other parity.
    let angles = chart.angles(degree);
    let family = |wave: fn(f64) -> f64, first: usize| {
        Mat::from_fn(degree + 1 - first, angles.len(), |row, j| {
            let k = row + first;
            let factor = if (degree - k) % 2 == 1 { arc_cosine(half, angles[j]) } else { 1.0 };
            factor * wave(k as f64 * angles[j])
        })
    };
    [family(f64::cos, 0), family(f64::sin, 1)].into_iter().filter(|b| b.nrows() > 0).collect()
}

/// The dense dictionaries whose atoms are `φ(θ_j) ⊗ v`.
pub(crate) fn atoms<T: Scalar>(
    chart: Chart,
    degree: usize,
    probes: &[Probe],
    m: usize,
) -> Vec<Arc<dyn Dictionary<T>>> {
    let dictionary = |basis: Mat<f64>| {
        let rows = basis.ncols() * probes.len();
        let mut q = Mat::<T>::zeros(basis.nrows() * m, rows);
        for row in 0..rows {
            for (k, &value) in basis.col_as_slice(row / probes.len()).iter().enumerate() {
                for (a, entry) in probes[row % probes.len()] {
                    q[(k * m + a, row)] += T::from_c64(entry * value);
                }
            }
        }
        Arc::new(Atoms::new(q, (0..rows).map(|row| (row, 1.0)).collect())) as Arc<dyn Dictionary<T>>
    };
    bases(chart, degree).into_iter().map(dictionary).collect()
}
