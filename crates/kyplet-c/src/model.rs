//! State-space models, built in memory or read from a file.

use crate::arguments::{create, file_name};
use crate::error::kyplet_code;
use crate::matrix::{given, kyplet_matrix};
use crate::settings::{Options, kyplet_settings};
use kyplet::{Matrix, StateSpace};
use std::ffi::c_char;

/// The model `G(s) = C (sE - A)^-1 B + D`, with frequencies in rad/s. It never changes.
pub struct kyplet_model(pub(crate) StateSpace);

/// A model with sampling period `dt`, or in continuous time if that is 0. NULL for `d` is zero,
/// and for `e` the identity. A static gain has empty `a`, `b` and `c`.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_model_new(
    a: Option<&kyplet_matrix>,
    b: Option<&kyplet_matrix>,
    c: Option<&kyplet_matrix>,
    d: Option<&kyplet_matrix>,
    e: Option<&kyplet_matrix>,
    dt: f64,
    out: Option<&mut *mut kyplet_model>,
) -> kyplet_code {
    create(out, || {
        let (a, b, c) = (given("a", a)?, given("b", b)?, given("c", c)?);
        let [d, e] = [d, e].map(|matrix| matrix.map_or(Matrix::zeros(0, 0), |m| m.0.clone()));
        let model = if dt == 0.0 {
            StateSpace::continuous(a, b, c, d)
        } else {
            StateSpace::discrete(a, b, c, d, dt)
        };
        Ok(kyplet_model(model?.with_e(e)?))
    })
}

/// Reads a JSON, npz or MAT file, within the memory limit of `settings`, which may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_model_read(
    path: *const c_char,
    settings: Option<&kyplet_settings>,
    out: Option<&mut *mut kyplet_model>,
) -> kyplet_code {
    create(out, || {
        Ok(kyplet_model(Options::of(settings).reader().model(unsafe { file_name(path) }?)?))
    })
}

/// Releases a model.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_model_free(model: Option<Box<kyplet_model>>) {
    drop(model);
}
