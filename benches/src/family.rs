//! The random KYP-SDPs of Liu and Vandenberghe, section VI: real, discrete, with one input.
//!
//! `[A B]` is the top of a random orthogonal matrix, and there are `p = n/5` dense `M_i`. The paper
//! discards unbounded instances; here none arises. `M0 ≻ 0` makes x = 0 strictly feasible, and the
//! cost is `c_i = tr(Z·M_i)` for a positive sum Z of `V·Vᴴ` over frequencies of the band, so that
//! `c·x ≥ −tr(Z·M0)` at every feasible x.

use crate::Result;
use faer::{Mat, MatMut, MatRef, Par};
use kyplet::{Affine, Band, Kyp, Matrix, Problem};
use kyplet_linalg::dense::{self, Qr, adjoint, product};
use kyplet_linalg::{Random, diagonal_eigenvalues, unitary_eigen};

/// The data of one KYP constraint.
#[derive(Clone, Debug)]
pub struct System {
    /// The state matrix.
    pub a: Matrix,
    /// The input matrix.
    pub b: Matrix,
    /// `M0`.
    pub constant: Matrix,
    /// The `M_i`.
    pub terms: Vec<Matrix>,
}

/// A member of the family. It holds data alone, and so no cached basis.
#[derive(Clone, Debug)]
pub struct Instance {
    /// The cost vector.
    pub cost: Vec<f64>,
    /// One for each constraint.
    pub systems: Vec<System>,
    /// Where the constraints hold.
    pub band: Band,
}

impl Instance {
    /// One constraint with `n` states on the whole circle.
    pub fn whole(n: usize, seed: u64) -> Result<Self> {
        Self::generate(n, 1, Band::ALL, seed)
    }

    /// The same system and multiplier as [`whole`](Self::whole), on a random band inside (0, π).
    pub fn banded(n: usize, seed: u64) -> Result<Self> {
        let mut random = Random::new(!seed);
        let lo = 0.2 + 0.8 * random.uniform();
        // A band of width w holds about n·w/π of the function's degrees of freedom. Below π/5 the
        // p terms would be nearly dependent on it.
        let width = 1.2 + 0.8 * random.uniform();
        Self::generate(n, 1, Band::new(lo, lo + width)?, seed)
    }

    /// `count` constraints on the whole circle, on different systems that share x.
    pub fn coupled(n: usize, count: usize, seed: u64) -> Result<Self> {
        Self::generate(n, count, Band::ALL, seed)
    }

    /// One constraint on the whole circle whose `M_i` are indefinite and of rank two.
    pub fn low_rank(n: usize, seed: u64) -> Result<Self> {
        let mut random = Random::new(seed);
        let g = orthogonal(n + 1, &mut random);
        let (a, b) = (matrix(g.submatrix(0, 0, n, n))?, matrix(g.submatrix(0, n, n, 1))?);
        let constant = positive_definite(n + 1, &mut random)?;
        let (mut cost, mut terms, weight) = (Vec::new(), Vec::new(), 1.0 / (n + 1) as f64);
        for _ in 0..n / 5 {
            let factor = random.matrix::<f64>(n + 1, 2);
            cost.push(weight * (factor.col(0).squared_norm_l2() - factor.col(1).squared_norm_l2()));
            terms.push(Matrix::low_rank(matrix(factor.as_ref())?, vec![weight, -weight])?);
        }
        Ok(Self { cost, systems: vec![System { a, b, constant, terms }], band: Band::ALL })
    }

    /// A new problem that shares the matrices but no set-up with any earlier one.
    pub fn problem(&self) -> Result<Problem> {
        let mut problem = Problem::minimize(self.cost.clone());
        for System { a, b, constant, terms } in self.systems.iter().cloned() {
            problem.add(Kyp::discrete(a, b, Affine::new(constant, terms))?.on(self.band))?;
        }
        Ok(problem)
    }

    fn generate(n: usize, count: usize, band: Band, seed: u64) -> Result<Self> {
        let mut random = Random::new(seed);
        let (mut cost, mut systems) = (vec![0.0; (n / 5).max(1)], Vec::new());
        for _ in 0..count {
            let g = orthogonal(n + 1, &mut random);
            let (a, b) = (matrix(g.submatrix(0, 0, n, n))?, matrix(g.submatrix(0, n, n, 1))?);
            let mass = dual_mass(g, band)?;
            let constant = positive_definite(n + 1, &mut random)?;
            let mut terms = Vec::new();
            for cost in &mut cost {
                let entries = symmetric_entries(n + 1, &mut random);
                let columns = entries.chunks(n + 1).enumerate();
                *cost += columns.map(|(j, m)| dense::dot(mass.col_as_slice(j), m)).sum::<f64>();
                terms.push(Matrix::from_column_major(n + 1, n + 1, entries, None)?);
            }
            systems.push(System { a, b, constant, terms });
        }
        Ok(Self { cost, systems, band })
    }
}

/// A random orthogonal matrix, uniformly distributed.
pub fn orthogonal(order: usize, random: &mut Random) -> Mat<f64> {
    let qr = Qr::new(random.matrix::<f64>(order, order), Par::Seq);
    let (q, r) = (qr.q(Par::Seq), qr.r());
    // Householder's choice of signs would bias the distribution.
    Mat::from_fn(order, order, |i, j| q[(i, j)] * r[(j, j)].signum())
}

/// Z for the system at the top of `g`.
///
/// With either sign of its last row, the eigenvectors of `g` are an orthonormal basis of samples
/// `V(z)`. Z is the mean of the two projections on those in the band, or their mirror images.
fn dual_mass(mut g: Mat<f64>, band: Band) -> Result<Mat<f64>> {
    let order = g.nrows();
    if band == Band::ALL {
        return Ok(Mat::identity(order, order));
    }
    let mut mass = Mat::zeros(order, order);
    for _ in 0..2 {
        let eigen = unitary_eigen(g.as_ref(), Par::Seq)?;
        let points = diagonal_eigenvalues(eigen.t.as_ref());
        let inside = |&k: &usize| (band.lo()..=band.hi()).contains(&points[k].arg().abs());
        let kept = Vec::from_iter((0..order).filter(inside));
        let samples = dense::select_columns(eigen.z.as_ref(), &kept);
        dense::add_scaled(&mut mass, 0.5, &product(&samples, adjoint(&samples), Par::Seq));
        (0..order).for_each(|j| g[(order - 1, j)] *= -1.0);
    }
    Ok(mass)
}

/// `I + S·Sᵀ/order` for a normal S.
fn positive_definite(order: usize, random: &mut Random) -> Result<Matrix> {
    let s = random.matrix::<f64>(order, order);
    let gram = product(&s, adjoint(&s), Par::Seq);
    let mut sum = dense::shifted(1.0, 1.0 / order as f64, gram.as_ref());
    dense::mirror_lower(sum.as_mut());
    matrix(sum.as_ref())
}

/// A symmetric matrix with entries of variance `1/order`, in the buffer that a `Matrix` takes over.
///
/// They are uniform because n = 1000 needs 10⁸ of them, and normal ones take far longer to draw.
fn symmetric_entries(order: usize, random: &mut Random) -> Vec<f64> {
    let width = (12.0 / order as f64).sqrt();
    let mut entries = vec![0.0; order * order];
    for (j, column) in entries.chunks_mut(order).enumerate() {
        column[j..].fill_with(|| width * (random.uniform() - 0.5));
    }
    dense::mirror_lower(MatMut::from_column_major_slice_mut(&mut entries, order, order));
    entries
}

fn matrix(a: MatRef<'_, f64>) -> Result<Matrix> {
    Ok(Matrix::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)])?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use kyplet::{Settings, Status};

    #[test]
    fn every_variant_has_a_finite_optimum_below_that_of_zero() -> Result<()> {
        for seed in 0..5 {
            let variants = [
                Instance::whole(20, seed)?,
                Instance::banded(20, seed)?,
                Instance::coupled(20, 3, seed)?,
                Instance::low_rank(20, seed)?,
            ];
            for instance in variants {
                let solution = instance.problem()?.solve(&Settings::default())?;
                assert_eq!(solution.status(), Status::Optimal);
                assert!(solution.objective() < 0.0);
            }
        }
        Ok(())
    }

    #[test]
    fn the_seed_decides_the_instance() -> Result<()> {
        assert_eq!(Instance::banded(20, 1)?.cost, Instance::banded(20, 1)?.cost);
        assert_ne!(Instance::banded(20, 1)?.cost, Instance::banded(20, 2)?.cost);
        Ok(())
    }
}
