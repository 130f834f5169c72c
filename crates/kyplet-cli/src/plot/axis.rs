//! A linear or logarithmic axis, and its ticks.

use crate::report::significant;

/// About how many ticks an axis has.
const TICKS: f64 = 7.0;

/// A logarithmic axis shows at most this many decades below its top.
const DECADES: f64 = 14.0;

pub struct Axis {
    /// The ends, as logarithms if the axis is logarithmic.
    range: (f64, f64),
    logarithmic: bool,
    /// The pixels of the two ends.
    pixels: (f64, f64),
}

impl Axis {
    /// Covers the finite `values`, with `padding` of the range to spare at each end. It is
    /// logarithmic if that is allowed, none is negative and they span more than a decade.
    pub fn new(values: &[f64], may_be_logarithmic: bool, padding: f64, pixels: (f64, f64)) -> Self {
        let extremes = |keep: fn(&f64) -> bool| {
            values
                .iter()
                .copied()
                .filter(keep)
                .fold((f64::MAX, f64::MIN), |(lo, hi), v| (lo.min(v), hi.max(v)))
        };
        let (all, positive) =
            (extremes(|v| v.is_finite()), extremes(|v| v.is_finite() && *v > 0.0));
        let logarithmic = may_be_logarithmic && all.0 >= 0.0 && positive.1 > 20.0 * positive.0;
        let (lo, hi) = match logarithmic {
            true => (positive.0.log10().max(positive.1.log10() - DECADES), positive.1.log10()),
            false if all.0 > all.1 => (0.0, 1.0),
            false => all,
        };
        // A flat curve still needs a range.
        let flat = hi - lo <= 1e-12 * lo.abs().max(hi.abs());
        let spare =
            if flat { 0.1 * if hi == 0.0 { 1.0 } else { hi.abs() } } else { padding * (hi - lo) };
        Self { range: (lo - spare, hi + spare), logarithmic, pixels }
    }

    fn share(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.max(0.0).log10() } else { value };
        (value - self.range.0) / (self.range.1 - self.range.0)
    }

    /// The pixel of a value; one beyond an end is drawn at that end.
    pub fn pixel(&self, value: f64) -> f64 {
        self.pixels.0 + self.share(value).clamp(0.0, 1.0) * (self.pixels.1 - self.pixels.0)
    }

    /// Round values within the range, with their labels.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let (lo, hi) = self.range;
        let rough = (hi - lo) / TICKS;
        let decade = 10_f64.powf(rough.log10().floor());
        let step = match self.logarithmic {
            true => rough.ceil(),
            false => [1.0, 2.0, 5.0]
                .into_iter()
                .map(|k| k * decade)
                .find(|&step| step >= rough)
                .unwrap_or(10.0 * decade),
        };
        let multiples =
            ((lo / step).floor() as i64..=(hi / step).ceil() as i64).map(|k| k as f64 * step);
        let values: Vec<f64> = match self.logarithmic {
            true if hi - lo < 3.0 => multiples
                .flat_map(|power| [1.0, 2.0, 5.0].map(|k| k * 10_f64.powf(power)))
                .collect(),
            true => multiples.map(|power| 10_f64.powf(power)).collect(),
            false => multiples.collect(),
        };
        let inside =
            values.into_iter().filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.share(value)));
        inside.map(|value| (value, significant(value, 13))).collect()
    }
}
