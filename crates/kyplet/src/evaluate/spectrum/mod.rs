//! The modes of a model near the stability boundary, in double-double and with their errors.
//!
//! The modes are the eigenvalues μ of `P·x = μ·K·x`. With `A₁ = A` in continuous time and `A − E` in
//! discrete time, P is A₁ and K is I; or for a descriptor model P is E and K is `σE − A₁`, which puts
//! infinity at μ = 0. The boundary is then the imaginary axis or a circle, with the stable side to its
//! left or inside. The Schur form of [`Response`] says which modes need a closer look.

mod cluster;
mod subspace;

pub(crate) use cluster::{Cluster, Term};
pub(crate) use subspace::Subspace;

use super::Response;
use crate::Time;
use crate::base::thresholds::DECISIVE;
use faer::{Mat, MatRef, c64};
use kyplet_linalg::dense::{self, product};
use kyplet_linalg::wide::{Wide, WideComplex, WideMat};
use kyplet_linalg::{Random, Scalar, solve_shifted};

/// Random vectors that measure the error of the Schur form.
const PROBES: usize = 4;

pub(crate) struct Spectrum<'a> {
    response: &'a Response,
    p: WideMat,
    /// The identity if absent.
    k: Option<WideMat>,
    /// `|A|` and `|E|`, of the user's matrices.
    moduli: (Mat<f64>, Option<Mat<f64>>),
    /// One in discrete time, else zero: `A₁ = A − offset·E`.
    offset: f64,
    /// The centre and the radius of the boundary, unless it is straight.
    pub circle: Option<(Wide, Wide)>,
}

impl<'a> Spectrum<'a> {
    pub fn new(response: &'a Response) -> Self {
        let (dynamics, n) = (&response.dynamics, response.dynamics.states());
        let (a, e) = (dynamics.a.to_mat::<c64>(), dynamics.e.as_ref().map(|e| e.to_mat::<c64>()));
        let offset = f64::from(dynamics.time == Time::Discrete);
        let (p, k) = match e.as_ref().zip(response.form.shift) {
            Some((e, shift)) => {
                let k =
                    |i, j| WideComplex::from(e[(i, j)]).times(Wide::sum(shift, offset)) - a[(i, j)];
                (WideMat::from_mat(e.as_ref()), Some(WideMat::from_fn(n, n, k)))
            }
            None => {
                let p = |i, j| WideComplex::from(a[(i, j)]) - offset * f64::from(i == j);
                (WideMat::from_fn(n, n, p), None)
            }
        };
        let moduli = (dense::moduli(a.as_ref()), e.map(|e| dense::moduli(e.as_ref())));
        let mut this = Self { response, p, k, moduli, offset, circle: None };
        if let [Some(near), Some(far)] = this.landmarks().map(|mark| mark.1) {
            this.circle = Some(((near.re + far.re) * 0.5, (near.re - far.re) * 0.5));
        }
        this
    }

    /// The σ with `K = σE − A`, for a descriptor model.
    pub fn shift(&self) -> Option<Wide> {
        self.response.form.shift.map(|shift| Wide::sum(shift, self.offset))
    }

    /// The lowest and the highest frequency, each with its μ unless that is infinite.
    pub fn landmarks(&self) -> [(f64, Option<WideComplex>); 2] {
        let highest = match self.response.dynamics.time {
            Time::Discrete => (std::f64::consts::PI, Some(self.chart((-1.0).into()))),
            Time::Continuous => (f64::INFINITY, self.shift().map(|_| WideComplex::ZERO)),
        };
        [(0.0, Some(self.point(0.0))), highest]
    }

    fn chart(&self, lambda: WideComplex) -> WideComplex {
        self.shift().map_or(lambda - self.offset, |shift| WideComplex::ONE / (-lambda + shift))
    }

    /// The μ of a finite frequency.
    pub fn point(&self, omega: f64) -> WideComplex {
        self.chart(match self.response.dynamics.time {
            Time::Discrete => WideComplex::cis(omega),
            Time::Continuous => c64::new(0.0, omega).into(),
        })
    }

    /// The frequency of a μ on the boundary.
    pub fn frequency(&self, mu: WideComplex) -> f64 {
        let lambda =
            self.shift().map_or(mu + self.offset, |shift| -(WideComplex::ONE / mu) + shift);
        if self.offset == 0.0 { lambda.im.hi } else { lambda.round().arg() }
    }

    /// The signed distance from the boundary, negative on the stable side, and the outward normal.
    pub fn distance(&self, mu: WideComplex) -> (f64, c64) {
        let Some((centre, radius)) = self.circle else { return (mu.re.hi, c64::ONE) };
        let (ray, length) = (mu - centre, (mu - centre).modulus());
        let normal = if length > 0.0 { ray.round() / length } else { c64::ONE };
        ((ray.inner(ray) - radius * radius).hi / (length + radius.hi), normal)
    }

    /// The modes in doubles.
    pub fn modes(&self) -> Vec<c64> {
        self.response.form.t.diagonal().column_vector().iter().copied().collect()
    }

    /// `K·x`.
    pub fn k_times(&self, x: &WideMat) -> WideMat {
        self.k.as_ref().map_or_else(|| x.clone(), |k| self.times(k, x))
    }

    /// `a·x`. A product skips the zeros of its right factor, and those of a are worth a transposition.
    fn times(&self, a: &WideMat, x: &WideMat) -> WideMat {
        match x.shape().1 {
            ..=16 => a.times(x, self.response.par),
            _ => x.adjoint().times(&a.adjoint(), self.response.par).adjoint(),
        }
    }

    /// `y·K`.
    pub fn times_k(&self, y: &WideMat) -> WideMat {
        self.k.as_ref().map_or_else(|| y.clone(), |k| y.times(k, self.response.par))
    }

    /// `P·x − K·x·m`.
    fn right_residual(&self, x: &WideMat, m: &WideMat) -> Mat<c64> {
        let mut residual = self.times(&self.p, x);
        residual.add_scaled(-1.0, &self.k_times(&x.times(m, self.response.par)));
        residual.round()
    }

    /// `y·P − m·y·K`.
    fn left_residual(&self, y: &WideMat, m: &WideMat) -> Mat<c64> {
        let mut residual = y.times(&self.p, self.response.par);
        residual.add_scaled(-1.0, &self.times_k(&m.times(y, self.response.par)));
        residual.round()
    }

    /// Flags the modes that errors of `1/DECISIVE` times those of the Schur form and of the data's
    /// rounding could move to the boundary. With F for those errors, that is `‖(z − t)⁻¹·F‖ ≥ 1` at the
    /// nearest point z of the boundary, and on the way there. This needs no eigenvectors, so Jordan
    /// blocks are no special case. O(n²) for each mode.
    pub fn doubtful(&self) -> Vec<bool> {
        let (form, t) = (&self.response.form, &self.response.form.t);
        let (n, par, mut random) = (t.nrows(), self.response.par, Random::new(1));
        let mut phases = |count| Mat::from_fn(n, count, |_, _| c64::cis(7.0 * random.uniform()));
        let (probes, turns, last) = (phases(PROBES), phases(PROBES), phases(1));
        let [x, image] =
            [probes.clone(), product(t, &probes, par)].map(|own| form.to_states(own.as_ref(), par));
        let mut residual = self.p.times(&WideMat::from_mat(x.as_ref()), par);
        residual.add_scaled(-1.0, &self.k_times(&WideMat::from_mat(image.as_ref())));
        let sizes = |a: MatRef<'_, f64>, x: &Mat<c64>| product(a, &dense::moduli(x.as_ref()), par);
        let (a, e) = &self.moduli;
        let mut terms = sizes(a.as_ref(), if e.is_some() { &image } else { &x });
        e.iter().for_each(|e| dense::add_scaled(&mut terms, 1.0, &sizes(e.as_ref(), &x)));
        let rounding =
            Mat::from_fn(n, PROBES, |i, j| turns[(i, j)] * (f64::EPSILON * terms[(i, j)]));
        let errors = form.of_inputs(
            dense::beside(&[residual.round().as_ref(), rounding.as_ref()]).as_ref(),
            par,
        );
        let errors = Vec::from_iter((0..n).map(|i| last[(i, 0)] * errors.row(i).norm_l2()));

        let (modes, mut open) = (self.modes(), Vec::from_iter(0..n));
        for share in [1.0, 0.37] {
            let point = |&k: &usize| {
                let (distance, normal) = self.distance(modes[k].into());
                (modes[k] - normal * (share * distance), c64::ONE)
            };
            let mut growth = Mat::from_fn(n, open.len(), |i, _| errors[i]);
            solve_shifted(
                t.as_ref(),
                &Vec::from_iter(open.iter().map(point)),
                growth.as_mut(),
                par,
            );
            let mut columns = growth.col_iter();
            let is_small = |column: faer::ColRef<'_, c64>| {
                column.iter().all(|entry| entry.modulus() < DECISIVE)
            };
            open.retain(|_| !columns.next().is_some_and(is_small));
        }
        (0..n).map(|k| open.binary_search(&k).is_ok()).collect()
    }
}
