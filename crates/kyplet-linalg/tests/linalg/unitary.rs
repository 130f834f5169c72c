use crate::common::*;
use std::f64::consts::PI;

#[track_caller]
fn check<T: Scalar>(g: &Mat<T>) {
    let (n, schur) = (g.nrows(), unitary_eigen(g.as_ref(), SEQ).unwrap());
    assert_decomposes(g, &schur);
    let Schur { t, z } = &schur;
    assert_below(
        combine(T::ONE, times(g, z).as_ref(), -T::ONE, times(z, t).as_ref()).norm_max(),
        1e-14,
    );
    for block in diagonal_blocks(t.as_ref()) {
        assert!(block.clone().all(|i| (block.end..n).all(|j| t[(i, j)] == T::ZERO)));
    }
    for value in diagonal_eigenvalues(t.as_ref()) {
        assert_below((value.norm() - 1.0).abs(), 1e-15);
    }
}

#[test]
fn random_unitary_matrices_are_diagonalised() {
    let mut random = Random::new(1);
    for n in (0..8).chain([50, 201]) {
        check(&unitary::<f64>(&mut random, n));
        check(&unitary::<c64>(&mut random, n));
        check(&cyclic_shift::<f64>(n));
        check(&cyclic_shift::<c64>(n));
    }
}

#[test]
fn clustered_and_repeated_eigenvalues_are_resolved() {
    let mut random = Random::new(2);
    for gap in [0.0, 1e-15, 1e-12, 1e-9, 1e-7, 1.3e-6, 1e-4, 1e-3] {
        for centres in [[0.0, 1.0, PI], [0.0; 3]] {
            let angles = (0..66).map(|k| centres[k % 3] + gap * (k / 3) as f64);
            let rotations = angles.map(|x| mat![[x.cos(), -x.sin()], [x.sin(), x.cos()]]);
            let t =
                block_diagonal(&rotations.chain([mat![[1.0]], mat![[-1.0]]]).collect::<Vec<_>>());
            check(&disguised(&mut random, &t));
            check(&disguised::<c64>(&mut random, &convert(t.as_ref())));
        }
    }
}

#[test]
fn vectors_stay_orthonormal_when_the_matrix_is_only_nearly_unitary() {
    let mut random = Random::new(3);
    let angles = (0..20).map(|k| 1.0 + 1.5e-6 * k as f64);
    let rotations = angles.map(|x| mat![[x.cos(), -x.sin()], [x.sin(), x.cos()]]);
    let exact = disguised(&mut random, &block_diagonal(&rotations.collect::<Vec<_>>()));
    let g = combine(1.0, exact.as_ref(), 1e-12, random.matrix(40, 40).as_ref());
    let Schur { t, z } = unitary_eigen(g.as_ref(), SEQ).unwrap();
    assert_below(distance(&product(adjoint(&z), &z, SEQ), &Mat::identity(40, 40)), 1e-13);
    assert_below(distance(&times(&g, &z), &times(&z, &t)), 1e-10);
}
