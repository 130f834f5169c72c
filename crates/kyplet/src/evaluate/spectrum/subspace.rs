//! The invariant subspace of some modes, refined in double-double against the user's matrices.
//!
//! Newton's method takes its residuals in double-double and solves its Sylvester equations with the
//! Schur form in doubles (Dongarra, Hammarling and Wilkinson). That converges if doubles can tell the
//! modes from the rest; if not, the nearest of the rest join them. O(n²k + k³) for k modes.

use super::Spectrum;
use crate::base::job::{Job, Step};
use faer::{Accum, Mat, MatRef, c64};
use kyplet_linalg::dense::{self, product};
use kyplet_linalg::wide::{WideLu, WideMat};
use kyplet_linalg::{Scalar, Schur, sylvester};

/// The Schur form in double-double of more modes than this would take minutes.
const MOST_MODES: usize = 600;

/// Newton's steps must turn the subspace by less than the first angle, and the last of them by less
/// than the second.
const TURN: (f64, f64) = (1e-2, 1e-20);
const MOST_STEPS: usize = 16;

/// `P·x = K·x·t` and `y·P = t·y·K`, with `y·K·x = I` and t upper triangular.
pub(crate) struct Subspace<'a> {
    pub(super) spectrum: &'a Spectrum<'a>,
    pub(super) x: WideMat,
    pub(super) y: WideMat,
    pub(super) t: WideMat,
    /// The modes outside it.
    pub others: Vec<c64>,
}

impl<'a> Subspace<'a> {
    /// The subspace of at least the `chosen` modes. `None` if it would be too large.
    pub fn new(
        spectrum: &'a Spectrum<'a>,
        mut chosen: Vec<bool>,
        job: Job<'_>,
    ) -> Step<Option<Self>> {
        let modes = spectrum.modes();
        loop {
            let (inside, mut outside): (Vec<usize>, _) = (0..modes.len()).partition(|&k| chosen[k]);
            if inside.len() > MOST_MODES {
                return Ok(None);
            }
            job.proceed()?;
            if let Some([x, y, block]) = refined(spectrum, &chosen, job) {
                let [t, z] = block.schur(true, &|| job.is_stopped())?;
                let (x, y) = (x.times(&z, job.par), z.adjoint().times(&y, job.par));
                let others = outside.into_iter().map(|k| modes[k]).collect();
                return Ok(Some(Self { spectrum, x, y, t, others }));
            }
            if outside.is_empty() {
                return Ok(None);
            }
            let gaps = Vec::from_iter(modes.iter().map(|mode| {
                inside.iter().map(|&k| (mode - modes[k]).modulus()).fold(f64::MAX, f64::min)
            }));
            outside.sort_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
            outside.into_iter().take(inside.len().max(1)).for_each(|k| chosen[k] = true);
        }
    }

    /// The number of modes.
    pub fn size(&self) -> usize {
        self.t.shape().0
    }
}

/// x, y and a full t for exactly the chosen modes, if Newton's method converges.
fn refined(spectrum: &Spectrum<'_>, chosen: &[bool], job: Job<'_>) -> Option<[WideMat; 3]> {
    let (response, n, par) = (spectrum.response, chosen.len(), job.par);
    let mut schur = Schur { t: response.form.t.clone(), z: Mat::identity(n, n) };
    let k = schur.reorder(chosen, par).ok()?;
    let (t11, t12, _, t22) = schur.t.split_at(k, k);
    // The w of `a·w − w·b = rhs`.
    let solve = |a: MatRef<'_, c64>, b: MatRef<'_, c64>, mut rhs: Mat<c64>| {
        if k < n {
            sylvester(a, dense::map(b, |entry| -entry).as_ref(), rhs.as_mut(), par).ok()?;
        }
        Some(rhs)
    };
    // These bases make the Schur form block diagonal.
    let coupling = solve(t11, t22, t12.to_owned())?;
    let (right, left) =
        (response.form.to_states(schur.z.as_ref(), par), response.form.to_rows(schur.z.as_ref()));
    let (r1, l2) = (right.subcols(0, k), left.subrows(k, n - k));
    let (mut r2, mut l1) = (right.subcols(k, n - k).to_owned(), left.subrows(0, k).to_owned());
    dense::multiply(r2.as_mut(), Accum::Add, r1, &coupling, -1.0, par);
    dense::multiply(l1.as_mut(), Accum::Add, &coupling, l2, 1.0, par);

    // A step gives the change of the block, the turn, and the change of the basis.
    type Newton<'a> = &'a dyn Fn(&WideMat, &WideMat) -> Option<[Mat<c64>; 3]>;
    let iterate = |start: MatRef<'_, c64>, step: Newton<'_>| {
        let (mut basis, mut block) = (WideMat::from_mat(start), WideMat::from_mat(t11));
        let mut sizes = [f64::INFINITY; 2];
        for _ in 0..MOST_STEPS {
            let [change, turn, motion] = step(&basis, &block).filter(|_| !job.is_stopped())?;
            block.add_scaled(1.0, &WideMat::from_mat(change.as_ref()));
            basis.add_scaled(1.0, &WideMat::from_mat(motion.as_ref()));
            let before = std::mem::replace(&mut sizes, [change.norm_max(), turn.norm_max()]);
            (sizes[1] <= TURN.0).then_some(())?;
            let falls = |k: usize| 4.0 * sizes[k] < before[k];
            if !falls(0) && (!falls(1) || sizes[1] < f64::EPSILON * TURN.1) {
                break;
            }
        }
        (sizes[1] <= TURN.1).then_some((basis, block))
    };
    let (x, t) = iterate(r1, &|x, t| {
        let residual = spectrum.right_residual(x, t);
        let turn =
            solve(t22, t11, dense::map(product(l2, &residual, par).as_ref(), |entry| -entry))?;
        let motion = product(&r2, &turn, par);
        Some([product(&l1, &residual, par), turn, motion])
    })?;
    let (y, _) = iterate(l1.as_ref(), &|y, t| {
        let residual = spectrum.left_residual(y, t);
        let turn = solve(t11, t22, product(&residual, &r2, par))?;
        let motion = product(&turn, l2, par);
        Some([product(&residual, r1, par), turn, motion])
    })?;
    let y = WideLu::new(&y.times(&spectrum.k_times(&x), par))?.solve(&y);
    Some([x, y, t])
}
