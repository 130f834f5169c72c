//! The level of the noise, and the τ that it calls for.
//!
//! A periodogram would count the leakage of strong lines as noise, above all when samples are
//! missing. So a pilot fit takes out the highest peaks for as long as an F-test finds that they
//! pay for their parameters, and the noise is what remains. τ is the height that the dual
//! polynomial of white noise at that level exceeds only rarely.

use super::arcs::distance;
use super::certificate::Lines;
use super::polish::{Atom, Model, Support, descend};
use super::record::{Record, energy};
use super::refit::{loose_weight, regression};
use crate::base::job::{Job, Step};
use crate::evaluate::maxima::Peak;
use std::f64::consts::PI;

/// The chance that white noise alone gives a line.
const FALSE_ALARM: f64 = 0.003;
/// τ is at least this share of the highest peak, since the dual point is the residual over τ and
/// would otherwise be mostly rounding.
const DYNAMIC_RANGE: f64 = 1e-6;
/// τ is also at least this share of the weakest line's peak. A smaller one would find nothing more,
/// and would spread lines that are close together over very many atoms.
const UNDER_WEAKEST: f64 = 3e-3;
/// Peaks with this share of the highest one's power are taken out together.
const COMPARABLE: f64 = 0.3;
/// Among many equal lines none stands out, so the pilot tries this many beyond the best fit so far.
const LOOK_AHEAD: usize = 24;
/// What lies under this many of the strongest lines counts as noise.
const MOST_LINES: usize = 400;
/// The pilot leaves at least this share of the data free to measure the noise.
const SPARE_DATA: f64 = 0.2;
/// The share of the misfit that a step of the pilot must promise, and the most steps.
const ROUGH: (f64, usize) = (3e-3, 12);

pub struct Noise {
    /// The mean of `|noise|²` in one sample.
    pub variance: f64,
    /// The height of a peak that noise does not explain.
    pub threshold: f64,
    pub tau: f64,
    /// The lines that were taken out.
    pub pilot: Lines,
}

impl Noise {
    pub fn none(record: &Record) -> Self {
        Self { variance: 0.0, threshold: 0.0, tau: 0.0, pilot: Lines::none(record) }
    }

    fn under(pilot: &Lines, record: &Record, variance: f64, threshold: f64) -> Self {
        let heights =
            (0..pilot.count).map(|k| 0.5 * record.parts() * record.count as f64 * pilot.size(k));
        let weakest = heights.filter(|&height| height > threshold).reduce(f64::min);
        let tau = threshold.max(UNDER_WEAKEST * weakest.unwrap_or(0.0));
        Self { variance, threshold, tau, pilot: pilot.clone() }
    }
}

/// The largest `‖aᴴY‖` on the bands: the least τ at which there are no lines.
pub fn highest_peak(record: &Record) -> f64 {
    let found = record.peaks(&record.samples, None, |centre| 0.99 * centre);
    found.first().map_or(0.0, |peak| peak.height.sqrt())
}

/// The level, in units of `count·variance`, that `‖aᴴ·noise‖²` exceeds on the bands with the chance
/// [`FALSE_ALARM`]: Rice's count of crossings, and Wilson and Hilferty's quantile of a gamma law.
fn threshold(record: &Record) -> f64 {
    let bins = (0.5 * record.parts() * record.arcs.share() * record.len() as f64).max(1.0);
    let rarity = (bins / FALSE_ALARM).ln();
    let rarity = rarity + 0.5 * rarity.ln();
    let (deviations, shape) =
        ((2.0 * rarity - (4.0 * PI * rarity).ln()).sqrt(), record.snapshots as f64);
    shape * (1.0 - 1.0 / (9.0 * shape) + deviations / (3.0 * shape.sqrt())).powi(3)
}

pub fn estimate(record: &Record, baseline: usize, job: Job<'_>) -> Step<Noise> {
    let (task, threshold) = (regression(record, baseline, job), threshold(record));
    let (snapshots, count) = (record.snapshots as f64, record.count as f64);
    let data = record.parts() * snapshots * (count - baseline as f64);
    let freedom = |lines: usize| data - lines as f64 * (2.0 * snapshots + 1.0);
    let most =
        (0..=MOST_LINES).take_while(|&lines| freedom(lines) >= (SPARE_DATA * data).max(2.0)).last();
    let rounding = (DYNAMIC_RANGE * DYNAMIC_RANGE / threshold) * energy(&record.samples);

    let mut model = Model::new(task, Support::default())?;
    let (mut score, mut best_score, mut chosen, mut floor) =
        (0.0, f64::MIN, Noise::none(record), None);
    loop {
        let (lines, misfit) = (model.lines.count, energy(&model.residual));
        let variance = record.parts() * misfit / freedom(lines).max(1.0);
        let level = threshold * count * variance;
        let found = record.peaks(&model.residual, None, |centre| COMPARABLE * centre);
        let highest = found.first().map_or(0.0, |peak| peak.height);
        let floor = *floor.get_or_insert(DYNAMIC_RANGE * highest.sqrt());
        if score > best_score {
            let threshold = level.max(highest).sqrt().max(floor);
            (best_score, chosen) = (score, Noise::under(&model.lines, record, variance, threshold));
        }

        let (surplus, room) =
            (lines.saturating_sub(chosen.pilot.count), most.unwrap_or(0).saturating_sub(lines));
        let standing_out = found.iter().take_while(|peak| peak.height > level).count();
        let wanted = standing_out.max(1 + surplus / 2).min(room);
        if wanted == 0 || surplus >= LOOK_AHEAD || misfit <= rounding || job.stop_reason().is_some()
        {
            return Ok(chosen);
        }
        let weight = loose_weight(record, variance);
        let mut atoms = model.support.atoms;
        atoms.extend(
            apart(record, &found, wanted).map(|frequency| Atom::near(record, frequency, weight)),
        );
        atoms.iter_mut().for_each(|atom| atom.weight = weight);
        model = descend(
            task,
            Model::new(task, Support { atoms, spikes: Vec::new() })?,
            ROUGH.0,
            ROUGH.1,
        )?;
        // The ridge was set for the noise as it seemed before these lines were taken out.
        while energy(&model.residual) < 0.1 * model.value && model.value > rounding {
            let weight = loose_weight(record, record.parts() * energy(&model.residual) / data);
            let mut support = model.support.clone();
            support.atoms.iter_mut().for_each(|atom| atom.weight = weight);
            let before = model.value;
            model = descend(task, Model::new(task, support)?, ROUGH.0, ROUGH.1)?;
            if model.value > 0.5 * before {
                break;
            }
        }
        if model.lines.count <= lines {
            return Ok(chosen);
        }
        let gain = (misfit / energy(&model.residual).max(rounding)).ln();
        let weight = 0.5 * (freedom(model.lines.count) + snapshots - 1.0);
        score += weight * gain - threshold * (model.lines.count - lines) as f64;
    }
}

/// The frequencies of up to `wanted` peaks that are not sidelobes or aliases of higher ones.
fn apart(record: &Record, found: &[Peak], wanted: usize) -> impl Iterator<Item = f64> {
    let mut kept: Vec<Peak> = Vec::new();
    for peak in found {
        let echo = |other: &Peak| {
            let overlap = record.kernel.value(distance(other.frequency, peak.frequency)).norm()
                / record.count as f64;
            overlap * overlap * other.height > COMPARABLE * peak.height
        };
        if kept.len() == wanted {
            break;
        } else if !kept.iter().any(echo) {
            kept.push(*peak);
        }
    }
    kept.into_iter().map(|peak| peak.frequency)
}
