//! Nuclear norms, traces and spectral bounds in a problem.

use super::system::spectral_norm;
use crate::support::*;
use kyplet::lowrank::{NuclearNorm, SpectralBound, Trace, minimize_rank};

/// `whole` with a random share of its entries unknown, and the number of unknowns.
fn hidden(whole: &Dense, share: f64, random: &mut Random) -> (Affine, usize) {
    let (p, q) = (whole.rows(), whole.cols());
    let phases = if whole.matrix().is_real() { vec![c64::ONE] } else { vec![c64::ONE, c64::I] };
    let mut terms = Vec::new();
    let known = Matrix::from_fn(p, q, |i, j| {
        if random.uniform() >= share {
            return whole[(i, j)];
        }
        terms.extend(phases.iter().map(|&phase| Matrix::sparse(p, q, [(i, j, phase)]).unwrap()));
        c64::ZERO
    });
    let count = terms.len();
    (Affine::new(known.unwrap(), terms), count)
}

fn of_rank(random: &mut Random, (p, q): (usize, usize), rank: usize, complex: bool) -> Dense {
    Dense::random(random, p, rank, complex) * &Dense::random(random, rank, q, complex)
}

fn alone(term: impl Into<Constraint>, cost: Vec<f64>) -> (Problem, ConstraintId) {
    let mut problem = Problem::minimize(cost);
    let id = problem.add(term).unwrap();
    (problem, id)
}

#[test]
fn a_low_rank_matrix_is_recovered_from_some_of_its_entries() {
    let cases = [((24, 20), 2, false, 1.0), ((12, 15), 1, true, 1e-9), ((14, 14), 1, false, 1e8)];
    check_each(cases, |&(shape, rank, complex, scale)| {
        let random = &mut Random::new(1);
        let whole = of_rank(random, shape, rank, complex) * c64::from(scale);
        let (f, count) = hidden(&whole, 0.3, random);
        let (problem, id) = alone(NuclearNorm::new(f).unwrap(), vec![0.0; count]);
        let found = minimize_rank(&problem, 0, &Settings::default()).unwrap();
        assert_eq!((found.status, found.rank, found.lower_bound), (Status::Optimal, rank, None));
        let error = Dense::of(&found.solution.term_matrix(id).unwrap()) - &whole;
        assert_small(error.norm() / whole.norm(), 1e-6);
    });
}

#[test]
fn a_diagonal_matrix_has_the_l1_norm_and_its_signs_for_a_dual() {
    // 3·(|x − 1| + |x + 2| + |2x|) + x is least at x = 0.
    let diagonal = |values: &[f64]| Dense::diagonal(values).beside(&Dense::zeros(3, 1)).matrix();
    let slope = diagonal(&[1.0, 1.0, 2.0]);
    let f = Affine::new(diagonal(&[-1.0, 2.0, 0.0]), vec![slope.clone()]);
    let (problem, id) = alone(NuclearNorm::new(f).unwrap().weighted(3.0).unwrap(), vec![1.0]);
    let solution = optimum(&problem);
    assert_close(solution.objective(), 9.0, 1e-7);
    assert_close(solution.singular_values(id).unwrap()[0], 2.0, 1e-7);
    let dual = Dense::of(&solution.dual(id).unwrap());
    assert_close(dual[(0, 0)].re, 3.0, 1e-6);
    assert_close(dual.inner(&Dense::of(&slope)), 1.0, 1e-6);
}

#[test]
fn a_trace_is_the_nuclear_norm_of_a_semidefinite_matrix() {
    // [x, 2j; −2j, y] ⪰ 0 needs x·y ≥ 4, so the least trace is 4, at rank one.
    let constant = Matrix::sparse(2, 2, [(0, 1, c64::I * 2.0), (1, 0, c64::I * -2.0)]).unwrap();
    let units = [0, 1].map(|i| Matrix::sparse(2, 2, [(i, i, 1.0)]).unwrap());
    let term = Trace::new(Affine::new(constant, units.to_vec())).unwrap();
    let (problem, id) = alone(term.weighted(2.0).unwrap().bounded(5.0).unwrap(), vec![0.0; 2]);
    let found = minimize_rank(&problem, 2, &Settings::default()).unwrap();
    assert_close(found.nuclear_norm, 8.0, 1e-7);
    assert_eq!((found.rank, found.lower_bound), (1, Some(1)));
    assert_small(found.solution.dual(id).unwrap().get(0, 0).norm(), 1e-6);
    assert!(!problem.verify(&[1.0, 1.0], &Settings::default()).unwrap().feasible);
}

#[test]
fn the_least_spectral_norm_of_a_completion_is_parrotts() {
    let random = &mut Random::new(2);
    let [a, b, c] = [(3, 2), (3, 1), (1, 2)].map(|(p, q)| Dense::random(random, p, q, true));
    let least = spectral_norm(&a.beside(&b)).max(spectral_norm(&a.above(&c)));
    let known = a.beside(&b).above(&c.beside(&Dense::zeros(1, 1))).matrix();
    let terms = [c64::ONE, c64::I].map(|phase| Matrix::sparse(4, 3, [(3, 2, phase)]).unwrap());
    let f = Affine::indexed(known, terms.into_iter().enumerate());
    let (problem, _) =
        alone(SpectralBound::by_variable(f.clone(), 2).unwrap(), vec![0.0, 0.0, 1.0]);
    assert_close(optimum(&problem).objective(), least, 1e-7);
    for (factor, status) in [(0.99, Status::Infeasible), (1.01, Status::Optimal)] {
        let (problem, _) =
            alone(SpectralBound::new(f.clone(), factor * least).unwrap(), vec![0.0; 2]);
        assert_eq!(solve(&problem).status(), status);
    }
}

#[test]
fn the_lower_bound_is_the_norm_over_the_bound_rounded_up() {
    let f = Affine::new(Dense::diagonal(&[2.0, 1.0, 1.0, 0.0]).matrix(), Vec::new());
    check_each(
        [(2.0 + 1e-9, Some(2)), (3.9, Some(2)), (4.0, Some(1)), (1.0, None)],
        |&(bound, least)| {
            let (problem, _) =
                alone(NuclearNorm::new(f.clone()).unwrap().bounded(bound).unwrap(), Vec::new());
            assert_eq!(
                minimize_rank(&problem, 0, &Settings::default()).unwrap().lower_bound,
                least
            );
        },
    );
}

#[test]
fn reweighting_recovers_ranks_that_the_nuclear_norm_misses() {
    let ranks = (0..5).map(|seed| {
        let random = &mut Random::new(seed);
        let (f, count) = hidden(&of_rank(random, (10, 10), 2, false), 0.4, random);
        let (problem, _) = alone(NuclearNorm::new(f).unwrap(), vec![0.0; count]);
        [0, 10].map(|rounds| minimize_rank(&problem, rounds, &Settings::default()).unwrap().rank)
    });
    let [plain, reweighted] =
        ranks.fold([0; 2], |sum, ranks| [sum[0] + ranks[0], sum[1] + ranks[1]]);
    assert!(reweighted < plain && reweighted <= 12, "{plain} and {reweighted}");
}

#[test]
fn malformed_terms_are_named() {
    let wide =
        || Affine::new(Matrix::zeros(2, 3), vec![Matrix::from_fn(2, 3, |_, _| 1.0).unwrap()]);
    let mixed = Affine::new(Matrix::zeros(2, 3), vec![Matrix::identity(2)]);
    for (result, words) in [
        (NuclearNorm::new(mixed).map(drop), "F[0]: is 2×2"),
        (NuclearNorm::new(wide()).unwrap().weighted(-1.0).map(drop), "weight"),
        (
            Problem::minimize([0.0; 2]).add(NuclearNorm::new(wide()).unwrap()).map(drop),
            "has 1 matrices",
        ),
        (Trace::new(wide()).map(drop), "square"),
        (SpectralBound::new(wide(), f64::NAN).map(drop), "bound"),
        (SpectralBound::by_variable(wide(), 0).map(drop), "its variable is the bound"),
        (
            minimize_rank(&Problem::minimize([0.0]), 0, &Settings::default()).map(drop),
            "no NuclearNorm",
        ),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
