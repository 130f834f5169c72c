//! The Gram form: `s_i = Σ_k tr(F_ki·X_k)` with `X_k ⪰ 0`, whose dual cone is `Σ_i z_i F_ki ⪰ 0`.
//!
//! The block factors its own Schur complement `H = L·Lᵀ` and hands over `L⁻¹Ĝ`. H has condition
//! 1/μ² near the optimum, so its factor is only a preconditioner: the defect is measured on the
//! matrices dX themselves and refined away. A small block can find L by QR from a square root of H,
//! which loses half as many digits; a run that has stalled asks for that.

use super::semidefinite::Pair;
use super::{Aim, Block, Curvature, Defect, Measures, shortfall};
use crate::Multiplier;
use crate::dictionary::Dictionary;
use crate::newton::{faint, shifted_cholesky};
use crate::units::Group;
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, Qr, adjoint, apply, axpy, column_mut, dot, lower, substitute};
use kyplet_linalg::{LinalgError, Scalar, parallel};
use std::sync::Arc;

/// A row below this fraction of its neighbours' size is zero to rounding, as for a strictly proper
/// function at infinity. Any other small row is truly small, and must be resolved as such.
const VANISHING: f64 = 1e-13;

/// The share of its neighbours' size at which such a row starts.
const NEIGHBOUR_SHARE: f64 = 1e-2;

/// No row starts below this fraction of the largest, which keeps the first factorisations sound.
const SMALLEST_ROW: f64 = 1e-30;

/// Between the samples, the residual of a large row leaks to where the function is small. The strict
/// test allows this many tolerances of that, and tightens by at most the second factor for it.
const LEAK: (f64, f64) = (10.0, 1e2);

/// S and z are stepped apart, so S keeps the rounding of the largest z so far. It is formed anew once
/// z has shrunk to this share of that.
const SHRUNK: f64 = 1e-2;

/// From this many rows, the two halves of a split cone repay a thread each for their terms of H.
const PAIRED_ROWS: usize = 200;

pub(crate) struct Gram<T> {
    cones: Vec<Pair<T>>,
    variables: Vec<usize>,
    /// `[G, −h̃]`.
    g: Mat<f64>,
    h: Vec<f64>,
    anchor: Vec<f64>,
    sizes: Vec<f64>,
    z: Vec<f64>,
    /// The largest size of z since S was formed from it.
    peak: f64,
    s: Vec<f64>,
    residual: Vec<f64>,
    careful: bool,
    /// The factors of H's square root, once care is asked for.
    qr: Option<Qr<f64>>,
    /// L.
    factor: Mat<f64>,
    /// A second cone's term of H, if it is formed apart.
    spare: Mat<f64>,
    /// `L⁻¹Ĝ`.
    root: Mat<f64>,
    dz: Vec<f64>,
    /// `Lᵀ` times the part of dz that the matrices have not yet followed.
    pending: Vec<f64>,
    /// `Ĝ·û − η·r`.
    offset: Vec<f64>,
    /// The aim of a direction that has not yet been settled.
    unsettled: Option<Aim>,
    /// z, and each cone's X and S in turn.
    best: (Vec<f64>, Vec<Mat<T>>),
}

impl<T: Scalar> Gram<T> {
    pub fn new(
        cones: Vec<Arc<dyn Dictionary<T>>>,
        mut g: Mat<f64>,
        h: Vec<f64>,
        variables: Vec<usize>,
        anchor: Vec<f64>,
    ) -> Self {
        let rows = h.len();
        g.resize_with(rows, variables.len() + 1, |_, _| 0.0);
        let [sizes, z, s, residual, dz, pending, offset] = [(); 7].map(|()| vec![0.0; rows]);
        Self {
            cones: cones.into_iter().map(Pair::new).collect(),
            variables,
            root: g.clone(),
            g,
            h,
            anchor,
            sizes,
            best: (z.clone(), Vec::new()),
            z,
            peak: 0.0,
            s,
            residual,
            factor: Mat::new(),
            spare: Mat::new(),
            dz,
            pending,
            offset,
            unsettled: None,
            careful: false,
            qr: None,
        }
    }

    fn each<R: Send>(&mut self, par: Par, job: impl Fn(&mut Pair<T>, Par) -> R + Sync) -> Vec<R> {
        parallel::each(&mut self.cones, par, Pair::work, job)
    }

    /// The rows' values at the matrices that `pick` chooses.
    fn sample(&mut self, par: Par, pick: fn(&Pair<T>) -> &Mat<T>) -> Vec<f64> {
        let mut sum = vec![0.0; self.h.len()];
        let parts = self.each(par, |cone, par| {
            let mut part = sum.clone();
            cone.dictionary.sample(pick(cone), &mut part, par);
            part
        });
        parts.iter().for_each(|part| axpy(&mut sum, 1.0, part));
        sum
    }

    /// `Σ_i |G_ki·x_i|` for each row k.
    fn reach(&self, x: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.h.len()];
        for (i, weight) in x.iter().enumerate() {
            let column = self.g.col_as_slice(i);
            sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += (entry * weight).abs());
        }
        sums
    }

    fn is_uniform(&self) -> bool {
        self.cones.iter().any(|cone| cone.dictionary.is_uniform())
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        apply(self.g.subcols(0, x.len()), x)
    }

    /// Moves to the central point whose z is `centre / size` on the anchor.
    fn centre(&mut self, centre: f64, par: Par) -> Result<(), LinalgError> {
        let z: Vec<f64> =
            self.anchor.iter().zip(&self.sizes).map(|(a, d)| a * centre / d).collect();
        let results = self.each(par, |cone, par| {
            cone.dictionary.spread(&z, &mut cone.s.value, par);
            cone.centre(centre, par)
        });
        (self.peak, self.z) = (dense::absolute_dot(&z, &self.sizes), z);
        results.into_iter().collect()
    }

    fn root_height(&self) -> usize {
        self.cones.iter().map(Pair::whitened_length).sum::<usize>() + self.h.len()
    }

    /// Writes H to the lower triangle of `factor`.
    fn schur_complement(&mut self, par: Par) {
        let Self { cones, factor, spare, .. } = self;
        let rows = self.h.len();
        match &cones[..] {
            // Only the products within a cone's term use threads, so two terms go side by side.
            [one, other]
                if par.degree() == 2
                    && rows >= PAIRED_ROWS
                    && one.order().abs_diff(other.order()) <= 2 =>
            {
                [&mut *factor, &mut *spare].iter_mut().for_each(|out| out.reserve(rows, rows));
                let term = |cone: &Pair<T>, out: &mut Mat<f64>| {
                    out.resize_with(rows, rows, |_, _| 0.0);
                    (0..rows).for_each(|j| out.col_as_slice_mut(j)[j..].fill(0.0));
                    cone.schur_complement(out, Par::Seq);
                };
                parallel::join(par, one.work(), || term(one, factor), || term(other, spare));
                parallel::each_panel(factor.as_mut(), PAIRED_ROWS, par, rows, |first, panel, _| {
                    for (j, column) in (first..).zip(panel.col_iter_mut()) {
                        faer::zip!(column.get_mut(j..), spare.col(j).get(j..))
                            .for_each(|faer::unzip!(sum, term)| *sum += *term);
                    }
                });
            }
            _ => {
                factor.fill(0.0);
                factor.resize_with(rows, rows, |_, _| 0.0);
                cones.iter().for_each(|cone| cone.schur_complement(factor, par));
            }
        }
    }

    fn factor_by_qr(&mut self, par: Par) {
        let (rows, mut top) = (self.h.len(), 0);
        self.qr = None;
        let mut root = Mat::zeros(self.root_height(), rows);
        for cone in &mut self.cones {
            cone.whiten_terms(&mut root, (top, rows), par);
            top += cone.whitened_length();
        }
        for k in 0..rows {
            root[(top + k, k)] = faint(root.nrows(), root.col(k).norm_l2());
        }
        self.factor = self.qr.insert(Qr::new(root, par)).r().transpose().to_owned();
    }

    fn load(&mut self, rhs: Vec<f64>) {
        self.pending = rhs;
        dense::prefetch([&self.factor]);
        substitute(lower(&self.factor), column_mut(&mut self.pending), Par::Seq);
    }
}

impl<T: Scalar> Block for Gram<T> {
    fn variables(&self) -> &[usize] {
        &self.variables
    }

    fn degree(&self) -> usize {
        self.cones.iter().map(Pair::order).sum()
    }

    fn work(&self) -> usize {
        self.cones.iter().map(Pair::work).sum::<usize>() + self.h.len().pow(3) / 8
    }

    fn profile(&self) -> Vec<Group> {
        let columns = (0..self.variables.len()).map(|i| self.g.col_as_slice(i));
        if self.is_uniform() {
            let size = |values: &[f64]| dense::largest(values.iter().copied());
            let entries = self.variables.iter().copied().zip(columns.map(size)).collect();
            return vec![Group { entries, constant: size(&self.h), loose: false }];
        }
        vec![Group::from_columns(&self.h, self.variables.iter().copied().zip(columns))]
    }

    fn demand(&self, units: &[f64]) -> Vec<f64> {
        let rows = self.h.iter().zip(self.reach(units)).zip(&self.anchor);
        let needs = rows.filter(|row| *row.1 > 0.0).map(|((&h, reach), _)| shortfall(h, reach));
        vec![needs.fold(1.0, f64::max); units.len()]
    }

    fn start(&mut self, units: &[f64], centre: f64, par: Par) -> Result<(), LinalgError> {
        self.cones.iter_mut().for_each(|cone| cone.allocate(par));
        let count = (units.len().max(1) as f64).sqrt();
        let own: Vec<f64> =
            self.reach(units).iter().zip(&self.h).map(|(r, h)| h.abs() + r / count).collect();
        let most = dense::largest(own.iter().copied());
        let least = if most > 0.0 { SMALLEST_ROW * most } else { 1.0 };
        let least = if self.is_uniform() { least.max(most) } else { least };
        // The dictionary knows which rows are neighbours: those whose matrices overlap.
        let anchor: Vec<f64> = self.anchor.iter().map(|a| a.min(1.0)).collect();
        let [near, weight] =
            [own.iter().zip(&anchor).map(|(d, a)| d * a).collect(), anchor].map(|z| {
                self.each(par, |cone, par| cone.dictionary.spread(&z, &mut cone.x.value, par));
                self.sample(par, |cone| &cone.x.value)
            });
        for k in 0..own.len() {
            let mean = if self.anchor[k] > 0.0 { near[k] / weight[k] } else { near[k].abs() };
            let size = if own[k] > VANISHING * mean { own[k] } else { NEIGHBOUR_SHARE * mean };
            self.sizes[k] = size.max(least);
        }
        self.centre(centre, par)
    }

    fn image(&self, x: &[f64]) -> f64 {
        dense::largest(self.times(x).iter().zip(&self.sizes).map(|(value, size)| value / size))
    }

    fn measure(&mut self, x: &[f64], tau: f64, floors: [f64; 2], par: Par) -> Measures {
        self.s = self.sample(par, |cone| &cone.x.value);
        let (gx, reach) = (self.times(x), self.reach(x));
        let (mut measures, mut least) = (Measures::default(), f64::INFINITY);
        for k in 0..self.h.len() {
            let (h, s, size) = (self.h[k] * tau, self.s[k], self.sizes[k]);
            self.residual[k] = h - gx[k] - s;
            self.g[(k, x.len())] = -(h - gx[k]) / tau;
            let terms = h.abs() + reach[k] + s.abs();
            measures.count_row(self.residual[k], gx[k] + s, terms, size, floors);
            least = least.min(terms + floors[0] * size);
            measures.exposure += (self.residual[k] * self.z[k]).abs();
            measures.z_size += (self.z[k] * size).abs();
        }
        let leak = dense::largest(self.residual.iter().copied()) / (LEAK.0 * least);
        measures.primal[0] = leak.min(LEAK.1 * measures.primal[0]).max(measures.primal[0]);
        let sz = self.cones.iter().map(|c| dense::trace_product(&c.x.value, &c.s.value)).sum();
        // If S could not be formed anew, z has left the dual cone, and this difference says so.
        let drift = dot(&self.s, &self.z) - sz;
        Measures {
            gz: apply(adjoint(self.g.subcols(0, x.len())), &self.z),
            hz: dot(&self.h, &self.z),
            sz,
            rz: dot(&self.residual, &self.z) + drift,
            ..measures
        }
    }

    fn factor(&mut self, par: Par) -> Result<(), LinalgError> {
        self.each(par, Pair::invert);
        if self.careful {
            self.factor_by_qr(par);
        } else {
            self.schur_complement(par);
            shifted_cholesky(&mut self.factor, par)?;
        }
        self.root.copy_from(&self.g);
        substitute(lower(&self.factor), self.root.as_mut(), par);
        Ok(())
    }

    fn root_shape(&self) -> Option<(usize, usize)> {
        Some((self.root_height(), self.h.len()))
    }

    fn use_root(&mut self) {
        self.careful = true;
    }

    fn curvature(&self) -> Curvature<'_> {
        Curvature::Root(&self.root)
    }

    fn aim(&mut self, aim: Aim, par: Par) {
        self.unsettled = Some(aim);
        self.dz.fill(0.0);
        self.offset = self.residual.iter().map(|r| -aim.eta() * r).collect();
        let mut rhs = match aim {
            Aim::Predictor => self.s.iter().map(|s| -s).collect(),
            Aim::Corrector { .. } => {
                self.each(par, |cone, par| cone.aim(aim, par));
                self.sample(par, |cone| &cone.x.step)
            }
        };
        axpy(&mut rhs, 1.0, &self.offset);
        self.load(rhs);
    }

    fn pull(&self) -> Vec<f64> {
        let mut sum = apply(adjoint(&self.g), &self.dz);
        axpy(&mut sum, 1.0, &apply(adjoint(&self.root), &self.pending));
        sum
    }

    fn push(&mut self, change: &[f64]) {
        axpy(&mut self.pending, 1.0, &apply(&self.root, change));
        axpy(&mut self.offset, 1.0, &apply(&self.g, change));
    }

    fn settle(&mut self, par: Par) {
        let mut pending = std::mem::replace(&mut self.pending, vec![0.0; self.h.len()]);
        let mut change = pending.clone();
        dense::prefetch([&self.factor]);
        substitute(adjoint(lower(&self.factor)), column_mut(&mut change), Par::Seq);
        axpy(&mut self.dz, 1.0, &change);
        let unsettled = self.unsettled.take();
        // The predictor's matrices wait until now, which saves a trip through the cache.
        if let Some(aim @ Aim::Predictor) = unsettled {
            if self.qr.is_none() {
                self.each(par, |cone, par| cone.predict(&change, par));
                return;
            }
            self.each(par, |cone, par| cone.aim(aim, par));
        }
        let Some(qr) = &self.qr else {
            self.each(par, |cone, par| cone.shift(&change, unsettled.is_some(), par));
            return;
        };
        pending.resize(self.root_height(), 0.0);
        qr.apply_q(column_mut(&mut pending), Par::Seq);
        let mut whitened = &pending[..];
        for cone in &mut self.cones {
            cone.shift_whitened(&change, whitened, par);
            whitened = &whitened[cone.whitened_length()..];
        }
    }

    fn defect(&mut self, par: Par) -> Defect {
        let mut errors = self.sample(par, |cone| &cone.x.step);
        axpy(&mut errors, 1.0, &self.offset);
        Defect {
            relative: errors.iter().zip(&self.sizes).map(|(error, size)| error / size).collect(),
            weighted: dot(&errors, &self.z).abs(),
        }
    }

    fn refine<'a>(&mut self, errors: &'a [f64], unit: f64) -> &'a [f64] {
        self.load(
            errors.iter().zip(&self.sizes).map(|(error, size)| error * size / unit).collect(),
        );
        &errors[self.h.len()..]
    }

    fn step_to_boundary(&mut self, tolerance: f64, par: Par) -> f64 {
        let steps = self.each(par, |cone, par| cone.step_to_boundary(tolerance, par));
        steps.into_iter().fold(f64::INFINITY, f64::min)
    }

    fn admits(&mut self, step: f64, par: Par) -> bool {
        !self.each(par, |cone, par| cone.admits(step, par)).contains(&false)
    }

    fn advance(&mut self, step: f64, par: Par) {
        axpy(&mut self.z, step, &self.dz);
        parallel::each(&mut self.cones, par, Pair::entries, |cone, par| cone.advance(step, par));
        let size = dense::absolute_dot(&self.z, &self.sizes);
        self.peak = self.peak.max(size);
        if size < SHRUNK * self.peak {
            let Self { cones, z, .. } = self;
            parallel::each(cones, par, Pair::work, |cone, par| cone.renew(z, par));
            self.peak = size;
        }
    }

    fn remember(&mut self, par: Par) {
        let (z, matrices) = &mut self.best;
        z.copy_from_slice(&self.z);
        let values = self.cones.iter().flat_map(|cone| [&cone.x.value, &cone.s.value]);
        if matrices.is_empty() {
            *matrices = parallel::filled(values.clone().map(Mat::shape), par, |_, _, _| T::ZERO);
        }
        let mut pairs = Vec::from_iter(matrices.iter_mut().zip(values));
        let work = |(_, value): &(_, &Mat<T>)| value.nrows().pow(2);
        parallel::each(&mut pairs, par, work, |(copy, value), _| copy.copy_from(*value));
    }

    fn recall(&self, primal: f64, dual: f64, par: Par) -> Multiplier {
        let (z, matrices) = &self.best;
        let side = |first: usize, scale: f64| {
            let own = Vec::from_iter(matrices.iter().skip(first).step_by(2));
            let entry = |k: usize, i: usize, j: usize| own[k][(i, j)].to_c64() * scale;
            parallel::filled(own.iter().map(|a| a.shape()), par, entry)
        };
        let vector = z.iter().map(|z| z * dual).collect();
        Multiplier { vector, primal: side(0, primal), dual: side(1, dual) }
    }
}
