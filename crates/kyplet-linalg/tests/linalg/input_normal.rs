use crate::common::*;

#[track_caller]
fn check<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> InputNormal<T> {
    let form = input_normal(a.as_ref(), b.as_ref(), SEQ).unwrap();
    let (n, size) = (a.nrows(), form.u.norm_l2());
    let residual = distance(&times(a, &form.u), &times(&form.u, &form.a));
    assert_below(residual, 4e-15 * (a.norm_l2() + form.a.norm_l2()) * size);
    assert_below(distance(b, &times(&form.u, &form.b)), 4e-15 * size * form.b.norm_l2());
    assert_eq!(diagonal_blocks(a.as_ref()), diagonal_blocks(form.a.as_ref()));

    let [poles, kept] = [a, &form.a].map(|a| diagonal_eigenvalues(a.as_ref()));
    let outer = product(&form.b, adjoint(&form.b), SEQ);
    for i in 0..n {
        for j in 0..n {
            let sum = form.a[(i, j)] + form.a[(j, i)].conjugate() + outer[(i, j)];
            assert_below(sum.modulus(), 4e-15 * poles[i].norm().sqrt() * poles[j].norm().sqrt());
            assert!(form.u[(i, j)] == T::ZERO || (i <= j && form.u[(i, j)].modulus().is_normal()));
        }
    }
    // The sum and product of a pair are well conditioned even where its members are not.
    for block in diagonal_blocks(a.as_ref()) {
        let damping = |values: &[c64]| block.clone().map(|i| values[i].re).sum::<f64>();
        let radius =
            |values: &[c64]| block.clone().map(|i| values[i].norm().sqrt()).product::<f64>();
        assert_below((damping(&kept) / damping(&poles) - 1.0).abs(), 4e-15);
        assert_below((radius(&kept) / radius(&poles) - 1.0).abs(), 2e-14);
    }
    form
}

#[test]
fn random_pairs_of_any_scale_become_input_normal() {
    fn run<T: Scalar>(n: usize, m: usize) {
        let mut random = Random::new(1);
        let (a, b) = (stable::<T>(&mut random, n), random.matrix(n, m));
        for (rate, gain) in [(1.0, 1.0), (1e150, 1e-150), (1e-150, 1e150), (1.0, 0.0)] {
            check(&scaled(&a, rate), &scaled(&b, gain));
        }
    }
    for (n, m) in [(0, 1), (1, 1), (2, 1), (2, 3), (7, 2), (60, 1), (61, 4)] {
        run::<f64>(n, m);
        run::<c64>(n, m);
    }
}

#[test]
fn awkward_blocks_keep_their_eigenvalues() {
    let mut random = Random::new(2);
    let mut blocks = vec![mat![[-1e-8, 1.0], [-1.0, -1e-8]], mat![[0.0, 1.0], [-1e12, -2e-2]]];
    for tiny in [1e-4, 1e-10, 1e-16, 1e-40, 1e-200] {
        blocks.push(mat![[-1.0, tiny], [-tiny, -1.0]]);
        for large in [1.0, 1e6] {
            blocks.push(mat![[-1.0, large], [-tiny, -1.0]]);
            blocks.push(mat![[-1.0, tiny], [-large, -1.0]]);
        }
        blocks.push(mat![[0.0, 1.0], [-1.0 - tiny, -2.0]]);
    }
    for a in &blocks {
        for m in [1, 2, 3] {
            for direction in [[1.0, 0.0], [0.0, 1.0], [1.0, -1.0], [1.0, 1.0], [0.3, 1e-9]] {
                for noise in [0.0, 1e-100, 1e-16, 1e-12, 1e-6, 1.0] {
                    let row = random.matrix::<f64>(1, m);
                    let entry =
                        |i: usize, j| direction[i] * row[(0, j)] + noise * random.normal::<f64>();
                    check(a, &Mat::from_fn(2, m, entry));
                }
            }
        }
    }
}

#[test]
fn repeated_lightly_damped_poles_may_span_twelve_decades() {
    let mode = |k: i32| scaled(&mat![[-1e-8, 1.0], [-1.0, -1e-8]], 10f64.powi(k * 5 % 13 - 6));
    let a = block_diagonal(&(0..39).map(mode).collect::<Vec<_>>());
    for m in [1, 3] {
        check(&a, &Random::new(3).matrix(78, m));
    }
}

#[test]
fn the_heat_equation_survives_underflow() {
    let n = 1357;
    let angle = |i: usize| std::f64::consts::PI * (i + 1) as f64 / (n + 1) as f64;
    let pole = |i: usize| -4.0 * (0.5 * angle(i)).sin().powi(2);
    let a = Mat::from_fn(n, n, |i, j| if i == j { pole(i) } else { 0.0 });
    check(&a, &Mat::from_fn(n, 1, |i, _| angle(i).sin()));
}

#[test]
fn the_factor_gives_the_known_gramian() {
    let a = Mat::from_fn(12, 12, |i, j| if i == j { -0.5 - i as f64 } else { 0.0 });
    let u = check(&a, &Mat::ones(12, 1)).u;
    let hilbert = Mat::from_fn(12, 12, |i, j| 1.0 / (i + j + 1) as f64);
    assert_below(distance(&product(&u, adjoint(&u), SEQ), &hilbert), 1e-14);
}

#[test]
fn a_pole_on_the_axis_is_an_error() {
    let result = input_normal(mat![[0.0]].as_ref(), mat![[1.0]].as_ref(), SEQ);
    assert_eq!(result.err(), Some(LinalgError::NotPositiveDefinite));
}

#[test]
fn nearly_defective_blocks_work_in_any_basis() {
    let mut random = Random::new(4);
    for trial in 0..2000 {
        let below = -1e-20f64.powf(random.uniform());
        let a = disguised(&mut random, &mat![[-1.0, 1.0], [below, -1.0]]);
        check(&a, &random.matrix(2, 1 + trial % 3));
    }
}

#[test]
fn an_input_that_fades_along_a_chain_underflows_cleanly() {
    let (n, pair) = (400, mat![[-1.0, 0.01], [-0.01, -1.0]]);
    let mut a = block_diagonal(&vec![pair; n / 2]);
    (2..n).for_each(|j| a[(j - 2, j)] = 1e-3);
    for m in [1, 2] {
        let b = Mat::from_fn(n, m, |i, j| 0.1f64.powi(i as i32) * ((i + 1) as f64).powi(j as i32));
        check(&a, &b);
        check(&a, &b.reverse_rows().to_owned());
    }
}
