//! The unit of speed: the time of one real n×n×n product.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use kyplet_bench::Result;
use kyplet_linalg::Random;
use std::hint::black_box;
use std::time::{Duration, Instant};

/// Products are repeated at least this often and this long, to warm the caches and the clock.
const MIN_RUNS: usize = 5;
const MIN_TIME: Duration = Duration::from_millis(100);

/// The least time of a product, in seconds.
///
/// Threads slow a small product down, which would flatter the solver, so one thread is tried too.
pub fn seconds(n: usize, threads: usize) -> Result<f64> {
    let mut random = Random::new(0);
    let [a, b, mut out]: [Mat<f64>; 3] = [(); 3].map(|()| random.matrix(n, n));
    let mut best = |par: Par| {
        let (begun, mut runs, mut best) = (Instant::now(), 0, f64::INFINITY);
        while runs < MIN_RUNS || begun.elapsed() < MIN_TIME {
            let start = Instant::now();
            matmul(black_box(out.as_mut()), Accum::Replace, a.as_ref(), b.as_ref(), 1.0, par);
            best = best.min(start.elapsed().as_secs_f64());
            runs += 1;
        }
        best
    };
    let alone = best(Par::Seq);
    if threads == 1 {
        return Ok(alone);
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    Ok(alone.min(pool.install(|| best(Par::rayon(threads)))))
}
