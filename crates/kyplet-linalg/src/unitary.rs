//! Eigenvectors of a unitary matrix, for one Hermitian eigenproblem and about three products.
//!
//! The Hermitian part has the same eigenvectors, with the cosines of the angles as eigenvalues. It
//! cannot tell an angle from its negative, nor resolve angles near 0 and π, so each cluster of
//! close cosines gets a Schur decomposition of its own. Vectors of different clusters are still
//! mixed by a rounding error over the gap, and one step of perturbation theory removes that.

use crate::dense::{
    add_scaled, adjoint, hermitian_eigen, hermitian_part, map, multiply, multiply_lower, product,
};
use crate::small::{magnitude, normalise, small_sylvester};
use crate::{LinalgError, Scalar, Schur, diagonal_blocks};
use faer::{Accum, Mat, MatRef, Par};
use std::ops::Range;

/// Cosines closer than this share a cluster. Across a wider gap, vectors mix by 1e-9 or so, and the
/// square of that, which perturbation theory neglects, is below rounding.
const CLUSTER_GAP: f64 = 1e-6;
/// A correction `I + x` is unitary to rounding while the entries of `x` are below this.
const FIRST_ORDER: f64 = 1e-8;

/// `g = z·t·zᴴ` for unitary `g`, with `t` block diagonal. Complex `t` is diagonal. Real `t` holds
/// entries ±1 and 2×2 rotations.
pub fn unitary_eigen<T: Scalar>(g: MatRef<'_, T>, par: Par) -> Result<Schur<T>, LinalgError> {
    let n = g.nrows();
    let mut hermitian = map(g, |value| value);
    hermitian_part(hermitian.as_mut());
    let (cosines, mut z) = hermitian_eigen(hermitian.as_ref(), par)?;
    let mut image = product(g, &z, par);
    let (mut t, mut clusters, mut start) = (Mat::zeros(n, n), Vec::new(), 0);
    for run in cosines.chunk_by(|low, high| high - low < CLUSTER_GAP) {
        let cluster = start..start + run.len();
        let (basis, mapped) = (z.get(.., cluster.clone()), image.get(.., cluster.clone()));
        let small = Schur::new(product(adjoint(basis), mapped, par).as_ref(), par)?;
        for vectors in [&mut z, &mut image] {
            let mut columns = vectors.get_mut(.., cluster.clone());
            columns.copy_from(product(columns.as_ref(), &small.z, par));
        }
        t.get_mut(cluster.clone(), cluster.clone()).copy_from(unitary_blocks(small.t.as_ref()));
        start = cluster.end;
        clusters.push(cluster);
    }
    if clusters.len() > 1 {
        let mut coupling = hermitian;
        multiply_lower(coupling.as_mut(), Accum::Replace, adjoint(&z), &image, 1.0, par);
        let mut x = decoupling(t.as_ref(), coupling.as_ref(), &clusters);
        // Only a g that is some way from unitary needs the next term of exp(x).
        if x.norm_max() > FIRST_ORDER {
            let square = product(&x, &x, par);
            add_scaled(&mut x, 0.5, &square);
        }
        image.copy_from(&z);
        multiply(z.as_mut(), Accum::Add, &image, &x, 1.0, par);
    }
    if z.is_all_finite() { Ok(Schur { t, z }) } else { Err(LinalgError::NotFinite) }
}

/// The diagonal blocks of a nearly unitary Schur form, made unitary. The rest is rounding error.
fn unitary_blocks<T: Scalar>(t: MatRef<'_, T>) -> Mat<T> {
    let mut out = Mat::zeros(t.nrows(), t.nrows());
    for block in diagonal_blocks(t) {
        let (k, l) = (block.start, block.end - 1);
        let mut column = [t[(k, k)] + t[(l, l)], t[(l, k)] - t[(k, l)]];
        normalise(&mut column);
        let [cosine, sine] = column;
        (out[(l, k)], out[(k, l)]) = (sine, -sine);
        (out[(k, k)], out[(l, l)]) = (cosine, cosine);
    }
    out
}

/// The skew-Hermitian `x` with `t·x − x·t = −coupling` below the clusters. The matrix is unitary,
/// so the same `x` removes the coupling above them.
fn decoupling<T: Scalar>(
    t: MatRef<'_, T>,
    coupling: MatRef<'_, T>,
    clusters: &[Range<usize>],
) -> Mat<T> {
    let (blocks, mut x) = (diagonal_blocks(t), Mat::zeros(t.nrows(), t.nrows()));
    let diagonal = |block: &Range<usize>| t.get(block.clone(), block.clone());
    let first_from = |row: usize| blocks.partition_point(|block| block.start < row);
    for cluster in clusters {
        let (inside, below) = (first_from(cluster.start), first_from(cluster.end));
        for columns in &blocks[inside..below] {
            for rows in &blocks[below..] {
                let (p, q, mut known) = (rows.len(), columns.len(), [T::ZERO; 4]);
                let position = |i: usize, j: usize| (rows.start + i, columns.start + j);
                for j in 0..q {
                    (0..p).for_each(|i| known[i + p * j] = -coupling[position(i, j)]);
                }
                // Most pairs are far apart, and coupled only by the rounding of the product.
                if known.iter().all(|&value| magnitude(value) < f64::EPSILON) {
                    continue;
                }
                let solved = small_sylvester((diagonal(rows), diagonal(columns)), -1.0, known, 0.0);
                for j in 0..q {
                    for i in 0..p {
                        let ((row, column), value) = (position(i, j), solved[i + p * j]);
                        (x[(row, column)], x[(column, row)]) = (value, -value.conjugate());
                    }
                }
            }
        }
    }
    x
}
