//! Modes that errors cannot tell apart, and their part of the transfer function.
//!
//! Rounding scatters the modes of a Jordan block by a root of its size, but their sum only in
//! proportion. So errors are bounded for clusters, to first order and entry by entry: no bound depends
//! on the units of the states, or on the size of an entry that the cluster does not touch.

use super::Subspace;
use crate::base::job::{Job, Step};
use crate::base::thresholds::{DECISIVE, NEARBY};
use crate::{Matrix, StateSpace};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, moduli, product};
use kyplet_linalg::wide::{Wide, WideComplex, WideLu, WideMat};
use kyplet_linalg::{Scalar, solve_shifted, sylvester};

/// A cluster that is not separate takes in the modes within this multiple of its gap.
const GROWTH: f64 = 4.0;

/// The factor on all errors, those of double-double included: a change of coordinates rounds each entry
/// a few dozen times.
const SAFETY: f64 = NEARBY / f64::EPSILON;

/// The data's errors count only as far as they move a cluster by this share of its gap, and the response
/// beside it by this share of itself. A double mode then scatters by the share `DECISIVE` of the gap.
const LIMIT: f64 = DECISIVE * DECISIVE;

/// The error of double-double, and the effect of a relative error of one in the data.
#[derive(Clone)]
struct Bound([Mat<f64>; 2]);

impl Bound {
    fn at(&self, unit: f64) -> Mat<f64> {
        dense::combine(1.0, self.0[0].as_ref(), unit, self.0[1].as_ref())
    }
}

fn trace(a: &Mat<f64>) -> f64 {
    a.diagonal().column_vector().sum()
}

/// `P·x = K·x·m` and `y·P = m·y·K`, with `y·K·x = I`.
pub(crate) struct Cluster {
    /// The places of its modes in the subspace, ascending.
    pub members: Vec<usize>,
    pub x: WideMat,
    pub y: WideMat,
    pub m: WideMat,
    pub mean: WideComplex,
    /// The largest distance of a member from the mean.
    pub spread: f64,
    /// The least distance from a member to any other mode, or the radius of the boundary if that is less.
    pub gap: f64,
    /// How far the errors can move the sum of the members.
    pub radius: f64,
    /// The relative error of the data that this allows for.
    pub unit: f64,
    /// Bounds on the errors of `P·x − K·x·m`, and on those of m.
    moves: Bound,
    drift: Bound,
}

/// A matrix, and a bound on the error of each entry.
pub(crate) struct Term {
    pub value: WideMat,
    pub error: Mat<f64>,
}

impl Term {
    fn times(&self, right: &Self, par: Par) -> Self {
        let mut error = product(&self.error, &right.value.moduli(), par);
        dense::add_scaled(&mut error, 1.0, &product(&self.value.moduli(), &right.error, par));
        Self { value: self.value.times(&right.value, par), error }
    }

    /// Whether the errors cannot make it zero.
    pub fn is_significant(&self) -> bool {
        let (rows, cols) = self.value.shape();
        let vanishes = |i: usize, j: usize| self.value.get(i, j).modulus() <= self.error[(i, j)];
        !(0..rows).all(|i| (0..cols).all(|j| vanishes(i, j)))
    }
}

/// V and M with `t·V = V·M` for upper triangular t. The members' rows of V are the identity.
fn invariant(
    t: impl Fn(usize, usize) -> WideComplex,
    order: usize,
    members: &[usize],
) -> [WideMat; 2] {
    let size = members.len();
    let (mut v, mut m) = (WideMat::zeros(order, size), WideMat::zeros(size, size));
    for (j, &own) in members.iter().enumerate() {
        v.set(own, j, WideComplex::ONE);
        m.set(j, j, t(own, own));
        let mut filled = vec![own];
        for i in (0..own).rev() {
            let known: WideComplex = filled.iter().map(|&q| t(i, q) * v.get(q, j)).sum();
            match members.binary_search(&i) {
                Ok(place) => m.set(place, j, known),
                Err(place) => {
                    let rest =
                        (place..j).map(|l| v.get(i, l) * m.get(l, j)).sum::<WideComplex>() - known;
                    if rest != WideComplex::ZERO {
                        v.set(i, j, rest / (t(i, i) - t(own, own)));
                        filled.push(i);
                    }
                }
            }
        }
    }
    [v, m]
}

impl Cluster {
    /// `m − mean`.
    fn offsets(&self) -> WideMat {
        let mut offsets = self.m.clone();
        (0..self.members.len()).for_each(|i| offsets.add(i, i, -self.mean));
        offsets
    }

    /// Whether the errors leave it far from the other modes.
    pub fn is_isolated(&self) -> bool {
        self.radius <= LIMIT * self.gap
    }

    /// Whether the errors could make it one multiple mode, which needs `tr (m − mean)² = 0`.
    pub fn is_one_mode(&self) -> bool {
        let (offsets, size) = (self.offsets(), self.members.len());
        let trace: WideComplex = (0..size).map(|i| offsets.get(i, i) * offsets.get(i, i)).sum();
        let change = dense::trace_product(
            &offsets.moduli().transpose().to_owned(),
            &self.drift.at(self.unit),
        );
        trace.modulus() <= 2.0 * change + self.radius * self.radius
    }
}

impl Subspace<'_> {
    /// Splits the `members` into clusters that the errors cannot join, as far as that can be done. Each
    /// entry of the data has the relative error `unit`.
    pub fn clusters(&self, members: &[usize], unit: f64, job: Job<'_>) -> Step<Vec<Cluster>> {
        let (mut waiting, mut done) = (members.to_vec(), Vec::<Cluster>::new());
        let largest = dense::largest(members.iter().map(|&k| self.t.get(k, k).modulus()));
        let least = SAFETY * (unit + Wide::EPSILON) * largest + f64::MIN_POSITIVE;
        while let Some(seed) = waiting.pop() {
            let (mut group, mut reach) = (vec![seed], 0.0);
            let mut cluster = loop {
                job.proceed()?;
                let core = group.clone();
                let is_near = |k: &usize| self.distance(&core, self.t.get(*k, *k)) <= reach;
                group.extend(waiting.extract_if(.., |k| is_near(k)));
                let joined = done.extract_if(.., |other| other.members.iter().any(is_near));
                group.extend(joined.flat_map(|other| other.members));
                group.sort_unstable();
                let cluster = self.cluster(group.clone(), unit);
                if cluster.radius < cluster.gap || (reach > 0.0 && group.len() == core.len()) {
                    break cluster;
                }
                reach = least.max(GROWTH * cluster.gap);
            };
            let most = 0.5 * LIMIT * cluster.gap / trace(&cluster.drift.0[1]);
            cluster.unit = unit.min(most);
            cluster.radius = trace(&cluster.drift.at(cluster.unit));
            done.push(cluster);
        }
        Ok(done)
    }

    fn distance(&self, members: &[usize], mu: WideComplex) -> f64 {
        members.iter().map(|&k| (self.t.get(k, k) - mu).modulus()).fold(f64::INFINITY, f64::min)
    }

    fn cluster(&self, members: Vec<usize>, unit: f64) -> Cluster {
        let (order, size, par) = (self.size(), members.len(), self.spectrum.response.par);
        let [v, m] = invariant(|i, j| self.t.get(i, j), order, &members);
        // The left subspace is the right one of the transpose, in the reverse order.
        let flip = |k: usize| order - 1 - k;
        let flipped = Vec::from_iter(members.iter().rev().map(|&k| flip(k)));
        let [u, _] = invariant(|i, j| self.t.get(flip(j), flip(i)), order, &flipped);
        let u = WideMat::from_fn(size, order, |i, j| u.get(flip(j), size - 1 - i));
        let u = WideLu::new(&u.times(&v, par)).map_or(u.clone(), |factors| factors.solve(&u));
        let (x, y) = (self.x.times(&v, par), u.times(&self.y, par));

        let residual = moduli(self.spectrum.right_residual(&x, &m).as_ref());
        let moves = self.moves(&x.moduli(), &m.round(), Some(residual), false);
        let drift = Bound(moves.0.each_ref().map(|part| product(&y.moduli(), part, par)));
        let own = || members.iter().map(|&k| self.t.get(k, k));
        let mean = own().sum::<WideComplex>() / size as f64;
        let inside = (0..order).filter(|k| members.binary_search(k).is_err());
        let rest = inside.map(|k| self.t.get(k, k)).chain(self.others.iter().map(|&mu| mu.into()));
        let widest = self.spectrum.circle.map_or(f64::INFINITY, |circle| circle.1.hi);
        let gap = rest.map(|mu| self.distance(&members, mu)).fold(widest, f64::min);
        let spread = dense::largest(own().map(|mu| (mu - mean).modulus()));
        let radius = trace(&drift.at(unit));
        Cluster { members, x, y, m, mean, spread, gap, radius, unit, moves, drift }
    }

    /// A bound on the error of `P·x − K·x·m`, or if `left` of its mirror image, given `|x|`. The data's
    /// part is `|A||x|`, or for a descriptor model `|E||x||I − σm| + |A||x||m|`.
    fn moves(&self, x: &Mat<f64>, m: &Mat<c64>, residual: Option<Mat<f64>>, left: bool) -> Bound {
        let ((a, e), par) = (&self.spectrum.moduli, self.spectrum.response.par);
        let times =
            |a: &Mat<f64>, b: &Mat<f64>| if left { product(b, a, par) } else { product(a, b, par) };
        let mut data = times(a, x);
        let mut own = residual.unwrap_or_else(|| Mat::zeros(x.nrows(), x.ncols()));
        if let Some((e, shift)) = e.as_ref().zip(self.spectrum.shift()) {
            let (inertia, rest) =
                (times(e, x), dense::shifted(c64::ONE, (-shift.hi).into(), m.as_ref()));
            data = times(&data, &moduli(m.as_ref()));
            dense::add_scaled(&mut data, 1.0, &times(&inertia, &moduli(rest.as_ref())));
            dense::add_scaled(&mut own, Wide::EPSILON, &inertia);
        }
        dense::add_scaled(&mut own, Wide::EPSILON, &data);
        Bound([own, data].map(|part| dense::map(part.as_ref(), |entry| SAFETY * entry)))
    }

    /// `|R·B|` and `|C·R|` for the resolvent R beside a cluster, which is how far an error turns its x
    /// and y towards the other modes. Also the data's error that the response there allows.
    fn beside(&self, cluster: &Cluster, model: &StateSpace) -> Step<([Mat<f64>; 2], f64)> {
        let (response, par) = (self.spectrum.response, self.spectrum.response.par);
        let (c, (n, inputs)) = (model.c.to_mat::<c64>(), response.reach.shape());
        if cluster.members.len() == n {
            return Ok(([Mat::zeros(n, inputs), Mat::zeros(c.nrows(), n)], cluster.unit));
        }
        let point = cluster.mean.round() + c64::new(0.3, 0.2) * cluster.gap;
        let scalar =
            |size: usize, value| dense::shifted(value, c64::ZERO, Mat::zeros(size, size).as_ref());
        let (mut reached, mut seen) =
            (response.reach.clone(), response.form.of_outputs(c.as_ref()));
        solve_shifted(
            response.form.t.as_ref(),
            &vec![(point, c64::ONE); inputs],
            reached.as_mut(),
            par,
        );
        sylvester(
            scalar(c.nrows(), -point).as_ref(),
            response.form.t.as_ref(),
            seen.as_mut(),
            par,
        )?;
        let (reached, seen) = (
            response.form.to_states(reached.as_ref(), par),
            response.form.to_rows(dense::conjugate_transpose(seen.as_ref()).as_ref()),
        );
        let weight = self.spectrum.shift().map_or(c64::ONE, |_| point);
        let gain = dense::combine(
            weight,
            product(&c, &reached, par).as_ref(),
            c64::ONE,
            model.d.to_mat().as_ref(),
        );
        let [reached, seen] = [reached, seen].map(|own| moduli(own.as_ref()));
        let moves = self.moves(&reached, &scalar(inputs, point), None, false);
        let change = weight.modulus() * product(&seen, &moves.0[1], par).norm_max();
        Ok(([reached, seen], cluster.unit.min(LIMIT * gain.norm_max() / change)))
    }

    /// The cluster's part of the transfer function, `H₀ + Σ_k H_k/(μ − mean)^k`, as those H. The series
    /// is cut after as many terms as can be independent.
    pub fn laurent(&self, cluster: &Cluster, model: &StateSpace) -> Step<Vec<Term>> {
        let (Cluster { x, y, m, .. }, par) = (cluster, self.spectrum.response.par);
        let ([reached, seen], unit) = self.beside(cluster, model)?;
        let residual = moduli(self.spectrum.left_residual(y, m).as_ref());
        let moves = self.moves(&y.moduli(), &m.round(), Some(residual), true);
        let rounded = |given: &Matrix| {
            let value = WideMat::from_mat(given.to_mat::<c64>().as_ref());
            let share = SAFETY * (unit + Wide::EPSILON);
            Term { error: dense::map(value.moduli().as_ref(), |entry| share * entry), value }
        };
        let exact = |value: &WideMat| Term {
            value: value.clone(),
            error: Mat::zeros(value.shape().0, value.shape().1),
        };
        let (mut b, mut c) =
            (exact(y).times(&rounded(model.b()), par), rounded(&model.c).times(&exact(x), par));
        // An error turns a Jordan chain through `Σ (m − mean)^k·R^(k+1)`, and each further R is `1/gap`.
        let chain = dense::map(cluster.offsets().moduli().as_ref(), |entry| entry / cluster.gap);
        let mut turns =
            [product(&moves.at(unit), &reached, par), product(&seen, &cluster.moves.at(unit), par)];
        for _ in 0..cluster.members.len() {
            dense::add_scaled(&mut b.error, 1.0, &turns[0]);
            dense::add_scaled(&mut c.error, 1.0, &turns[1]);
            turns = [product(&chain, &turns[0], par), product(&turns[1], &chain, par)];
        }

        let [block, offsets] = [m.clone(), cluster.offsets()]
            .map(|value| Term { value, error: cluster.drift.at(unit) });
        // A descriptor model's resolvent is `μ/(μ − m) = I + m/(μ − m)`.
        let (constant, mut state) = match self.spectrum.shift() {
            Some(_) => (c.times(&b, par), block.times(&b, par)),
            None => (exact(&WideMat::zeros(model.d.rows(), model.d.cols())), b),
        };
        let mut series = vec![constant];
        while series.len() <= cluster.members.len() && state.value.moduli().norm_max() != 0.0 {
            series.push(c.times(&state, par));
            state = offsets.times(&state, par);
        }
        Ok(series)
    }
}
