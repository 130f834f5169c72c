//! Vector instructions, chosen at run time.

use faer::traits::pulp::Arch;

/// Runs `work` compiled for the vector instructions of this processor. That reaches only code that
/// is inlined into it, hence the `inline(always)` on the kernels.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

/// Asks for `run` to be brought into the second cache, without waiting for it.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn hint(run: &[f64]) {
    if let Some(sse) = faer::traits::pulp::core_arch::x86::Sse::try_new() {
        for entry in run.iter().step_by(8).chain(run.last()) {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(
                std::ptr::from_ref(entry).cast(),
            );
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub(crate) fn hint(_: &[f64]) {}
