//! Orders and scales the states, by powers of two, so that the Schur form loses nothing to the
//! user's units. O(n²).
//!
//! Balancing fixes the scales only within a strongly connected part of A. Between parts they are set
//! so that each is driven about as hard as its own dynamics are fast.

use faer::Mat;
use kyplet_linalg::{Scalar, balance, dense, is_balanced};

/// A part is rescaled only when its drive is off by more than this factor. Scaling every link of a
/// long, well-scaled cascade could make its gain overflow.
const TOLERATED: f64 = 256.0;

/// New state i is the user's state `order[i]`, divided by `scales[i]`.
pub(super) struct Scaling {
    pub order: Vec<usize>,
    pub scales: Vec<f64>,
    /// Whether any path leads to the state from an input.
    pub reached: Vec<bool>,
}

pub(super) fn choose<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> Scaling {
    let n = a.nrows();
    let parts = components(a);
    let mut scales = vec![1.0; n];
    let mut speeds = Vec::new();
    for part in &parts {
        if part.len() == n && is_balanced(a.as_ref()) {
            speeds.push(a.norm_max());
            continue;
        }
        let mut block = Mat::from_fn(part.len(), part.len(), |i, j| a[(part[i], part[j])]);
        part.iter().zip(balance(block.as_mut())).for_each(|(&i, scale)| scales[i] = scale);
        speeds.push(block.norm_max());
    }
    let typical = dense::geometric_mean(speeds.iter().copied());
    let mut reached = vec![false; n];
    // The squares of scaled entries must stay in range.
    let widest = dense::power_of_two(1e100);
    let mut drives: Vec<f64> = b.row_iter().map(|row| row.norm_max()).collect();
    for (part, speed) in parts.iter().zip(speeds) {
        let drive = dense::largest(part.iter().map(|&i| drives[i] / scales[i]));
        if drive == 0.0 {
            continue;
        }
        let excess = drive / if speed > 0.0 { speed } else { typical.unwrap_or(drive) };
        let factor =
            if excess.max(1.0 / excess) > TOLERATED { dense::power_of_two(excess) } else { 1.0 };
        for &j in part {
            (scales[j], reached[j]) = ((scales[j] * factor).clamp(1.0 / widest, widest), true);
            for (drive, entry) in drives.iter_mut().zip(a.col_as_slice(j)) {
                *drive = drive.max(entry.modulus() * scales[j]);
            }
        }
    }
    let order: Vec<usize> = parts.into_iter().rev().flatten().collect();
    let (scales, reached) = order.iter().map(|&i| (scales[i], reached[i])).unzip();
    Scaling { order, scales, reached }
}

/// The strongly connected parts of the graph of `a`, each after all those that drive it (Kosaraju).
fn components<T: Scalar>(a: &Mat<T>) -> Vec<Vec<usize>> {
    let n = a.nrows();
    // Appends what a depth-first search from `root` finds, each state as it is finished.
    let search = |root: usize,
                  seen: &mut [bool],
                  found: &mut Vec<usize>,
                  edge: &dyn Fn(usize, usize) -> bool| {
        if std::mem::replace(&mut seen[root], true) {
            return;
        }
        let mut path = vec![(root, 0)];
        while let Some((state, from)) = path.pop() {
            match (from..n).find(|&next| !seen[next] && edge(state, next)) {
                Some(next) => {
                    seen[next] = true;
                    path.extend([(state, next + 1), (next, 0)]);
                }
                None => found.push(state),
            }
        }
    };
    let (mut seen, mut finished) = (vec![false; n], Vec::new());
    (0..n).for_each(|root| search(root, &mut seen, &mut finished, &|j, i| a[(i, j)] != T::ZERO));
    seen.fill(false);
    let mut parts = Vec::new();
    for &root in finished.iter().rev() {
        let mut part = Vec::new();
        search(root, &mut seen, &mut part, &|i, j| a[(i, j)] != T::ZERO);
        part.sort_unstable();
        parts.extend((!part.is_empty()).then_some(part));
    }
    parts
}
