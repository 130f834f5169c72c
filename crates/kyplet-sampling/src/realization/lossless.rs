//! Takes lossless poles out of a square transfer function.
//!
//! A simple pole on the axis with a Hermitian residue adds only a constant to `G + Gᴴ` along the
//! axis. Left in, it would force a zero on every Popov function and leave no interior point.

use super::{AxisPole, Realization};
use crate::Span;
use crate::error::Result;
use faer::{Accum, Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, multiply, product};

/// A relative departure from simple, Hermitian or semidefinite below this is rounding.
const TOLERANCE: f64 = 1e-8;

/// How a pole on the axis bears on passivity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lossless {
    /// Simple, with a positive semidefinite residue: a passive element. It has been removed.
    Passive,
    /// It adds nothing to `G + Gᴴ` on the axis, but is not passive. It has been removed.
    Active,
    /// It makes `G + Gᴴ` unbounded on the axis, and has been kept. `below` says whether it is
    /// unbounded below.
    Lossy {
        /// Whether the smallest eigenvalue tends to −∞.
        below: bool,
    },
}

impl<T: Scalar> Realization<T> {
    /// Removes the pole if that leaves `G + Gᴴ` unchanged on the axis.
    pub fn remove_lossless(&mut self, AxisPole(cluster): &AxisPole, par: Par) -> Result<Lossless> {
        let room = 0.25 * self.elbow_room(cluster, Span::Whole, par);
        let others: Vec<bool> = self.tags.iter().map(|&tag| tag != cluster.tag).collect();
        let head = self.reorder(&others, par)?;
        let (size, m) = (self.states() - head, self.inputs());
        let y = Self::decoupling(self.t.value.as_ref(), head, par)?;

        // The pole's own term of the partial fractions.
        let mut part = Self {
            t: self.t.gather(size, size, |i, j| (head + i, head + j, 1.0)),
            b: self.b.gather(size, m, |i, j| (head + i, j, 1.0)),
            c: self.c.gather(m, size, |i, j| (i, head + j, 1.0)),
            d: Mat::zeros(m, m),
            tags: vec![0; size],
            ..*self
        };
        multiply(part.c.value.as_mut(), Accum::Add, self.c.value.subcols(0, head), &y, 1.0, par);

        let (pole, normal) =
            (self.chart.project(cluster.centre), self.chart.distance(cluster.centre).1);
        let along = |share: f64| self.chart.project(pole + normal * c64::I * (share * room));
        let points =
            [along(1.0), along(-0.6), along(0.3), along(-1e-3), along(1e-3), pole + normal * room];
        let responses = part.responses(&points.map(|point| (point, c64::ONE)), par);
        let tolerance = TOLERANCE * responses.subcols(0, 3 * m).norm_max();
        let hermitian = |k: usize| {
            let mut value = responses.subcols(k * m, m).to_owned();
            dense::hermitian_part(value.as_mut());
            value
        };
        let constant = hermitian(0);
        let change = |k: usize| {
            let change =
                dense::combine(c64::ONE, hermitian(k).as_ref(), -c64::ONE, constant.as_ref());
            dense::hermitian_eigenvalues(change.as_ref(), par)
        };
        if dense::largest([change(1)?, change(2)?].concat()) > tolerance {
            let (left, right) = (change(3)?, change(4)?);
            let floor = -TOLERANCE * dense::largest([left[m - 1], right[m - 1], 1e6 * tolerance]);
            return Ok(Lossless::Lossy { below: left[0].min(right[0]) < floor });
        }

        let t: Mat<c64> = dense::convert(part.t.value.as_ref());
        let mut remainder = dense::shifted(-cluster.centre, c64::ONE, t.as_ref());
        let mut scale = room;
        if !T::COMPLEX && cluster.centre.im != 0.0 {
            remainder = product(
                &remainder,
                &dense::shifted(-cluster.centre.conj(), c64::ONE, t.as_ref()),
                par,
            );
            scale *= t.norm_max();
        }
        let simple = remainder.norm_max() <= TOLERANCE * scale;
        let passive = simple && change(5)?[0] >= -tolerance;

        multiply(self.b.value.subrows_mut(0, head), Accum::Add, &y, &part.b.value, -1.0, par);
        // On a straight axis the constant is exactly zero.
        if self.chart.circle().is_some() {
            dense::add_scaled(&mut self.d, 1.0, &dense::convert(constant.as_ref()));
        }
        self.truncate(head);
        Ok(if passive { Lossless::Passive } else { Lossless::Active })
    }
}
