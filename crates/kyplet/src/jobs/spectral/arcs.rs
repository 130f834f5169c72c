//! The frequencies that lines may have, in cycles per sample, as disjoint intervals.

use crate::{Band, Error, Result, Time};

#[derive(Clone, Debug)]
pub struct Arcs {
    /// Ascending. A real signal's lie in [0, ½]. A complex signal's start in [0, 1), and the last
    /// may run past 1.
    pub intervals: Vec<(f64, f64)>,
    /// Whether nothing is left out.
    pub whole: bool,
    real: bool,
}

impl Arcs {
    /// The union of `bands`, which are in cycles per unit of `step`. No band means every frequency.
    pub fn new(bands: &[Band], step: f64, real: bool) -> Result<Self> {
        let top = if real { 0.5 } else { 1.0 };
        let mut pieces = if bands.is_empty() { vec![(0.0, top)] } else { Vec::new() };
        for band in bands {
            let before = pieces.len();
            // The gap of a band that wraps is taken out of one turn, not out of the whole line.
            let ends = match band.scaled(step) {
                gap if gap.is_outside() && !real => vec![(gap.hi(), gap.lo() + 1.0)],
                gap if gap.is_outside() && gap.lo() >= 0.0 => {
                    vec![(0.0, gap.lo()), (gap.hi(), top)]
                }
                band => band.intervals(Time::Continuous),
            };
            for (lo, hi) in ends.into_iter().filter(|&(lo, hi)| lo <= hi.min(top) && hi >= -top) {
                if real {
                    pieces.push((lo.max(-hi).max(0.0), hi.max(-lo).min(top)));
                    continue;
                }
                let (lo, hi) = (lo.max(-1.0), if hi.is_finite() { hi } else { top });
                let (start, end) = (lo - lo.floor(), hi - lo.floor());
                pieces.push((start, end.min(1.0)));
                pieces.extend((end > 1.0).then(|| (0.0, (end - 1.0).min(1.0))));
            }
            if pieces.len() == before {
                let cause = format!(
                    "[{}, {}] lies beyond the highest frequency of this signal, {}; give it in \
                     cycles per sample, or per unit of the step if there is one",
                    band.lo(),
                    band.hi(),
                    top / step
                );
                return Err(Error::invalid("band", cause));
            }
        }
        pieces.sort_by(|a, b| a.0.total_cmp(&b.0));
        pieces.dedup_by(|later, kept| {
            let overlaps = later.0 <= kept.1;
            kept.1 = if overlaps { kept.1.max(later.1) } else { kept.1 };
            overlaps
        });
        let whole = pieces == [(0.0, top)];
        if let [(0.0, end), .., (_, last @ 1.0)] = &mut pieces[..] {
            *last += *end;
            pieces.remove(0);
        }
        Ok(Self { intervals: pieces, whole, real })
    }

    /// The share of the circle that is covered, counting a real signal's mirror image.
    pub fn share(&self) -> f64 {
        let length: f64 = self.intervals.iter().map(|(lo, hi)| hi - lo).sum();
        if self.real { 2.0 * length } else { length }
    }

    /// The allowed frequency nearest to `frequency`, and the interval in which it can move.
    pub fn nearest(&self, frequency: f64) -> (f64, (f64, f64)) {
        if self.whole && !self.real {
            return (frequency, (f64::NEG_INFINITY, f64::INFINITY));
        }
        let candidates = self.intervals.iter().map(|&(lo, hi)| {
            let alias = match self.real {
                true => (frequency - frequency.round()).abs(),
                false => frequency - (frequency - 0.5 * (lo + hi)).round(),
            };
            ((alias.clamp(lo, hi) - alias).abs(), alias.clamp(lo, hi), (lo, hi))
        });
        let best = candidates.min_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or((frequency, (frequency, frequency)), |(_, place, range)| (place, range))
    }
}

/// The distance between two frequencies on the circle.
pub fn distance(a: f64, b: f64) -> f64 {
    (a - b - (a - b).round()).abs()
}
