//! Times the kernels on one thread: `cargo bench -p kyplet-displacement [-- SECTION]`, where the
//! sections are `crossover`, `growth` and `gradient`. Each figure is the best of several runs.

use faer::{Mat, Par, c64};
use kyplet_displacement::{DisplacementError, Method, Space, Structure};
use kyplet_linalg::{Scalar, dense};
use std::hint::black_box;
use std::time::Instant;

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// The least time of at least three runs and a fifth of a second, in milliseconds.
fn time<R>(mut run: impl FnMut() -> R) -> f64 {
    let (start, mut best, mut runs) = (Instant::now(), f64::INFINITY, 0);
    while runs < 3 || start.elapsed().as_secs_f64() < 0.2 {
        let lap = Instant::now();
        black_box(run());
        best = best.min(lap.elapsed().as_secs_f64() * 1e3);
        runs += 1;
    }
    best
}

/// Five spectral lines over the white floor that gives about this condition number.
fn lines<T: Scalar>(
    structure: Structure,
    n: usize,
    condition: f64,
) -> Result<(Space<T>, Vec<T>), DisplacementError> {
    let space = Space::new(structure, n, 1)?;
    let real = !T::COMPLEX || structure != Structure::Toeplitz;
    // Angles of few bits, so that their multiples are exact and the floor is not drowned.
    let angles = [317.0, 719.0, 1201.0, 1913.0, 2711.0].map(|angle| angle / 1024.0);
    let moment = |k: usize| angles.iter().map(|angle| c64::cis(angle * k as f64)).sum::<c64>();
    let mut y: Vec<T> = (0..space.parameter_len())
        .map(|k| if real { T::real(moment(k).re) } else { T::from_c64(moment(k)) })
        .collect();
    // A real line on the circle is two complex ones of half the power.
    let share = if real && structure == Structure::Toeplitz { 0.5 } else { 1.0 };
    y[0] += T::real(n as f64 / condition * share);
    Ok((space, y))
}

fn label<T: Scalar>(structure: Structure) -> String {
    format!("{} {structure:?}", if T::COMPLEX { "complex" } else { "real" })
}

fn crossover<T: Scalar>(structure: Structure) -> Outcome {
    println!("\n{}: inverse, ms\n     n  quadratic  superfast  automatic", label::<T>(structure));
    for n in [128, 256, 512, 1024, 2048, 4096, 8192] {
        let (space, y) = lines::<T>(structure, n, 1e3)?;
        let matrix = space.matrix(&y)?;
        let [slow, fast] =
            [Method::Quadratic, Method::Superfast].map(|m| time(|| matrix.inverse(m)));
        println!("{n:6} {slow:10.3} {fast:10.3}  {:?}", space.automatic_method());
    }
    Ok(())
}

fn growth<T: Scalar>(structure: Structure, condition: f64) -> Outcome {
    println!("\n{}, condition {condition:.0e}: superfast, ms", label::<T>(structure));
    println!("     n    log det    barrier  Hessian·v   error");
    let mut rows = Vec::new();
    for n in [4096, 16384, 65536] {
        let (space, y) = lines::<T>(structure, n, condition)?;
        let barrier = space.barrier(&y, Method::Superfast)?;
        let row = [
            time(|| space.barrier_value(&y, Method::Superfast)),
            time(|| space.barrier(&y, Method::Superfast)),
            time(|| barrier.hessian_product(&y)),
        ];
        println!("{n:6} {:10.2} {:10.2} {:10.2} {:7.0e}", row[0], row[1], row[2], barrier.error());
        rows.push(row);
    }
    let [a, b, c] = [0, 1, 2].map(|i| (rows[2][i] / rows[0][i]).log(16.0));
    println!(" power {a:10.2} {b:10.2} {c:10.2}");
    Ok(())
}

fn gradient<T: Scalar>(condition: f64) -> Outcome {
    let n = 4097;
    let (space, y) = lines::<T>(Structure::Toeplitz, n, condition)?;
    let fast = time(|| space.barrier(&y, Method::Automatic));
    // The dense side is not charged for assembly or allocation.
    let matrix = space.matrix(&y)?.to_dense();
    let (mut inverse, mut scratch) = (matrix.clone(), matrix.clone());
    let (mut slow, mut sums) = (f64::INFINITY, Mat::<T>::zeros(n, 1));
    for _ in 0..2 {
        let mut factor = matrix.clone();
        let start = Instant::now();
        dense::cholesky(&mut factor, Par::Seq)?;
        dense::cholesky_inverse(&mut inverse, &factor, &mut scratch, Par::Seq);
        sums.fill(T::ZERO);
        (0..n).for_each(|j| {
            dense::axpy(sums.col_as_slice_mut(0), -2.0, &inverse.col_as_slice(j)[j..])
        });
        sums[(0, 0)] *= T::real(0.5);
        slow = slow.min(start.elapsed().as_secs_f64() * 1e3);
    }
    let size = sums.norm_l2();
    dense::axpy(sums.col_as_slice_mut(0), -1.0, space.barrier(&y, Method::Automatic)?.gradient());
    println!(
        "{} gradient, degree 4096, condition {condition:.0e}: {fast:.2} ms, dense {slow:.0} ms, \
         ratio {:.0}, difference {:.0e}",
        label::<T>(Structure::Toeplitz),
        slow / fast,
        sums.norm_l2() / size,
    );
    Ok(())
}

fn main() -> Outcome {
    let chosen = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let wanted = |section: &str| chosen.as_deref().is_none_or(|chosen| chosen == section);
    if wanted("crossover") {
        for structure in [Structure::Toeplitz, Structure::Chebyshev] {
            crossover::<f64>(structure)?;
            crossover::<c64>(structure)?;
        }
    }
    if wanted("growth") {
        for condition in [1e8, 1e10] {
            growth::<f64>(Structure::Toeplitz, condition)?;
            growth::<c64>(Structure::Toeplitz, condition)?;
        }
        growth::<f64>(Structure::Chebyshev, 1e8)?;
    }
    if wanted("gradient") {
        println!();
        gradient::<f64>(1e10)?;
        gradient::<c64>(1e10)?;
    }
    Ok(())
}
