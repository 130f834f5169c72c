//! Many small spectral-norm balls on one real matrix Θ of unknowns, as a single block:
//!
//! ```text
//! ‖Θ·V_k − G_k‖ ≤ r + t,   that is   [(r + t)·I, Θ·V_k − G_k; ·, (r + t)·I] ⪰ 0,   k = 1, …, K
//! ```
//!
//! (Fazel, Hindi and Boyd, eq. 8). The algebra is that of the LMI form. For p×m balls and a p×n Θ an
//! iteration costs O(K·(p²·n·v + (p + m)³)), where v entries of each `V_k` are not zero.

mod lanes;
mod map;
mod pack;

use super::{Aim, Block, Curvature, Measures};
use crate::program::Kind;
use crate::units::Group;
use crate::{Constraint, Multiplier};
use faer::{Mat, Par, c64};
use kyplet_linalg::{LinalgError, dense, parallel};
use lanes::{LANES, Lanes, Square};
use map::{Map, ball, set_pair};
use pack::Pack;

/// No step is longer than one, so a boundary beyond this is as good as none.
const FAR: f64 = 2.0;

/// One column of all the `V_k`.
#[derive(Clone, Debug)]
pub struct Column {
    /// The rows that are not zero.
    pub support: Vec<usize>,
    /// Their values, with a row for each ball.
    pub values: Mat<c64>,
}

/// The constraints `‖Θ·V_k − G_k‖ ≤ radius + t`.
///
/// They involve the first variables: Θ row by row, and then t if there is one. Their multiplier has
/// one matrix, and the number of a ball for each of its columns u. A ball's dual is the sum of its `u·uᴴ`.
#[derive(Clone, Debug)]
pub struct Balls {
    /// The number of columns of Θ.
    pub width: usize,
    /// The columns of the `V_k`.
    pub columns: Vec<Column>,
    /// The `G_k`; at least one.
    pub centres: Vec<Mat<c64>>,
    /// The fixed part of the bound.
    pub radius: f64,
    /// Whether t is a variable, and not zero.
    pub stretched: bool,
}

impl From<&Balls> for Constraint {
    fn from(balls: &Balls) -> Self {
        Self::new(Kind::Conic(Box::new(Packed::new(balls))))
    }
}

struct Packed {
    map: Map,
    packs: Vec<Pack>,
    variables: Vec<usize>,
    /// The size of the constant, and of the slack at the start.
    constant: f64,
    size: f64,
    tau: f64,
    normal: Mat<f64>,
    /// `Ĝᵀdz` as of the last settling.
    settled: Vec<f64>,
    /// The part of û that the matrices have not yet followed.
    pending: Vec<f64>,
    count: usize,
}

impl Packed {
    fn new(balls: &Balls) -> Self {
        let (map, count, (p, m)) = (Map::new(balls), balls.centres.len(), balls.centres[0].shape());
        let packs = Vec::from_iter((0..count.div_ceil(LANES)).map(|index| {
            let mut constant = Square::zeros(p + m);
            constant.set_identity(balls.radius);
            for (i, c) in (0..m).flat_map(|c| (0..p).map(move |i| (i, c))) {
                let values = std::array::from_fn(|l| -balls.centres[ball(index, l, count)][(i, c)]);
                let value = Lanes { re: values.map(|v| v.re), im: values.map(|v| v.im) };
                set_pair(&mut constant, (i, p + c), value);
            }
            Pack::new(index, constant)
        }));
        let width = map.unknowns() + 1;
        Self {
            constant: dense::largest(packs.iter().map(|pack| pack.constant.norm())),
            variables: (0..map.unknowns()).collect(),
            map,
            packs,
            size: 1.0,
            tau: 1.0,
            normal: Mat::zeros(width, width),
            settled: vec![0.0; width],
            pending: vec![0.0; width],
            count,
        }
    }

    fn each<R: Send>(&mut self, par: Par, job: impl Fn(&mut Pack) -> R + Sync) -> Vec<R> {
        let work = |pack: &Pack| 4 * LANES * pack.s.order.pow(3);
        parallel::each(&mut self.packs, par, work, |pack, _| job(pack))
    }

    fn sum(&self, term: impl Fn(&Pack) -> f64) -> f64 {
        self.packs.iter().map(term).sum()
    }

    /// `−Ĝᵀy`, using `h̃ = (S + R)/τ`.
    fn columns_dot(&self, pick: fn(&Pack) -> &Square, par: Par) -> Vec<f64> {
        let last = self.sum(|pack| pack.s.dot(pick(pack)) + pack.residual.dot(pick(pack)));
        [self.map.sample(&self.packs, pick, par), vec![last / self.tau]].concat()
    }

    fn note_settled(&mut self, par: Par) {
        self.settled = self.columns_dot(|pack| &pack.dz, par).iter().map(|v| -v).collect();
        self.pending.fill(0.0);
    }

    /// The largest norm of any ball's part of `G·x`.
    fn reach(&self, x: &[f64]) -> f64 {
        let (write, mut image) = (self.map.spread(x, Par::Seq), self.packs[0].s.clone());
        dense::largest((0..self.packs.len()).map(|index| {
            write(index, &mut image);
            image.norm()
        }))
    }
}

impl Block for Packed {
    fn variables(&self) -> &[usize] {
        &self.variables
    }

    fn degree(&self) -> usize {
        self.packs.len() * LANES * self.packs[0].s.order
    }

    fn work(&self) -> usize {
        self.degree() * (4 * self.packs[0].s.order.pow(2) + self.variables.len())
    }

    fn profile(&self) -> Vec<Group> {
        let entries = self.map.sizes().into_iter().enumerate().collect();
        vec![Group { entries, constant: self.constant, loose: false }]
    }

    fn demand(&self, units: &[f64]) -> Vec<f64> {
        vec![1.0; units.len()]
    }

    fn start(&mut self, units: &[f64], centre: f64, par: Par) -> Result<(), LinalgError> {
        let reach = dense::largest(self.map.sizes().iter().zip(units).map(|(s, unit)| s * unit));
        let size = self.constant + reach;
        self.size = size;
        self.each(par, |pack| {
            pack.s.set_identity(size);
            pack.z.set_identity(centre / size);
        });
        if size.is_normal() { Ok(()) } else { Err(LinalgError::NotFinite) }
    }

    fn image(&self, x: &[f64]) -> f64 {
        self.reach(x) / self.size
    }

    fn measure(&mut self, x: &[f64], tau: f64, floors: [f64; 2], par: Par) -> Measures {
        self.tau = tau;
        let write = self.map.spread(x, par);
        let norms = self.each(par, |pack| {
            write(pack.index, &mut pack.residual);
            pack.residual.add_scaled(-1.0, &pack.s);
            let ray = pack.residual.norm();
            pack.residual.add_scaled(tau, &pack.constant);
            [pack.residual.norm(), ray]
        });
        let mut measures = Measures {
            gz: self.map.sample(&self.packs, |pack| &pack.z, par).iter().map(|v| -v).collect(),
            hz: self.sum(|pack| pack.constant.dot(&pack.z)),
            sz: self.sum(|pack| pack.s.dot(&pack.z)),
            rz: self.sum(|pack| pack.residual.dot(&pack.z)),
            z_size: self.size * self.sum(|pack| pack.z.trace()),
            ..Measures::default()
        };
        let [residual, ray] = [0, 1].map(|k| dense::largest(norms.iter().map(|norm| norm[k])));
        measures.count_row(residual, ray, tau * self.constant, self.size, floors);
        measures
    }

    fn factor(&mut self, par: Par) -> Result<(), LinalgError> {
        if self.each(par, Pack::factor).contains(&false) {
            return Err(LinalgError::NotPositiveDefinite);
        }
        self.map.schur_complement(&mut self.packs, &mut self.normal, par);
        let mut border = self.columns_dot(|pack| &pack.response, par);
        dense::axpy(&mut border, 1.0, &self.columns_dot(|pack| &pack.z, par));
        let last = self.variables.len();
        (0..=last).for_each(|i| self.normal[(last, i)] = border[i] / self.tau);
        dense::mirror_lower(self.normal.as_mut());
        Ok(())
    }

    fn curvature(&self) -> Curvature<'_> {
        Curvature::Normal(&self.normal)
    }

    fn aim(&mut self, aim: Aim, par: Par) {
        self.each(par, |pack| pack.aim(aim));
        self.note_settled(par);
    }

    fn pull(&self) -> Vec<f64> {
        let unsettled = dense::apply(&self.normal, &self.pending);
        unsettled.iter().zip(&self.settled).map(|(a, b)| a + b).collect()
    }

    fn push(&mut self, change: &[f64]) {
        dense::axpy(&mut self.pending, 1.0, change);
    }

    fn settle(&mut self, par: Par) {
        let write = self.map.spread(&self.pending, par);
        let weight = self.pending[self.variables.len()] / self.tau;
        self.each(par, |pack| {
            write(pack.index, &mut pack.change);
            pack.shift(weight);
        });
        self.note_settled(par);
    }

    fn step_to_boundary(&mut self, tolerance: f64, _: Par) -> f64 {
        self.packs.iter_mut().fold(FAR, |limit, pack| pack.longest_step(limit, tolerance))
    }

    fn admits(&mut self, step: f64, par: Par) -> bool {
        !self.each(par, |pack| pack.admits(step)).contains(&false)
    }

    fn advance(&mut self, step: f64, _: Par) {
        for pack in &mut self.packs {
            pack.s.add_scaled(step, &pack.ds);
            pack.z.add_scaled(step, &pack.dz);
        }
    }

    fn remember(&mut self, _: Par) {
        self.packs.iter_mut().for_each(|pack| pack.best.clone_from(&pack.z));
    }

    fn recall(&self, _: f64, dual: f64, _: Par) -> Multiplier {
        let (order, scale) = (self.packs[0].s.order, dual.sqrt());
        let mut roots = Mat::zeros(order, self.degree());
        let mut factor = Square::zeros(order);
        for Pack { index, best, .. } in &self.packs {
            if !factor.set_factor(best, 0.0, best) {
                continue;
            }
            for lane in 0..LANES {
                dense::for_lower(order, |i, j| {
                    let Lanes { re, im } = factor[(j, i)];
                    let entry = if i == j {
                        re[lane].recip().into()
                    } else {
                        c64::new(re[lane], -im[lane])
                    };
                    roots[(i, (index * LANES + lane) * order + j)] = entry * scale;
                });
            }
        }
        let numbers = (0..roots.ncols()).map(|at| ball(0, at / order, self.count) as f64);
        Multiplier { vector: numbers.collect(), dual: vec![roots], ..Multiplier::default() }
    }
}
