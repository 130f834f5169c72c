//! Sparse rows `h − G·x` in a self-dual cone of vectors, with Nesterov–Todd scaling.

use super::{Aim, Block, Curvature, Measures, shortfall};
use crate::units::Group;
use crate::{Multiplier, Rows};
use faer::{Accum, Mat, Par};
use kyplet_linalg::LinalgError;
use kyplet_linalg::dense::{self, axpy, dot};

/// When sparse accumulation would do more than this share of a dense product's work, the dense
/// product is faster.
const DENSE_SHARE: usize = 24;

/// A self-dual cone whose `H⁻¹` is a diagonal matrix plus at most one outer product.
pub(crate) trait VectorCone: Default + Send {
    /// Whether each row is a cone of its own, and so may be scaled on its own.
    const SEPARABLE: bool;
    /// Computes the scaling at an interior pair.
    fn scale(&mut self, s: &[f64], z: &[f64]);
    /// The diagonal, and the vector whose outer product completes `H⁻¹`.
    fn inverse_metric(&self) -> (&[f64], Option<&[f64]>);
    /// `W⁻¹v`, for the symmetric W whose square is H.
    fn whiten(&self, v: &[f64]) -> Vec<f64>;
    /// What the corrector adds to the predictor's `dz + H⁻¹ds = −z`.
    fn correction(&self, centre: f64, s: &[f64], ds: &[f64], dz: &[f64]) -> Vec<f64>;
    /// The largest step from `point` along `direction` that stays in the cone.
    fn step_to_boundary(point: &[f64], direction: &[f64]) -> f64;
    fn is_interior(point: &[f64]) -> bool;
}

pub(crate) struct Vector<C> {
    cone: C,
    variables: Vec<usize>,
    /// With variables numbered within the block.
    rows: Rows,
    sizes: Vec<f64>,
    s: Vec<f64>,
    z: Vec<f64>,
    ds: Vec<f64>,
    dz: Vec<f64>,
    residual: Vec<f64>,
    /// `−h̃`, the last column of Ĝ.
    last: Vec<f64>,
    normal: Mat<f64>,
    /// `W⁻¹Ĝ`, which stands in for `normal` once care is asked for.
    root: Option<Mat<f64>>,
    best: Vec<f64>,
}

impl<C: VectorCone> Vector<C> {
    pub fn new(mut rows: Rows) -> Self {
        let mut variables: Vec<usize> = rows.g.iter().flatten().map(|entry| entry.0).collect();
        variables.sort_unstable();
        variables.dedup();
        for row in &mut rows.g {
            row.iter_mut().for_each(|entry| entry.0 = variables.partition_point(|&v| v < entry.0));
            row.sort_by_key(|entry| entry.0);
        }
        let normal = Mat::zeros(variables.len() + 1, variables.len() + 1);
        let [sizes, s, z, ds, dz, residual, last, best] = [(); 8].map(|()| vec![0.0; rows.h.len()]);
        Self {
            cone: C::default(),
            variables,
            rows,
            sizes,
            s,
            z,
            ds,
            dz,
            residual,
            last,
            normal,
            root: None,
            best,
        }
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        self.rows.g.iter().map(|row| row.iter().map(|&(i, g)| g * x[i]).sum()).collect()
    }

    fn reach(&self, x: &[f64]) -> Vec<f64> {
        self.rows.g.iter().map(|row| row.iter().map(|&(i, g)| (g * x[i]).abs()).sum()).collect()
    }

    /// `Ĝᵀy`.
    fn columns_dot(&self, y: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.variables.len()];
        for (row, y) in self.rows.g.iter().zip(y) {
            row.iter().for_each(|&(i, g)| out[i] += g * y);
        }
        out.push(dot(&self.last, y));
        out
    }

    /// `H⁻¹v`.
    fn metric(&self, v: &[f64]) -> Vec<f64> {
        if self.root.is_some() {
            return self.cone.whiten(&self.cone.whiten(v));
        }
        let (diagonal, outer) = self.cone.inverse_metric();
        let mut out: Vec<f64> = diagonal.iter().zip(v).map(|(d, v)| d * v).collect();
        outer.inspect(|w| axpy(&mut out, dot(w, v), w));
        out
    }

    /// Adds `weight·change` to ds, and its response to dz.
    fn shift(&mut self, weight: f64, change: &[f64]) {
        let response = self.metric(change);
        axpy(&mut self.ds, weight, change);
        axpy(&mut self.dz, -weight, &response);
    }

    /// A cone that is not separable has one size for all its rows.
    fn shared(mut sizes: Vec<f64>) -> Vec<f64> {
        if !C::SEPARABLE {
            let norm = dot(&sizes, &sizes).sqrt();
            sizes.fill(norm);
        }
        sizes
    }

    fn fill_root(&self, root: &mut Mat<f64>) {
        root.fill(0.0);
        for (k, row) in self.rows.g.iter().enumerate() {
            row.iter().for_each(|&(i, g)| root[(k, i)] += g);
        }
        root.col_as_slice_mut(self.variables.len()).copy_from_slice(&self.last);
        for j in 0..root.ncols() {
            let whitened = self.cone.whiten(root.col_as_slice(j));
            root.col_as_slice_mut(j).copy_from_slice(&whitened);
        }
    }

    /// Sets the x part of the normal matrix to `Gᵀ·diag·G`.
    fn accumulate(&mut self, par: Par) {
        let (count, diagonal) = (self.variables.len(), self.cone.inverse_metric().0);
        let sparse_work: usize = self.rows.g.iter().map(|row| row.len().pow(2)).sum();
        self.normal.fill(0.0);
        if sparse_work * DENSE_SHARE <= diagonal.len() * count * count {
            for (row, weight) in self.rows.g.iter().zip(diagonal) {
                for (at, &(j, g)) in row.iter().enumerate() {
                    let column = self.normal.col_as_slice_mut(j);
                    row[at..].iter().for_each(|&(i, other)| column[i] += weight * g * other);
                }
            }
            return;
        }
        let [mut plain, mut weighted] = [(); 2].map(|()| Mat::zeros(count, diagonal.len()));
        for (k, row) in self.rows.g.iter().enumerate() {
            for &(i, g) in row {
                (plain[(i, k)], weighted[(i, k)]) = (g, g * diagonal[k]);
            }
        }
        let out = self.normal.submatrix_mut(0, 0, count, count);
        dense::multiply_lower(out, Accum::Replace, &plain, dense::adjoint(&weighted), 1.0, par);
    }
}

impl<C: VectorCone> Block for Vector<C> {
    fn variables(&self) -> &[usize] {
        &self.variables
    }

    fn degree(&self) -> usize {
        if C::SEPARABLE { self.rows.h.len() } else { 1 }
    }

    fn work(&self) -> usize {
        (self.rows.h.len() + self.variables.len()) * (self.variables.len() + 8)
    }

    fn profile(&self) -> Vec<Group> {
        let rows = self.rows.g.iter().zip(&self.rows.h);
        if C::SEPARABLE {
            let global = |&(i, g): &(usize, f64)| (self.variables[i], g);
            let group = |(row, &h): (&Vec<_>, &f64)| Group {
                entries: row.iter().map(global).collect(),
                constant: h,
                loose: h > 0.0,
            };
            return rows.map(group).collect();
        }
        let mut entries: Vec<(usize, f64)> = self.variables.iter().map(|&v| (v, 0.0)).collect();
        for &(i, g) in self.rows.g.iter().flatten() {
            entries[i].1 = entries[i].1.max(g.abs());
        }
        let constant = dense::largest(self.rows.h.iter().copied());
        vec![Group { entries, constant, loose: C::is_interior(&self.rows.h) }]
    }

    fn demand(&self, units: &[f64]) -> Vec<f64> {
        let reach = self.reach(units);
        // A second-order cone may be violated at x = 0 by its other rows.
        let whole = match self.rows.h.split_first() {
            Some((first, rest)) if !C::SEPARABLE => {
                shortfall(first - dense::column(rest).norm_l2(), reach.iter().sum())
            }
            _ => 1.0,
        };
        let mut factors = vec![whole; units.len()];
        let rows = self.rows.g.iter().zip(&self.rows.h).zip(reach);
        for ((row, &h), reach) in rows.take(self.degree()) {
            row.iter().for_each(|&(i, _)| factors[i] = factors[i].max(shortfall(h, reach)));
        }
        factors
    }

    fn start(&mut self, units: &[f64], centre: f64, _: Par) -> Result<(), LinalgError> {
        let own = self.reach(units).into_iter().zip(&self.rows.h).map(|(r, h)| r + h.abs());
        let sizes = Self::shared(own.collect()).into_iter();
        self.sizes = sizes.map(|size| if size > 0.0 { size } else { 1.0 }).collect();
        let (count, degree) = (self.sizes.len(), self.degree());
        self.s = (0..count).map(|k| if k < degree { self.sizes[k] } else { 0.0 }).collect();
        self.z = self.s.iter().map(|&s| if s > 0.0 { centre / s } else { 0.0 }).collect();
        Ok(())
    }

    fn approach(&mut self, x: &[f64], share: f64, centre: f64, _: Par) -> bool {
        let slacks = self.times(x).into_iter().zip(&self.rows.h).map(|(gx, h)| (h - gx).abs());
        self.s = slacks.zip(&self.sizes).map(|(slack, size)| slack + share * size).collect();
        self.z = self.s.iter().map(|s| centre / s).collect();
        C::SEPARABLE
    }

    fn image(&self, x: &[f64]) -> f64 {
        dense::largest(self.times(x).iter().zip(&self.sizes).map(|(value, size)| value / size))
    }

    fn measure(&mut self, x: &[f64], tau: f64, floors: [f64; 2], _: Par) -> Measures {
        let (gx, h) = (self.times(x), &self.rows.h);
        let terms = self.reach(x).into_iter().zip(h).map(|(reach, h)| reach + h.abs() * tau);
        let terms = Self::shared(terms.collect());
        self.residual = (0..h.len()).map(|k| h[k] * tau - gx[k] - self.s[k]).collect();
        self.last = (0..h.len()).map(|k| gx[k] / tau - h[k]).collect();
        let mut measures = Measures {
            gz: self.columns_dot(&self.z)[..x.len()].to_vec(),
            hz: dot(h, &self.z),
            sz: dot(&self.s, &self.z),
            rz: dot(&self.residual, &self.z),
            z_size: dot(&self.sizes[..self.degree()], &self.z[..self.degree()]),
            ..Measures::default()
        };
        for k in 0..h.len() {
            measures.count_row(
                self.residual[k],
                gx[k] + self.s[k],
                terms[k],
                self.sizes[k],
                floors,
            );
        }
        measures
    }

    fn is_inside(&self, _: Par) -> bool {
        C::is_interior(&Vec::from_iter(self.s.iter().zip(&self.residual).map(|(s, r)| 0.5 * s + r)))
    }

    fn factor(&mut self, par: Par) -> Result<(), LinalgError> {
        self.cone.scale(&self.s, &self.z);
        if let Some(mut root) = self.root.take() {
            self.fill_root(&mut root);
            self.root = Some(root);
            return Ok(());
        }
        self.accumulate(par);
        let count = self.variables.len();
        if let (_, Some(outer)) = self.cone.inverse_metric() {
            let v = self.columns_dot(outer);
            (0..count).for_each(|j| axpy(&mut self.normal.col_as_slice_mut(j)[j..], v[j], &v[j..]));
        }
        for (i, value) in self.columns_dot(&self.metric(&self.last)).into_iter().enumerate() {
            self.normal[(count, i)] = value;
        }
        Ok(())
    }

    fn curvature(&self) -> Curvature<'_> {
        self.root.as_ref().map_or(Curvature::Normal(&self.normal), Curvature::Root)
    }

    fn root_shape(&self) -> Option<(usize, usize)> {
        Some((self.rows.h.len(), self.variables.len() + 1))
    }

    fn use_root(&mut self) {
        self.root = self.root_shape().map(|(rows, width)| Mat::zeros(rows, width));
    }

    fn aim(&mut self, aim: Aim, _: Par) {
        self.dz = match aim {
            Aim::Predictor => vec![0.0; self.z.len()],
            Aim::Corrector { centre, weight, .. } => {
                self.ds.iter_mut().for_each(|ds| *ds *= weight);
                self.cone.correction(centre, &self.s, &self.ds, &self.dz)
            }
        };
        axpy(&mut self.dz, -1.0, &self.z);
        self.ds = vec![0.0; self.z.len()];
        self.shift(aim.eta(), &self.residual.clone());
    }

    fn pull(&self) -> Vec<f64> {
        self.columns_dot(&self.dz)
    }

    fn push(&mut self, change: &[f64]) {
        let mut image = self.times(change);
        axpy(&mut image, change[self.variables.len()], &self.last);
        self.shift(-1.0, &image);
    }

    fn step_to_boundary(&mut self, _: f64, _: Par) -> f64 {
        C::step_to_boundary(&self.s, &self.ds).min(C::step_to_boundary(&self.z, &self.dz))
    }

    fn admits(&mut self, step: f64, _: Par) -> bool {
        [(&self.s, &self.ds), (&self.z, &self.dz)].into_iter().all(|(point, direction)| {
            let mut trial = point.clone();
            axpy(&mut trial, step, direction);
            C::is_interior(&trial)
        })
    }

    fn advance(&mut self, step: f64, _: Par) {
        axpy(&mut self.s, step, &self.ds);
        axpy(&mut self.z, step, &self.dz);
    }

    fn remember(&mut self, _: Par) {
        self.best.clone_from(&self.z);
    }

    fn recall(&self, _: f64, dual: f64, _: Par) -> Multiplier {
        Multiplier { vector: self.best.iter().map(|z| z * dual).collect(), ..Multiplier::default() }
    }
}
