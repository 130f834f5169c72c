//! The gradient and Hessian of a [`Model`] in the weights and angles of its atoms, in
//! O(NK + K³) for each snapshot.
//!
//! With `M = T + τI` and `Vᵢ = (∂ᵢM)·Z`, the Hessian is `2·Re tr VᵢᴴM⁻¹Vⱼ` plus terms within each
//! atom. Where that is indefinite, Gauss and Newton's matrix stands in: it leaves out the terms
//! in which the residual meets a derivative of an atom, and is semidefinite.

use super::model::{Coupling, Model, Task};
use crate::base::job::Step;
use crate::evaluate::taylor::turn;
use crate::jobs::spectral::record::row_energy;
use faer::{Accum, Mat, c64};
use kyplet_linalg::{Scalar, dense};

/// Atom k has the unknowns 2k, its weight, and 2k + 1, its angle. The spikes follow.
pub struct Derivatives {
    pub gradient: Vec<f64>,
    /// The lower triangle.
    pub hessian: Mat<f64>,
    /// The largest relative error in the conditions `‖Q‖² = w`.
    pub imbalance: f64,
}

impl Derivatives {
    /// With the true Hessian if `exact`, which a free task never is.
    pub fn new(task: Task<'_>, model: &Model, exact: bool) -> Step<Self> {
        let Task { record, cost, job, .. } = task;
        let (atoms, spikes, basis) =
            (&model.support.atoms, &model.support.spikes, &model.lines.basis);
        let (count, columns) = (atoms.len(), record.columns());
        let (unknowns, rows) = (2 * count + spikes.len(), 2 * basis.len());
        job.reserve(8.0 * (unknowns as f64) * (2 * unknowns + rows * (columns + 2)) as f64)?;
        let dual = model.dual(cost.tau);
        let [q0, q1, q2] = record.analyse(&basis[..count], &dual);

        let (mut gradient, mut own, mut imbalance) = (vec![0.0; unknowns], Vec::new(), 0.0_f64);
        // V for a weight is `a·shapes[0]`, and for an angle `a·shapes[1] + time·a·shapes[2]`.
        let mut shapes = Vec::with_capacity(count * columns);
        for (k, atom) in atoms.iter().enumerate() {
            let c = |l: usize| model.lines.coefficients[(k, l)];
            let derivative = |l: usize| -c64::I * q1[(k, l)];
            let slope: f64 = (0..columns).map(|l| 2.0 * c(l).inner(derivative(l))).sum();
            if task.free {
                gradient[2 * k + 1] = -slope;
                shapes.extend((0..columns).map(|l| [c64::ZERO, c64::ZERO, c64::I * c(l)]));
                continue;
            }
            let [w, w1, w2] = cost.weight(atom.frequency);
            let bend: f64 =
                w2 + 2.0 * (0..columns).map(|l| q0[(k, l)].inner(q2[(k, l)])).sum::<f64>();
            gradient[2 * k] = w - row_energy(&q0, k);
            gradient[2 * k + 1] = atom.weight * w1 - slope;
            own.push(match exact {
                true => [w1 - slope / atom.weight, atom.weight * (bend - 2.0 * row_energy(&q1, k))],
                false => [0.0, atom.weight * bend.max(0.0)],
            });
            let lever = if exact { atom.weight } else { 0.0 };
            imbalance = imbalance.max(gradient[2 * k].abs() / w);
            shapes.extend((0..columns).map(|l| [q0[(k, l)], derivative(l) * lever, c64::I * c(l)]));
        }

        // The Hessian is 2/τ times `VᴴWV − UᴴU`, where `U = L⁻¹AᴴWV` has one block for each snapshot.
        let mut hessian = Mat::<f64>::zeros(unknowns, unknowns);
        let mut products = Mat::<f64>::zeros(rows, unknowns * columns);
        let mut put = |term: usize, unknown: usize, l: usize, value: c64| {
            let column = products.col_as_slice_mut(l * unknowns + unknown);
            (column[2 * term], column[2 * term + 1]) = (value.re, value.im);
        };
        let kernel = model.kernel.as_ref().unwrap_or(&record.kernel);
        for (j, atom) in atoms.iter().enumerate() {
            for (i, &(f, power)) in basis.iter().enumerate() {
                let g = Coupling::between(kernel, record.real, f, atom.frequency);
                for l in 0..columns {
                    let [weight, angle, ramp] = shapes[j * columns + l];
                    let image =
                        |p: usize| [g[p].times(weight), g[p].times(angle) + g[p + 1].times(ramp)];
                    let plain = image(power);
                    (0..2).for_each(|part| put(i, 2 * j + part, l, plain[part]));
                    if (j..count).contains(&i) {
                        let ([weight, angle, ramp], timed) = (shapes[i * columns + l], image(1));
                        for part in 0..2 {
                            hessian[(2 * i, 2 * j + part)] += weight.inner(plain[part]);
                            hessian[(2 * i + 1, 2 * j + part)] +=
                                angle.inner(plain[part]) + ramp.inner(timed[part]);
                        }
                    }
                }
            }
        }
        for (&(n, _), i) in spikes.iter().zip(2 * count..) {
            gradient[i] = cost.spike_weight() - row_energy(&dual, n);
            imbalance = imbalance.max(gradient[i].abs() / cost.spike_weight());
            hessian[(i, i)] = model.weights[n] * row_energy(&dual, n);
            for (j, &(f, power)) in basis.iter().enumerate() {
                let phase = turn(-f, n as f64 - record.origin() as f64) * model.weights[n];
                for l in 0..columns {
                    let image = phase * dual[(n, l)];
                    put(j, i, l, image * record.time(n).powi(power as i32));
                    if let Some([weight, angle, ramp]) = shapes.get(j * columns + l) {
                        hessian[(i, 2 * j)] += weight.inner(image);
                        hessian[(i, 2 * j + 1)] += (angle + ramp * record.time(n)).inner(image);
                    }
                }
            }
        }
        if rows > 0 {
            dense::substitute(dense::lower(&model.factor), products.as_mut(), job.par);
            for l in 0..columns {
                let block = products.subcols(l * unknowns, unknowns);
                dense::multiply_lower(
                    hessian.as_mut(),
                    Accum::Add,
                    dense::adjoint(block),
                    block,
                    -1.0,
                    job.par,
                );
            }
        }
        dense::for_lower(unknowns, |i, j| hessian[(i, j)] *= 2.0 / cost.tau);
        for (k, [mixed, angular]) in own.into_iter().enumerate() {
            hessian[(2 * k + 1, 2 * k)] += mixed;
            hessian[(2 * k + 1, 2 * k + 1)] += angular;
        }
        Ok(Self { gradient, hessian, imbalance })
    }
}
