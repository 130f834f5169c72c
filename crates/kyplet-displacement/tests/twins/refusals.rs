//! Bad input gives an error, and extreme input an answer or an error, never a panic.

use crate::dense::*;
use kyplet_displacement::{DisplacementError, Method, Space, Structure};
use kyplet_linalg::Random;

#[test]
fn wrong_sizes_and_non_finite_numbers_are_refused() {
    for (n, m) in [(0, 1), (1, 0), (usize::MAX, 2)] {
        assert_eq!(Space::<f64>::new(Structure::Hankel, n, m).err(), Some(DisplacementError::Size));
    }
    let space = Space::<f64>::new(Structure::Toeplitz, 2, 1).unwrap();
    let short = Some(DisplacementError::Length { expected: 2, found: 1 });
    assert_eq!(space.grid(0).err(), Some(DisplacementError::Size));
    assert_eq!(space.matrix(&[1.0]).err(), short);
    assert_eq!(space.matrix(&[1.0, f64::NAN]).err(), Some(DisplacementError::NotFinite));
    let barrier = space.barrier(&[2.0, 1.0], Method::Automatic).unwrap();
    assert_eq!(barrier.hessian_product(&[1.0]).err(), short);
    assert_eq!(barrier.inverse().solve(&[1.0]).err(), short);
}

real_and_complex! {
    fn zero_and_random_matrices_are_not_definite<T>() {
        for structure in LARGE_STRUCTURES.into_iter().chain([Structure::Hankel]) {
            let space = Space::<T>::new(structure, 100, 2).unwrap();
            let len = space.parameter_len();
            for y in [vec![T::ZERO; len], vector(&mut Random::new(5), len)] {
                for method in METHODS {
                    let failure = space.barrier(&y, method).err();
                    assert!(matches!(failure, Some(DisplacementError::NotPositiveDefinite { .. })));
                }
            }
        }
    }

    fn accuracy_does_not_depend_on_units<T>() {
        for structure in LARGE_STRUCTURES {
            let case = Case::<T>::lines(structure, 100, 1, 300, 1.0);
            let gradient = sums(&case.space, &case.inverse);
            for scale in [1e-120, 1e120] {
                let y: Vec<T> = case.parameters.iter().map(|v| v.times(scale)).collect();
                let barrier = case.space.barrier(&y, Method::Superfast).unwrap();
                let back: Vec<T> = barrier.gradient().iter().map(|v| v.times(-scale)).collect();
                case.assert_close(&back, &gradient);
                assert!(barrier.error() < 1e-6, "{}", case.name);
            }
        }
    }
}
