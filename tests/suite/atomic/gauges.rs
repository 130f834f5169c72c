//! Gauges as terms of a problem, against closed forms and their own duals.

use super::*;
use kyplet::atomic::{Fit, Gauge};

fn constant(value: &Dense) -> Affine {
    Affine::indexed(value.matrix(), [])
}

fn value_of(gauge: Result<Gauge>) -> (Solution, ConstraintId) {
    let mut problem = Problem::minimize([]);
    let id = problem.add(gauge.unwrap()).unwrap();
    (problem.solve(&settings()).unwrap(), id)
}

#[track_caller]
fn assert_dual_touches_one(solution: &Solution, id: ConstraintId, (lo, hi): (f64, f64)) {
    let at = |omega: f64| solution.dual_polynomial(id, omega).unwrap();
    (0..=50).for_each(|k| {
        assert_small((at(lo + (hi - lo) * f64::from(k) / 50.0) - 1.0).max(0.0), 1e-5)
    });
    let atoms = solution.atoms(id).unwrap();
    let total: f64 = atoms.iter().map(|atom| atom.weight).sum();
    atoms.iter().for_each(|atom| {
        assert_small((at(atom.parameter) - 1.0).abs() * atom.weight / total, 1e-5)
    });
}

#[test]
fn the_symmetric_gauge_of_a_sum_of_atoms_is_its_weighted_trace() {
    check_each(cases(4), |&(name, seed)| {
        let mut random = Random::new(seed);
        let n = 4 + seed as usize % 5;
        let family = Family::new(name, n, &mut random);
        let x = family.sum([2, 3 * n][seed as usize % 2], &mut random).1
            * 10f64.powf(12.0 * random.uniform() - 6.0);
        let e = Dense::random(&mut random, n - 1, n, true);
        let (solution, id) = value_of(Gauge::symmetric(
            family.set.clone().weighted(e.matrix()).unwrap(),
            constant(&x),
        ));
        assert_eq!(solution.status(), Status::Optimal, "{:?}", solution.warnings());
        assert_close(solution.objective(), (e.adjoint() * &e).inner(&x), 1e-6);
        assert_small((rebuilt(&solution.atoms(id).unwrap(), &x) - &x).norm() / x.norm(), 1e-5);
    });
}

#[test]
fn the_nonsymmetric_gauge_agrees_with_the_fit_and_its_dual_on_every_family() {
    check_each(cases(3), |&(name, seed)| {
        let mut random = Random::new(seed);
        let (n, columns) = (4 + seed as usize % 4, 1 + seed as usize % 2);
        let family = Family::new(name, n, &mut random);
        let mut term =
            |k| family.draw((k, 2), &mut random).1 * &Dense::random(&mut random, 1, columns, true);
        let y = (term(0) + &term(1)) * 10f64.powf(12.0 * random.uniform() - 6.0);
        let free = AtomSet::free(columns).unwrap();
        let (solution, id) = value_of(Gauge::nonsymmetric(family.set.clone(), free, constant(&y)));
        let fit = Fit::new(family.set.clone(), y.matrix()).solve(&settings()).unwrap();
        assert_eq!(
            (solution.status(), fit.status),
            (Status::Optimal, Status::Optimal),
            "{:?} {:?}",
            solution.warnings(),
            (&fit.warnings, fit.residuals)
        );
        assert_close(solution.objective(), fit.objective, 1e-6);
        assert_close(-Dense::of(&solution.dual(id).unwrap()).inner(&y), fit.objective, 1e-6);
        assert_dual_touches_one(&solution, id, family.range);
        for atoms in [solution.atoms(id).unwrap(), fit.atoms] {
            assert_small((rebuilt(&atoms, &y) - &y).norm() / y.norm(), 1e-4);
            assert_close(atoms.iter().map(|atom| atom.weight).sum(), fit.objective, 1e-4);
        }
    });
}

#[test]
fn with_two_free_sides_the_gauge_is_the_trace_norm() {
    let mut random = Random::new(1);
    let [u, v] = [3, 2].map(|n| Dense::orthogonal(&mut random, n));
    let y = u * &Dense::real(&[[3.0, 0.0], [0.0, 0.5], [0.0, 0.0]]) * &v;
    let [left, right] = [3, 2].map(|n| AtomSet::free(n).unwrap());
    let (solution, _) =
        value_of(Gauge::nonsymmetric(left, right, constant(&y)).and_then(|gauge| gauge.times(2.0)));
    assert_close(solution.objective(), 7.0, 1e-8);
}

/// With `t_1 = 1` the least `t_0` is one over the largest `cos ω` on the bands.
#[test]
fn a_gauge_on_a_union_of_bands_works_beside_other_constraints() {
    let set = AtomSet::exponentials(2).unwrap().on([band(-2.0, -1.0), band(0.5, 0.7)]).unwrap();
    let j = Dense::from_fn(2, 2, |a, b| c64::I * (a as f64 - b as f64));
    let terms = vec![Matrix::identity(2), matrix(&[[0.0, 1.0], [1.0, 0.0]]), j.matrix()];
    let mut problem = Problem::minimize([0.0; 3]);
    let id = problem
        .add(Gauge::symmetric(set, Affine::new(Matrix::zeros(2, 2), terms)).unwrap())
        .unwrap();
    let other =
        problem.add(Linear::at_most(matrix(&[[0.0, -1.0, 0.0]]), vec![-1.0]).unwrap()).unwrap();
    let solution = optimum(&problem);
    assert_close(solution.objective(), 1.0 / 0.5_f64.cos(), 1e-7);
    let atoms = solution.atoms(id).unwrap();
    assert_eq!(atoms.len(), 1);
    assert_close(atoms[0].parameter, 0.5, 1e-6);
    assert_dual_touches_one(&solution, id, (-2.0, -1.0));
    assert!(problem.verify(solution.x(), &settings()).unwrap().feasible);
    assert!(!problem.verify(&[0.5, 1.0, 0.0], &settings()).unwrap().feasible);
    assert_invalid(solution.atoms(other), "not a gauge");
}

#[test]
fn a_matrix_outside_the_cone_is_infeasible_and_one_on_a_narrow_band_is_not() {
    let a = exponential(12, 1.0);
    let x = (&a * &a.adjoint()).hermitian_part();
    let on = |lo, hi, x: &Dense| {
        let set = AtomSet::exponentials(12).unwrap().on([band(lo, hi)]).unwrap();
        value_of(Gauge::symmetric(set, constant(x))).0
    };
    assert_eq!(on(1.1, 3.0, &x).status(), Status::Infeasible);
    assert_eq!(
        on(0.0, 7.0, &Dense::diagonal(&Vec::from_iter((1..13).map(f64::from)))).status(),
        Status::Infeasible
    );
    for (lo, hi) in [(0.99, 1.02), (1.0, 1.2), (1.0, 1.0)] {
        let solution = on(lo, hi, &x);
        assert_eq!(solution.status(), Status::Optimal, "[{lo}, {hi}]");
        assert_close(solution.objective(), 1.0, 1e-7);
    }
}

#[test]
fn mismatched_sets_and_arguments_are_refused() {
    let (waves, powers) = (AtomSet::exponentials(2).unwrap(), AtomSet::powers(2).unwrap());
    let [square, tall] = [2, 3].map(|rows| constant(&Dense::zeros(rows, 2)));
    assert_invalid(Gauge::nonsymmetric(waves.clone(), powers, square.clone()), "another curve");
    assert_invalid(Gauge::nonsymmetric(waves.clone(), waves.clone(), tall), "must be 2×2");
    assert_invalid(Gauge::symmetric(waves, square).unwrap().times(0.0), "positive");
}
