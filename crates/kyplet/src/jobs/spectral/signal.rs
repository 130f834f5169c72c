//! Evenly spaced samples, some of which may be missing.

use crate::{Error, Result};
use faer::{Mat, c64};

/// A signal of this length takes hours and about 20 GB.
const MOST_SAMPLES: usize = 1 << 22;
/// The most samples times snapshots: 4 GB of data.
const MOST_ENTRIES: usize = 1 << 28;
/// Squares of samples, and sums of those, must not overflow.
const LARGEST_SAMPLE: f64 = 1e150;

/// One or more snapshots of evenly spaced samples. NaN marks a sample that is missing.
#[derive(Clone, Debug)]
pub struct Signal {
    pub(super) samples: Mat<c64>,
    pub(super) seen: Vec<bool>,
    pub(super) real: bool,
    pub(super) step: f64,
}

impl Signal {
    /// A real signal, whose lines are cosines.
    pub fn real(samples: &[f64]) -> Result<Self> {
        Self::real_snapshots(samples.len(), 1, |n, _| samples[n])
    }

    /// A complex signal, whose lines are exponentials.
    pub fn complex(samples: &[c64]) -> Result<Self> {
        Self::snapshots(samples.len(), 1, |n, _| samples[n])
    }

    /// `count` complex signals of `len` samples that share their frequencies. `sample(n, l)` is
    /// sample n of snapshot l. A sample that is missing must be missing from all of them.
    pub fn snapshots(
        len: usize,
        count: usize,
        sample: impl FnMut(usize, usize) -> c64,
    ) -> Result<Self> {
        if len == 0 || count == 0 {
            return Err(Error::invalid("signal", "has no samples"));
        }
        if len > MOST_SAMPLES || len.saturating_mul(count) > MOST_ENTRIES {
            let cause = format!(
                "has {len}×{count} samples, and the limits are {MOST_SAMPLES} in a snapshot and \
                 {MOST_ENTRIES} in all; decimate it or take a part"
            );
            return Err(Error::invalid("signal", cause));
        }
        let samples = Mat::from_fn(len, count, sample);
        let seen = Vec::from_iter((0..len).map(|n| !samples[(n, 0)].is_nan()));
        for (l, n) in (0..count).flat_map(|l| (0..len).map(move |n| (l, n))) {
            let value = samples[(n, l)];
            let cause = if value.is_nan() == seen[n] {
                "is missing from some snapshots but not all; leave out those snapshots or the row"
            } else if seen[n] && value.re.abs().max(value.im.abs()) > LARGEST_SAMPLE {
                "is infinite or beyond 1e150; rescale the signal, and mark missing samples with NaN"
            } else {
                continue;
            };
            return Err(Error::invalid(format!("sample {n} (from 0)"), cause));
        }
        if !seen.contains(&true) {
            return Err(Error::invalid(
                "signal",
                "every sample is missing; there is nothing to fit",
            ));
        }
        Ok(Self { samples, seen, real: false, step: 1.0 })
    }

    /// [`Self::snapshots`] of real signals.
    pub fn real_snapshots(
        len: usize,
        count: usize,
        mut sample: impl FnMut(usize, usize) -> f64,
    ) -> Result<Self> {
        Ok(Self { real: true, ..Self::snapshots(len, count, |n, l| sample(n, l).into())? })
    }

    /// Sets the time between samples. Frequencies and bands are then in cycles per unit of it.
    pub fn with_step(self, step: f64) -> Result<Self> {
        if !(step > 0.0 && step.is_normal()) {
            return Err(Error::invalid("dt", format!("is {step}, but must be a positive number")));
        }
        Ok(Self { step, ..self })
    }

    /// The number of samples in a snapshot, missing ones included.
    pub fn samples(&self) -> usize {
        self.seen.len()
    }

    /// The number of samples that are missing from each snapshot.
    pub fn missing(&self) -> usize {
        self.seen.iter().filter(|&&seen| !seen).count()
    }

    /// The number of snapshots.
    pub fn snapshot_count(&self) -> usize {
        self.samples.ncols()
    }

    /// Whether the signal was given as real.
    pub fn is_real(&self) -> bool {
        self.real
    }

    /// The time between samples.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// Sample `n` of a snapshot; `None` if it is missing or out of range.
    pub fn get(&self, n: usize, snapshot: usize) -> Option<c64> {
        (*self.seen.get(n)? && snapshot < self.snapshot_count())
            .then(|| self.samples[(n, snapshot)])
    }
}
