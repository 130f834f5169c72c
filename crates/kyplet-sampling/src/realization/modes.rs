//! The poles on and beyond the axis that the transfer function really has.

use super::Realization;
use super::poles::Cluster;
use crate::error::Result;
use crate::{Frequency, Span};
use faer::Par;
use kyplet_linalg::Scalar;

/// A pole of the transfer function on the axis.
#[derive(Clone, Debug)]
pub struct AxisPole(pub(super) Cluster);

/// What a model has on and beyond the axis.
#[derive(Clone, Debug, Default)]
pub struct Modes {
    /// The poles on the axis.
    pub axis: Vec<AxisPole>,
    /// Whether there is a pole beyond the axis.
    pub unstable: bool,
    /// How many states on or beyond the axis were found to be unreachable or unseen. Infinite
    /// eigenvalues of a descriptor model do not count.
    pub hidden: usize,
}

impl<T: Scalar> Realization<T> {
    /// Drops the hidden modes on the axis, and says what is left on and beyond it.
    pub fn modes(&mut self, par: Par) -> Result<Modes> {
        let mut modes = Modes::default();
        let (on_axis, _) = self.on_axis(Span::Whole, par);
        let beyond = self
            .poles()
            .into_iter()
            .zip(&on_axis)
            .map(|(pole, &on)| !on && self.chart.distance(pole).0 > 0.0);
        let beyond: Vec<bool> = beyond.collect();
        let inverted = self.delicate;
        let mut count = |model: &Self, cluster: &Cluster, dropped: usize| {
            let infinite = inverted
                && cluster.centre.modulus() <= 1e-6 * model.chart.circle().map_or(0.0, |c| c.1);
            modes.hidden += if infinite { 0 } else { dropped };
        };
        let mut unstable = false;
        if beyond.contains(&true) {
            // One visible pole settles the question, and the hidden ones do no harm where they are.
            let mut copy = self.clone();
            for cluster in copy.cluster(&beyond, par) {
                let (kept, dropped) = copy.minimise(&cluster, par)?;
                count(self, &cluster, dropped);
                if kept > 0 {
                    unstable = true;
                    break;
                }
            }
        }
        let mut axis = Vec::new();
        for cluster in self.cluster(&on_axis, par) {
            let (kept, dropped) = self.minimise(&cluster, par)?;
            count(self, &cluster, dropped);
            axis.extend((kept > 0).then_some(AxisPole(cluster)));
        }
        Ok(Modes { axis, unstable, ..modes })
    }

    /// Keeps the part of the cluster that is both reached and seen. Returns how many states stay
    /// and how many go.
    fn minimise(&mut self, cluster: &Cluster, par: Par) -> Result<(usize, usize)> {
        let before = self.states();
        let mut kept = 0;
        for _ in 0..2 {
            kept = self.isolate(cluster, par)?;
            *self = self.transposed();
        }
        Ok((kept, before - self.states()))
    }

    /// The frequency of `span` at which the pole, or its conjugate, lies.
    pub fn pole_on(&self, pole: &AxisPole, span: Span, par: Par) -> Option<Frequency> {
        self.meets(&pole.0, span, par)
    }
}
