//! MATLAB's formats: version 4, and the "level 5" container that versions 5, 6 and 7 share.

mod element;
mod v4;
mod v5;
mod variable;
mod write;

pub(crate) use v4::{Mat4, is_version_4};
pub(crate) use v5::Mat5;
pub(crate) use write::write_variables;

/// What the index spends on a variable besides its name.
const INDEX_BYTES: usize = 192;
