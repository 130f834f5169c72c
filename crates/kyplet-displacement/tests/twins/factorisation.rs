//! Products, generators, the Schur algorithm and the inverse formulas.

use crate::dense::*;
use faer::{Mat, Par};
use kyplet_displacement::{DisplacementError, Structure};
use kyplet_linalg::{Random, dense};

real_and_complex! {
    fn products_match_the_definition<T>() {
        for case in cases::<T>() {
            let mut random = Random::new(1);
            let y = vector(&mut random, case.space.parameter_len());
            let x = vector(&mut random, case.space.order());
            let (fast, slow) = (case.space.matrix(&y).unwrap(), assemble(&case.space, &y));
            assert!(distance(&entries(&fast.to_dense()), &entries(&slow)) < 1e-15, "{}", case.name);
            let error = distance(&fast.apply(&x).unwrap(), &dense::apply(&slow, &x));
            assert!(error < 1e-14, "{}", case.name);
        }
    }

    fn generators_factor_the_displacement<T>() {
        for case in cases::<T>().iter().filter(|case| (3..10).contains(&case.space.blocks())) {
            let g = case.space.matrix(&case.parameters).unwrap().generator().unwrap();
            let (m, structure) = (case.space.block_size(), case.space.structure());
            let size = case.space.order() - m;
            let outer = |u: usize, v: usize, i: usize, j: usize| -> T {
                (0..m).map(|l| g[(i, u * m + l)] * g[(j, v * m + l)].conjugate()).sum()
            };
            let entry = |i: usize, j: usize| case.matrix[(i, j)];
            let half = |i: usize| if i < m { 0.5 } else { 1.0 };
            let halved = |i, j| entry(i, j).times(half(i) * half(j));
            let shifted = |i: usize, j| halved(i + m, j) + if i < m { T::ZERO } else { halved(i - m, j) };
            let slow = Mat::from_fn(size, size, |i, j| match structure {
                Structure::Toeplitz if i.min(j) < m => entry(i, j),
                Structure::Toeplitz => entry(i, j) - entry(i - m, j - m),
                Structure::Hankel => entry(i + m, j) - entry(i, j + m),
                _ => shifted(i, j) - shifted(j, i).conjugate(),
            });
            let fast = Mat::from_fn(size, size, |i, j| match structure {
                Structure::Toeplitz => outer(0, 0, i, j) - outer(1, 1, i, j),
                _ => (0..g.ncols() / m).step_by(2).map(|u| outer(u, u + 1, i, j) - outer(u + 1, u, i, j)).sum(),
            });
            assert!((fast - slow).norm_max() < 1e-14 * case.matrix.norm_max(), "{}", case.name);
        }
    }

    fn factor_and_log_determinant_match_dense_cholesky<T>() {
        for case in cases::<T>() {
            let matrix = case.space.matrix(&case.parameters).unwrap();
            case.assert_close(&entries(&matrix.cholesky().unwrap()), &entries(&case.factor));
            for method in METHODS {
                let error = (matrix.log_det(method).unwrap() - case.log_det()).abs();
                assert!(error < case.tolerance(), "{} {method:?}: {error:e}", case.name);
            }
        }
    }

    fn inverse_formulas_match_the_dense_inverse<T>() {
        for case in cases::<T>() {
            let b = vector(&mut Random::new(2), case.space.order());
            for method in METHODS {
                let inverse = case.space.matrix(&case.parameters).unwrap().inverse(method).unwrap();
                case.assert_close(&entries(&inverse.to_dense()), &entries(&case.inverse));
                case.assert_close(&inverse.apply(&b).unwrap(), &dense::apply(&case.inverse, &b));
                case.assert_close(&inverse.solve(&b).unwrap(), &dense::apply(&case.inverse, &b));
                assert!(inverse.error() < 100.0 * case.tolerance(), "{}", case.name);
            }
        }
    }

    fn definiteness_changes_at_the_least_eigenvalue<T>() {
        for structure in [Structure::Toeplitz, Structure::ToeplitzPlusHankel] {
            for (n, m) in [(150, 1), (70, 2)] {
                let case = Case::<T>::lines(structure, n, m, 3 * n * m, 1.0);
                let least = dense::hermitian_eigenvalues(case.matrix.as_ref(), Par::Seq).unwrap()[0];
                for (share, definite) in [(1.0 - 1e-8, true), (1.0 + 1e-8, false)] {
                    let mut y = case.parameters.clone();
                    (0..m).for_each(|i| y[i * m + i] -= T::real(share * least));
                    let matrix = case.space.matrix(&y).unwrap();
                    let answers = METHODS.map(|method| matrix.is_positive_definite(method));
                    assert_eq!(answers, [definite; 2], "{}", case.name);
                }
            }
        }
    }

    fn failure_names_the_first_indefinite_submatrix<T>() {
        for case in cases::<T>().iter().filter(|case| case.space.block_size() == 1) {
            // The last parameter enters only the last row and column.
            let mut y = case.parameters.clone();
            *y.last_mut().unwrap() = T::real(-1e3);
            let failure = DisplacementError::NotPositiveDefinite { order: case.space.order() };
            for method in METHODS {
                assert_eq!(case.space.barrier_value(&y, method), Err(failure), "{}", case.name);
            }
        }
    }
}
