//! Which poles rounding cannot tell from the axis, or from each other.
//!
//! A point μ is a pole to rounding when errors of the size carried beside T could make `μ − T`
//! singular. A few steps of inverse iteration estimate that at O(n²) a point, and need no
//! eigenvectors, so Jordan blocks are no special case.

use super::{PANEL, Realization};
use crate::{Frequency, Span};
use faer::{Mat, Par, c64};
use kyplet_linalg::{Random, Scalar, dense, parallel, solve_shifted};

/// Errors this many times the estimate count as possible.
const SAFETY: f64 = 30.0;

/// Poles farther than this fraction of ‖T‖ are distinct without a test: it is how far rounding
/// scatters a Jordan block of order eight.
const FAR: f64 = 1e-2;

/// Poles that rounding cannot tell apart, with their conjugates if the model is real.
#[derive(Clone, Debug)]
pub(super) struct Cluster {
    pub tag: usize,
    /// Their mean; for a real model, that of those in the upper half-plane.
    pub centre: c64,
    /// The nearest frequency.
    pub frequency: Frequency,
}

impl<T: Scalar> Realization<T> {
    /// The distance beyond which points need no test. T may itself be all rounding, as `A − I` is
    /// for a bank of discrete integrators.
    fn far(&self) -> f64 {
        (FAR * self.t.value.norm_max()).max(SAFETY * self.t.variance.norm_max().sqrt())
    }

    /// The relative error of `(μ − T)⁻¹` at each point.
    fn sensitivity(&self, points: &[c64], par: Par) -> Vec<f64> {
        let (mut panels, n) = (Vec::from_iter(points.chunks(PANEL / 2)), self.states());
        let work = |points: &&[c64]| 6 * n * n * points.len();
        parallel::each(&mut panels, par, work, |points, par| self.growth(points, par)).concat()
    }

    fn growth(&self, points: &[c64], par: Par) -> Vec<f64> {
        let (n, mut random) = (self.states(), Random::new(1));
        let shifts: Vec<_> = points.iter().map(|&point| (point, c64::ONE)).collect();
        let mut sizes = Mat::from_fn(n, points.len(), |_, _| 1.0_f64);
        let mut growth = vec![0.0; points.len()];
        for _ in 0..3 {
            let phases: Vec<c64> = (0..n).map(|_| c64::cis(7.0 * random.uniform())).collect();
            let mut y = Mat::from_fn(n, points.len(), |i, k| phases[i] * sizes[(i, k)].sqrt());
            solve_shifted(self.t.value.as_ref(), &shifts, y.as_mut(), par);
            for k in 0..points.len() {
                let finite = growth[k] < f64::INFINITY && y.col(k).is_all_finite();
                growth[k] = if finite { y.col(k).norm_l2() } else { f64::INFINITY };
            }
            let usable = |k: usize| growth[k].is_normal();
            let unit = |i, k| if usable(k) { (y[(i, k)] / growth[k]).modulus2() } else { 0.0 };
            sizes = dense::product(&self.t.variance, &Mat::from_fn(n, points.len(), unit), par);
        }
        growth
    }

    /// For each pair of a pole and a point, whether rounding could move the one to the other.
    fn reaches(&self, pairs: &[(c64, c64)], par: Par) -> Vec<bool> {
        let far = self.far();
        let mut near: Vec<usize> =
            (0..pairs.len()).filter(|&k| (pairs[k].0 - pairs[k].1).modulus() <= far).collect();
        // The point may be some other pole, so the way there is tested too.
        for share in [1.0, 0.5, 0.3] {
            let points = near.iter().map(|&k| pairs[k].0 + (pairs[k].1 - pairs[k].0) * share);
            let mut errors = self.sensitivity(&Vec::from_iter(points), par).into_iter();
            near.retain(|_| errors.next().is_some_and(|error| SAFETY * error >= 1.0));
        }
        (0..pairs.len()).map(|k| near.binary_search(&k).is_ok()).collect()
    }

    /// The poles, with each conjugate pair of a real model as its upper member twice.
    pub(super) fn folded_poles(&self) -> Vec<c64> {
        let fold = |pole: c64| if T::COMPLEX { pole } else { c64::new(pole.re, pole.im.abs()) };
        self.poles().into_iter().map(fold).collect()
    }

    /// Flags the poles that lie on the axis to rounding.
    pub(super) fn on_axis(&self, par: Par) -> Vec<bool> {
        let (poles, far) = (self.folded_poles(), self.far());
        let mut near: Vec<c64> =
            poles.iter().copied().filter(|&p| self.chart.distance(p).0.abs() <= far).collect();
        near.dedup();
        let feet: Vec<c64> = near.iter().map(|&pole| self.chart.project(pole)).collect();
        let errors = self.sensitivity(&feet, par);
        let suspects = (0..near.len()).filter(|&k| SAFETY * errors[k] >= 1.0);
        let pairs: Vec<_> = suspects.map(|k| (near[k], feet[k])).collect();
        let confirmed = pairs.iter().zip(self.reaches(&pairs, par)).filter(|pair| pair.1);
        let confirmed: Vec<c64> = confirmed.map(|(pair, _)| pair.0).collect();
        poles.iter().map(|pole| confirmed.contains(pole)).collect()
    }

    /// Tags the flagged states by cluster, and all others with zero.
    pub(super) fn cluster(&mut self, flags: &[bool], par: Par) -> Vec<Cluster> {
        let poles = self.folded_poles();
        let mut waiting: Vec<(usize, usize)> =
            (0..flags.len()).filter(|&i| flags[i]).map(|i| (i, usize::MAX)).collect();
        // Only the edges of a minimum spanning tree need a test (Prim). Parents come first.
        let length = |&(i, parent): &(usize, usize)| {
            poles.get(parent).map_or(f64::MAX, |p| (poles[i] - p).modulus())
        };
        let mut tree = Vec::new();
        while let Some(at) =
            (0..waiting.len()).min_by(|&a, &b| length(&waiting[a]).total_cmp(&length(&waiting[b])))
        {
            let (state, parent) = waiting.swap_remove(at);
            waiting
                .iter_mut()
                .filter(|edge| length(&(edge.0, state)) < length(edge))
                .for_each(|edge| edge.1 = state);
            tree.push((state, parent));
        }
        let edges = tree.iter().skip(1).map(|&(state, parent)| (poles[state], poles[parent]));
        let joined = std::iter::once(false).chain(self.reaches(&Vec::from_iter(edges), par));
        self.tags.fill(0);
        let mut members: Vec<Vec<c64>> = Vec::new();
        for (&(state, parent), joined) in tree.iter().zip(joined) {
            if !joined {
                members.push(Vec::new());
            }
            self.tags[state] = if joined { self.tags[parent] } else { members.len() };
            members[self.tags[state] - 1].push(poles[state]);
        }

        let describe = |(index, members): (usize, &Vec<c64>)| {
            let mut centre = members.iter().sum::<c64>() / members.len() as f64;
            if !T::COMPLEX
                && centre.im != 0.0
                && self.reaches(&[(members[0], centre.re.into())], par)[0]
            {
                centre.im = 0.0;
            }
            let frequency = self.chart.frequency(self.chart.project(centre));
            let mut cluster = Cluster { tag: index + 1, centre, frequency };
            let mut landmarks = [Frequency::ZERO, Frequency::INFINITY].into_iter();
            cluster.frequency =
                landmarks.find(|&at| self.is_at(&cluster, at, par)).unwrap_or(frequency);
            cluster
        };
        members.iter().enumerate().map(describe).collect()
    }

    /// Whether rounding could put the cluster, or its conjugate, at this frequency.
    pub(super) fn is_at(&self, cluster: &Cluster, frequency: Frequency, par: Par) -> bool {
        self.chart.point(frequency).is_some_and(|point| {
            let point = if T::COMPLEX { point } else { c64::new(point.re, point.im.abs()) };
            let slack = 4.0 * f64::EPSILON * point.modulus();
            (point - cluster.centre).modulus() <= slack
                || self.reaches(&[(cluster.centre, point)], par)[0]
        })
    }

    /// The frequency of the span at which an axis cluster, or its conjugate, lies.
    pub(super) fn meets(&self, cluster: &Cluster, span: Span, par: Par) -> Option<Frequency> {
        let mirror = (!T::COMPLEX).then(|| cluster.frequency.mirrored());
        let inside = std::iter::once(cluster.frequency).chain(mirror).find(|&at| span.contains(at));
        inside.or_else(|| span.ends().into_iter().find(|&end| self.is_at(cluster, end, par)))
    }

    /// A distance from the cluster within which nothing else happens: no other pole, no end of the
    /// span, and neither zero nor infinite frequency.
    pub(super) fn elbow_room(&self, cluster: &Cluster, span: Span, par: Par) -> f64 {
        let away = |point: c64| (point - cluster.centre).modulus();
        let marks = span.ends().into_iter().chain([Frequency::ZERO, Frequency::INFINITY]);
        let marks =
            marks.filter(|&mark| mark != cluster.frequency && !self.is_at(cluster, mark, par));
        let scale =
            marks.filter_map(|mark| self.chart.point(mark)).map(away).fold(f64::INFINITY, f64::min);
        let others =
            self.folded_poles().into_iter().zip(&self.tags).filter(|pair| *pair.1 != cluster.tag);
        let gap = others.map(|(pole, _)| away(pole)).fold(f64::INFINITY, f64::min);
        // A neighbour that is very close must not leave the cluster nearly on the axis.
        let least = 1e-3 * cluster.centre.im.abs().min(scale);
        let fallbacks =
            [gap.max(least).min(scale), self.t.value.norm_max(), self.b.value.norm_max()];
        fallbacks.into_iter().find(|room| room.is_normal()).unwrap_or(1.0)
    }
}
