//! Spreading independent jobs over rayon's threads, or giving the threads to each job in turn.
//!
//! An allocator may keep freed memory for the thread that asked for it, and the peaks of the threads then add
//! up. So large matrices are made by the caller, and jobs make only panels.

use faer::{Mat, MatMut, Par};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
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
        side_by_side(slots.len(), par, &|index| {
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
fn side_by_side(count: usize, par: Par, job: &(dyn Fn(usize) + Sync)) {
    // The jobs start in order, so threads end together if the short ones come last.
    let next = AtomicUsize::new(0);
    let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < count);
    let threads = (0..par.degree().min(count)).into_par_iter().with_max_len(1);
    threads.for_each(|_| std::iter::from_fn(take).for_each(job));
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

/// The results of [`each_index`], added up in order. Each is dropped once its turn has come.
pub fn sum<R: Send>(
    count: usize,
    par: Par,
    work: usize,
    job: impl Fn(usize, Par) -> R + Sync,
    add: impl Fn(&mut R, R) + Sync,
) -> Option<R> {
    let state = Mutex::new((None, 0, BTreeMap::new()));
    each_index(count, par, work, |index, par| {
        let result = job(index, par);
        let (total, next, waiting) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.insert(index, result);
        while let Some(result) = waiting.remove(next) {
            match total {
                Some(total) => add(total, result),
                None => *total = Some(result),
            }
            *next += 1;
        }
    });
    state.into_inner().ok()?.0
}

/// Runs two jobs, side by side if their `work` in all repays it.
pub fn join<A: Send, B: Send>(
    par: Par,
    work: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if par.degree() > 1 && work >= SHARED_WORK {
        rayon::join(first, second)
    } else {
        (first(), second())
    }
}

/// Matrices of these shapes, with `entry(k, i, j)` in the k-th. The first touch of memory is slow, so they
/// are filled side by side.
pub fn filled<T: Send>(
    shapes: impl IntoIterator<Item = (usize, usize)>,
    par: Par,
    entry: impl Fn(usize, usize, usize) -> T + Sync,
) -> Vec<Mat<T>> {
    let empty = |(k, (rows, cols))| (k, (rows, cols), Mat::with_capacity(rows, cols));
    let mut all = Vec::from_iter(shapes.into_iter().enumerate().map(empty));
    let work = |(_, (rows, cols), _): &(_, (usize, usize), _)| rows * cols;
    each(&mut all, par, work, |(k, (rows, cols), own), _| {
        own.resize_with(*rows, *cols, |i, j| entry(*k, i, j));
    });
    all.into_iter().map(|own| own.2).collect()
}

/// `a` in runs of at most `width` columns.
pub fn split_columns<T>(mut a: MatMut<'_, T>, width: usize) -> Vec<MatMut<'_, T>> {
    let mut panels = Vec::new();
    while a.ncols() > 0 {
        let cut = width.min(a.ncols());
        let (head, rest) = a.split_at_col_mut(cut);
        panels.push(head);
        a = rest;
    }
    panels
}

/// [`each`] over runs of `width` columns of `out`, at `work` multiplications a column. `job` is
/// also given the number of its first column.
///
/// A chain of products done this way needs no intermediate matrix of full size. The first touch of
/// one costs about as much as a product, and only one thread would do it.
pub fn each_panel<T: Send, R: Send>(
    out: MatMut<'_, T>,
    width: usize,
    par: Par,
    work: usize,
    job: impl Fn(usize, MatMut<'_, T>, Par) -> R + Sync,
) -> Vec<R> {
    let mut panels = Vec::from_iter((0..).step_by(width).zip(split_columns(out, width)));
    let work = |(_, panel): &(usize, MatMut<'_, T>)| work.saturating_mul(panel.ncols());
    each(&mut panels, par, work, |(first, panel), par| job(*first, panel.as_mut(), par))
}
