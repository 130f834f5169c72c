use crate::common::*;

fn check_partition<T: Scalar>(n: usize, scale: f64) {
    let mut random = Random::new(n as u64);
    let a = scaled(&random.matrix::<T>(n, n), scale);
    let mut schur = Schur::new(a.as_ref(), SEQ).unwrap();
    let flags: Vec<_> = (0..n).map(|_| random.uniform() < 0.4).collect();
    let values = diagonal_eigenvalues(schur.t.as_ref());
    let blocks = diagonal_blocks(schur.t.as_ref()).into_iter();
    let (first, rest): (Vec<_>, Vec<_>) = blocks.partition(|b| flags[b.clone()].contains(&true));
    assert_eq!(schur.reorder(&flags, SEQ), Ok(first.iter().map(|block| block.len()).sum()));
    assert_decomposes(&a, &schur);
    let order = first.into_iter().chain(rest).flatten();
    for (found, from) in diagonal_eigenvalues(schur.t.as_ref()).iter().zip(order) {
        assert_below((found - values[from]).norm(), 1e-11 * scale);
    }
}

#[test]
fn flagged_eigenvalues_come_first_and_keep_their_order() {
    for n in (0..12).chain([65, 230]) {
        for scale in [1e-150, 1.0, 1e150] {
            check_partition::<f64>(n, scale);
            check_partition::<c64>(n, scale);
        }
    }
}

#[test]
fn uncoupled_blocks_move_without_rounding() {
    let pair = mat![[0.3, 1.7], [-0.9, 0.1]];
    let blocks = [pair.clone(), mat![[0.7]], pair, mat![[0.7]]];
    let mut schur = Schur { t: block_diagonal(&blocks), z: Mat::identity(6, 6) };
    assert_eq!(schur.reorder(&[false, false, false, false, true, true], SEQ), Ok(3));
    assert!(schur.t == block_diagonal(&blocks));
    let from = [3, 4, 5, 0, 1, 2];
    assert!(map(schur.z.as_ref(), f64::abs) == Mat::from_fn(6, 6, |i, j| f64::from(i == from[j])));
}

#[test]
fn the_vectors_may_have_any_number_of_rows() {
    let mut random = Random::new(1);
    let (t, flags) = (stable::<f64>(&mut random, 90), Vec::from_iter((0..90).map(|i| i > 50)));
    let mut square = Schur { t: t.clone(), z: Mat::identity(90, 90) };
    square.reorder(&flags, SEQ).unwrap();
    for rows in [0, 2, 120] {
        let z = random.matrix(rows, 90);
        let mut other = Schur { t: t.clone(), z: z.clone() };
        other.reorder(&flags, SEQ).unwrap();
        assert!(other.t == square.t);
        assert_below(distance(&other.z, &times(&z, &square.z)), 1e-12);
    }
}

#[test]
fn close_and_nearly_real_pairs_are_exchanged_stably() {
    let mut random = Random::new(2);
    for gap in [0.0, 1e-15, 1e-8, 1e-3] {
        for below in [-1.0, -1e-6, -1e-17] {
            let pair = |centre: f64| mat![[centre, 1.0], [below, centre]];
            let mut t = block_diagonal(&[pair(1.0), pair(1.0 + gap)]);
            t.get_mut(..2, 2..).copy_from(random.matrix::<f64>(2, 2));
            let mut schur = Schur { t: t.clone(), z: Mat::identity(4, 4) };
            assert_eq!(schur.reorder(&[false, false, true, true], SEQ), Ok(2));
            assert_decomposes(&t, &schur);
        }
    }
}

#[test]
fn entries_of_wildly_different_sizes_do_not_stop_a_reordering() {
    let mut random = Random::new(3);
    for _ in 0..2000 {
        let a = Mat::from_fn(10, 10, |_, _| random.normal::<f64>() * 1e20f64.powf(random.normal()));
        let mut schur = Schur::new(a.as_ref(), SEQ).unwrap();
        schur.reorder(&Vec::from_iter((0..10).map(|i| i >= 5)), SEQ).unwrap();
        assert_decomposes(&a, &schur);
    }
}
