//! The P with `M + GᴴPF + FᴴPG ⪰ 0`, from one Schur form of a Hamiltonian matrix. O(n³).
//!
//! Let U span its stable subspace, with `H·U = U·T`, and let V be the symplectic complement. The graph of
//! such a P is the span of `U·Y + V`, for a Y that satisfies a Lyapunov inequality in T. Its solutions run
//! from the least P to the greatest. Those in the middle hold with a margin, and are of a modest size
//! however nearly uncontrollable the model is.
//!
//! A Riccati equation needs the Popov function to be definite at infinity. Rotating the pencil
//! `(G, F)` moves any frequency there and leaves P as it is.

use crate::base::job::Job;
use faer::{Mat, MatRef, Par, c64};
use kyplet_linalg::dense::{self, Lu, Qr, adjoint, conjugate_transpose, product};
use kyplet_linalg::{Scalar, Schur, adjoint_sylvester, balance, diagonal_eigenvalues, lyapunov};

/// The rotations that need complex arithmetic, in radians. Two real ones keep infinity, or bring zero there.
const ANGLES: [f64; 3] = [0.7, 2.2, 1.2];

/// A rotation serves if it leaves this share of the digits.
const DEFINITE: f64 = 1e-3;

/// The P at each ratio: 0 for the least, 1 for one in the middle, and infinity for the greatest.
pub(crate) type Family = Box<dyn Fn(f64) -> Option<Mat<c64>>>;

/// `ξ' = A·ξ + B·u`, where `ξ = F·v` and `v = basis·(ξ, u)`. The multiplier is on `(ξ, u)`.
struct Standard<T> {
    basis: Mat<T>,
    dynamics: Mat<T>,
    form: Mat<T>,
    /// Balanced by `diag(scales, 1/scales)`.
    hamiltonian: Mat<T>,
    scales: Vec<f64>,
    /// How definite the function is at infinity, beside its terms there and its size elsewhere.
    quality: f64,
}

impl<T: Scalar> Standard<T> {
    fn new(g: &Mat<T>, f: &Mat<T>, m: &Mat<T>, par: Par) -> Option<Self> {
        let (n, size) = f.shape();
        let lengths = Vec::from_iter(f.row_iter().map(|row| dense::power_of_two(row.norm_max())));
        let qr = Qr::pivoted(dense::rescaled(f.as_ref(), |i| lengths[i].recip(), |_| 1.0), par);
        let inputs =
            Mat::from_fn(size - n, size, |k, j| T::real(f64::from(qr.order()[n + k] == j)));
        let (basis, condition) = dense::equilibrated_inverse(
            dense::stacked(&[f.as_ref(), inputs.as_ref()]).as_ref(),
            par,
        )
        .ok()?;
        let (dynamics, form) =
            (product(g, &basis, par), dense::congruence(m.as_ref(), basis.as_ref(), par));
        let terms = dense::congruence(
            dense::moduli(m.as_ref()).as_ref(),
            dense::moduli(basis.subcols(n, size - n)).as_ref(),
            par,
        );
        let unit = |k: usize| terms[(k, k)].sqrt().recip();
        let corner = dense::rescaled(form.submatrix(n, n, size - n, size - n), unit, unit);
        let lowest = if size > n {
            dense::hermitian_eigenvalues(corner.as_ref(), par).ok()?[0]
        } else {
            1.0
        };
        (lowest > 0.0 && dynamics.is_all_finite()).then_some(())?;
        let mut this = Self {
            basis,
            dynamics,
            form,
            hamiltonian: Mat::new(),
            scales: Vec::new(),
            quality: 0.0,
        };
        (this.hamiltonian, this.scales) = this.hamiltonian(par)?;
        let poles = dense::rescaled(
            this.dynamics.subcols(0, n),
            |i| this.scales[i].recip(),
            |j| this.scales[j],
        );
        this.quality = lowest
            .min(condition.recip().sqrt())
            .min(poles.norm_max() / this.hamiltonian.norm_max());
        Some(this)
    }

    /// The better of the two that need no complex numbers.
    fn unrotated([g, f]: &[Mat<T>; 2], m: &Mat<T>, par: Par) -> Option<Self> {
        best([(g, f), (f, g)].into_iter().filter_map(|(g, f)| Self::new(g, f, m, par)))
    }

    /// The u that makes the LMI least for each ξ is `−gain·ξ`.
    fn gain(&self, right: MatRef<'_, T>, par: Par) -> Option<Mat<T>> {
        let (n, m) = (self.dynamics.nrows(), right.nrows());
        let corner = self.form.submatrix(n, n, m, m).to_owned();
        Some(if m > 0 { Lu::new(corner, par).ok()?.solve(right, par) } else { right.to_owned() })
    }

    fn hamiltonian(&self, par: Par) -> Option<(Mat<T>, Vec<f64>)> {
        let n = self.dynamics.nrows();
        let ((a, b), (q, s, s_adjoint, _)) =
            (self.dynamics.split_at_col(n), self.form.split_at(n, n));
        let gain = self.gain(s_adjoint, par)?;
        let a = dense::combine(T::ONE, a, -T::ONE, product(b, &gain, par).as_ref());
        let q = dense::combine(-T::ONE, q, T::ONE, product(s, &gain, par).as_ref());
        let spread = product(b, &self.gain(conjugate_transpose(b).as_ref(), par)?, par);
        let scaled = |d: &[f64]| {
            Mat::from_fn(2 * n, 2 * n, |i, j| match (i.checked_sub(n), j.checked_sub(n)) {
                (None, None) => a[(i, j)].times(d[j] / d[i]),
                (None, Some(j)) => spread[(i, j)].times(-1.0 / (d[i] * d[j])),
                (Some(i), None) => q[(i, j)].times(d[i] * d[j]),
                (Some(i), Some(j)) => a[(j, i)].conjugate().times(-d[i] / d[j]),
            })
        };
        // Balancing hardly feels a common factor, which is the unit of P. It makes the corners alike.
        let evened = |mut d: Vec<f64>| {
            let own = scaled(&d);
            let (a, upper, lower, _) = own.split_at(n, n);
            let ratio = match [a, upper, lower].map(|block| block.norm_max()) {
                [a, 0.0, lower] => a / lower,
                [a, upper, 0.0] => upper / a,
                [_, upper, lower] => (upper / lower).sqrt(),
            };
            d.iter_mut()
                .filter(|_| ratio.is_normal())
                .for_each(|d| *d *= dense::power_of_two(ratio.sqrt()));
            d
        };
        let d = evened(vec![1.0; n]);
        // An entry of a corner that its diagonal bounds stays so at any scale. Without those, a sparse
        // model is balanced in O(n) a sweep.
        let mut outline = scaled(&d);
        let roots =
            Vec::from_iter((0..2 * n).map(|i| outline[(i, (i + n) % (2 * n))].modulus().sqrt()));
        for (top, left) in [(0, n), (n, 0)] {
            for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))) {
                let entry = &mut outline[(top + i, left + j)];
                if i != j && entry.modulus() <= 2.0 * roots[top + i] * roots[top + j] {
                    *entry = T::ZERO;
                }
            }
        }
        let scales = balance(outline.as_mut());
        let d = evened(
            (0..n)
                .map(|i| d[i] * dense::power_of_two((scales[i] / scales[n + i]).sqrt()))
                .collect(),
        );
        Some((scaled(&d), d))
    }

    fn family(&self, job: Job<'_>) -> Option<Family> {
        let (n, par) = (self.dynamics.nrows(), job.par);
        let (hamiltonian, d) = (&self.hamiltonian, self.scales.clone());
        let mut schur = Schur::until(hamiltonian.as_ref(), par, &|| job.is_stopped()).ok()?;
        let stable =
            Vec::from_iter(diagonal_eigenvalues(schur.t.as_ref()).iter().map(|pole| pole.re < 0.0));
        schur.reorder(&stable, par).ok().filter(|&count| count == n)?;
        let (t, u) = (schur.t.submatrix(0, 0, n, n), schur.z.subcols(0, n).to_owned());
        let v = Mat::from_fn(2 * n, n, |i, j| if i < n { -u[(n + i, j)] } else { u[(i - n, j)] });
        // Eigenvalues on the axis, which rounding has put on either side, leave U far from orthogonal to V.
        (product(adjoint(&u), &v, par).norm_max() < DEFINITE).then_some(())?;
        // On the span of `U·Y + V` the Riccati inequality is `T·Y + Y·Tᴴ + Uᴴ·H·V ⪰ 0`.
        let coupling = product(adjoint(&u), &product(hamiltonian, &v, par), par);
        let poles = diagonal_eigenvalues(t);
        // Beside an active frequency the coupling is all, and this margin is then half of what there is.
        let margin = |i: usize| coupling[(i, i)].modulus() - 2.0 * poles[i].re;
        let decay = Mat::from_fn(n, n, |i, j| T::real(if i == j { margin(i) } else { 0.0 }));
        let image = |right: &Mat<T>| {
            let mut y = adjoint_sylvester(t, t, right, par).ok()?;
            dense::hermitian_part(y.as_mut());
            Some(product(&u, &y, par))
        };
        let (least, slope) = (
            dense::combine(T::ONE, v.as_ref(), -T::ONE, image(&coupling)?.as_ref()),
            image(&decay)?,
        );
        Some(Box::new(move |ratio| {
            let span = if ratio.is_finite() {
                &dense::combine(T::ONE, least.as_ref(), T::real(ratio), slope.as_ref())
            } else {
                &u
            };
            let (top, bottom) = span.split_at_row(n);
            let p = Lu::new(conjugate_transpose(top), par)
                .ok()?
                .solve(conjugate_transpose(bottom).as_ref(), par);
            let mut p = Mat::from_fn(n, n, |i, j| p[(i, j)].to_c64() / (d[i] * d[j]));
            dense::hermitian_part(p.as_mut());
            p.is_all_finite().then_some(p)
        }))
    }
}

/// The first that serves, or else the best.
fn best<T>(all: impl Iterator<Item = Standard<T>>) -> Option<Standard<T>> {
    let mut best: Option<Standard<T>> = None;
    for own in all {
        if own.quality >= DEFINITE {
            return Some(own);
        }
        best = best.filter(|best| best.quality >= own.quality).or(Some(own));
    }
    best
}

/// `None` unless the Popov function is definite on the whole axis.
pub(crate) fn family(pencil: &[Mat<c64>; 2], m: &Mat<c64>, job: Job<'_>) -> Option<Family> {
    let (par, [g, f]) = (job.par, pencil);
    if [g, f, m]
        .iter()
        .all(|own| own.col_iter().all(|column| column.iter().all(|entry| entry.im == 0.0)))
    {
        let real = |own: &Mat<c64>| dense::convert::<c64, f64>(own.as_ref());
        let found = Standard::unrotated(&[real(g), real(f)], &real(m), par);
        if let Some(found) = found.filter(|own| own.quality >= DEFINITE) {
            return found.family(job);
        }
    }
    let ratios = (0..f.nrows()).map(|i| g.row(i).norm_l2() / f.row(i).norm_l2());
    let scale = dense::geometric_mean(ratios.filter(|own| own.is_normal())).unwrap_or(1.0);
    let rotated = |angle: f64| {
        let (cos, sin) = (c64::from(angle.cos()), c64::I * angle.sin());
        let turned = |a: &Mat<c64>, b: &Mat<c64>, scale: f64| {
            dense::combine(cos, a.as_ref(), sin * scale, b.as_ref())
        };
        Standard::new(&turned(g, f, scale), &turned(f, g, scale.recip()), m, par)
    };
    best(
        Standard::unrotated(pencil, m, par)
            .into_iter()
            .chain(ANGLES.into_iter().filter_map(rotated)),
    )?
    .family(job)
}

/// The greatest P, which minimises `tr(weight·P)` for a negative semidefinite weight, and the dual of that.
pub(crate) fn greatest<T: Scalar>(
    pencil: &[Mat<T>; 2],
    m: &Mat<T>,
    weight: &Mat<T>,
    job: Job<'_>,
) -> Option<[Mat<T>; 2]> {
    let (par, n, own) = (job.par, weight.nrows(), Standard::unrotated(pencil, m, job.par)?);
    let mut p = dense::convert::<c64, T>(own.family(job)?(f64::INFINITY)?.as_ref());
    let residual = |a: &Mat<T>, y: &Mat<T>, right: &Mat<T>| {
        let half = product(a, y, par);
        Mat::from_fn(n, n, |i, j| right[(i, j)] - half[(i, j)] - half[(j, i)].conjugate())
    };
    // The `(ξ, u)` of the best feedback for P, and its closed loop.
    let closed = |p: &Mat<T>| {
        let mut right = product(adjoint(own.dynamics.get(.., n..)), p, par);
        dense::add_scaled(&mut right, 1.0, &own.form.get(n.., ..n).to_owned());
        let gain = dense::map(own.gain(right.as_ref(), par)?.as_ref(), |entry| -entry);
        let span = dense::stacked(&[Mat::identity(n, n).as_ref(), gain.as_ref()]);
        Some((product(&own.dynamics, &span, par), span))
    };
    // A step of Newton's method on P, and one of refinement on the dual, make each entry's error small
    // beside its own terms.
    let (a, span) = closed(&p)?;
    let (a, cost) =
        (conjugate_transpose(a.as_ref()), dense::congruence(own.form.as_ref(), span.as_ref(), par));
    let step = lyapunov(
        a.as_ref(),
        residual(&a, &p, &dense::map(cost.as_ref(), |entry| -entry)).as_ref(),
        par,
    )
    .ok()?;
    dense::add_scaled(&mut p, 1.0, &step);
    let (a, span) = closed(&p)?;
    let mut y = lyapunov(a.as_ref(), weight.as_ref(), par).ok()?;
    let step = lyapunov(a.as_ref(), residual(&a, &y, weight).as_ref(), par).ok()?;
    dense::add_scaled(&mut y, 1.0, &step);
    let back = conjugate_transpose(product(&own.basis, &span, par).as_ref());
    Some([p, dense::congruence(y.as_ref(), back.as_ref(), par)])
}
