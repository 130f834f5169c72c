//! Duals, active frequencies, sums of squares and autocorrelations, by plain arithmetic.

use super::support::*;
use kyplet::poly::nearest_autocorrelation;

#[test]
fn the_moments_balance_the_cost_and_price_the_constant() {
    check_each(Case::all(), |case| {
        let (problem, lists, m) = (case.as_polynomial(), case.coefficients(), case.size);
        for engine in ENGINES {
            let solution = solved(&problem, engine);
            let duals =
                Vec::from_iter(problem.constraints().map(|(id, _)| solution.dual(id).unwrap()));
            let moment = |k: usize| Dense::from_fn(m, m, |a, b| duals[0].get(k * m + a, b));
            let price = |i: usize| -> f64 {
                lists[i].iter().enumerate().map(|(k, c)| moment(k).inner(c)).sum()
            };
            for (i, cost) in case.cost().into_iter().enumerate() {
                assert_small(price(i + 1) - duals[1].get(i + 1, 0).re - cost, 1e-6);
            }
            assert_close(-price(0) - 5.0 * duals[1].get(0, 0).re, solution.objective(), 1e-6);
        }
    });
}

#[test]
fn the_active_frequencies_are_the_minimisers() {
    let active = |constraint: Polynomial| {
        let problem = largest(constraint);
        optimum(&problem).active_frequencies(first(&problem)).unwrap()
    };
    let quartic = || above(Domain::Real, &[0.0, 0.0, -2.0, 0.0, 1.0]);
    let third = std::f64::consts::FRAC_PI_3;
    for (found, expected) in [
        (active(quartic()), vec![-1.0, 1.0]),
        (active(quartic().on(band(1.5, INF))), vec![1.5]),
        (active(above(Domain::Circle, &[0.0, 0.0, 0.0, 1.0])), vec![third, 3.0 * third]),
    ] {
        assert_eq!(found.len(), expected.len(), "{found:?}");
        found.into_iter().zip(expected).for_each(|(a, b)| assert_close(a, b, 1e-6));
    }
}

#[test]
fn the_squares_add_up_to_the_polynomial() {
    check_each(Case::all(), |case| {
        let problem = case.as_polynomial();
        let solution = optimum(&problem);
        let proof = solution.sum_of_squares(first(&problem)).unwrap();
        assert_eq!(proof.status, Status::Optimal, "{}", proof.residual);
        let holds =
            |band: Band, omega: f64| (band.lo()..=band.hi()).contains(&omega) != band.is_outside();
        for omega in
            [-1.7, -0.2, 0.8, 1.1, 2.6].into_iter().filter(|&omega| holds(case.band, omega))
        {
            let mut rest = case.at(solution.x(), omega);
            let size = 1.0 + rest.norm();
            for square in proof
                .squares
                .iter()
                .filter(|square| case.domain == Domain::Circle || holds(square.interval, omega))
            {
                let weight =
                    Vec::from_iter(square.weight.iter().map(|&w| Dense::from_fn(1, 1, |_, _| w)));
                let weight = case.value(&weight, omega)[(0, 0)];
                let factor =
                    case.series(&Vec::from_iter(square.factor.iter().map(Dense::of)), omega);
                assert!(weight.re >= 0.0);
                rest = rest - &(factor.adjoint() * &factor * weight);
            }
            assert_small(rest.norm() / size, 1e-6);
        }
    });
}

#[test]
fn only_a_nonnegative_polynomial_is_a_sum_of_squares() {
    let cubic = above(Domain::Real, &[0.0, -3.0, 0.0, 1.0]).on(band(0.0, INF));
    let status = |x: f64| cubic.sum_of_squares(&[x], &Settings::default()).unwrap().status;
    assert_eq!(
        [-3.0, -2.0, -1.99].map(status),
        [Status::Optimal, Status::Optimal, Status::Infeasible]
    );
    assert!(cubic.sum_of_squares(&[], &Settings::default()).is_err());
}

#[test]
fn the_nearest_autocorrelation_is_a_projection() {
    let settings = Settings::default();
    let valid = nearest_autocorrelation(&[5.0, 2.0], &settings).unwrap();
    assert_eq!((valid.sequence, valid.distance), (vec![5.0.into(), 2.0.into()], 0.0));
    assert!(nearest_autocorrelation::<f64>(&[], &settings).is_err());
    assert!(nearest_autocorrelation(&[1.0, f64::NAN], &settings).is_err());
    for (scale, turn) in [(1.0, c64::ONE), (1e-9, c64::cis(1.0)), (1e12, -c64::ONE)] {
        let found = nearest_autocorrelation(&[scale.into(), turn * scale], &settings).unwrap();
        assert_close(found.distance, scale * 0.2_f64.sqrt(), 1e-7);
        assert_small((found.sequence[1] / scale - turn * 0.6).norm(), 1e-4);
    }

    // The projection onto a cone is orthogonal to the change, and has a spectral factor.
    let random = &mut Random::new(3);
    let estimate =
        Vec::from_iter((0..20).map(|k| if k == 0 { 3.0 } else { random.normal::<f64>() }));
    let found = nearest_autocorrelation(&estimate, &settings).unwrap();
    assert_eq!(found.status, Status::Optimal);
    assert_small(found.sequence.iter().zip(&estimate).map(|(r, e)| r.re * (r.re - e)).sum(), 1e-4);
    assert!(factor::scalar(&found.sequence, &settings).unwrap().residual < 1e-7);
}
