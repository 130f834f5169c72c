use crate::common::*;

const SCALES: [f64; 3] = [1e-150, 1.0, 1e150];

#[test]
fn blocks_need_no_standard_form() {
    for scale in [1e-200, 1.0, 1e200] {
        let t = scaled(&block_diagonal(&[mat![[4.0]], mat![[0.0, 1.0], [-5.0, -2.0]]]), scale);
        assert_eq!(diagonal_blocks(t.as_ref()), [0..1, 1..3]);
        let expected = [c64::new(4.0, 0.0), c64::new(-1.0, 2.0), c64::new(-1.0, -2.0)];
        for (found, expected) in diagonal_eigenvalues(t.as_ref()).iter().zip(expected) {
            assert_below((found / scale - expected).norm(), 1e-15);
        }
    }
}

#[test]
fn sylvester_recovers_a_known_solution() {
    fn run<T: Scalar>(m: usize, n: usize, scale: f64) {
        let mut random = Random::new(1);
        let [a, b] = [m, n].map(|order| scaled(&stable::<T>(&mut random, order), scale));
        let x = random.matrix(m, n);
        let mut c = combine(T::ONE, times(&a, &x).as_ref(), T::ONE, times(&x, &b).as_ref());
        sylvester(a.as_ref(), b.as_ref(), c.as_mut(), SEQ).unwrap();
        assert_below(distance(&c, &x), 1e-14 * x.norm_l2());
    }
    for (m, n) in [(0, 0), (0, 20), (20, 0), (1, 1), (2, 2), (1, 30), (30, 2), (47, 70)] {
        for scale in SCALES {
            run::<f64>(m, n, scale);
            run::<c64>(m, n, scale);
        }
    }
}

#[test]
fn singular_equations_are_errors() {
    let (one, minus_one, zero) = (mat![[1.0]], mat![[-1.0]], mat![[0.0]]);
    assert!(sylvester(one.as_ref(), minus_one.as_ref(), one.clone().as_mut(), SEQ).is_err());
    assert!(solve_quasi_triangular(zero.as_ref(), one.clone().as_mut(), SEQ).is_err());
    let nilpotent = convert(mat![[0.0, 1.0], [0.0, 0.0]].as_ref());
    assert!(triangular_sqrt(nilpotent.as_ref(), SEQ).is_err());
}

#[test]
fn a_solve_recovers_a_known_solution() {
    fn run<T: Scalar>(t: Mat<T>) {
        for t in SCALES.map(|scale| scaled(&t, scale)) {
            let x = Random::new(2).matrix(t.nrows(), 5);
            let mut rhs = times(&t, &x);
            solve_quasi_triangular(t.as_ref(), rhs.as_mut(), SEQ).unwrap();
            assert_below(distance(&rhs, &x), 1e-14 * x.norm_l2());
        }
    }
    run(mat![[0.0, 1.0], [-1.0, 0.0]]);
    for n in [0, 1, 2, 75] {
        run(stable::<f64>(&mut Random::new(3), n));
        run(stable::<c64>(&mut Random::new(3), n));
    }
}

#[test]
fn each_column_is_solved_with_its_own_shift() {
    fn run<T: Scalar>(n: usize, scale: f64) {
        let mut random = Random::new(4);
        let t = scaled(&stable::<T>(&mut random, n), scale);
        let mut shifts: Vec<(c64, c64)> =
            (0..150).map(|_| (random.normal::<c64>() * scale, random.normal())).collect();
        (shifts[0].0, shifts[1].1) = (c64::ZERO, c64::ZERO);
        let rhs = random.matrix::<c64>(n, shifts.len());
        let mut x = rhs.clone();
        solve_shifted(t.as_ref(), &shifts, x.as_mut(), SEQ);
        for (k, &(alpha, beta)) in shifts.iter().enumerate() {
            let matrix = shifted(alpha, -beta, convert(t.as_ref()).as_ref());
            let [x, rhs] = [&x, &rhs].map(|all| all.subcols(k, 1).to_owned());
            let size = (alpha.norm() + beta.norm() * t.norm_l2()) * x.norm_l2();
            assert_below(distance(&times(&matrix, &x), &rhs), 1e-15 * size);
        }
    }
    for n in [0, 1, 2, 45] {
        for scale in SCALES {
            run::<f64>(n, scale);
            run::<c64>(n, scale);
        }
    }
}

#[test]
fn a_singular_shift_spoils_only_its_column() {
    let t = block_diagonal(&[stable(&mut Random::new(5), 20), mat![[3.0]]]);
    let shifts = [1.0, 3.0, 2.0].map(|alpha| (c64::real(alpha), c64::ONE));
    let mut x = Mat::ones(21, 3);
    solve_shifted(t.as_ref(), &shifts, x.as_mut(), SEQ);
    assert_eq!([0, 1, 2].map(|k| x.col(k).is_all_finite()), [true, false, true]);
}

#[test]
fn the_square_root_is_the_principal_one() {
    for n in [0, 1, 2, 61] {
        for scale in [1e-75, 1.0, 1e75] {
            let root = scaled(&stable::<c64>(&mut Random::new(6), n), -scale);
            let found = triangular_sqrt(times(&root, &root).as_ref(), SEQ).unwrap();
            assert_below(distance(&found, &root), 1e-14 * root.norm_l2());
        }
    }
}

#[test]
fn a_root_next_to_the_axis_keeps_its_real_part() {
    let root = triangular_sqrt(mat![[c64::new(-4.0, -4e-20)]].as_ref(), SEQ).unwrap()[(0, 0)];
    assert_below((root.re / 1e-20 - 1.0).abs() + (root.im + 2.0).abs(), 1e-15);
}
