//! A frequency at which a function is singular for every x, to the rounding of its terms.

use crate::base::job::{Job, Step};
use crate::base::thresholds::{DECISIVE, NEARBY, NOISE, TAIL};
use crate::evaluate::function::{Function, Outline};
use faer::{Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, Svd, adjoint, product};
use kyplet_linalg::wide::WideMat;

/// In doubles, a value below this share of the terms nearby may be zero.
const ROUGH: f64 = 1e-7;

/// The neighbourhood of a frequency, within which the matrices change little.
#[derive(Clone, Copy)]
pub(super) struct Around {
    pub omega: f64,
    /// Its radius, or about infinity the frequency at which it starts.
    pub reach: f64,
}

impl Around {
    /// The distance of `omega`, which is one at the edge.
    pub fn offset(self, omega: f64) -> f64 {
        match self.omega.is_finite() {
            true => (omega - self.omega).abs() / self.reach,
            false if omega * self.omega > 0.0 => self.reach / omega.abs(),
            false => f64::INFINITY,
        }
    }

    /// The frequencies at that distance.
    pub fn at(self, offset: f64) -> Vec<f64> {
        match self.omega.is_finite() {
            true => vec![self.omega + offset * self.reach, self.omega - offset * self.reach],
            false => vec![(self.reach / offset).copysign(self.omega)],
        }
    }
}

/// The directions that all matrices send to zero.
struct Kernel {
    /// The scale of each input, and an orthonormal basis for the inputs times their scales.
    scales: Vec<f64>,
    basis: Mat<c64>,
    /// Each matrix at the edge.
    edges: Vec<Outline>,
}

impl Kernel {
    /// `None` as soon as the matrices so far leave none.
    fn find(function: &dyn Function, around: Around, careful: bool) -> Step<Option<Self>> {
        let (omegas, count) = ([around.omega, around.at(1.0)[0]], function.support().len() + 1);
        let (mut values, mut sizes, mut edges) = (Vec::new(), Vec::new(), Vec::new());
        let noise = if careful { NOISE } else { ROUGH };
        for own in function.outlines(&omegas, careful) {
            let Ok([centre, edge]) = <[Outline; 2]>::try_from(own) else { break };
            if !(centre.raised.is_all_finite() && edge.raised.is_all_finite()) {
                break;
            }
            sizes.push(dense::combine(
                1.0,
                centre.terms.as_ref(),
                noise / NEARBY,
                edge.terms.as_ref(),
            ));
            values.push(centre.value);
            edges.push(edge);
            if edges.len().is_power_of_two() || edges.len() == count {
                let (scales, basis) = null_space(&values, &sizes)?;
                if basis.ncols() == 0 || edges.len() == count {
                    return Ok((basis.ncols() > 0).then_some(Self { scales, basis, edges }));
                }
            }
        }
        Ok(None)
    }
}

/// The scales and the basis of what these matrices send to zero, within the rounding of their terms.
fn null_space(values: &[Mat<c64>], terms: &[Mat<f64>]) -> Step<(Vec<f64>, Mat<c64>)> {
    let values = dense::stacked(&Vec::from_iter(values.iter().map(Mat::as_ref)));
    let terms = dense::stacked(&Vec::from_iter(terms.iter().map(Mat::as_ref)));
    let units = |terms: &Mat<f64>| {
        Vec::from_iter(terms.row_iter().map(|row| dense::power_of_two(row.norm_l1()).recip()))
    };
    let rows = units(&terms);
    let even = dense::rescaled(terms.as_ref(), |i| rows[i], |_| 1.0);
    let scales = Vec::from_iter(even.col_iter().map(|own| dense::power_of_two(own.norm_max())));
    let rows = units(&dense::rescaled(terms.as_ref(), |_| 1.0, |j| scales[j].recip()));
    let scaled = dense::rescaled(values.as_ref(), |i| rows[i], |j| scales[j].recip());
    let Svd { values, v, .. } = Svd::new(scaled.as_ref(), Par::Seq)?;
    let rank = values.partition_point(|&value| value > NEARBY * (rows.len() as f64).sqrt());
    Ok((scales, v.subcols(rank, v.ncols() - rank).to_owned()))
}

pub(super) struct Zero {
    pub around: Around,
    kernel: Kernel,
    /// `P`, which removes a direction's part in the kernel.
    across: Mat<c64>,
    /// `F − Pᴴ·F·P` at the zero for each matrix F: what rounding has left of it in the kernel.
    pub remainders: Vec<WideMat>,
    /// The frequencies of the band at which the function is tested, farthest first.
    pub rungs: Vec<f64>,
}

impl Zero {
    pub fn find(function: &dyn Function, around: Around, job: Job<'_>) -> Step<Option<Self>> {
        // Doubles rule most frequencies out.
        if Kernel::find(function, around, false)?.is_none() {
            return Ok(None);
        }
        let Some(kernel) = Kernel::find(function, around, true)? else { return Ok(None) };
        let (m, Kernel { scales, basis, .. }) = (function.order(), &kernel);
        // Inputs whose own entries are zero at infinity are the search's to follow, to its tail.
        if around.omega.is_infinite() && basis.ncols() <= function.vanishing() {
            return Ok(None);
        }
        let mut across = Mat::identity(m, m);
        if basis.ncols() < m {
            let within = product(basis, adjoint(basis), Par::Seq);
            let within = dense::rescaled(within.as_ref(), |i| scales[i].recip(), |j| scales[j]);
            dense::add_scaled(&mut across, -1.0, &within);
        } else {
            across.fill(c64::ZERO);
        }
        let mut remainders = function.values(&[around.omega], job)?.swap_remove(0);
        for value in &mut remainders {
            value
                .add_scaled(-1.0, &value.congruence(&WideMat::from_mat(across.as_ref()), Par::Seq));
        }
        // The even term has settled at `1/TAIL`, and the odd one stands alone at the last.
        let decades = std::iter::successors(Some(0.1), |offset| Some(offset / 10.0));
        let last = (DECISIVE * job.tolerance()).clamp(TAIL.powi(-2), TAIL.recip() / 10.0);
        let offsets = decades.take_while(|offset| offset * TAIL > 0.5).chain([last]);
        let band = function.intervals();
        let is_inside = |omega: &f64| band.iter().any(|own| (own.0..=own.1).contains(omega));
        let rungs = Vec::from_iter(offsets.flat_map(|offset| around.at(offset)).filter(is_inside));
        Ok((!rungs.is_empty()).then_some(Self { around, kernel, across, remainders, rungs }))
    }

    /// The share of each direction that lies outside the kernel.
    pub fn outside(&self, u: &Mat<c64>) -> Vec<f64> {
        let length = |u: &Mat<c64>, k: usize| {
            let scaled = u.col(k).iter().zip(&self.kernel.scales);
            scaled.map(|(u, scale)| u.modulus() * scale).fold(0.0, f64::hypot)
        };
        let rest = product(&self.across, u, Par::Seq);
        (0..u.ncols()).map(|k| (length(&rest, k) / length(u, k)).min(1.0)).collect()
    }

    /// Whether `omega` is so near that the last rung stands for it.
    pub fn covers(&self, omega: f64) -> bool {
        self.around.offset(omega) * TAIL < 0.5
    }

    /// The terms of each matrix at the edge in these directions, and those that bound the rounding of H at `omega`.
    /// The model's own rounding counts where H stands alone.
    pub fn edges(&self, omega: f64, u: &Mat<c64>) -> impl Iterator<Item = [Mat<f64>; 2]> {
        let (moduli, is_alone) = (dense::moduli(u.as_ref()), self.covers(omega));
        let turned =
            move |terms: &Mat<f64>| dense::congruence(terms.as_ref(), moduli.as_ref(), Par::Seq);
        self.kernel.edges.iter().map(move |Outline { terms, raised, .. }| {
            [terms, if is_alone { raised } else { terms }].map(&turned)
        })
    }
}
