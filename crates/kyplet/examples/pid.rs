//! PID loop shaping under three frequency-domain constraints, each on its own band.
//!
//! The plant is `P = 10/((s + 1)(s² + s + 10)(s² + 4s + 15))` and the controller is
//! `K = kp + ki/s + kd·s/(1 + 0.1s)`. The loop gain `L = P·K` is linear in the three gains, so this
//! problem, from Liu and Vandenberghe's gKYPSDP, is convex:
//!
//! ```text
//! maximise t  subject to  Im L ≤ −t           for 0 ≤ ω ≤ 0.4   (tracking)
//!                         −4 Re L + Im L ≤ 1  for ω ≥ 0         (distance from −1)
//!                         |L| ≤ 0.1           for ω ≥ 4         (roll-off)
//! ```
//!
//! Run it with `cargo run --example pid`.

use kyplet::{Affine, Band, ConstraintId, Kyp, Matrix, Problem, Result, Settings, c64};

/// The states are the plant's output y and four derivatives, then `y/s` and `y/(1 + 0.1s)`.
const STATES: usize = 7;

/// The place of the input in the vector of states and inputs on which a multiplier acts.
const INPUT: usize = STATES;

/// What kp, ki and kd each multiply in L, as weights of states.
const ACTIONS: [&[(usize, f64)]; 3] = [&[(0, 1.0)], &[(5, 1.0)], &[(0, 10.0), (6, -10.0)]];

/// The unknowns are `(kp, ki, kd, t)`.
const T: usize = 3;

/// A constraint on the loop. Inputs after the first drive no state.
fn constraint(inputs: usize, multiplier: Affine, band: Band) -> Result<Kyp> {
    let a = Matrix::from_rows(&[
        [0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0],
        [-150.0, -205.0, -84.0, -34.0, -6.0, 0.0, 0.0],
        [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [10.0, 0.0, 0.0, 0.0, 0.0, 0.0, -10.0],
    ])?;
    let b = Matrix::sparse(STATES, inputs, [(4, 0, 10.0)])?;
    Ok(Kyp::continuous(a, b, multiplier)?.on(band))
}

/// For each gain, its term in the Hermitian matrix with `weight·L` in `row` and `conj(weight·L)` in
/// the column of that number. On the input's own row the two add up to `2·Re(weight·L)`.
fn loop_terms(weight: c64, row: usize) -> Result<Vec<(usize, Matrix)>> {
    let term = |(gain, action): (usize, &[(usize, f64)])| {
        let entries = action.iter().flat_map(|&(state, share)| {
            [(row, state, weight * share), (state, row, weight.conj() * share)]
        });
        Ok((gain, Matrix::sparse(row + 1, row + 1, entries)?))
    };
    ACTIONS.into_iter().enumerate().map(term).collect()
}

fn design() -> Result<(Problem, [(&'static str, ConstraintId); 3])> {
    let size = STATES + 1;
    let constant = |value: f64| Matrix::sparse(size, size, [(INPUT, INPUT, value)]);
    let mut problem = Problem::minimize([0.0, 0.0, 0.0, -1.0]);

    // Re(j·L) − t ≥ 0.
    let mut terms = loop_terms(c64::new(0.0, 0.5), INPUT)?;
    terms.push((T, constant(-1.0)?));
    let multiplier = Affine::indexed(Matrix::zeros(size, size), terms);
    let tracking = problem.add(constraint(1, multiplier, Band::new(0.0, 0.4)?)?)?;

    // 1 + Re((4 + j)·L) ≥ 0.
    let multiplier = Affine::indexed(constant(1.0)?, loop_terms(c64::new(2.0, 0.5), INPUT)?);
    let margin = problem.add(constraint(1, multiplier, Band::new(0.0, f64::INFINITY)?)?)?;

    // [0.1, conj(L); L, 0.1] ⪰ 0, with a second input for the second row.
    let diagonal = Matrix::sparse(size + 1, size + 1, [INPUT, INPUT + 1].map(|i| (i, i, 0.1)))?;
    let multiplier = Affine::indexed(diagonal, loop_terms(c64::ONE, INPUT + 1)?);
    let roll_off = problem.add(constraint(2, multiplier, Band::new(4.0, f64::INFINITY)?)?)?;

    Ok((problem, [("tracking", tracking), ("margin", margin), ("roll-off", roll_off)]))
}

fn main() -> Result<()> {
    let (problem, constraints) = design()?;
    let settings = Settings::default();
    let solution = problem.solve(&settings)?;
    let x = solution.x();
    println!("{} after {} iterations", solution.status(), solution.iterations());
    println!("t = {:.4} at kp = {:.3}, ki = {:.3}, kd = {:.3}", x[T], x[0], x[1], x[2]);
    for (name, id) in constraints {
        println!("{name} is tight at {:.3?} rad/s", solution.active_frequencies(id)?);
    }
    println!("feasible by an independent check: {}", problem.verify(x, &settings)?.feasible);
    Ok(())
}

#[test]
fn the_design_reaches_the_known_optimum_and_meets_its_bounds() -> Result<()> {
    let (problem, _) = design()?;
    let solution = problem.solve(&Settings::default())?;
    let x = solution.x();
    assert_eq!(solution.status(), kyplet::Status::Optimal);
    assert!((x[T] - 1.1531).abs() < 1e-4, "{x:?}");
    assert!(x.iter().zip([2.728, 7.919, 0.637]).all(|(x, gain)| (x - gain).abs() < 2e-3), "{x:?}");
    assert!(problem.verify(x, &Settings::default())?.feasible);
    for omega in (1..5000).map(|k| f64::from(k) / 250.0) {
        let s = c64::new(0.0, omega);
        let plant = 10.0 / ((s + 1.0) * (s * s + s + 10.0) * (s * s + 4.0 * s + 15.0));
        let l = plant * (x[0] + x[1] / s + x[2] * s / (1.0 + 0.1 * s));
        assert!(omega > 0.4 || l.im <= 1e-6 - x[T]);
        assert!(-4.0 * l.re + l.im <= 1.0 + 1e-6);
        assert!(omega < 4.0 || l.norm() <= 0.1 + 1e-6);
    }
    main()
}
