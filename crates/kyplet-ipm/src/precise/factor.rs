//! The QR factorisation of the scaled constraint matrices, by modified Gram-Schmidt. It does not square
//! their condition, and with Björck's back substitution it is as stable as reflections are.

use faer::Par;
use kyplet_linalg::parallel;
use kyplet_linalg::wide::{Wide, WideVec};

pub(super) struct Factor {
    /// The variable of each column.
    pub variables: Vec<usize>,
    q: Vec<WideVec>,
    /// The columns of the triangle U.
    u: Vec<Vec<Wide>>,
}

fn normalised(column: &WideVec, length: Wide) -> WideVec {
    let mut unit = WideVec::zeros(column.len());
    unit.add_scaled(Wide::ONE / length, column);
    unit
}

impl Factor {
    /// With a positive `share` the columns are pivoted, and those that the others span to within that
    /// share of their length are left out.
    pub fn new(columns: Vec<(usize, WideVec)>, share: f64, par: Par) -> Self {
        let start =
            |(i, column): (usize, WideVec)| (i, column.dot(&column).hi.sqrt(), Vec::new(), column);
        let mut rest = Vec::from_iter(columns.into_iter().rev().map(start));
        let mut factor = Self { variables: Vec::new(), q: Vec::new(), u: Vec::new() };
        while let Some(last) = rest.len().checked_sub(1) {
            let left = |k: &usize| {
                rest[*k].3.dot(&rest[*k].3).hi / (rest[*k].1.powi(2) + f64::MIN_POSITIVE)
            };
            let shares = (0..=last).filter(|_| share > 0.0).map(|k| (left(&k), k));
            let pivot = shares.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(last, |best| best.1);
            let (variable, whole, mut above, column) = rest.swap_remove(pivot);
            let length = column.dot(&column).sqrt();
            if length.hi <= share * whole {
                continue;
            }
            let q = normalised(&column, length);
            parallel::each(
                &mut rest,
                par,
                |_| 8 * q.len(),
                |(_, _, above, column), _| {
                    above.push(q.dot(column));
                    column.add_scaled(-above[above.len() - 1], &q);
                },
            );
            above.push(length);
            factor.variables.push(variable);
            factor.q.push(q);
            factor.u.push(above);
        }
        factor
    }

    /// Takes from `v` its part in the columns' span, and returns `Qᵀv`.
    pub fn project(&self, v: &mut WideVec) -> Vec<Wide> {
        let along = |q: &WideVec| {
            let part = q.dot(v);
            v.add_scaled(-part, q);
            part
        };
        self.q.iter().map(along).collect()
    }

    /// Changes `v` within the span so that `Qᵀv = coordinates`.
    pub fn restore(&self, v: &mut WideVec, coordinates: &[Wide]) {
        self.q.iter().zip(coordinates).rev().for_each(|(q, &own)| v.add_scaled(own - q.dot(v), q));
    }

    /// `U⁻ᵀ·r`, for an r with an entry for each variable.
    pub fn forward(&self, r: impl Fn(usize) -> Wide) -> Vec<Wide> {
        let mut y: Vec<Wide> = Vec::new();
        for (u, &i) in self.u.iter().zip(&self.variables) {
            y.push((r(i) - u.iter().zip(&y).map(|(&u, &y)| u * y).sum::<Wide>()) / u[y.len()]);
        }
        y
    }

    /// Solves `U·x = y` for `count` variables. `settle` may replace each entry as it is found.
    pub fn backward(
        &self,
        mut y: Vec<Wide>,
        count: usize,
        settle: impl Fn(usize, Wide) -> Wide,
    ) -> Vec<Wide> {
        let mut x = vec![Wide::ZERO; count];
        for (k, (u, &i)) in self.u.iter().zip(&self.variables).enumerate().rev() {
            x[i] = settle(i, y[k] / u[k]);
            y.iter_mut().zip(&u[..k]).for_each(|(y, &u)| *y -= u * x[i]);
        }
        x
    }
}
