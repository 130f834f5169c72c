//! P and Q in the user's coordinates, such that `M(x) + Kᴴ(Φ⊗P − Ψ⊗Q)K ⪰ 0` and `Q ⪰ 0`.
//!
//! The solver's own Gram matrix lives in a basis that may be exponentially ill-conditioned in the
//! user's coordinates, so P is found afresh from x. A Riccati inequality is tried first, then the textbook
//! LMI, and each result is measured on the inequality itself.

mod adi;
pub(super) mod band;
pub(super) mod modal;
pub(super) mod riccati;

use crate::base::job::{Job, Step};
use crate::base::thresholds::{FEASIBLE, ROUNDING};
use crate::evaluate::Inequality;
use crate::form::{Basis, LyapunovMap, Textbook, textbook_bytes};
use crate::problem::Storage;
use crate::{Affine, Error, Kyp, Matrix, Result, Sign};
use faer::{Mat, Par, c64};
use kyplet_ipm::{Constraint, Program, Rows};
use kyplet_linalg::dense;

/// A violation of this many tolerances ends the search.
const GOOD: f64 = 1.0;

/// The textbook LMI is tried up to this many states, where it takes seconds.
const SMALL: usize = 40;

/// The best candidate so far.
struct Search<'a> {
    inequality: &'a Inequality<'a>,
    best: Option<Storage>,
    violation: f64,
    job: Job<'a>,
}

impl<'a> Search<'a> {
    fn new(inequality: &'a Inequality<'a>, job: Job<'a>) -> Self {
        Self { inequality, best: None, violation: f64::INFINITY, job }
    }

    /// Tries `method`, unless the best is already good.
    fn attempt(&mut self, method: impl FnOnce() -> Option<Storage>) {
        if self.violation <= GOOD * self.job.tolerance() || self.job.proceed().is_err() {
            return;
        }
        let kyp = self.inequality.kyp;
        let Some(mut storage) = method().and_then(|storage| signed(storage, kyp, self.job.par))
        else {
            return;
        };
        if !Textbook::is_complex(kyp) {
            // The conjugate of a solution is one too, and so is their mean.
            let real = |matrix: &Mat<c64>| dense::map(matrix.as_ref(), |entry| c64::from(entry.re));
            storage = Storage { p: real(&storage.p), q: storage.q.as_ref().map(real) };
        }
        let violation = self.inequality.violation(&storage, self.job.par);
        if violation < self.violation {
            (self.best, self.violation) = (Some(storage), violation);
        }
    }

    /// Solutions of the Riccati inequality: one in the middle, then ever nearer to any sign of P.
    fn riccati(&mut self) {
        let (inequality, job) = (self.inequality, self.job);
        let powers: &[i32] = match inequality.kyp.p_sign {
            Some(Sign::Positive) => &[0, 2, 4, 8, 400],
            Some(Sign::Negative) => &[0, -2, -4, -8, -400],
            None => &[0, 400, -400],
        };
        for margin in [0.1, 3.0, 50.0].map(|factor| factor * job.tolerance()) {
            let mut family = None;
            for &power in powers {
                self.attempt(|| {
                    let family = family.get_or_insert_with(|| {
                        let mut m = inequality.m.clone();
                        inequality
                            .weights
                            .iter()
                            .enumerate()
                            .for_each(|(i, weight)| m[(i, i)] += margin * weight);
                        band::family(inequality.kyp, &m, job)
                    });
                    family.as_ref()?(10.0_f64.powi(power))
                });
            }
        }
    }

    /// The textbook LMI with x fixed, made to hold by as little help as possible.
    fn textbook(&mut self) -> bool {
        let (inequality, job) = (self.inequality, self.job);
        let fits = inequality.kyp.dynamics.states() <= SMALL
            && job.reserve(textbook_bytes(inequality.kyp, 1)).is_ok();
        if fits {
            self.attempt(|| {
                let kyp = Kyp {
                    p_cost: None,
                    ..inequality.kyp.with_multiplier(inequality.helped().ok()?).ok()?
                };
                let mut program =
                    Program { cost: vec![1.0], constraints: vec![nonnegative_first()] };
                let unknowns = Textbook::attach(&kyp, &mut program);
                Some(unknowns.storage(&job.optimise(program).x))
            });
        }
        fits
    }
}

/// `x[0] ≥ 0`.
fn nonnegative_first() -> Constraint {
    Constraint::nonnegative(Rows { g: vec![vec![(0, -1.0)]], h: vec![0.0] })
}

impl Inequality<'_> {
    /// The multiplier at x, plus one variable times the weights of the measure.
    fn helped(&self) -> Result<Affine> {
        let size = self.weights.len();
        let help = Matrix::sparse(
            size,
            size,
            self.weights.iter().enumerate().map(|(i, &weight)| (i, i, weight)),
        )?;
        Ok(Affine::new(Matrix::from_mat(self.m.as_ref())?, vec![help]))
    }
}

/// The best P and Q for a point, with their violation.
pub(crate) struct Found {
    pub storage: Option<Storage>,
    pub violation: f64,
    /// Whether a method that misses no P was tried.
    pub is_settled: bool,
}

/// The memory of a search: a Hamiltonian matrix, its Schur form and some ten of their size.
pub(super) fn bytes(kyp: &Kyp) -> f64 {
    let order = kyp.multiplier.size() * if kyp.band.is_all(kyp.dynamics.time) { 2 } else { 4 };
    12.0 * 16.0 * (order as f64).powi(2)
}

/// Searches for P and Q at x. Only a `thorough` search solves the textbook LMI.
pub(crate) fn search(kyp: &Kyp, x: &[f64], thorough: bool, job: Job<'_>) -> Step<Found> {
    let banded = !kyp.band.is_all(kyp.dynamics.time);
    if kyp.dynamics.states() == 0 {
        let storage = Some(Storage { p: Mat::new(), q: banded.then(Mat::new) });
        return Ok(Found { storage, violation: 0.0, is_settled: true });
    }
    job.reserve(bytes(kyp))?;
    let inequality = Inequality::new(kyp, x, job)?;
    let mut search = Search::new(&inequality, job);
    search.riccati();
    let is_settled = thorough && search.textbook();
    job.proceed()?;
    Ok(Found { storage: search.best, violation: search.violation, is_settled })
}

/// P and Q at a feasible x, or why there are none.
pub(crate) fn recover(kyp: &Kyp, x: &[f64], job: Job<'_>) -> Result<Storage> {
    let Found { storage, violation, .. } = search(kyp, x, true, job)?;
    storage.filter(|_| violation <= FEASIBLE * job.tolerance()).ok_or_else(|| {
        if kyp.dynamics.has_singular_e(job.par) {
            let cause = "no Hermitian P satisfies the LMI, which for a singular E asks more than the frequency-domain \
                         inequality does; x does not depend on P";
            return Error::Unavailable(cause.into());
        }
        let best = if violation.is_finite() { format!(" (the best misses by {violation:.1e})") } else { String::new() };
        Error::Unavailable(format!(
            "P is too ill-conditioned to be meaningful: none was found that satisfies the LMI in double \
             precision{best}. The model may be nearly uncontrollable; x does not depend on P"
        ))
    })
}

/// The P of the engine's own Gram matrix. With a cost on P, no other will do.
pub(crate) fn of_gram(
    kyp: &Kyp,
    x: &[f64],
    (basis, matrix): (&Basis, &Mat<c64>),
    job: Job<'_>,
) -> Step<Option<Storage>> {
    let inequality = Inequality::new(kyp, x, job)?;
    let mut search = Search::new(&inequality, job);
    search.attempt(|| {
        let (par, lift) =
            (job.par, basis.pieces[0].lift.as_ref().filter(|lift| lift.nrows() == lift.ncols())?);
        let (inverse, _) = dense::equilibrated_inverse(lift.as_ref(), par).ok()?;
        let mut target = dense::congruence(matrix.as_ref(), inverse.as_ref(), par);
        dense::add_scaled(&mut target, -1.0, &inequality.m);
        Some(Storage {
            p: LyapunovMap::new(&kyp.dynamics, par).ok()?.solve(&target, par).ok()?,
            q: None,
        })
    });
    Ok(search.best)
}

/// P and Q with their signs imposed exactly.
pub(crate) fn signed(Storage { p, q }: Storage, kyp: &Kyp, par: Par) -> Option<Storage> {
    let p = match kyp.p_sign {
        Some(sign) => semidefinite_part(p, if sign == Sign::Positive { 1.0 } else { -1.0 }, par)?,
        None => p,
    };
    Some(Storage { p, q: q.map_or(Some(None), |q| semidefinite_part(q, 1.0, par).map(Some))? })
}

/// The nearest matrix with this sign, in equilibrated units, and a margin for its own rounding.
pub(super) fn semidefinite_part(mut a: Mat<c64>, sign: f64, par: Par) -> Option<Mat<c64>> {
    let (n, scales) = (a.nrows(), dense::equilibrate(&dense::moduli(a.as_ref())));
    let unit = dense::rescaled(a.as_ref(), |i| sign / scales[i], |j| 1.0 / scales[j]);
    let real = a.col_iter().all(|column| column.iter().all(|entry| entry.im == 0.0));
    let (values, vectors) = dense::hermitian_eigen_as(unit.as_ref(), real, par).ok()?;
    let margin = n as f64 * ROUNDING;
    let root =
        dense::rescaled(vectors.as_ref(), |i| scales[i], |k| (margin - values[k]).max(0.0).sqrt());
    dense::add_scaled(&mut a, sign, &dense::product(&root, dense::adjoint(&root), par));
    dense::hermitian_part(a.as_mut());
    Some(a)
}
