//! The LMI form: the slack `S = τ·F0 + Σ x_i F_i` is positive semidefinite, and its dual is the
//! dense side of the pair. The dictionary's Schur complement is directly the block's curvature.
//!
//! Forming that squares its condition. A small block can offer a square root instead, which a run
//! that has stalled asks for.

use super::semidefinite::{Pair, export};
use super::{Aim, Block, Curvature, Measures};
use crate::Multiplier;
use crate::dictionary::Dictionary;
use crate::units::Group;
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, add_scaled, axpy, trace_product};
use kyplet_linalg::{LinalgError, Random, Scalar};
use std::sync::Arc;

/// The share of the slack's norm that excuses a residual. A slack that is huge in one direction says
/// nothing of the others, so it counts only as far as its rounding must.
const SLACK_SHARE: f64 = 1e-4;

/// Whether an LMI of this order on the first `count` variables keeps no curvature of its own. Products
/// with that are then cheaper through the dictionary.
pub fn defers(count: usize, order: usize) -> bool {
    count > 400.max(4 * order)
}

pub(crate) struct Lmi<T> {
    pair: Pair<T>,
    variables: Vec<usize>,
    constant: Mat<T>,
    /// Entry (i, j) has starting size `scales[i]·scales[j]`.
    scales: Vec<f64>,
    tau: f64,
    residual: Mat<T>,
    /// `sym(Z·R·S⁻¹)` for the residual R.
    response: Mat<T>,
    /// `None` if it is deferred.
    normal: Option<Mat<f64>>,
    /// Its row for τ.
    border: Vec<f64>,
    /// A square root that stands in for `normal`, once care is asked for.
    root: Option<Mat<f64>>,
    /// `Ĝᵀdz` as of the last settling.
    settled: Vec<f64>,
    /// The part of û that the matrices have not yet followed.
    pending: Vec<f64>,
    /// The root's image of that. It is summed change by change, so each corrects the last one's rounding.
    whitened: Vec<f64>,
    best: Mat<T>,
}

impl<T: Scalar> Lmi<T> {
    pub fn new(constant: Mat<T>, terms: Arc<dyn Dictionary<T>>, variables: Vec<usize>) -> Self {
        let (n, width) = (terms.order(), variables.len() + 1);
        let [residual, response, best] = [(); 3].map(|()| Mat::zeros(n, n));
        let is_deferred = defers(width - 1, n) && variables.iter().copied().eq(0..width - 1);
        Self {
            pair: Pair::new(terms),
            variables,
            constant,
            scales: vec![1.0; n],
            tau: 1.0,
            residual,
            response,
            normal: (!is_deferred).then(|| Mat::zeros(width, width)),
            border: Vec::new(),
            root: None,
            settled: vec![0.0; width],
            pending: vec![0.0; width],
            whitened: Vec::new(),
            best,
        }
    }

    fn spread(&self, x: &[f64], par: Par) -> Mat<T> {
        let mut sum = Mat::zeros(self.pair.order(), self.pair.order());
        self.pair.dictionary.spread(x, &mut sum, par);
        sum
    }

    /// `−Ĝᵀy`, using `h̃ = (S + R)/τ`.
    fn columns_dot(&self, y: &Mat<T>, par: Par) -> Vec<f64> {
        let mut out = vec![0.0; self.variables.len()];
        self.pair.dictionary.sample(y, &mut out, par);
        let last = trace_product(&self.pair.s.value, y) + trace_product(&self.residual, y);
        out.push(last / self.tau);
        out
    }

    /// Adds `weight·R` to dS, and its response to dZ.
    fn shift_by_residual(&mut self, weight: f64) {
        add_scaled(&mut self.pair.s.step, weight, &self.residual);
        add_scaled(&mut self.pair.x.step, -weight, &self.response);
    }

    fn fill_root(&mut self, root: &mut Mat<f64>, par: Par) {
        let count = self.variables.len();
        self.pair.whiten_terms(root, (0, count), par);
        let weight = T::real(1.0 / self.tau);
        let mut last =
            dense::combine(weight, self.pair.s.value.as_ref(), weight, self.residual.as_ref());
        self.pair.whiten(&mut last, root.col_as_slice_mut(count), par);
    }

    fn note_settled(&mut self, par: Par) {
        self.settled = self.columns_dot(&self.pair.x.step, par).iter().map(|v| -v).collect();
        self.pending.fill(0.0);
        self.whitened.fill(0.0);
    }
}

impl<T: Scalar> Block for Lmi<T> {
    fn variables(&self) -> &[usize] {
        &self.variables
    }

    fn degree(&self) -> usize {
        self.pair.order()
    }

    fn work(&self) -> usize {
        self.pair.work() + self.variables.len().pow(2)
    }

    fn profile(&self) -> Vec<Group> {
        let entries = self.variables.iter().copied().zip(self.pair.dictionary.sizes()).collect();
        let loose = dense::cholesky(&mut self.constant.clone(), Par::Seq).is_ok();
        vec![Group { entries, constant: self.constant.norm_max(), loose }]
    }

    fn demand(&self, units: &[f64]) -> Vec<f64> {
        vec![1.0; units.len()]
    }

    fn start(&mut self, units: &[f64], centre: f64, par: Par) -> Result<(), LinalgError> {
        self.pair.allocate(par);
        // Random combinations show how large each entry can be, whatever the dictionary.
        let mut random = Random::new(0);
        let mut magnitudes = dense::moduli(self.constant.as_ref());
        for _ in 0..3 {
            let x: Vec<f64> = units.iter().map(|unit| unit * (0.5 + random.uniform())).collect();
            add_scaled(&mut magnitudes, 1.0 / 3.0, &dense::moduli(self.spread(&x, par).as_ref()));
        }
        self.scales = dense::equilibrate(&magnitudes);
        self.pair.s.value.fill(T::ZERO);
        for (i, scale) in self.scales.iter().enumerate() {
            self.pair.s.value[(i, i)] = T::real(scale * scale);
        }
        self.pair.centre(centre, par)
    }

    fn approach(&mut self, x: &[f64], share: f64, centre: f64, par: Par) -> bool {
        let mut slack = self.spread(x, par);
        add_scaled(&mut slack, 1.0, &self.constant);
        let raised = |by: f64| {
            dense::combine(T::ONE, slack.as_ref(), T::real(by), self.pair.s.value.as_ref())
        };
        let mut doubling = (0..64).map(|k| share * 2_f64.powi(k));
        let Some(by) = doubling.find(|by| dense::cholesky(&mut raised(0.5 * by), par).is_ok())
        else {
            return false;
        };
        self.pair.s.value = raised(by);
        self.pair.centre(centre, par).is_ok()
    }

    fn image(&self, x: &[f64]) -> f64 {
        let (sum, d) = (self.spread(x, Par::Seq), &self.scales);
        Mat::from_fn(d.len(), d.len(), |i, j| sum[(i, j)].modulus() / (d[i] * d[j])).norm_max()
    }

    fn measure(&mut self, x: &[f64], tau: f64, floors: [f64; 2], par: Par) -> Measures {
        self.tau = tau;
        self.pair.dictionary.spread(x, &mut self.residual, par);
        let (s, z, d) = (&self.pair.s.value, &self.pair.x.value, &self.scales);
        add_scaled(&mut self.residual, -1.0, s);
        // Residuals are measured in the norm of the equilibrated block.
        let norm = |a: &Mat<T>| {
            let rows = |j: usize| a.col_as_slice(j)[j..].iter().zip(&d[j..]);
            let column = |j: usize| dense::largest(rows(j).map(|(v, d)| v.modulus() / d)) / d[j];
            dense::largest((0..d.len()).map(column))
        };
        let ray = norm(&self.residual);
        add_scaled(&mut self.residual, tau, &self.constant);
        let mut gz = vec![0.0; x.len()];
        self.pair.dictionary.sample(z, &mut gz, par);
        let mut measures = Measures {
            gz: gz.iter().map(|value| -value).collect(),
            hz: trace_product(&self.constant, z),
            sz: trace_product(s, z),
            rz: trace_product(&self.residual, z),
            z_size: d.iter().enumerate().map(|(i, d)| z[(i, i)].re() * d * d).sum(),
            ..Measures::default()
        };
        measures.extent = norm(s);
        let terms = tau * norm(&self.constant) + SLACK_SHARE * measures.extent;
        measures.count_row(norm(&self.residual), ray, terms, 1.0, floors);
        measures
    }

    fn is_inside(&self, par: Par) -> bool {
        let (s, r) = (self.pair.s.value.as_ref(), self.residual.as_ref());
        dense::cholesky(&mut dense::combine(T::real(0.5), s, T::ONE, r), par).is_ok()
    }

    fn factor(&mut self, par: Par) -> Result<(), LinalgError> {
        self.pair.invert(par);
        self.pair.response(&self.residual, &mut self.response, par);
        if let Some(mut root) = self.root.take() {
            self.fill_root(&mut root, par);
            self.root = Some(root);
            return Ok(());
        }
        let mut image = self.response.clone();
        add_scaled(&mut image, 1.0, &self.pair.x.value);
        self.border = self.columns_dot(&image, par).iter().map(|value| value / self.tau).collect();
        if let Some(normal) = &mut self.normal {
            normal.fill(0.0);
            self.pair.schur_complement(normal, par);
            self.border
                .iter()
                .enumerate()
                .for_each(|(i, &value)| normal[(self.variables.len(), i)] = value);
            dense::mirror_lower(normal.as_mut());
        }
        Ok(())
    }

    fn curvature(&self) -> Curvature<'_> {
        match (&self.root, &self.normal) {
            (Some(root), _) => Curvature::Root(root),
            (_, Some(normal)) => Curvature::Normal(normal),
            _ => Curvature::Deferred(&self.border),
        }
    }

    fn add_curvature(&self, sum: &mut Mat<f64>, par: Par) {
        self.pair.schur_complement(sum, par);
    }

    fn root_shape(&self) -> Option<(usize, usize)> {
        Some((self.pair.whitened_length(), self.variables.len() + 1))
    }

    fn use_root(&mut self) {
        self.root = self.root_shape().map(|(rows, width)| Mat::zeros(rows, width));
        self.whitened = vec![0.0; self.pair.whitened_length()];
    }

    fn aim(&mut self, aim: Aim, par: Par) {
        self.pair.aim(aim, par);
        self.shift_by_residual(aim.eta());
        self.note_settled(par);
    }

    fn pull(&self) -> Vec<f64> {
        if self.pending.iter().all(|&value| value == 0.0) {
            return self.settled.clone();
        }
        let mut sum = match (&self.root, &self.normal) {
            (Some(root), _) => dense::apply(dense::adjoint(root), &self.whitened),
            (_, Some(normal)) => dense::apply(normal, &self.pending),
            _ => {
                let (count, mut sum) = (self.variables.len(), vec![0.0; self.pending.len()]);
                let response =
                    self.pair.responded(&self.spread(&self.pending[..count], Par::Seq), Par::Seq);
                self.pair.dictionary.sample(&response, &mut sum[..count], Par::Seq);
                axpy(&mut sum, self.pending[count], &self.border);
                sum[count] = dense::dot(&self.border, &self.pending);
                sum
            }
        };
        axpy(&mut sum, 1.0, &self.settled);
        sum
    }

    fn push(&mut self, change: &[f64]) {
        axpy(&mut self.pending, 1.0, change);
        if let Some(root) = &self.root {
            axpy(&mut self.whitened, 1.0, &dense::apply(root, change));
        }
    }

    fn settle(&mut self, par: Par) {
        let count = self.variables.len();
        let weight = self.pending[count] / self.tau;
        if self.root.is_some() {
            self.pair.shift_whitened(&self.pending[..count], &self.whitened, par);
            add_scaled(&mut self.pair.s.step, weight, &self.residual);
        } else {
            self.pair.shift(&self.pending[..count], false, par);
            self.shift_by_residual(weight);
            add_scaled(&mut self.pair.x.step, -weight, &self.pair.x.value);
        }
        add_scaled(&mut self.pair.s.step, weight, &self.pair.s.value);
        self.note_settled(par);
    }

    fn step_to_boundary(&mut self, tolerance: f64, par: Par) -> f64 {
        self.pair.step_to_boundary(tolerance, par)
    }

    fn admits(&mut self, step: f64, par: Par) -> bool {
        self.pair.admits(step, par)
    }

    fn advance(&mut self, step: f64, par: Par) {
        self.pair.advance(step, par);
    }

    fn remember(&mut self, _: Par) {
        self.best.copy_from(&self.pair.x.value);
    }

    fn recall(&self, _: f64, dual: f64, _: Par) -> Multiplier {
        Multiplier { dual: vec![export(&self.best, dual)], ..Multiplier::default() }
    }
}
