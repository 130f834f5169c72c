//! Samples for one input, from the poles alone. The Gram matrices are always real.
//!
//! Along a real variable y that covers the band, the Popov function is a polynomial of degree 2N
//! over `Π|y − p_k|²`. Mirroring a pole leaves that unchanged, so stability does not matter. With
//! one more pole at the poles' mean size, the nodes where the all-pass phase φ is a multiple of π/2
//! fall into two interlaced sets. Each is an orthonormal basis, and for `θ = atan y`, `ψ = dφ/dθ`
//! the inner products between them are
//!
//! ```text
//! Q(a, b) = sin(φ_a − φ_b) / (sin(θ_a − θ_b)·√(ψ_a·ψ_b)).
//! ```
//!
//! So the dictionary is `[I, Q]`, less one column. For a band, or for real data, the function is
//! even in y, and the Gram matrix splits into an even and an odd block of half the order: those of
//! Liu and Vandenberghe's eq. 14. Only the N + 1 nodes with y ≥ 0 are then needed.

mod nodes;
mod phase;

pub use nodes::Nodes;

use crate::samples::{Cone, Cones, Plan, Samples, arc_parameter};
use crate::{Frequency, Realization, Span};
use faer::{Mat, Par, c64};
use kyplet_linalg::{Scalar, dense, parallel};
use phase::Phase;
use std::f64::consts::FRAC_1_SQRT_2;

/// How the variable y covers the band.
#[derive(Clone, Copy)]
enum Cover {
    /// `ν = y`.
    Line,
    /// `ν = from + y²·to`, in homogeneous coordinates.
    Arc(Frequency, Frequency),
    /// `ν² = from² + y²·to²`, for a real function.
    Folded(Frequency, Frequency),
}

impl Cover {
    /// The poles in y, in the upper half-plane, that stand for a pole at the complex frequency `nu`.
    fn poles(self, nu: (c64, c64)) -> Vec<c64> {
        let upper_root = |t: c64| if t.im.is_sign_negative() { -t.sqrt() } else { t.sqrt() };
        match self {
            Self::Line => {
                let y = nu.0.over(nu.1);
                vec![c64::new(y.re, y.im.abs())]
            }
            Self::Arc(from, to) => {
                let y = upper_root(arc_parameter(from, to, nu));
                vec![y, -y.conj()]
            }
            Self::Folded(from, to) => {
                let mirror = (-nu.0, nu.1);
                vec![upper_root(-arc_parameter(from, to, nu) * arc_parameter(from, to, mirror))]
            }
        }
    }

    fn frequency(self, y: f64) -> Frequency {
        let (sin, cos) = if y.abs() > 1.0 { (y.signum(), 1.0 / y.abs()) } else { (y, 1.0) };
        match self {
            Self::Line => Frequency::new(sin, cos),
            Self::Arc(a, b) => {
                let (sin, cos) = (sin * sin, cos * cos);
                Frequency::new(a.num * cos + b.num * sin, a.den * cos + b.den * sin)
            }
            Self::Folded(a, b) => {
                Frequency::new((a.num * cos).hypot(b.num * sin), (a.den * cos).hypot(b.den * sin))
            }
        }
    }
}

/// A point where the phase has advanced by `index` quarter turns.
#[derive(Clone, Copy)]
struct Node {
    index: i64,
    y: f64,
    /// `1/√ψ`.
    weight: f64,
    cos: f64,
}

impl Node {
    fn mirrored(self) -> Self {
        Self { index: -self.index, y: -self.y, ..self }
    }

    /// Whether the node is its own mirror image.
    fn is_end(self) -> bool {
        self.index == 0 || self.y.is_infinite()
    }

    fn overlap(self, other: Self) -> f64 {
        let sine = match (self.y.is_finite(), other.y.is_finite()) {
            (true, true) => (self.y - other.y) * self.cos * other.cos,
            (false, _) => self.y.signum() * other.cos,
            (_, false) => -other.y.signum() * self.cos,
        };
        let sign = if (self.index - other.index).rem_euclid(4) == 1 { 1.0 } else { -1.0 };
        sign * self.weight * other.weight / sine
    }
}

pub(crate) fn sample<T: Scalar>(model: &Realization<T>, plan: Plan<'_>) -> Samples {
    let cover = match (plan.span, plan.real) {
        (Span::Arc(from, to), true) => Cover::Folded(from, to),
        (Span::Arc(from, to), false) => Cover::Arc(from, to),
        (_, true) => Cover::Folded(Frequency::ZERO, Frequency::INFINITY),
        (_, false) => Cover::Line,
    };
    let even = !matches!(cover, Cover::Line);
    let poles =
        model.poles().into_iter().flat_map(|pole| cover.poles(model.chart.complex_frequency(pole)));
    let poles: Vec<c64> = poles.collect();
    let scale = dense::geometric_mean(poles.iter().map(|pole| pole.modulus())).unwrap_or(1.0);
    let count = poles.len() + 1;
    let phase = Phase::new(poles.iter().map(|pole| pole / scale).chain([c64::I]).collect());

    // The first touch of the vectors' memory takes about as long as finding the nodes.
    let width = if even { count } else { 2 * count - 1 };
    let space = || Mat::<c64>::zeros(model.outputs(), width);
    let (mut vectors, (nodes, left_out, cones)) =
        parallel::join(plan.par, count * count, space, || choose(&phase, (count, even), plan.par));

    let frequency = |node: &Node| cover.frequency(node.y * scale);
    let points = nodes.iter().map(|node| model.chart.pair(frequency(node)));
    let weight =
        |node: Node| if even && !node.is_end() { node.weight / FRAC_1_SQRT_2 } else { node.weight };
    model.write_responses(&Vec::from_iter(points), vectors.as_mut(), plan.par);
    for (k, &node) in nodes.iter().enumerate() {
        let weight = weight(node);
        vectors.col_as_slice_mut(k).iter_mut().for_each(|entry| *entry *= weight);
    }
    let nodes = Nodes {
        span: plan.span,
        is_even: plan.real,
        kept: nodes.iter().map(|node| (frequency(node), (node.index % 2 * 2 - 1) as f64)).collect(),
        left_out: frequency(&left_out),
    };
    Samples { vectors, cones: Cones::new(cones), lift: None, nodes: Some(nodes) }
}

/// The nodes for `count` poles, the one that is left out, and the dictionaries.
fn choose(
    phase: &Phase,
    (count, even): (usize, bool),
    par: Par,
) -> (Vec<Node>, Node, Vec<Cone<f64>>) {
    let points = if even {
        let quarters = Vec::from_iter((1..count).map(|i| (count + i) as f64));
        [vec![0.0], phase.levels(&quarters, 0.0, par), vec![f64::INFINITY]].concat()
    } else {
        let quarters = Vec::from_iter((0..2 * count).map(|i| i as f64 + 0.5));
        phase.levels(&quarters, f64::NEG_INFINITY, par)
    };
    let node = |(y, index): (f64, i64)| Node {
        index,
        y,
        weight: phase.density(y).sqrt().recip(),
        cos: y.hypot(1.0).recip(),
    };
    let mut nodes: Vec<Node> = points.into_iter().zip(0..).map(node).collect();

    // The unit vectors are the set that interpolates the other with less cancellation.
    let growth = |parity: usize| {
        let own = || nodes.iter().skip(parity).step_by(2);
        let at = |b: &Node| own().map(|a| (a.overlap(*b) * a.weight / b.weight).powi(2)).sum();
        dense::largest(nodes.iter().skip(1 - parity).step_by(2).map(at))
    };
    let parity = i64::from(growth(0) <= growth(1));
    // The two sets have the same trace, so one sample follows from the others. The heaviest is the
    // one that subtraction gives most accurately.
    let others = (parity as usize..nodes.len()).step_by(2);
    let heaviest = others.max_by(|&a, &b| nodes[a].weight.total_cmp(&nodes[b].weight));
    let left_out = nodes.remove(heaviest.unwrap_or(0));
    nodes.sort_by_key(|node| node.index % 2 == parity);
    let units = nodes.partition_point(|node| node.index % 2 != parity);

    let cones = if even {
        parallel::each(
            &mut [1.0, -1.0],
            par,
            |_| count * count,
            |&mut sign: &mut f64, _| {
                // Zero has no odd part. Infinity is even or odd with the number of poles.
                let belongs = |node: Node| {
                    !node.is_end() || (sign > 0.0) == (node.index == 0 || count % 2 == 1)
                };
                let share = |node: Node| if node.is_end() { FRAC_1_SQRT_2 } else { 1.0 };
                dictionary(&nodes, units, belongs, |a, b| {
                    share(a) * share(b) * (a.overlap(b) + sign * a.mirrored().overlap(b))
                })
            },
        )
    } else {
        vec![dictionary(&nodes, units, |_| true, Node::overlap)]
    };
    (nodes, left_out, cones)
}

/// `[I, Q]` over the nodes that belong to a cone, the first `units` nodes being the unit vectors.
fn dictionary(
    nodes: &[Node],
    units: usize,
    belongs: impl Fn(Node) -> bool,
    overlap: impl Fn(Node, Node) -> f64,
) -> Cone<f64> {
    let rows: Vec<usize> = (0..nodes.len()).filter(|&row| belongs(nodes[row])).collect();
    let (first, second) = rows.split_at(rows.partition_point(|&row| row < units));
    let q =
        Mat::from_fn(first.len(), second.len(), |a, b| overlap(nodes[first[a]], nodes[second[b]]));
    (q, rows.iter().map(|&row| (row, 1.0)).collect())
}
