//! Threads that last for one call.
//!
//! Rayon's global pool never ends, and a dropped pool ends only some time later. Either would
//! leave threads running in a library that its host may unload, or in a process that forks.

use crate::error::{Failure, KYPLET_ERROR_SYSTEM, Outcome};
use std::thread::JoinHandle;

/// Joins its threads when dropped, and so after a panic too.
struct Workers(Vec<JoinHandle<()>>);

impl Drop for Workers {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|worker| drop(worker.join()));
    }
}

/// Runs `work` on a pool of `threads`, and joins them. One thread is the caller's own.
pub fn run<T: Send>(threads: usize, work: impl FnOnce() -> Outcome<T> + Send) -> Outcome<T> {
    if threads == 1 {
        return work();
    }
    // Declared first, so that the pool is dropped first and lets the workers end.
    let mut workers = Workers(Vec::new());
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .spawn_handler(|worker| {
            workers.0.push(std::thread::Builder::new().spawn(|| worker.run())?);
            Ok(())
        })
        .build()
        .map_err(|error| Failure::new(KYPLET_ERROR_SYSTEM, "threads", error))?;
    pool.install(work)
}
