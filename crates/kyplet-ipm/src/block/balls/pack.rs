//! The primal-dual pairs of a few balls, one to a lane, with the HKM direction
//! `dZ + sym(Z·dS·S⁻¹) = σμ·S⁻¹ − Z − sym(dZ₀·dS₀·S⁻¹)`.

use super::lanes::{LANES, Lanes, Square};
use crate::block::Aim;

/// Halvings that take a step from the longest of interest to less than rounding.
const MAX_HALVINGS: usize = 60;

#[derive(Clone)]
pub(super) struct Pack {
    /// The position among the packs.
    pub index: usize,
    pub constant: Square,
    pub s: Square,
    pub z: Square,
    pub ds: Square,
    pub dz: Square,
    pub inverse: Square,
    /// R.
    pub residual: Square,
    /// `sym(Z·R·S⁻¹)`.
    pub response: Square,
    /// A matrix on its way to or from the linear map.
    pub change: Square,
    scratch: Square,
    /// The dual of the best iterate.
    pub best: Square,
}

impl Pack {
    pub fn new(index: usize, constant: Square) -> Self {
        let [s, z, ds, dz, inverse, residual, response, change, scratch, best] =
            [(); 10].map(|()| Square::zeros(constant.order));
        Self { index, constant, s, z, ds, dz, inverse, residual, response, change, scratch, best }
    }

    /// Finds S⁻¹ and the response. Says whether S is positive definite.
    pub fn factor(&mut self) -> bool {
        let definite = self.change.set_factor(&self.s, 0.0, &self.s);
        self.inverse.set_inverse(&self.change, &mut self.scratch);
        self.scratch.set_product(&self.residual, &self.z);
        self.response.set_identity(0.0);
        self.response.add_product(1.0, &self.scratch, &self.inverse);
        definite
    }

    pub fn aim(&mut self, aim: Aim) {
        if let Aim::Corrector { centre, weight, .. } = aim {
            self.scratch.set_product(&self.ds, &self.dz);
            let shift = Lanes::real([-centre; LANES]);
            self.change.set_identity(0.0);
            self.change.add_scaled(weight, &self.scratch);
            (0..self.s.order).for_each(|i| self.change[(i, i)] = self.change[(i, i)] + shift);
            self.dz.set_identity(0.0);
            self.dz.add_product(-1.0, &self.change, &self.inverse);
        } else {
            self.dz.set_identity(0.0);
        }
        self.dz.add_scaled(-1.0, &self.z);
        self.ds.set_identity(0.0);
        self.shift_by_residual(aim.eta());
    }

    /// Adds `change + weight·(S + R)` to dS, and its response to dZ.
    pub fn shift(&mut self, weight: f64) {
        self.scratch.set_product(&self.change, &self.z);
        self.dz.add_product(-1.0, &self.scratch, &self.inverse);
        self.dz.add_scaled(-weight, &self.z);
        self.ds.add_scaled(1.0, &self.change);
        self.ds.add_scaled(weight, &self.s);
        self.shift_by_residual(weight);
    }

    fn shift_by_residual(&mut self, weight: f64) {
        self.ds.add_scaled(weight, &self.residual);
        self.dz.add_scaled(-weight, &self.response);
    }

    pub fn admits(&mut self, step: f64) -> bool {
        self.scratch.set_factor(&self.s, step, &self.ds)
            && self.scratch.set_factor(&self.z, step, &self.dz)
    }

    /// The longest step up to `limit`, by bisection. Most packs admit the shortest step of those
    /// before them, which costs one trial and no eigenvalue.
    pub fn longest_step(&mut self, limit: f64, tolerance: f64) -> f64 {
        if self.admits(limit) {
            return limit;
        }
        let (mut inside, mut outside) = (0.0, limit);
        for _ in 0..MAX_HALVINGS {
            let middle = 0.5 * (inside + outside);
            *(if self.admits(middle) { &mut inside } else { &mut outside }) = middle;
            if outside - inside <= tolerance * inside {
                break;
            }
        }
        inside
    }
}
