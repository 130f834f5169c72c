//! Integrators in a model without loops, whose gain is then infinite. O(m·nonzeros).
//!
//! If a permutation makes A triangular, its modes are exactly its diagonal. Beside a mode λ each state is
//! `c/(s − λ)^k` and terms of lower order, and substitution gives c and k. An output with `k > 0`, whose c
//! is a decisive share of the terms that it was summed from, shows that λ is a pole.

use super::function::place;
use crate::base::job::{Job, Step};
use crate::base::thresholds::DECISIVE;
use crate::{Band, StateSpace, Time};
use faer::c64;
use kyplet_linalg::Scalar;
use std::f64::consts::PI;

/// Nonzeros, by column.
type Entries = [(usize, usize, c64)];

/// The leading term of a signal, and the sum of the moduli of its parts.
#[derive(Clone, Copy, Default)]
struct Lead {
    order: usize,
    value: c64,
    terms: f64,
}

impl Lead {
    fn times(self, factor: c64) -> Self {
        // What underflows might have cancelled another part, so it counts as unknown.
        let terms = Some(self.terms * factor.modulus()).filter(|terms| terms.is_normal());
        Self { value: self.value * factor, terms: terms.unwrap_or(f64::INFINITY), ..self }
    }

    fn add(&mut self, other: Self) {
        if other.order == self.order {
            (self.value, self.terms) = (self.value + other.value, self.terms + other.terms);
        } else if other.order > self.order {
            *self = other;
        }
    }
}

/// A frequency of the band that is shown to be a pole. `None` unless each mode is either well inside the
/// stable region, or a pole at zero or at the highest frequency: others may call for a warning.
pub(super) fn pole(model: &StateSpace, band: Band, job: Job<'_>) -> Step<Option<f64>> {
    let (a, time) = (model.a(), model.dynamics.time);
    let modes = Vec::from_iter((0..a.rows()).map(|k| a.get(k, k)));
    let mut marks = match time {
        Time::Continuous => vec![(c64::ZERO, 0.0)],
        Time::Discrete => vec![(c64::ONE, 0.0), (-c64::ONE, PI)],
    };
    marks.retain(|mark| modes.contains(&mark.0));
    let is_placed = |&mode: &c64| {
        let margin = if time == Time::Discrete { 1.0 - mode.modulus() } else { -mode.re };
        margin > DECISIVE * DECISIVE * mode.modulus() || marks.iter().any(|mark| mark.0 == mode)
    };
    let omega = marks.iter().find_map(|mark| place(band, time, mark.1));
    if omega.is_none() || model.e().is_some() || !modes.iter().all(is_placed) {
        return Ok(None);
    }
    job.proceed()?;
    let matrices = [a, model.b(), &model.c];
    job.reserve(64.0 * matrices.iter().map(|own| own.count_nonzeros()).sum::<usize>() as f64)?;
    let [a, b, c] = matrices.map(|own| own.entries());
    let Some(order) = causal_order(&a, modes.len()) else { return Ok(None) };

    let is_pole = |lambda: c64, input: &Entries| {
        let mut states = vec![Lead::default(); modes.len()];
        let mut outputs = vec![Lead::default(); model.c.rows()];
        let one = Lead { order: 0, value: c64::ONE, terms: 1.0 };
        input.iter().for_each(|&(i, _, entry)| states[i] = one.times(entry));
        for &k in &order {
            let state = match states[k] {
                drive if drive.terms == 0.0 => continue,
                drive if modes[k] == lambda => Lead { order: drive.order + 1, ..drive },
                drive => drive.times(c64::ONE.over(lambda - modes[k])),
            };
            for (entries, sums) in [(&a, &mut states), (&c, &mut outputs)] {
                column(entries, k)
                    .iter()
                    .for_each(|&(i, _, entry)| sums[i].add(state.times(entry)));
            }
        }
        outputs.iter().any(|own| own.order > 0 && own.value.modulus() > DECISIVE * own.terms)
    };
    let inputs = || b.chunk_by(|x, y| x.1 == y.1).take_while(|_| !job.is_stopped());
    Ok(omega.filter(|_| marks.iter().all(|mark| inputs().any(|input| is_pole(mark.0, input)))))
}

fn column(entries: &Entries, j: usize) -> &Entries {
    &entries[entries.partition_point(|own| own.1 < j)..entries.partition_point(|own| own.1 <= j)]
}

/// The states, each after all those that drive it (Kahn). `None` if there is a loop.
fn causal_order(a: &Entries, n: usize) -> Option<Vec<usize>> {
    let mut drivers = vec![0; n];
    a.iter().for_each(|&(i, j, _)| drivers[i] += usize::from(i != j));
    let mut order = Vec::from_iter((0..n).filter(|&k| drivers[k] == 0));
    for at in 0..n {
        for &(i, ..) in column(a, *order.get(at)?).iter().filter(|own| own.0 != own.1) {
            drivers[i] -= 1;
            order.extend((drivers[i] == 0).then_some(i));
        }
    }
    Some(order)
}

#[cfg(test)]
mod tests {
    use super::super::{Representation::Scattering, poles::analyse};
    use super::*;
    use crate::{Matrix, Settings};
    use kyplet_linalg::Random;

    fn found(model: &StateSpace) -> Option<f64> {
        Job::run(&Settings::default(), |job| Ok(pole(model, Band::ALL, job)?)).unwrap()
    }

    /// Entries of ±1 make many of the integrators cancel.
    #[test]
    fn a_pole_that_substitution_shows_is_one_that_the_schur_form_shows() {
        let (mut random, mut counts) = (Random::new(1), [0; 3]);
        for trial in 0..300 {
            let (n, is_discrete) = (5, trial % 2 == 1);
            let mut pick = |values: [f64; 4]| values[(4.0 * random.uniform()) as usize];
            let modes = if is_discrete { [1.0, 1.0, -1.0, 0.5] } else { [0.0, 0.0, -1.0, -2.0] };
            let a = Matrix::from_fn(n, n, |i, j| match (2 * i % n).cmp(&(2 * j % n)) {
                std::cmp::Ordering::Less => 0.0,
                std::cmp::Ordering::Equal => pick(modes),
                std::cmp::Ordering::Greater => pick([0.0, 0.0, 1.0, -1.0]),
            });
            let [b, c] = [(n, 1 + trial % 3 / 2), (1, n)].map(|(rows, cols)| {
                Matrix::from_fn(rows, cols, |_, _| pick([0.0, 0.0, 1.0, -1.0])).unwrap()
            });
            let d = Matrix::zeros(1, b.cols());
            let model = match is_discrete {
                true => StateSpace::discrete(a.unwrap(), b, c, d, 1.0).unwrap(),
                false => StateSpace::continuous(a.unwrap(), b, c, d).unwrap(),
            };
            let general = |job: Job<'_>| Ok(analyse(&model, Scattering, Band::ALL, job)?.0);
            let poles = Job::run(&Settings::default().threads(1), general).unwrap();
            if let Some(omega) = found(&model) {
                assert_eq!((poles.unbounded, poles.warnings().len()), (Some(omega), 0), "{trial}");
            }
            counts
                [usize::from(poles.unbounded.is_some()) + usize::from(found(&model).is_some())] +=
                1;
        }
        assert!(counts[0] > 30 && counts[2] > 100, "{counts:?}");
    }

    #[test]
    fn a_path_that_underflows_still_cancels() {
        // The direct path and the one through the other states have opposite residues.
        let a = Matrix::from_rows(&[[0.0, 0.0, 0.0], [1e-200, -1.0, 0.0], [0.0, 1e200, -1.0]]);
        let b = Matrix::from_rows(&[[1e-200], [0.0], [0.0]]).unwrap();
        let c = Matrix::from_rows(&[[1.0, 0.0, -1.0]]).unwrap();
        let model = StateSpace::continuous(a.unwrap(), b, c, Matrix::zeros(1, 1)).unwrap();
        assert_eq!(found(&model), None);
    }
}
