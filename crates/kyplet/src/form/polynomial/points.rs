//! A polynomial constraint at single points.
//!
//! The engines give each row a scale of its own. Where every term of a polynomial vanishes, a row is
//! nothing but rounding, and would be scaled up into a constraint that nobody asked for.

use super::chart::Point;
use crate::base::job::{Job, Step};
use crate::problem::polynomial::{Basis, Domain, Polynomial};
use faer::{Mat, c64};

/// The rounding of a sum, relative to the sum of its terms' sizes.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

impl Polynomial {
    /// The values, with those that are only rounding set to zero.
    pub(super) fn sample_points(&self, points: &[Point], job: Job<'_>) -> Step<Mat<c64>> {
        let mut values = self.values(points, job)?;
        let (area, degree) = (self.size * self.size, self.sampled_degree());
        let mut noise = Mat::<f64>::zeros(area, values.ncols());
        for (j, &point) in points.iter().enumerate() {
            // On the circle the sizes are the same everywhere.
            if j == 0 || self.domain != Domain::Circle {
                let sizes = self.basis_sizes(point, degree);
                noise.fill(0.0);
                for &(column, row, value) in self.entries() {
                    noise[(row % area, column)] += ROUNDING * sizes[row / area] * value.l1_norm();
                }
            }
            for (entry, column) in (0..area).flat_map(|e| (0..noise.ncols()).map(move |c| (e, c))) {
                let value = &mut values[(j * area + entry, column)];
                if value.norm()
                    <= noise[(entry, column)].max(noise[(self.transposed(entry), column)])
                {
                    *value = c64::ZERO;
                }
            }
        }
        Ok(values)
    }

    /// The size of each function of the basis near `point`, without its own zeros.
    fn basis_sizes(&self, point: Point, degree: usize) -> Vec<f64> {
        if self.domain == Domain::Circle {
            return vec![2.0; self.listed];
        }
        let mut powers = vec![c64::ZERO; self.listed];
        self.powers(point, degree, &mut powers);
        let least = if self.basis == Basis::Chebyshev { powers[0].re } else { 0.0 };
        powers.iter().map(|power| power.norm().max(least)).collect()
    }
}
