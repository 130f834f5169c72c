//! Every local maximum of `‖Q(f)‖² − w(f)` on the continuous bands, for the dual polynomial
//! `Q(f) = a(f)ᴴZ` (Yang, eq. 82; Chao, section 4), in O(N log N) for each snapshot.
//!
//! On each cell the function is a polynomial of low degree. Bounds on its derivatives show an
//! interval to hold no stationary point, or at most one; any other interval is halved.

use super::record::Record;
use super::taylor::{TERMS, Table};
use faer::{Mat, c64};

/// `‖Q‖²` turns twice as fast as Q, so it needs two more terms.
const SQUARE_TERMS: usize = TERMS + 2;
/// A function that varies by less than this share of its size on an interval is flat to rounding.
const FLAT: f64 = 4.0 * f64::EPSILON;
/// Safeguarded Newton steps for one maximum. Bisection alone would reach rounding within them.
const ROOT_STEPS: usize = 50;

type Polynomial = [f64; SQUARE_TERMS];

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub frequency: f64,
    pub height: f64,
}

/// The maxima that exceed `level`, highest first, with the ends of bands counted.
///
/// `level` is given the highest value at the centre of a cell, which is near the true maximum.
pub fn peaks(
    record: &Record,
    dual: &Mat<c64>,
    price: Option<&Table>,
    level: impl FnOnce(f64) -> f64,
) -> Vec<Peak> {
    let count = record.cells.count() as f64;
    // Each piece is a cell's number, and the range of its x that a band covers.
    let mut pieces = Vec::new();
    for &(lo, hi) in &record.arcs.intervals {
        for cell in (lo * count).round() as usize..=(hi * count).round() as usize {
            let x = |frequency: f64| (2.0 * (frequency * count - cell as f64)).clamp(-1.0, 1.0);
            pieces.push((cell, x(lo), x(hi), (lo, hi)));
        }
    }
    let wrapped = |cell: usize| cell % record.cells.count();
    let mut squares = vec![[0.0; SQUARE_TERMS]; pieces.len()];
    for l in 0..dual.ncols() {
        let table = record.cells.table(dual.col_as_slice(l).iter().copied(), record.origin());
        for (square, piece) in squares.iter_mut().zip(&pieces) {
            add_square(square, table.cell(wrapped(piece.0)));
        }
    }
    for (square, piece) in squares.iter_mut().zip(&pieces) {
        let terms = price.map_or(&[][..], |price| price.cell(wrapped(piece.0)));
        square.iter_mut().zip(terms).for_each(|(sum, term)| *sum -= term.re);
    }
    let centres =
        squares.iter().zip(&pieces).map(|(p, &(_, a, b, _))| jet(p, 0.0_f64.clamp(a, b))[0]);
    let level = level(centres.fold(f64::NEG_INFINITY, f64::max));

    let mut found = Vec::new();
    for (p, &(cell, a, b, (lo, hi))) in squares.iter().zip(&pieces) {
        if p[0] + p[1..].iter().map(|term| term.abs()).sum::<f64>() <= level {
            continue;
        }
        let bound = |order: usize| -> f64 {
            let falling = |m: usize| (m + 1 - order..=m).product::<usize>() as f64;
            (order..SQUARE_TERMS).map(|m| falling(m) * p[m].abs()).sum()
        };
        let mut places = Vec::new();
        stationary(
            p,
            (a, b),
            [FLAT * p[0].abs().max(level.abs()), bound(2), bound(3)],
            &mut places,
        );
        let frequency = |x: f64| ((cell as f64 + 0.5 * x) / count).clamp(lo, hi);
        let mut places = Vec::from_iter(places.into_iter().map(|x| (x, frequency(x))));
        // Rounding can hide a maximum that lies just between two cells, so ends where the function
        // is level count too.
        let (level_slope, reach) = (f64::EPSILON.sqrt() * bound(2), 0.5 / count);
        let (centre, slopes) = (cell as f64 / count, [a, b].map(|x| jet(p, x)[1]));
        if slopes[0] <= 0.0 && (centre - reach <= lo || -slopes[0] <= level_slope) {
            places.push((a, if a > -1.0 { lo } else { frequency(a) }));
        }
        if slopes[1] >= 0.0 && (centre + reach >= hi || slopes[1] <= level_slope) {
            places.push((b, if b < 1.0 { hi } else { frequency(b) }));
        }
        let peaks =
            places.into_iter().map(|(x, frequency)| Peak { frequency, height: jet(p, x)[0] });
        found.extend(peaks.filter(|peak| peak.height > level));
    }
    found.sort_by(|a, b| b.height.total_cmp(&a.height));
    found
}

fn add_square(square: &mut Polynomial, terms: &[c64; TERMS]) {
    for i in 0..SQUARE_TERMS / 2 {
        square[2 * i] += terms[i].norm_sqr();
        let twice = terms[i] * 2.0;
        for j in i + 1..TERMS.min(SQUARE_TERMS - i) {
            square[i + j] += twice.re * terms[j].re + twice.im * terms[j].im;
        }
    }
}

/// The value and the first two derivatives.
fn jet(p: &Polynomial, x: f64) -> [f64; 3] {
    let [value, first, half_second] =
        p.iter().rev().fold([0.0; 3], |[a, b, c], term| [a * x + term, b * x + a, c * x + b]);
    [value, first, 2.0 * half_second]
}

/// Adds the maxima inside `(a, b)`. `bounds` holds the size of rounding, and bounds on the second
/// and third derivatives.
fn stationary(p: &Polynomial, (a, b): (f64, f64), bounds: [f64; 3], places: &mut Vec<f64>) {
    let (middle, half) = (0.5 * (a + b), 0.5 * (b - a));
    let [_, slope, curvature] = jet(p, middle);
    let bend = bounds[1].min(curvature.abs() + half * bounds[2]);
    let undefined = !(slope + bend).is_finite();
    if slope.abs() > half * bend || undefined {
        return;
    }
    if curvature.abs() > half * bounds[2] {
        if jet(p, a)[1] > 0.0 && jet(p, b)[1] <= 0.0 {
            places.push(root_of_slope(p, a, b));
        }
    } else if half * (slope.abs() + half * bend) <= bounds[0] || half <= f64::EPSILON {
        places.push(middle);
    } else {
        stationary(p, (a, middle), bounds, places);
        stationary(p, (middle, b), bounds, places);
    }
}

fn root_of_slope(p: &Polynomial, mut a: f64, mut b: f64) -> f64 {
    let mut x = 0.5 * (a + b);
    for _ in 0..ROOT_STEPS {
        let [_, slope, curvature] = jet(p, x);
        (a, b) = if slope > 0.0 { (x, b) } else { (a, x) };
        let next = x - slope / curvature;
        if (next - x).abs() <= FLAT {
            break;
        }
        x = if next > a && next < b { next } else { 0.5 * (a + b) };
    }
    x
}
