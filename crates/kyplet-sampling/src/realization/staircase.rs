//! Drops the part of one cluster of poles that the inputs do not reach: the staircase algorithm,
//! on that cluster alone, where its rank decisions are as sound as they can be.

use super::poles::Cluster;
use super::{Realization, squares};
use crate::error::Result;
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Qr, Svd, adjoint, product};
use kyplet_linalg::{Scalar, solve_shifted};

/// A coupling below this many times its estimated error is zero.
const SAFETY: f64 = 300.0;

/// A coupling above this fraction of its column is real, however pessimistic the estimate.
const SIGNIFICANT: f64 = 1e-6;

impl<T: Scalar> Realization<T> {
    /// Moves the cluster to the last states and keeps its reachable part, whose size is returned.
    pub(super) fn isolate(&mut self, cluster: &Cluster, par: Par) -> Result<usize> {
        let others: Vec<bool> = self.tags.iter().map(|&tag| tag != cluster.tag).collect();
        let head = self.reorder(&others, par)?;
        let (size, m) = (self.states() - head, self.inputs());
        if size == 0 {
            return Ok(0);
        }
        let errors = self.tail_errors(head, cluster.centre, par);
        let threshold =
            |error: f64, whole: f64| (SAFETY * error).min(SIGNIFICANT * whole).max(1e-290);
        let weights: Vec<f64> =
            (0..m).map(|j| 1.0 / threshold(errors[j], self.b.value.col(j).norm_l2())).collect();
        let block = self.t.value.submatrix(head, head, size, size);
        let block = dense::shifted(T::from_c64(-cluster.centre), T::ONE, block);
        let (block_error, whole) =
            (dense::dot(&errors[m..], &errors[m..]).sqrt(), self.t.value.norm_l2());

        // Columns are scaled so that one is the threshold. `basis` holds the reached directions first.
        let mut drive = dense::rescaled(self.b.value.subrows(head, size), |_| 1.0, |j| weights[j]);
        let mut basis = Mat::<T>::identity(size, size);
        let (mut reached, mut doubt) = (0, 0.0_f64);
        while reached < size {
            let Svd { u, values, .. } = Svd::new(drive.as_ref(), par)?;
            let rank = values.iter().take_while(|&&value| value > 1.0).count();
            if rank == 0 {
                self.restrict_tail(&basis.subcols(0, reached).to_owned(), par)?;
                break;
            }
            let turn = Qr::new(u.subcols(0, rank).to_owned(), par).q(par);
            let turned = product(basis.subcols(reached, size - reached), &turn, par);
            basis.subcols_mut(reached, size - reached).copy_from(&turned);
            reached += rank;
            // A weakly driven direction is known only roughly, and so is what it drives in turn.
            doubt = doubt.max(1.0 / (SAFETY * values[rank - 1]));
            let (fresh, rest) = turned.split_at_col(rank);
            let weight = 1.0 / threshold(block_error + doubt * block.norm_l2(), whole);
            drive = product(adjoint(rest), &product(&block, fresh, par), par);
            drive = dense::map(drive.as_ref(), |entry| entry.times(weight));
        }
        Ok(reached)
    }

    /// The error of each column of `[B₂, T₂₂]`, the rows from `head` on. An error in the zero block
    /// `T₂₁` tilts the invariant subspace, and lets the first states leak in.
    fn tail_errors(&self, head: usize, centre: c64, par: Par) -> Vec<f64> {
        let size = self.states() - head;
        let (t11, t12, _, t22) = self.t.value.split_at(head, head);
        let mut leak: Mat<c64> =
            dense::convert(dense::beside(&[self.b.value.subrows(0, head), t12]).as_ref());
        let (_, _, v21, v22) = self.t.variance.split_at(head, head);
        let mut variance = dense::beside(&[self.b.variance.subrows(head, size), v22]);
        // In a Jordan block each link of the chain passes the leak on, amplified once more.
        let offset = dense::shifted(T::from_c64(-centre), T::ONE, t22).norm_max();
        let rotation = if T::COMPLEX { 0.0 } else { centre.im };
        let coupling = (offset - rotation).max(0.0);
        for order in 0..size.min(2) {
            solve_shifted(t11, &vec![(centre, c64::ONE); leak.ncols()], leak.as_mut(), par);
            let weight = coupling.powi(2 * order as i32);
            dense::add_scaled(&mut variance, weight, &product(v21, &squares(leak.as_ref()), par));
        }
        variance.col_iter().map(|column| column.sum().sqrt()).collect()
    }
}
