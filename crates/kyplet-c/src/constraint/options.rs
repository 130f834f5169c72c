//! The band of a constraint, and the E and P of a KYP constraint. A refused option changes nothing.

use super::{Draft, kyplet_constraint};
use crate::arguments::{choice, lock, required};
use crate::error::{Failure, KYPLET_ERROR_INVALID, Outcome, guard, kyplet_code};
use crate::matrix::{given, kyplet_matrix};
use kyplet::{Band, Kyp, Sign};

/// The sign required of P.
pub type kyplet_sign = i32;
/// Positive semidefinite.
pub const KYPLET_POSITIVE: kyplet_sign = 0;
/// Negative semidefinite.
pub const KYPLET_NEGATIVE: kyplet_sign = 1;

fn restrict(constraint: Option<&kyplet_constraint>, band: Band) -> Outcome<()> {
    match &mut *lock(&required("constraint", constraint)?.0) {
        Draft::Kyp(kyp) => *kyp = kyp.clone().on(band),
        Draft::Polynomial(polynomial) => *polynomial = polynomial.clone().on(band),
        Draft::Other(_) => {
            let cause = "has no frequency; only KYP and polynomial constraints take a band";
            return Err(Failure::new(KYPLET_ERROR_INVALID, "constraint", cause));
        }
    }
    Ok(())
}

fn change_kyp(
    constraint: Option<&kyplet_constraint>,
    change: impl FnOnce(Kyp) -> Outcome<Kyp>,
) -> kyplet_code {
    guard(|| {
        let Draft::Kyp(kyp) = &mut *lock(&required("constraint", constraint)?.0) else {
            return Err(Failure::new(
                KYPLET_ERROR_INVALID,
                "constraint",
                "is not a KYP constraint",
            ));
        };
        *kyp = change(kyp.clone())?;
        Ok(())
    })
}

/// Imposes a KYP or polynomial constraint on `lo <= w <= hi` alone. The ends may be infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_set_band(
    constraint: *mut kyplet_constraint,
    lo: f64,
    hi: f64,
) -> kyplet_code {
    let constraint = unsafe { constraint.as_ref() };
    guard(|| restrict(constraint, Band::new(lo, hi)?))
}

/// Imposes it on `w <= lo` and `w >= hi` instead.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_set_band_outside(
    constraint: *mut kyplet_constraint,
    lo: f64,
    hi: f64,
) -> kyplet_code {
    let constraint = unsafe { constraint.as_ref() };
    guard(|| restrict(constraint, Band::outside(lo, hi)?))
}

/// Gives a KYP constraint a descriptor matrix, which may be singular, in place of the identity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_set_e(
    constraint: *mut kyplet_constraint,
    e: Option<&kyplet_matrix>,
) -> kyplet_code {
    let constraint = unsafe { constraint.as_ref() };
    change_kyp(constraint, |kyp| Ok(kyp.with_e(given("e", e)?)?))
}

/// Adds `trace(weight P)` to the cost, for the P of a KYP constraint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_set_p_cost(
    constraint: *mut kyplet_constraint,
    weight: Option<&kyplet_matrix>,
) -> kyplet_code {
    let constraint = unsafe { constraint.as_ref() };
    change_kyp(constraint, |kyp| Ok(kyp.with_p_cost(given("weight", weight)?)?))
}

/// Requires the P of a KYP constraint to be semidefinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_set_p_sign(
    constraint: *mut kyplet_constraint,
    sign: kyplet_sign,
) -> kyplet_code {
    let constraint = unsafe { constraint.as_ref() };
    let signs = [Sign::Positive, Sign::Negative];
    change_kyp(constraint, |kyp| Ok(kyp.with_p_sign(choice("sign", sign, &signs)?)))
}
