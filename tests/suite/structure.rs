//! Multipliers in each storage, poles on the axis, hidden modes, no states, and descriptor models.

use crate::support::*;
use std::f64::consts::PI;

fn recipes() -> impl Iterator<Item = Recipe> {
    family(&[1, 2]).into_iter().flat_map(|recipe| [recipe, recipe.on(band(0.25, 2.5))])
}

fn sparse(dense: &Dense) -> Matrix {
    let n = dense.rows();
    Matrix::sparse(n, n, (0..n * n).map(|k| (k / n, k % n, dense[(k / n, k % n)]))).unwrap()
}

#[test]
fn dense_sparse_and_low_rank_terms_give_one_optimum() {
    check_each(recipes(), |recipe| {
        let (mut instance, mut random) = (recipe.build(), Random::new(recipe.seed + 1));
        let size = recipe.states + recipe.inputs;
        // Enough terms that the dense ones are sampled together.
        let mut factor = |_| Dense::random(&mut random, size, 2, recipe.complex).matrix();
        let low_rank =
            Vec::from_iter((0..7).map(|i| Matrix::low_rank(factor(i), vec![1.0, -0.5]).unwrap()));
        instance.terms = low_rank.iter().map(|term| Dense::of(term).hermitian_part()).collect();
        instance.constant = Dense::identity(size);
        let dual = instance.dual_point();
        instance.cost = instance.terms.iter().map(|term| term.inner(&dual)).collect();

        let sparse = Vec::from_iter(instance.terms.iter().map(sparse));
        let mixed =
            [&low_rank[..2], &sparse[2..5], &[5, 6].map(|i| instance.terms[i].matrix())].concat();
        for terms in [low_rank, sparse, mixed] {
            let kyp = instance.kyp().with_multiplier(Affine::new(Matrix::identity(size), terms));
            let found = optimum(&instance.problem_with(kyp.unwrap()).0).objective();
            assert_close(found, instance.value(), 1e-7);
        }
    });
}

#[test]
fn poles_on_the_axis_agree_with_the_textbook_lmi() {
    let (sin, cos) = 1.0_f64.sin_cos();
    let blocks = [
        (Continuous, [[0.0, 0.0], [1.0, -1.0]]),
        (Continuous, [[0.0, 1.0], [0.0, 0.0]]),
        (Continuous, [[0.0, 1.0], [-1.0, 0.0]]),
        (Continuous, [[-1e-9, 1.0], [-1.0, -1e-9]]),
        (Discrete, [[1.0, 0.0], [0.0, -1.0]]),
        (Discrete, [[1.0, 1.0], [0.0, 1.0]]),
        (Discrete, [[cos, sin], [-sin, cos]]),
    ];
    let shapes = [(1, Band::ALL), (2, Band::ALL), (1, band(-0.5, 2.0)), (2, band(-0.5, 2.0))];
    let cases = blocks.into_iter().flat_map(|block| shapes.map(|shape| (block, shape)));
    check_each(cases, |&((time, block), (inputs, band))| {
        let mut random = Random::new(5);
        let a = Dense::real(&block).direct_sum(&Dense::real(&[[-0.5]]));
        let b = Dense::random(&mut random, 3, inputs, false);
        let mut instance = Instance::new(time, a, b, Dense::identity(3 + inputs)).on(band);
        let mut term =
            |_| Dense::random(&mut random, 3 + inputs, 3 + inputs, false).hermitian_part();
        instance.terms = (0..3).map(&mut term).collect();
        let dual = instance.dual_point();
        instance.cost = instance.terms.iter().map(|term| term.inner(&dual)).collect();
        let expected = Textbook::value(&instance);
        assert_close(instance.value(), expected, 1e-7);
        let disguised = instance.in_coordinates(&Dense::orthogonal(&mut random, 3));
        assert_close(disguised.value(), expected, 1e-7);
    });
}

#[test]
fn an_undamped_mode_has_a_gain_bound_only_off_its_frequency() {
    assert_close(Instance::resonator(0.0).on(band(2.0, 3.0)).value(), 1.0 / 9.0, 1e-7);
    assert_eq!(solve(&Instance::resonator(0.0).problem().0).status(), Status::Infeasible);
}

#[test]
fn a_lightly_damped_mode_has_its_closed_form_peak() {
    check_each([1e-2, 1e-4, 1e-6], |&damping: &f64| {
        let peak = 1.0 / (damping.powi(2) * (1.0 - damping.powi(2) / 4.0));
        assert_close(Instance::resonator(damping).value(), peak, 1e-7);
    });
}

#[test]
fn modes_that_no_input_reaches_leave_the_optimum_alone() {
    // Between them these poles are stable, unstable and on the axis in both time domains.
    let cases = recipes().flat_map(|recipe| [-0.5, 2.0, 0.0, 1.0].map(|pole| (recipe, pole)));
    check_each(cases, |&(recipe, pole)| {
        let (one, n, m) = (recipe.build(), recipe.states, recipe.inputs);
        let mut random = Random::new(recipe.seed + 1);
        // The hidden state comes first. It drives the others, and the multiplier weighs it.
        let column = Dense::real(&[[pole]]).above(&Dense::random(&mut random, n, 1, false));
        let seen = Dense::random(&mut random, n + m, 1, false).beside(&Dense::identity(n + m));
        let hidden = Instance {
            a: column.beside(&Dense::zeros(1, n).above(&one.a)),
            b: Dense::zeros(1, m).above(&one.b),
            e: Dense::identity(n + 1),
            ..one.substituted(&seen)
        };
        assert_close(hidden.value(), one.value(), 1e-7);
        let disguised = hidden.in_coordinates(&Dense::orthogonal(&mut random, n + 1));
        assert_close(disguised.value(), one.value(), 1e-7);
    });
}

#[test]
fn with_no_states_the_constraint_is_an_lmi_on_the_inputs() {
    let cases = [(Continuous, Band::ALL), (Discrete, Band::ALL), (Discrete, band(1.0, PI))];
    check_each(cases, |&(time, band)| {
        let bound = Affine::new(matrix(&[[-2.0, 1.0], [1.0, -2.0]]), vec![Matrix::identity(2)]);
        let kyp = Kyp::new(time, Matrix::zeros(0, 0), Matrix::zeros(0, 0), bound).unwrap();
        let mut problem = Problem::minimize([1.0]);
        let id = problem.add(kyp.on(band)).unwrap();
        let solution = optimum(&problem);
        assert_close(solution.objective(), 3.0, 1e-7);
        assert_eq!(solution.lyapunov_matrix(id).unwrap().rows(), 0);
    });
}

#[test]
fn an_invertible_e_gives_the_optimum_of_the_explicit_model_and_a_valid_p() {
    check_each(recipes(), |recipe| {
        let (one, n) = (recipe.build(), recipe.states);
        let e = Dense::random(&mut Random::new(recipe.seed + 1), n, n, recipe.complex);
        let descriptor = Instance { a: &e * &one.a, b: &e * &one.b, e, ..one.clone() };
        let (problem, id) = descriptor.problem();
        let solution = optimum(&problem);
        assert_close(solution.objective(), one.value(), 1e-7);
        descriptor.assert_storage(&solution, id);
    });
}

#[test]
fn algebraic_states_give_the_optimum_of_the_reduced_model() {
    check_each(recipes(), |recipe| {
        let (one, n, m) = (recipe.build(), recipe.states, recipe.inputs);
        let mut random = Random::new(recipe.seed + 1);
        // The added states obey 0 = u − copy, and the multiplier reads them in place of u.
        let identity = Dense::identity(m);
        let copied = one.substituted(&Dense::identity(n + m).beside(&Dense::zeros(n + m, m)));
        let [left, right] = [(); 2].map(|()| Dense::orthogonal(&mut random, n + m));
        let descriptor = Instance {
            a: &left * &one.a.direct_sum(&(&identity * -1.0)) * &right,
            b: &left * &one.b.above(&identity),
            e: &left * &one.e.direct_sum(&Dense::zeros(m, m)) * &right,
            ..copied.substituted(&right.direct_sum(&identity))
        };
        assert_close(descriptor.value(), one.value(), 1e-7);
    });
}

#[test]
fn a_differentiator_has_a_gain_bound_only_on_a_bounded_band() {
    let (b, c) = (Dense::real(&[[0.0], [-1.0]]), Dense::real(&[[1.0, 0.0]]));
    let explicit = Instance::squared_gain(Continuous, Dense::identity(2), b, c);
    let differentiator = Instance { e: Dense::real(&[[0.0, 1.0], [0.0, 0.0]]), ..explicit };
    assert_eq!(solve(&differentiator.problem().0).status(), Status::Infeasible);
    assert_close(differentiator.on(band(1.0, 3.0)).value(), 9.0, 1e-7);
}
