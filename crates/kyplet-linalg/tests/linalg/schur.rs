use crate::common::*;

#[track_caller]
fn check<T: Scalar>(a: &Mat<T>) -> Schur<T> {
    let schur = Schur::new(a.as_ref(), SEQ).unwrap();
    assert_decomposes(a, &schur);
    schur
}

#[track_caller]
fn check_both(a: &Mat<f64>) {
    check(a);
    check(&convert::<f64, c64>(a.as_ref()));
}

#[test]
fn random_matrices_of_any_order_decompose() {
    let mut random = Random::new(1);
    for n in (0..40).chain([64, 100, 129, 130, 131, 333]) {
        check(&random.matrix::<f64>(n, n));
        check(&random.matrix::<c64>(n, n));
    }
}

#[test]
fn threads_give_a_decomposition_too() {
    let a = Random::new(2).matrix::<f64>(600, 600);
    assert_decomposes(&a, &Schur::new(a.as_ref(), Par::rayon(2)).unwrap());
}

#[test]
fn nearly_orthogonal_matrices_decompose() {
    check_both(&unitary::<f64>(&mut Random::new(3), 251).get(..250, ..250).to_owned());
}

#[test]
fn cyclic_shifts_give_the_roots_of_unity() {
    for n in [2, 3, 4, 7, 32, 200] {
        let a = cyclic_shift::<f64>(n);
        check_both(&a);
        let root = |k| c64::cis(std::f64::consts::TAU * k as f64 / n as f64);
        let roots: Vec<_> = (0..n).map(root).collect();
        assert_same_spectrum(&eigenvalues(a.as_ref(), SEQ).unwrap(), &roots, 1e-13);
    }
}

#[test]
fn defective_and_repeated_eigenvalues_converge() {
    let mut random = Random::new(4);
    for n in [2, 3, 6, 30, 160] {
        for diagonal in [0.0, 1.0] {
            let jordan = Mat::from_fn(n, n, |i, j| f64::from(i == j + 1));
            for a in [jordan, Mat::zeros(n, n), Mat::ones(n, n)] {
                let a = shifted(diagonal, 1.0, a.as_ref());
                check_both(&a);
                check_both(&disguised(&mut random, &a));
            }
        }
    }
}

#[test]
fn symmetric_spectra_converge() {
    let mut random = Random::new(5);
    for n in [1, 2, 5, 80] {
        let [a, g, q] = [(); 3].map(|()| random.matrix::<f64>(n, n));
        check_both(&Mat::from_fn(2 * n, 2 * n, |i, j| match (i < n, j < n) {
            (true, true) => a[(i, j)],
            (true, false) => g[(i, j - n)] + g[(j - n, i)],
            (false, true) => q[(i - n, j)] + q[(j, i - n)],
            (false, false) => -a[(j - n, i - n)],
        }));
        check_both(&Mat::from_fn(2 * n, 2 * n, |i, j| {
            f64::from(i == j + 1) - f64::from(j == i + 1)
        }));
    }
    // Weakly coupled exchanges, on which Francis's shifts stall.
    for h in (1..16).map(|k| 0.1f64.powi(k)) {
        check_both(&mat![[0., 1., 0., 0.], [1., 0., h, 0.], [0., -h, 0., 1.], [0., 0., 1., 0.]]);
    }
}

#[test]
fn small_integer_matrices_converge() {
    let mut random = Random::new(6);
    for trial in 0..3000 {
        let n = 3 + trial % 6;
        check_both(&Mat::from_fn(n, n, |_, _| (0.6 * random.normal::<f64>()).round()));
    }
}

#[test]
fn scale_and_grading_do_not_matter() {
    let mut random = Random::new(7);
    for n in [12, 150] {
        let a = random.matrix::<f64>(n, n);
        for factor in [1e-290, 1e-150, 1e150, 1e290] {
            check_both(&scaled(&a, factor));
        }
        for decades in [-100.0, -10.0, 10.0, 100.0] {
            let grade = |i: usize| 10f64.powf(decades * i as f64 / n as f64);
            check_both(&Mat::from_fn(n, n, |i, j| a[(i, j)] * grade(i) * grade(j)));
            check_both(&Mat::from_fn(n, n, |i, j| a[(i, j)] * grade(i) / grade(j)));
        }
    }
}

#[test]
fn a_tiny_subdiagonal_entry_that_moves_an_eigenvalue_is_kept() {
    let schur = check(&mat![[1.0, 1.0], [1e-17, 1e-20]]);
    assert_below((schur.t[(1, 1)] - (1e-20 - 1e-17)).abs(), 1e-30);
}

#[test]
fn block_triangular_matrices_keep_their_zeros() {
    let part = |i: usize| [1, 3, 40, 170].iter().filter(|&&edge| i >= edge).count();
    let mut random = Random::new(8);
    let a = Mat::from_fn(180, 180, |i, j| if part(i) <= part(j) { random.normal() } else { 0.0 });
    let z = check(&a).z;
    assert!((0..180).all(|j| (0..180).all(|i| part(i) == part(j) || z[(i, j)] == 0.0)));
}

#[test]
fn a_schur_form_comes_back_unchanged() {
    fn run<T: Scalar>() {
        let t = stable::<T>(&mut Random::new(9), 20);
        let schur = check(&t);
        assert!(schur.t == t && schur.z == Mat::<T>::identity(20, 20));
    }
    run::<f64>();
    run::<c64>();
}

#[test]
fn eigenvalues_survive_badly_scaled_states() {
    fn run<T: Scalar>(n: usize) {
        let mut random = Random::new(10);
        let a = random.matrix::<T>(n, n);
        let d: Vec<_> = (0..n).map(|_| 1e14f64.powf(2.0 * random.uniform() - 1.0)).collect();
        let bad = Mat::from_fn(n, n, |i, j| a[(i, j)].times(d[i] / d[j]));
        let expected = diagonal_eigenvalues(check(&a).t.as_ref());
        assert_same_spectrum(&eigenvalues(bad.as_ref(), SEQ).unwrap(), &expected, 1e-11);
    }
    for n in [0, 1, 9, 220] {
        run::<f64>(n);
        run::<c64>(n);
    }
}

#[test]
fn the_complex_form_is_triangular_with_the_same_eigenvalues() {
    let a = Random::new(11).matrix::<f64>(30, 30);
    let mut real = check(&a);
    let complex = real.to_complex();
    assert_decomposes(&convert(a.as_ref()), &complex);
    assert_eq!(diagonal_eigenvalues(complex.t.as_ref()), diagonal_eigenvalues(real.t.as_ref()));
    for rows in [3, 0] {
        real.z = real.z.get(..rows, ..).to_owned();
        assert!(real.to_complex().z == complex.z.get(..rows, ..));
    }
}

#[test]
fn eigenvectors_diagonalise_their_matrix_and_give_back_a_vector() {
    fn run<T: Scalar>(n: usize) {
        let (a, mut random) = (Random::new(12).matrix::<T>(n, n), Random::new(13));
        let (b, any) = (convert(random.matrix::<T>(n, 2).as_ref()), random.matrix::<c64>(n, 3));
        let (t, z) = check(&a).into_triangular();
        let reached = z.adjoint_times(b.as_ref(), SEQ);
        let found = z.eigenvectors((t.as_ref(), reached.as_ref()), &vec![1.0; n], SEQ).unwrap();
        let x = found.vectors.columns(&Vec::from_iter(0..n), |entry| entry);
        let scaled = Mat::from_fn(n, n, |i, k| x[(i, k)] * t[(k, k)]);
        assert_below(distance(&times(&convert(a.as_ref()), &x), &scaled), 1e-10);
        assert_below(distance(&found.vectors.times(found.coordinates.as_ref(), SEQ), &b), 1e-10);
        let image = found.vectors.adjoint_times(any.as_ref(), SEQ);
        assert_below(distance(&image, &product(adjoint(&x), &any, SEQ)), 1e-12);
        let longest = dense::largest(x.col_iter().map(|column| column.norm_l2()));
        assert_below((found.condition / longest - 1.0).abs(), 1e-10);
    }
    // The larger orders have a conjugate pair across two panels.
    for n in [1, 2, 9, 140, 141] {
        run::<f64>(n);
        run::<c64>(n.min(70));
    }
}

#[test]
fn entries_that_are_not_finite_are_an_error() {
    for bad in [f64::NAN, f64::INFINITY] {
        let a = mat![[1.0, bad], [1.0, 1.0]];
        assert_eq!(Schur::new(a.as_ref(), SEQ).err(), Some(LinalgError::NotFinite));
        assert_eq!(eigenvalues(a.as_ref(), SEQ), Err(LinalgError::NotFinite));
    }
}

#[test]
fn hermitian_matrices_and_interleaved_parts_decompose() {
    fn check_parts<T: Scalar>(random: &mut Random) {
        let full = random.matrix::<T>(70, 70);
        let mirrored = Mat::from_fn(70, 70, |i, j| full[(i, j)] + full[(j, i)].conjugate());
        assert_eq!(check(&mirrored).t[(0, 69)], T::ZERO);
        for (whole, count) in [(&full, 30), (&mirrored, 2), (&full, 1)] {
            // Some parts meet in one direction only.
            let is_kept =
                |i: usize, j: usize| i % count == j % count && (i >= j || !i.is_multiple_of(count));
            let a = Mat::from_fn(70, 70, |i, j| whole[(i, j)].times(is_kept(i, j).into()));
            assert_decomposes(&a, &Schur::by_parts(a.as_ref(), SEQ, kyplet_linalg::NEVER).unwrap());
        }
    }
    check_parts::<f64>(&mut Random::new(7));
    check_parts::<c64>(&mut Random::new(8));
}
