//! A fit through the nonsymmetric gauge of the signal's Hankel matrix (Chao and Vandenberghe,
//! eq. 59): an ordinary problem whose unknowns are the samples, with the loss as second-order cones.

use super::{Fit, Fitted, exported};
use crate::atomic::{Atom, AtomSet, Gauge};
use crate::base::job::Job;
use crate::problem::atoms::set::{Family, Weight};
use crate::{Affine, Error, Linear, Matrix, Problem, Result, Status};
use faer::{Mat, c64};
use kyplet_linalg::dense;

/// A row `h − g·x`.
type Row = (Vec<(usize, f64)>, f64);

pub(super) fn solve(fit: &Fit, (rows, sensing): (usize, &Matrix), job: Job<'_>) -> Result<Fitted> {
    let (set, n) = (&fit.set, fit.set.length());
    if set.family != Family::Exponentials
        || matches!(set.weight, Weight::Matrix(_))
        || fit.data.cols() != 1
    {
        return Err(Error::invalid(
            "hankel",
            "needs one snapshot, and exponentials with no weight",
        ));
    } else if !(1..=n).contains(&rows) {
        return Err(Error::invalid("hankel", format!("has {rows} rows, but must have 1 to {n}")));
    }
    let (columns, (tau, delta)) = (n + 1 - rows, fit.loss.parameters()?);
    let scale = dense::power_of_two(fit.data.to_mat::<c64>().norm_l2());
    let (tau, delta) = (tau / scale, delta / scale);
    let term = |k: usize| {
        let places = (0..rows).filter(move |&i| i <= k / 2 && k / 2 - i < columns);
        let entries = places.map(|i| (i, k / 2 - i, [c64::ONE, c64::I][k % 2]));
        Ok((k, Matrix::sparse(rows, columns, entries)?))
    };
    let hankel = Affine::indexed(
        Matrix::zeros(rows, columns),
        (0..2 * n).map(term).collect::<Result<Vec<_>>>()?,
    );
    let left = AtomSet::exponentials(rows)?.on(set.bands.clone())?;
    let right = AtomSet::conjugate_exponentials(columns)?.on(set.bands.clone())?;
    let factor = if tau > 0.0 { tau } else { 1.0 };

    let mut problem = with_loss(misfits(sensing, &fit.data, scale), 2 * n, (tau, delta))?;
    let gauge = problem.add(Gauge::nonsymmetric(left, right, hankel)?.times(factor)?)?;
    let solution = crate::solve::solve(&problem, job)?;
    let (x, mut dual) = (solution.x(), Mat::zeros(n, 1));
    if let Ok(z) = solution.dual(gauge) {
        z.nonzeros().into_iter().for_each(|(i, j, value)| dual[(i + j, 0)] -= value / factor);
    }
    let atoms = match solution.atoms(gauge) {
        Err(_) if solution.status() != Status::Optimal => Vec::new(),
        atoms => atoms?,
    };
    let whole = |atom: Atom| Atom {
        weight: atom.weight * scale,
        vector: set.basis_at(atom.parameter, job.par).col_as_slice(0).to_vec(),
        partner: vec![c64::cis(atom.partner[0].arg())],
        ..atom
    };
    Ok(Fitted {
        status: solution.status(),
        objective: solution.objective() * scale * if tau > 0.0 { scale } else { 1.0 },
        signal: exported(&Mat::from_fn(n, 1, |k, _| c64::new(x[2 * k], x[2 * k + 1]) * scale))?,
        atoms: atoms.into_iter().map(whole).collect(),
        dual: exported(&dual)?,
        iterations: solution.iterations(),
        residuals: solution.residuals(),
        warnings: solution.warnings().to_vec(),
    })
}

/// The real and the imaginary part of each entry of `data/scale − A·y`.
fn misfits(sensing: &Matrix, data: &Matrix, scale: f64) -> Vec<Row> {
    let parts = (0..data.rows()).map(|i| data.get(i, 0) / scale).flat_map(|b| [b.re, b.im]);
    let mut rows = Vec::from_iter(parts.map(|b| (Vec::new(), b)));
    for (i, k, a) in sensing.nonzeros() {
        rows[2 * i].0.extend([(2 * k, a.re), (2 * k + 1, -a.im)]);
        rows[2 * i + 1].0.extend([(2 * k, a.im), (2 * k + 1, a.re)]);
    }
    rows
}

/// The problem of minimising the loss, with its unknowns after the `first`.
///
/// Huber's function is the least `t + e` with `4t·(e + δ²/2) ≥ δ²|r|²` and `e ≥ 0`. With e = 0 and
/// any δ that is the square.
fn with_loss(misfits: Vec<Row>, first: usize, (tau, delta): (f64, f64)) -> Result<Problem> {
    // Beyond the size of the scaled data, δ has no effect on the optimum.
    let (robust, width) = (delta < 2.0, delta.min(2.0));
    let own = if tau == 0.0 {
        0
    } else if robust {
        misfits.len()
    } else {
        1
    };
    let mut problem = Problem::minimize([vec![0.0; first], vec![1.0; own]].concat());
    let mut add = |kind: fn(Matrix, Vec<f64>) -> Result<Linear>, rows: Vec<Row>| {
        let entries =
            rows.iter().enumerate().flat_map(|(i, row)| row.0.iter().map(move |&(k, g)| (i, k, g)));
        let g = Matrix::sparse(rows.len(), first + own, entries)?;
        problem.add(kind(g, rows.iter().map(|row| row.1).collect())?).map(drop)
    };
    if tau == 0.0 {
        add(Linear::equal, misfits)?;
        return Ok(problem);
    }
    for (k, part) in misfits.chunks(if robust { 2 } else { misfits.len().max(1) }).enumerate() {
        let t = first + 2 * k;
        let head = [1.0, -1.0].map(|sign: f64| {
            let excess = robust.then_some((t + 1, -sign));
            (Vec::from_iter(excess.into_iter().chain([(t, -1.0)])), sign * width * width / 2.0)
        });
        let tail =
            part.iter().map(|(g, h)| (g.iter().map(|&(i, g)| (i, g * width)).collect(), h * width));
        add(Linear::second_order_cone, head.into_iter().chain(tail).collect())?;
    }
    add(
        Linear::at_most,
        (first + 1..first + own).step_by(2).map(|e| (vec![(e, -1.0)], 0.0)).collect(),
    )?;
    Ok(problem)
}
