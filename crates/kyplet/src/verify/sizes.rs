//! The size at which each variable counts in a check.

use kyplet_linalg::dense::{absolute_dot, largest};

/// Terms that vanish, and an objective that does, count as this share of their typical size.
pub(crate) const FLOOR: f64 = 0.1;

/// Terms this many times their constant may hide a violation that it causes.
pub(crate) const DWARFING: f64 = 1e3;

/// With no cost to hold x back, its terms excuse a violation only up to this many typical sizes.
pub(crate) const FAR: f64 = 1e2;

/// The size of a constraint's constant, and of each variable's coefficient.
#[derive(Clone)]
pub(crate) struct Sizes {
    pub constant: f64,
    pub terms: Vec<(usize, f64)>,
}

impl Sizes {
    /// The size of the terms at x.
    pub fn reach(&self, x: &[f64]) -> f64 {
        self.terms.iter().map(|&(i, size)| size * x[i].abs()).sum()
    }

    /// Whether the terms at x could hide a violation that the constant causes.
    pub fn is_dwarfed(&self, x: &[f64]) -> bool {
        self.constant > 0.0 && self.reach(x) > DWARFING * self.constant
    }
}

/// The least size at which each variable would rival a constant; infinite if it meets none.
pub(crate) fn least_sizes(variables: usize, sizes: &[Sizes]) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; variables];
    for row in sizes.iter().filter(|row| row.constant > 0.0) {
        row.terms.iter().for_each(|&(i, size)| least[i] = least[i].min(row.constant / size));
    }
    least
}

/// The size at which each variable counts: its own, or a share of the least at which it would rival
/// a constant. Otherwise `x ≥ 0` would be violated infinitely by rounding.
pub(crate) fn units(x: &[f64], sizes: &[Sizes]) -> Vec<f64> {
    let fallback = largest(x.iter().copied().chain([1.0]));
    units_or(x, sizes, |_| fallback)
}

/// The same, with a `fallback` for each variable that meets no constant.
pub(super) fn units_or(x: &[f64], sizes: &[Sizes], fallback: impl Fn(usize) -> f64) -> Vec<f64> {
    let unit = |(i, least): (usize, f64)| {
        x[i].abs().max(FLOOR * if least.is_finite() { least } else { fallback(i) })
    };
    least_sizes(x.len(), sizes).into_iter().enumerate().map(unit).collect()
}

/// How many units x is from zero.
pub(crate) fn distance(x: &[f64], units: &[f64]) -> f64 {
    largest(x.iter().zip(units).map(|(x, unit)| x / unit))
}

/// The size at which each entry of a ray counts.
pub(crate) fn ray_units(ray: &[f64], natural: &[f64]) -> Vec<f64> {
    let length = distance(ray, natural);
    ray.iter().zip(natural).map(|(x, unit)| x.abs().max(FLOOR * length * unit)).collect()
}

/// What a solve knows of the size at which each variable counts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scale<'a> {
    /// The engine's units.
    pub natural: &'a [f64],
    /// The cost, if the objective is known to be more than rounding.
    pub cost: Option<&'a [f64]>,
}

impl Scale<'_> {
    /// The `sizes`, cut back to where a variable would rival the others in the cost.
    pub(super) fn priced(&self, x: &[f64], mut sizes: Vec<f64>) -> Vec<f64> {
        if let Some(cost) = self.cost {
            let terms = absolute_dot(cost, x);
            for ((size, x), c) in sizes.iter_mut().zip(x).zip(cost) {
                *size = size.min(x.abs().max(FLOOR * terms / c.abs()));
            }
        }
        sizes
    }

    pub(super) fn is_priced(&self, variable: usize) -> bool {
        self.cost.is_some_and(|cost| cost[variable] != 0.0)
    }
}
