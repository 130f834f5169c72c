//! Checks on what C passes in, and the handles that go back.

use crate::error::*;
use std::ffi::{CStr, c_char};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The most rows or columns of a `kyplet::Matrix`, and so the most variables.
const MAX_DIMENSION: usize = 10_000_000;

/// Shorter arrays are not worth asking the system how much memory it has.
const LARGE_BYTES: usize = 1 << 28;

pub fn required<T>(name: &str, pointer: Option<T>) -> Outcome<T> {
    pointer.ok_or_else(|| Failure::new(KYPLET_ERROR_NULL, name, "is NULL"))
}

/// Refuses a size that no matrix has, such as a negative `int` turned into a `size_t`.
pub fn dimension(name: &str, size: usize) -> Outcome<usize> {
    if size > MAX_DIMENSION {
        let cause = format!("is {size}, and the limit is {MAX_DIMENSION}");
        return Err(Failure::new(KYPLET_ERROR_SIZE, name, cause));
    }
    Ok(size)
}

/// The option that a constant of the header stands for. Each family counts from 0.
pub fn choice<T: Copy>(name: &str, constant: i32, options: &[T]) -> Outcome<T> {
    usize::try_from(constant).ok().and_then(|at| options.get(at).copied()).ok_or_else(|| {
        let cause = format!("is {constant}, which is none of its constants in kyplet.h");
        Failure::new(KYPLET_ERROR_INVALID, name, cause)
    })
}

/// An array, which may be null if it is empty.
pub unsafe fn array<'a, T>(name: &str, start: *const T, length: usize) -> Outcome<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    required(name, (!start.is_null()).then_some(()))?;
    let bytes = length.saturating_mul(size_of::<T>());
    let limit = || kyplet::Settings::default().memory_limit().min(isize::MAX as u64);
    if bytes > LARGE_BYTES && bytes as u64 > limit() {
        let cause = format!("{length} entries would not fit in memory; check the sizes");
        return Err(Failure::new(KYPLET_ERROR_SIZE, name, cause));
    }
    // SAFETY: it is not null and not too long, and the caller vouches for the rest.
    Ok(unsafe { std::slice::from_raw_parts(start, length) })
}

pub unsafe fn string<'a>(name: &str, start: *const c_char) -> Outcome<&'a CStr> {
    // SAFETY: the caller vouches for the NUL.
    required(name, (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) }))
}

/// Any bytes on Unix, and UTF-8 elsewhere.
pub unsafe fn file_name<'a>(start: *const c_char) -> Outcome<&'a Path> {
    let text = unsafe { string("path", start) }?;
    #[cfg(unix)]
    let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(text.to_bytes());
    #[cfg(not(unix))]
    let name = text.to_str().map_err(|error| Failure::new(KYPLET_ERROR_INVALID, "path", error))?;
    Ok(Path::new(name))
}

/// Runs the body of a function that returns a new handle, which is null on failure.
pub fn create<T>(out: Option<&mut *mut T>, body: impl FnOnce() -> Outcome<T>) -> kyplet_code {
    guard(|| {
        let out = required("out", out)?;
        *out = std::ptr::null_mut();
        *out = Box::into_raw(Box::new(body()?));
        Ok(())
    })
}

/// Each change to a handle is one assignment, so a panic leaves nothing half done behind a lock.
pub fn lock<T>(state: &Mutex<T>) -> MutexGuard<'_, T> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}
