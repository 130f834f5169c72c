//! Modes that errors cannot tell apart, and their part of the transfer function.
//!
//! Rounding scatters the modes of a Jordan block by a root of its size, but their sum only in
//! proportion. So errors are bounded for clusters, to first order and entry by entry: no bound depends
//! on the units of the states, or on the size of an entry that the cluster does not touch.

use super::Subspace;
use crate::StateSpace;
use crate::base::job::{Halt, Job, Step};
use faer::{Mat, c64};
use kyplet_linalg::dense::{self, moduli, product};
use kyplet_linalg::wide::{Wide, WideComplex, WideLu, WideMat};
use kyplet_linalg::{solve_shifted, sylvester};

/// A cluster that is not separate takes in the modes within this multiple of its gap.
const GROWTH: f64 = 4.0;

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
    /// The least distance from a member to any other mode.
    pub gap: f64,
    /// How far the errors can move the sum of the members.
    pub radius: f64,
    /// The relative error of each entry of the data, and the factor on all errors.
    error: (f64, f64),
    /// Bounds on the errors of `P·x − K·x·m`, and on those of m.
    moves: Mat<f64>,
    drift: Mat<f64>,
}

/// A matrix, and a bound on the error of each entry.
pub(crate) struct Term {
    pub value: WideMat,
    pub error: Mat<f64>,
}

impl Term {
    /// Whether the errors cannot make it zero.
    pub fn is_significant(&self) -> bool {
        let (rows, cols) = self.value.shape();
        let vanishes = |i: usize, j: usize| self.value.get(i, j).modulus() <= self.error[(i, j)];
        !(0..rows).all(|i| (0..cols).all(|j| vanishes(i, j)))
    }
}

fn sum(terms: impl IntoIterator<Item = (f64, Mat<f64>)>) -> Mat<f64> {
    let scaled = terms.into_iter().map(|(weight, term)| dense::map(term.as_ref(), |v| weight * v));
    let add = |mut total: Mat<f64>, term: Mat<f64>| {
        dense::add_scaled(&mut total, 1.0, &term);
        total
    };
    scaled.reduce(add).unwrap_or_else(Mat::new)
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

    /// Whether the errors could make it one multiple mode, which needs `tr (m − mean)² = 0`.
    pub fn is_one_mode(&self) -> bool {
        let (offsets, size) = (self.offsets(), self.members.len());
        let trace: WideComplex = (0..size).map(|i| offsets.get(i, i) * offsets.get(i, i)).sum();
        let change = dense::trace_product(&offsets.moduli().transpose().to_owned(), &self.drift);
        trace.modulus() <= 2.0 * change + self.radius * self.radius
    }
}

impl Subspace<'_> {
    /// Splits the `members` into clusters with `radius < gap`, as far as that can be done. Each entry
    /// of the data has the relative error `error.0`, and all errors are multiplied by `error.1`.
    pub fn clusters(
        &self,
        members: &[usize],
        error: (f64, f64),
        job: Job<'_>,
    ) -> Step<Vec<Cluster>> {
        let (mut waiting, mut done) = (members.to_vec(), Vec::<Cluster>::new());
        while let Some(seed) = waiting.pop() {
            let mut group = vec![seed];
            let mut reach = 0.0;
            loop {
                job.proceed()?;
                let (before, core) = (group.len(), group.clone());
                let is_near = |k: &usize| self.distance(&core, self.t.get(*k, *k)) <= reach;
                group.extend(waiting.extract_if(.., |k| is_near(k)));
                let joined = done.extract_if(.., |other| other.members.iter().any(is_near));
                group.extend(joined.flat_map(|other| other.members));
                group.sort_unstable();
                let cluster = self.cluster(group.clone(), error)?;
                if cluster.radius < cluster.gap || (reach > 0.0 && group.len() == before) {
                    done.push(cluster);
                    break;
                }
                reach = (GROWTH * cluster.gap).max(f64::MIN_POSITIVE);
            }
        }
        Ok(done)
    }

    fn distance(&self, members: &[usize], mu: WideComplex) -> f64 {
        members.iter().map(|&k| (self.t.get(k, k) - mu).modulus()).fold(f64::INFINITY, f64::min)
    }

    fn cluster(&self, members: Vec<usize>, error: (f64, f64)) -> Step<Cluster> {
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
        let moves = self.moves(&m, error, residual, |data, weights| {
            let terms = product(data, &x.moduli(), par);
            weights.map_or(terms.clone(), |weights| product(&terms, weights, par))
        });
        let drift = product(&y.moduli(), &moves, par);
        let own = || members.iter().map(|&k| self.t.get(k, k));
        let mean = own().sum::<WideComplex>() / size as f64;
        let inside = (0..order).filter(|k| members.binary_search(k).is_err());
        let rest = inside.map(|k| self.t.get(k, k)).chain(self.others.iter().map(|&mu| mu.into()));
        let gap = rest.map(|mu| self.distance(&members, mu)).fold(f64::INFINITY, f64::min);
        let (spread, radius) = (
            dense::largest(own().map(|mu| (mu - mean).modulus())),
            drift.diagonal().column_vector().sum(),
        );
        Ok(Cluster { members, x, y, m, mean, spread, gap, radius, error, moves, drift })
    }

    /// A bound on the error of a residual: its own size, the rounding of its sums, and the effect of
    /// the data's errors, which is `|A||x|` or `|E||x||I − σm| + |A||x||m|` times their size. `terms`
    /// forms one such product.
    fn moves(
        &self,
        m: &WideMat,
        (unit, factor): (f64, f64),
        residual: Mat<f64>,
        terms: impl Fn(&Mat<f64>, Option<&Mat<f64>>) -> Mat<f64>,
    ) -> Mat<f64> {
        let ((a, e), weight) = (&self.spectrum.moduli, factor * (unit + Wide::EPSILON));
        let Some((e, shift)) = e.as_ref().zip(self.spectrum.shift()) else {
            return sum([(factor, residual), (weight, terms(a, None))]);
        };
        let rest =
            moduli(dense::shifted(c64::ONE, (-shift.hi).into(), m.round().as_ref()).as_ref());
        sum([
            (factor, residual),
            (weight, terms(a, Some(&m.moduli()))),
            (weight, terms(e, Some(&rest))),
            (factor * Wide::EPSILON, terms(e, None)),
        ])
    }

    /// The cluster's part of the transfer function, `H₀ + Σ_k H_k/(μ − mean)^k`, as those H. With more
    /// than one mode in it, the series is cut after as many terms as can be independent.
    pub fn laurent(&self, cluster: &Cluster, model: &StateSpace) -> Step<Vec<Term>> {
        let (response, par) = (self.spectrum.response, self.spectrum.response.par);
        let Cluster { x, y, m, drift, .. } = cluster;
        let (b, c) = (model.b().to_mat::<c64>(), model.c.to_mat::<c64>());
        // An error turns x and y towards the other modes, by as much as the resolvent beside them.
        let room = Some(cluster.gap).filter(|gap| gap.is_finite());
        let aside = cluster.mean.round() + c64::new(0.3, 0.2) * room.unwrap_or(0.0);
        let (mut reached, mut seen) = (response.reach.clone(), product(&c, &response.right, par));
        if room.is_some() {
            let shifts = vec![(aside, c64::ONE); b.ncols()];
            solve_shifted(response.t.as_ref(), &shifts, reached.as_mut(), par);
            let shift =
                dense::shifted(-aside, c64::ZERO, Mat::zeros(c.nrows(), c.nrows()).as_ref());
            sylvester(shift.as_ref(), response.t.as_ref(), seen.as_mut(), par)
                .map_err(|_| Halt::Failed)?;
        }
        let [reached, seen] =
            [product(&response.right, &reached, par), product(&seen, &response.left, par)]
                .map(|own| moduli(own.as_ref()));
        let residual = moduli(self.spectrum.left_residual(y, m).as_ref());
        let moves = self.moves(m, cluster.error, residual, |data, weights| {
            let terms = product(&y.moduli(), data, par);
            weights.map_or(terms.clone(), |weights| product(weights, &terms, par))
        });
        let (weight, turns) =
            (cluster.error.1 * (cluster.error.0 + Wide::EPSILON), f64::from(room.is_some()));
        let b_error = sum([
            (weight, product(&y.moduli(), &moduli(b.as_ref()), par)),
            (turns, product(&moves, &reached, par)),
        ]);
        let c_error = sum([
            (weight, product(&moduli(c.as_ref()), &x.moduli(), par)),
            (turns, product(&seen, &cluster.moves, par)),
        ]);
        let b = Term { value: y.times(&WideMat::from_mat(b.as_ref()), par), error: b_error };
        let c = Term { value: WideMat::from_mat(c.as_ref()).times(x, par), error: c_error };

        let times = |left: &Term, right: &Term| Term {
            value: left.value.times(&right.value, par),
            error: sum([
                (1.0, product(&left.error, &right.value.moduli(), par)),
                (1.0, product(&left.value.moduli(), &right.error, par)),
            ]),
        };
        let (outputs, inputs) = (model.d.rows(), model.d.cols());
        let (constant, mut state) = match self.spectrum.shift() {
            Some(_) => (times(&c, &b), times(&Term { value: m.clone(), error: drift.clone() }, &b)),
            None => (
                Term { value: WideMat::zeros(outputs, inputs), error: Mat::zeros(outputs, inputs) },
                b,
            ),
        };
        let (mut series, offsets) =
            (vec![constant], Term { value: cluster.offsets(), error: drift.clone() });
        for _ in &cluster.members {
            series.push(times(&c, &state));
            state = times(&offsets, &state);
        }
        Ok(series)
    }
}
