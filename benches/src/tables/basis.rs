//! Liu and Vandenberghe's Table I: the worst condition of the sampled basis over random models.

use crate::args::Args;
use crate::report::{Report, Target, number};
use faer::{Mat, Par, c64};
use kyplet_bench::{DiscreteModel, Result};
use kyplet_linalg::dense::{self, Lu};
use kyplet_linalg::{Random, Scalar};
use kyplet_sampling::{Cone, Cones, Model, Plan, Realization, Span};
use std::f64::consts::TAU;

const MODELS: usize = 500;
const CONDITION: Target = Target::AtMost(10.0);

/// n, and the paper's figures for unbalanced, balanced and Schur sampling.
const PAPER: [(usize, [f64; 3]); 5] = [
    (5, [3.8e7, 1.3e3, 8.2]),
    (10, [6.1e7, 1.4e3, 6.7]),
    (15, [6.4e7, 2.1e3, 6.5]),
    (20, [1.8e8, 1.4e4, 6.3]),
    (25, [2.5e8, 2.3e4, 6.1]),
];

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let description = format!(
        "The worst condition number over {MODELS} random single-input models, with the paper's in \
         brackets.\nNo model is discarded for being nearly uncontrollable; above 1e16 a matrix is \
         singular to rounding.\nkyplet takes the paper's 2n + 1 samples for complex data, and \
         n + 1 for real data."
    );
    report.section("Condition of the basis (Table I)", &description);
    report.header(&["n", "uniform", "uniform, balanced", "kyplet, complex", "kyplet, real"]);
    let (mut random, mut ours) = (Random::new(args.seed), Vec::new());
    for (n, paper) in PAPER.into_iter().filter(|row| row.0 <= args.max_n.into()) {
        let mut worst = [0.0; 4];
        for _ in 0..MODELS {
            let model = DiscreteModel::random(n, &mut random);
            let found = [
                condition(&uniform(&model))?,
                condition(&uniform_balanced(&model.poles))?,
                dictionary_condition(&model, false)?,
                dictionary_condition(&model, true)?,
            ];
            worst = std::array::from_fn(|k| dense::largest([worst[k], found[k]]));
        }
        let beside = |k: usize| format!("{} ({})", number(worst[k]), number(paper[k]));
        report.row(&[n.to_string(), beside(0), beside(1), beside(2), number(worst[3])]);
        ours.extend([worst[2], worst[3]]);
    }
    println!();
    report.target("kyplet's worst condition", Some(dense::largest(ours)), CONDITION);
    Ok(())
}

/// 2n + 1 evenly spaced points of the unit circle.
fn points(n: usize) -> Vec<c64> {
    (0..=2 * n).map(|k| c64::cis(TAU * k as f64 / (2 * n + 1) as f64)).collect()
}

/// The columns `(zI − A)⁻¹B`. A pole on a sample point makes them infinite.
fn uniform(model: &DiscreteModel) -> Mat<c64> {
    let [a, b] = [&model.a, &model.b].map(|real| dense::convert::<f64, c64>(real.as_ref()));
    let response = |z: c64| match Lu::new(dense::shifted(z, -c64::ONE, a.as_ref()), Par::Seq) {
        Ok(lu) => lu.solve(b.as_ref(), Par::Seq),
        Err(_) => Mat::full(a.nrows(), 1, f64::INFINITY.into()),
    };
    let columns = Vec::from_iter(points(a.nrows()).into_iter().map(response));
    Mat::from_fn(a.nrows(), columns.len(), |i, k| columns[k][(i, 0)])
}

/// The same for an input-balanced realization.
///
/// Most of these Gramians are too near singular to invert. But all such realizations are unitarily
/// similar, and the states of one are the Takenaka–Malmquist functions of the poles.
fn uniform_balanced(poles: &[c64]) -> Mat<c64> {
    let mut samples = Mat::zeros(poles.len(), 2 * poles.len() + 1);
    for (k, z) in points(poles.len()).into_iter().enumerate() {
        let mut all_pass = c64::ONE;
        for (i, pole) in poles.iter().enumerate() {
            samples[(i, k)] = all_pass * (1.0 - pole.norm_sqr()).sqrt() / (z - pole);
            all_pass *= (c64::ONE - pole.conj() * z) / (z - pole);
        }
    }
    samples
}

/// The worst condition among the dictionaries of the model's cones.
fn dictionary_condition(model: &DiscreteModel, real: bool) -> Result<f64> {
    let (a, b, par) = (model.a.clone(), model.b.clone(), Par::Seq);
    let realization = Realization::new(
        Model { discrete: true, a, b, e: None, outputs: None },
        par,
        kyplet_linalg::NEVER,
    )?;
    let plan = Plan { span: Span::Whole, real, lift: false, par, stop: &|| false };
    let mut dictionaries = Vec::new();
    for samples in kyplet_sampling::sample(realization, plan)? {
        match samples.cones {
            Cones::Real(cones) => dictionaries.extend(cones.iter().map(dictionary)),
            Cones::Complex(cones) => dictionaries.extend(cones.iter().map(dictionary)),
        }
    }
    Ok(dense::largest(dictionaries.iter().map(condition).collect::<Result<Vec<_>>>()?))
}

/// `[I, Q]`, or Q alone if the cone has no unit atoms.
fn dictionary<T: Scalar>((q, owners): &Cone<T>) -> Mat<c64> {
    let q = dense::convert::<T, c64>(q.as_ref());
    let units = Mat::identity(q.nrows(), owners.len() - q.ncols());
    dense::beside(&[units.as_ref(), q.as_ref()])
}

fn condition(matrix: &Mat<c64>) -> Result<f64> {
    if !matrix.is_all_finite() {
        return Ok(f64::INFINITY);
    }
    let values = dense::singular_values(matrix.as_ref(), Par::Seq)?;
    Ok(values[0] / values[values.len() - 1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniform_samples_of_a_delay_line_are_perfectly_conditioned() -> Result<()> {
        let model = DiscreteModel {
            a: Mat::from_fn(6, 6, |i, j| f64::from(i == j + 1)),
            b: Mat::identity(6, 1),
            poles: vec![c64::ZERO; 6],
        };
        assert!(condition(&uniform(&model))? < 1.0 + 1e-12);
        assert!(condition(&uniform_balanced(&model.poles))? < 1.0 + 1e-12);
        Ok(())
    }
}
