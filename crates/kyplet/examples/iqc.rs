//! A robustness margin by integral quadratic constraints, on a plant of 120 states.
//!
//! Sixty masses form a chain, each also held by a spring and a damper. The position z of one feeds
//! back as a force `w = δ·z` on its neighbour, through a constant real gain δ that is not known. How
//! large may `|δ|` be?
//!
//! The small-gain theorem allows `1/‖G‖∞`, where `z = G·w`, but it also guards against every dynamic
//! δ. A constant real one with `|δ| ≤ r` satisfies an IQC for any real X(ω) ≥ 0 and Y(ω), so the loop
//! is stable if
//!
//! ```text
//! X·(1 − r²|G|²) + Y·Im G > 0   at every frequency.
//! ```
//!
//! Here `X = 1 + Re Σ x_k·ψ_k` and `Y = Im Σ y_k·ψ_k`, with `ψ_k = p_k/(s + p_k)`. For each r that is
//! a KYP constraint on x and y, and bisection finds the largest r. The exact margin, from the
//! chain's modes and the Nyquist criterion, shows how much is lost.
//!
//! Run it with `cargo run --example iqc`.

use kyplet::control::peak_gain;
use kyplet::{
    Affine, Band, Kyp, Linear, Matrix, Problem, Result, Settings, StateSpace, Status, c64,
};
use std::f64::consts::PI;

const MASSES: usize = 60;
/// The stiffness and damping to the ground. Masses and the springs between them are one.
const STIFFNESS: f64 = 1.0;
const DAMPING: f64 = 0.15;
/// The masses that are pushed and measured.
const PUSHED: usize = 20;
const MEASURED: usize = 21;

/// The plant's states are the positions, then the velocities.
const STATES: usize = 2 * MASSES;

/// The poles `p_k` of the multipliers that are compared.
const BASES: [&[f64]; 2] = [&[1.0], &[0.5, 1.0, 2.0]];

/// A bound on each `x_k` and `y_k`, which keeps the set of best multipliers compact.
const LARGEST: f64 = 1e3;

type Entries = Vec<(usize, usize, f64)>;

/// The nonzeros of the plant's A and B.
fn chain() -> (Entries, Entries) {
    let mut a = Vec::new();
    for i in 0..MASSES {
        let velocity = MASSES + i;
        a.extend([
            (i, velocity, 1.0),
            (velocity, i, -2.0 - STIFFNESS),
            (velocity, velocity, -DAMPING),
        ]);
        if i > 0 {
            a.extend([(velocity, i - 1, 1.0), (velocity - 1, i, 1.0)]);
        }
    }
    (a, vec![(MASSES + PUSHED, 0, 1.0)])
}

fn small_gain_margin() -> Result<f64> {
    let (a, b) = chain();
    let (a, b) = (Matrix::sparse(STATES, STATES, a)?, Matrix::sparse(STATES, 1, b)?);
    let c = Matrix::sparse(1, STATES, [(0, MEASURED, 1.0)])?;
    let plant = StateSpace::continuous(a, b, c, Matrix::zeros(1, 1))?;
    Ok(1.0 / peak_gain(&plant, Band::ALL, &Settings::default())?.upper)
}

/// The Hermitian form `Σ weight·Re(conj(v_i)·v_j)` over `(i, j, weight)`.
fn form(size: usize, products: &[(usize, usize, f64)]) -> Result<Matrix> {
    let halves =
        products.iter().flat_map(|&(i, j, weight)| [(i, j, weight / 2.0), (j, i, weight / 2.0)]);
    Matrix::sparse(size, size, halves)
}

/// The plant followed by the filters. Its signals are the plant's states, then `ψ_k·w` and `ψ_k·z`
/// for each k, then w.
fn filtered_plant(poles: &[f64]) -> Result<(Matrix, Matrix)> {
    let (mut a, mut b) = chain();
    for (k, &pole) in poles.iter().enumerate() {
        let (of_w, of_z) = (STATES + 2 * k, STATES + 2 * k + 1);
        a.extend([(of_w, of_w, -pole), (of_z, of_z, -pole), (of_z, MEASURED, pole)]);
        b.push((of_w, 0, pole));
    }
    let states = STATES + 2 * poles.len();
    Ok((Matrix::sparse(states, states, a)?, Matrix::sparse(states, 1, b)?))
}

/// `X·(1 − r²|G|²) + Y·Im G − t`, in the unknowns `(t, x_1, y_1, x_2, y_2, …)`.
fn stability(order: usize, r: f64) -> Result<Affine> {
    let (z, w) = (MEASURED, STATES + 2 * order);
    let mut terms = vec![form(w + 1, &[(w, w, -1.0)])?];
    for k in 0..order {
        let (of_w, of_z) = (STATES + 2 * k, STATES + 2 * k + 1);
        terms.push(form(w + 1, &[(w, of_w, 1.0), (z, of_z, -r * r)])?);
        terms.push(form(w + 1, &[(z, of_w, 0.5), (w, of_z, -0.5)])?);
    }
    Ok(Affine::new(form(w + 1, &[(w, w, 1.0), (z, z, -r * r)])?, terms))
}

/// `X ≥ 0`, on the filters alone.
fn positivity(poles: &[f64]) -> Result<Kyp> {
    let n = poles.len();
    let a = Matrix::from_fn(n, n, |i, j| if i == j { -poles[i] } else { 0.0 })?;
    let b = Matrix::from_fn(n, 1, |i, _| poles[i])?;
    let terms = (0..n).map(|k| Ok((1 + 2 * k, form(n + 1, &[(n, k, 1.0)])?)));
    let terms: Vec<_> = terms.collect::<Result<_>>()?;
    Kyp::continuous(a, b, Affine::indexed(form(n + 1, &[(n, n, 1.0)])?, terms))
}

/// The largest r, to 0.1%, that multipliers with these poles prove stable. `proven` is one that is.
fn iqc_margin(poles: &[f64], mut proven: f64) -> Result<f64> {
    let (order, unknowns) = (poles.len(), 1 + 2 * poles.len());
    let mut problem = Problem::minimize([vec![-1.0], vec![0.0; unknowns - 1]].concat());
    let (a, b) = filtered_plant(poles)?;
    let constraint = problem.add(Kyp::continuous(a, b, stability(order, proven)?)?)?;
    problem.add(positivity(poles)?)?;
    let sides = (1..unknowns).flat_map(|i| [(2 * i - 2, i, 1.0), (2 * i - 1, i, -1.0)]);
    let sides = Matrix::sparse(4 * order, unknowns, sides)?;
    problem.add(Linear::at_most(sides, vec![LARGEST; 4 * order])?)?;

    let mut unproven = 8.0 * proven;
    while unproven > 1.001 * proven {
        let r = (proven * unproven).sqrt();
        // Only the multiplier changes, so every solve reuses the first one's basis.
        problem.set_multiplier(constraint, stability(order, r)?)?;
        let solution = problem.solve(&Settings::default())?;
        if solution.status() == Status::Optimal && solution.x()[0] > 1e-6 {
            proven = r;
        } else {
            unproven = r;
        }
    }
    Ok(proven)
}

/// `G(jω)` as a sum over the chain's modes, which are sines.
fn response(omega: f64) -> c64 {
    let ends = MASSES as f64 + 1.0;
    let mode = |k: usize| {
        let angle = PI * k as f64 / ends;
        let shape = |mass: usize| (angle * (mass as f64 + 1.0)).sin();
        let stiffness = STIFFNESS + 2.0 - 2.0 * angle.cos();
        2.0 / ends * shape(PUSHED) * shape(MEASURED)
            / c64::new(stiffness - omega * omega, DAMPING * omega)
    };
    (1..=MASSES).map(mode).sum()
}

/// The loop first loses stability where `δ·G = 1`, which needs G to be real.
fn exact_margin() -> f64 {
    let curve = Vec::from_iter((0..=40_000).map(|k| response(f64::from(k) * 1e-4)));
    let crossings = curve.windows(2).filter(|pair| pair[0].im * pair[1].im <= 0.0).map(|pair| {
        let share = pair[0].im / (pair[0].im - pair[1].im);
        (pair[0].re + share * (pair[1].re - pair[0].re)).abs()
    });
    1.0 / crossings.fold(0.0, f64::max)
}

fn main() -> Result<()> {
    let small_gain = small_gain_margin()?;
    println!("The loop of {STATES} states is stable for |δ| up to");
    println!("  {small_gain:.4}  by the small-gain theorem");
    for poles in BASES {
        println!("  {:.4}  by multipliers with poles {poles:?}", iqc_margin(poles, small_gain)?);
    }
    println!("  {:.4}  exactly, by the Nyquist criterion", exact_margin());
    Ok(())
}

#[test]
fn dynamic_multipliers_beat_small_gain_and_approach_the_exact_margin_from_below() -> Result<()> {
    let (small_gain, exact) = (small_gain_margin()?, exact_margin());
    let peak = (0..40_000).map(|k| response(f64::from(k) * 1e-4).norm()).fold(0.0, f64::max);
    assert!((small_gain * peak - 1.0).abs() < 1e-6);
    let (coarse, fine) = (iqc_margin(BASES[0], small_gain)?, iqc_margin(BASES[1], small_gain)?);
    let margins = [1.2 * small_gain, coarse, fine, exact];
    assert!(margins.is_sorted() && fine > 0.99 * exact, "{margins:?}");
    Ok(())
}
