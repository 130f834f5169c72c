//! Spreading independent jobs over rayon's threads, or giving the threads to each job in turn.

use faer::Par;
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// Below this many multiplications in all, handing jobs to threads costs more than it saves.
const SHARED_WORK: usize = 200_000;

/// Jobs below this many multiplications gain little from threads of their own.
const LARGE_JOB: usize = 100_000_000;

/// Runs `job` on each item and collects the results in order. `work` estimates an item's
/// multiplications. Even jobs run side by side; a dominant large one gets all the threads instead.
pub fn each<I: Send, R: Send>(
    items: &mut [I],
    par: Par,
    work: impl Fn(&I) -> usize,
    job: impl Fn(&mut I, Par) -> R + Sync,
) -> Vec<R> {
    let (total, most) =
        items.iter().map(work).fold((0_usize, 0), |(t, m), w| (t.saturating_add(w), m.max(w)));
    let share = total / par.degree() + total / 4;
    let even = most <= share || (most < LARGE_JOB && most <= total - total / 4);
    if par.degree() > 1 && items.len() > 1 && total >= SHARED_WORK && even {
        let slots = Vec::from_iter(items.iter_mut().map(|item| Mutex::new((item, None))));
        side_by_side(slots.len(), &|index| {
            let (item, result) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
            *result = Some(job(item, Par::Seq));
        });
        slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
    } else {
        items.iter_mut().map(|item| job(item, par)).collect()
    }
}

/// Not generic, so that rayon's machinery is compiled once rather than for every caller.
#[inline(never)]
fn side_by_side(count: usize, job: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(job);
}

/// [`each`] over the indices below `count`, for jobs of `work` multiplications apiece.
pub fn each_index<R: Send>(
    count: usize,
    par: Par,
    work: usize,
    job: impl Fn(usize, Par) -> R + Sync,
) -> Vec<R> {
    each(&mut Vec::from_iter(0..count), par, |_| work, |index, par| job(*index, par))
}
