//! Vector instructions, chosen at run time.

use faer::traits::pulp::Arch;

/// Runs `work` compiled for the vector instructions of this processor. That reaches only code that
/// is inlined into it, hence the `inline(always)` on the kernels.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}
