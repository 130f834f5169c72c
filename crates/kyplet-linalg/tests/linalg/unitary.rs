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
