//! The 2×2 matrices of the generalized KYP lemma (Iwasaki and Hara; Liu and Vandenberghe, eqs. 6
//! and 13). With `v = (λ, 1)`, the axis is `vᴴΦv = 0`, and the band is its part with `vᴴΨv ≥ 0`.

use crate::{Band, Time};
use faer::c64;

/// A Hermitian 2×2 matrix.
pub(crate) type Form = [[c64; 2]; 2];

fn form(first: f64, mixed: c64, last: f64) -> Form {
    [[first.into(), mixed], [mixed.conj(), last.into()]]
}

pub(crate) fn phi(time: Time) -> Form {
    match time {
        Time::Continuous => form(0.0, c64::ONE, 0.0),
        Time::Discrete => form(1.0, c64::ZERO, -1.0),
    }
}

/// `None` for the whole axis.
pub(crate) fn psi(band: Band, time: Time) -> Option<Form> {
    let (lo, hi, sign) = (band.lo(), band.hi(), if band.is_outside() { -1.0 } else { 1.0 });
    let (centre, radius) = ((lo + hi) / 2.0, (hi - lo) / 2.0);
    (!band.is_all(time)).then(|| match time {
        Time::Discrete => form(0.0, c64::cis(centre) * sign, -2.0 * radius.cos() * sign),
        Time::Continuous if hi.is_infinite() => form(0.0, c64::I, -2.0 * lo),
        Time::Continuous if lo.is_infinite() => form(0.0, -c64::I, 2.0 * hi),
        Time::Continuous => form(-sign, c64::I * centre * sign, -lo * hi * sign),
    })
}
