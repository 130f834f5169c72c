//! Moves poles off the band by state feedback.
//!
//! With `u = F·ξ + v` the transfer function is multiplied on the right by an invertible one, so a
//! Popov function changes by a congruence and its sign does not. Each cluster is moved only a little,
//! by the least-energy feedback that mirrors it across a curve just inside the stable region.

use super::Realization;
use super::poles::Cluster;
use crate::Span;
use crate::error::Result;
use faer::{Accum, Mat, Par, c64};
use kyplet_linalg::dense::{self, Lu, adjoint, conjugate_transpose, product};
use kyplet_linalg::{Scalar, adjoint_sylvester};

/// The mirror lies this share of a cluster's elbow room inside the axis.
const DEPTH: f64 = 0.125;

/// A stable and an unstable pole closer than this, relative to their size, cannot be separated
/// without losing as many digits.
const MIRRORED: f64 = 1e-5;

impl<T: Scalar> Realization<T> {
    /// Leaves no pole on `span`. With `separable`, also none that is unstable and next to a stable
    /// one.
    pub(crate) fn clear(&mut self, span: Span, separable: bool, par: Par) -> Result<()> {
        if self.is_clear {
            return Ok(());
        }
        let mut flags = self.on_axis(par);
        if separable {
            let poles = self.folded_poles();
            let stable: Vec<c64> =
                poles.iter().copied().filter(|&p| self.chart.distance(p).0 < 0.0).collect();
            for (flag, &pole) in flags.iter_mut().zip(&poles) {
                let close = |other: &c64| (pole - other).modulus() < MIRRORED * pole.modulus();
                *flag |= self.chart.distance(pole).0 >= 0.0 && stable.iter().any(close);
            }
        }
        let mut clusters = self.cluster(&flags, par);
        clusters.retain(|cluster| self.meets(cluster, span, par).is_some());
        // All rank decisions come first, while the carried errors are still those of the data.
        for cluster in &clusters {
            self.isolate(cluster, par)?;
        }
        clusters.retain(|cluster| self.tags.contains(&cluster.tag));
        let rooms: Vec<f64> =
            clusters.iter().map(|cluster| self.elbow_room(cluster, span, par)).collect();
        for (cluster, room) in clusters.iter().zip(rooms).rev() {
            self.mirror(cluster, DEPTH * room, par)?;
        }
        Ok(())
    }

    fn mirror(&mut self, cluster: &Cluster, depth: f64, par: Par) -> Result<()> {
        let others: Vec<bool> = self.tags.iter().map(|&tag| tag != cluster.tag).collect();
        let head = self.reorder(&others, par)?;
        let size = self.states() - head;
        let scatter =
            dense::largest(self.poles()[head..].iter().map(|&pole| self.chart.distance(pole).0));
        let depth = depth.max(4.0 * scatter);
        let (t, b) =
            (self.t.value.submatrix(head, head, size, size), self.b.value.subrows(head, size));
        let gain = match self.chart.circle() {
            None => {
                let a = dense::shifted(T::real(depth), T::ONE, t);
                let y =
                    adjoint_sylvester(a.as_ref(), a.as_ref(), &product(b, adjoint(b), par), par)?;
                conjugate_transpose(Lu::new(y, par)?.solve(b, par).as_ref())
            }
            Some((centre, radius)) => {
                // With `a·Y·aᴴ − Y = b·bᴴ`, the gain is `bᴴ·(Y + b·bᴴ)⁻¹·a`.
                let scale = 1.0 / (radius - depth.min(radius / 2.0));
                let a = dense::shifted(T::real(-centre * scale), T::real(scale), t);
                let b = dense::map(b, |entry| entry.times(scale));
                let mut back = dense::shifted(-T::ONE, T::ZERO, t);
                kyplet_linalg::solve_quasi_triangular(a.as_ref(), back.as_mut(), par)?;
                let mut drive = product(&b, adjoint(&b), par);
                let rhs = dense::map(product(&drive, adjoint(&back), par).as_ref(), |entry| -entry);
                dense::add_scaled(
                    &mut drive,
                    1.0,
                    &adjoint_sylvester(a.as_ref(), back.as_ref(), &rhs, par)?,
                );
                product(adjoint(&b), &Lu::new(drive, par)?.solve(a.as_ref(), par), par)
            }
        };
        dense::multiply(
            self.t.value.subcols_mut(head, size),
            Accum::Add,
            &self.b.value,
            &gain,
            -1.0,
            par,
        );
        dense::multiply(self.c.subcols_mut(head, size), Accum::Add, &self.d, &gain, -1.0, par);
        self.restrict_tail(&Mat::identity(size, size), par)
    }
}
