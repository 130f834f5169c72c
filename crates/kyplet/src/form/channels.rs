//! Scales for the inputs of a KYP constraint. Samples mix the inputs, so one in much smaller units
//! than the others would be lost to rounding.

use crate::Affine;
use crate::base::job::{Job, Step};
use crate::evaluate::quadratic_forms;
use faer::{Mat, c64};
use kyplet_linalg::dense;

/// Inputs whose Popov functions differ in size by less than this factor are left alone.
const TOLERATED: f64 = 1e3;

/// The size of each input's diagonal entry of each matrix's Popov function.
#[derive(Clone, Debug)]
pub(super) struct Channels(Mat<f64>);

impl Channels {
    pub fn new(multiplier: &Affine, probes: &Mat<c64>, inputs: usize, job: Job<'_>) -> Step<Self> {
        if inputs == 1 {
            return Ok(Self(Mat::zeros(1, multiplier.terms.len() + 1)));
        }
        let forms = quadratic_forms(multiplier, probes, job)?;
        let size = |j: usize, i: usize| {
            dense::largest(forms.col_as_slice(i).iter().skip(j).step_by(inputs).copied())
        };
        Ok(Self(Mat::from_fn(inputs, forms.ncols(), size)))
    }

    /// Scales from a guess of x: each term is as large as it must be to matter in all its inputs.
    pub fn estimate(&self) -> Vec<f64> {
        let mut sizes = self.0.col_as_slice(0).to_vec();
        for i in 1..self.0.ncols() {
            let term = self.0.col_as_slice(i);
            let known = if sizes.iter().any(|&size| size > 0.0) { &sizes[..] } else { term };
            let shared = dense::largest(
                known.iter().zip(term).filter(|pair| *pair.1 > 0.0).map(|(size, t)| size / t),
            );
            let alone =
                dense::largest(known.iter().copied()) / dense::largest(term.iter().copied());
            let weight = if shared > 0.0 { shared } else { alone };
            sizes.iter_mut().zip(term).for_each(|(size, t)| *size = size.max(weight * t));
        }
        rebalance(&sizes, &vec![1.0; sizes.len()]).unwrap_or_else(|| vec![1.0; sizes.len()])
    }
}

/// Whether two sets of scales are near enough to share a basis.
pub(super) fn alike(wanted: &[f64], current: &[f64]) -> bool {
    rebalance(&Vec::from_iter(wanted.iter().map(|scale| scale.powi(-2))), current).is_none()
}

fn rebalance(sizes: &[f64], current: &[f64]) -> Option<Vec<f64>> {
    let scaled: Vec<f64> =
        sizes.iter().zip(current).map(|(size, scale)| size * scale * scale).collect();
    let most = dense::largest(scaled.iter().copied());
    let even = scaled.iter().all(|&size| !size.is_normal() || size * TOLERATED >= most);
    let factor = |size: &f64| dense::power_of_two((most / size).sqrt());
    (!even).then(|| {
        scaled.iter().map(factor).zip(current).map(|(factor, scale)| factor * scale).collect()
    })
}
