//! Least squares that stays solvable when the columns are dependent, as partial fractions often are.

use faer::{Mat, Par};
use kyplet_linalg::dense::{self, Qr, substitute, upper};

/// QR skips a column that is dependent to about this many roundings for each row.
const SKIPPED: f64 = 32.0;

/// The triangular factor of `[a, b; λ·I, 0]`, for λ at least `ridge·‖a‖`.
pub(super) fn ridged_root(a: &Mat<f64>, b: &Mat<f64>, ridge: f64, par: Par) -> Mat<f64> {
    let (rows, n) = a.shape();
    let floor = SKIPPED * (rows + n) as f64 * f64::EPSILON;
    let longest = dense::largest(a.col_iter().map(|column| column.norm_l2()));
    let weight = (ridge.max(floor) * longest).max(f64::MIN_POSITIVE.sqrt());
    let below = Mat::from_fn(n, n + b.ncols(), |i, j| if i == j { weight } else { 0.0 });
    let above = dense::beside(&[a.as_ref(), b.as_ref()]);
    Qr::new(dense::stacked(&[above.as_ref(), below.as_ref()]), par).r()
}

/// The X that minimises `‖a·X − b‖² + λ²·‖X‖²`.
pub(super) fn least_squares(a: &Mat<f64>, b: &Mat<f64>, ridge: f64, par: Par) -> Mat<f64> {
    let (n, r) = (a.ncols(), ridged_root(a, b, ridge, par));
    let mut x = r.submatrix(0, n, n, b.ncols()).to_owned();
    substitute(upper(r.submatrix(0, 0, n, n)), x.as_mut(), par);
    x
}
