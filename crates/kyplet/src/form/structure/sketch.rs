//! Six random linear functions of a term, by which it is looked up whatever its scale.

use crate::Affine;
use kyplet_linalg::Random;

/// Sketches this near each other are compared entry by entry.
pub(super) const NEAR: f64 = 1e-7;

/// The rows are scaled by so many sweeps over so many full terms, or over so many sparse ones for each row.
const SWEEPS: usize = 6;
const SAMPLE: usize = 12;

/// A row is left as it is once it has this share of the largest entry of some term.
const EVEN: f64 = 0.1;

pub(super) type Sketch = [f64; 6];

pub(super) fn dot(a: &Sketch, b: &Sketch) -> f64 {
    (0..6).map(|k| a[k] * b[k]).sum()
}

/// `a` less its part along the unit vector `b`.
pub(super) fn rejected(a: &Sketch, b: &Sketch) -> Sketch {
    let along = dot(a, b);
    std::array::from_fn(|k| a[k] - along * b[k])
}

pub(super) fn unit(a: Sketch) -> Sketch {
    let factor = dot(&a, &a).sqrt().recip();
    std::array::from_fn(|k| a[k] * factor)
}

/// A number that does not depend on the scale or the sign of a sketch.
fn key(a: &Sketch) -> f64 {
    (a[0] * a[1] + a[2] * a[3] + a[4] * a[5]) / dot(a, a)
}

/// Which of `count` equal parts of the range of keys holds this one.
fn bucket(key: f64, count: usize) -> usize {
    (((key + 0.5) * count as f64) as usize).min(count)
}

/// Items in the order of the keys of their sketches.
pub(super) struct Index<T> {
    keys: Vec<f64>,
    /// Where the keys of each [`bucket`] start.
    starts: Vec<u32>,
    pub items: Vec<T>,
}

impl<T> Index<T> {
    pub fn new(items: impl Iterator<Item = (Sketch, T)>) -> Self {
        let keyed = items.map(|(sketch, item)| (key(&sketch), item));
        let mut all = Vec::from_iter(keyed.filter(|own| own.0.is_finite()));
        all.sort_unstable_by_key(|own| (own.0 + 2.0).to_bits());
        let (keys, items): (Vec<_>, _) = all.into_iter().unzip();
        let mut starts = vec![0; keys.len() + 2];
        keys.iter().for_each(|&key| starts[bucket(key, keys.len()) + 1] += 1);
        (0..=keys.len()).for_each(|k| starts[k + 1] += starts[k]);
        Self { keys, starts, items }
    }

    /// Those whose sketch may be a multiple of this one.
    pub fn near(&self, sketch: &Sketch) -> impl Iterator<Item = &T> + use<'_, T> {
        let own = key(sketch);
        let at = bucket(own - NEAR, self.keys.len());
        let [start, end] = [at, at + 1].map(|at| self.starts[at] as usize);
        let first = start + self.keys[start..end].partition_point(|&key| key < own - NEAR);
        let count = self.keys[first..].iter().take_while(|&&key| key <= own + NEAR).count();
        self.items[first..first + count].iter()
    }
}

/// The reciprocal size of each row, from a sample of the terms, so that no row hides the others in a sketch.
pub(super) fn row_weights(f: &Affine, free: &[usize]) -> Vec<f64> {
    let (n, stored) = (f.size(), free.iter().map(|&k| f.terms[k].1.stored()).sum::<usize>());
    // A regular stride could fall in step with the rows of P.
    let (stride, mut random) = (1 + free.len().max(stored / n) / (SAMPLE * n), Random::new(0));
    let pick =
        |own: &[usize]| f.terms[own[(random.uniform() * own.len() as f64) as usize]].1.entries();
    let sample = Vec::from_iter(free.chunks(stride).map(pick));
    let (mut inverses, mut scaled) = (vec![1.0; n], Vec::new());
    // Each term has a scale of its own, so the two are found in turn.
    for _ in 0..SWEEPS {
        let mut reached = vec![0.0; n];
        for entries in &sample {
            scaled.clear();
            scaled.extend(
                entries.iter().map(|&(a, b, value)| value.re.abs() * inverses[a] * inverses[b]),
            );
            let unit = scaled.iter().copied().fold(0.0, larger).recip();
            for (own, size) in entries.iter().zip(&scaled) {
                reached[own.0] = larger(reached[own.0], size * unit);
            }
        }
        let uneven =
            inverses.iter_mut().zip(reached).filter(|own| own.1.is_normal() && own.1 < EVEN);
        if uneven.map(|(inverse, own)| *inverse /= own.sqrt()).count() == 0 {
            break;
        }
    }
    inverses
}

fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}
