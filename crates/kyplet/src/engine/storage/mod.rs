//! P and Q in the user's coordinates, such that `M(x) + Kᴴ(Φ⊗P − Ψ⊗Q)K ⪰ 0` and `Q ⪰ 0`.
//!
//! The solver's own Gram matrix lives in a basis that may be exponentially ill-conditioned in the
//! user's coordinates, so P is found afresh from x. Several methods are tried, cheapest first, and
//! each result is measured on the inequality itself.

mod curve;
mod gram;
mod inequality;
mod lyapunov;
mod riccati;

pub(crate) use curve::{phi, psi};
pub(crate) use lyapunov::LyapunovMap;

use crate::base::job::{Job, Step};
use crate::form::{Record, Textbook, textbook_bytes};
use crate::{Affine, Error, Kyp, Matrix, Result, Sign, verify};
use faer::{Mat, c64};
use inequality::Inequality;
use kyplet_ipm::{Constraint, Program, Rows};
use kyplet_linalg::dense;

/// A violation of this many tolerances ends the search, and one of `verify::SLACK` is accepted.
const GOOD: f64 = 5.0;

/// The textbook LMI is tried up to this many states, where it takes seconds.
const SMALL: usize = 40;

/// The matrices of the KYP lemma.
#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub p: Mat<c64>,
    pub q: Option<Mat<c64>>,
}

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
        let Some(mut storage) = method().filter(|storage| has_sign(storage, kyp, self.job)) else {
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

    /// The extremal solutions of the Riccati equation for this Q, ever further inside.
    fn riccati(&mut self, q: Option<&Mat<c64>>) {
        let (inequality, job) = (self.inequality, self.job);
        for margin in [0.1, 3.0, 50.0].map(|factor| factor * job.tolerance()) {
            let mut solutions = None;
            for which in 0..2 {
                self.attempt(|| {
                    let solutions = solutions
                        .get_or_insert_with(|| riccati::extremal(inequality, q, margin, job.par));
                    Some(Storage { p: solutions[which].take()?, q: q.cloned() })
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
                Some(unknowns.storage(&job.optimise(program).1.x))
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

pub(crate) fn recover(kyp: &Kyp, x: &[f64], record: &Record, job: Job<'_>) -> Result<Storage> {
    let banded = !kyp.band.is_all(kyp.dynamics.time);
    if kyp.dynamics.states() == 0 {
        return Ok(Storage { p: Mat::new(), q: banded.then(Mat::new) });
    }
    let inequality = Inequality::new(kyp, x, job)?;
    let mut search = Search::new(&inequality, job);
    if let Record::Textbook { storage, .. } = record {
        search.attempt(|| Some(storage.clone()));
        // The solver imposed the sign, so a P of the wrong sign is zero but for rounding.
        search.attempt(|| {
            Some(Storage { p: signed_part(&storage.p, kyp.p_sign?, job)?, ..storage.clone() })
        });
    } else if let Record::Sampled { rows, gram: Some(gram), .. } = record {
        // With a cost on P, only the solver's own P will do.
        search.attempt(|| gram::storage(&inequality, rows.basis(), gram, None, job.par));
    } else {
        if !banded {
            search.riccati(None);
        }
        let mut q = None;
        search.attempt(|| {
            let (storage, found) = gram::solve(&inequality, job).ok()?;
            q = found;
            storage
        });
        if let Some(q) = &q {
            search.riccati(Some(q));
        }
        search.textbook();
    }
    let violation = search.violation;
    search.best.filter(|_| violation <= verify::SLACK * job.tolerance()).ok_or_else(|| {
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

/// The violation of the LMI with the required sign on P, found without sampling. `None` if the model
/// is too large to settle it.
pub(crate) fn signed_violation(kyp: &Kyp, x: &[f64], job: Job<'_>) -> Step<Option<f64>> {
    let inequality = Inequality::new(kyp, x, job)?;
    let mut search = Search::new(&inequality, job);
    if kyp.band.is_all(kyp.dynamics.time) {
        search.riccati(None);
    }
    let settled = search.textbook() || search.violation <= verify::SLACK * job.tolerance();
    job.proceed()?;
    Ok((settled && search.violation.is_finite()).then_some(search.violation))
}

/// The nearest matrix to `p` with this sign.
fn signed_part(p: &Mat<c64>, sign: Sign, job: Job<'_>) -> Option<Mat<c64>> {
    let (values, vectors) = dense::hermitian_eigen(p.as_ref(), job.par).ok()?;
    let kept =
        |k: usize| if sign == Sign::Positive { values[k].max(0.0) } else { values[k].min(0.0) };
    let scaled = dense::rescaled(vectors.as_ref(), |_| 1.0, kept);
    Some(dense::product(&scaled, dense::adjoint(&vectors), job.par))
}

/// Whether P has the sign required of it, to within the tolerance.
fn has_sign(storage: &Storage, kyp: &Kyp, job: Job<'_>) -> bool {
    let Some(sign) = kyp.p_sign else { return true };
    // States in small units must not hide a wrong sign.
    let scales = dense::equilibrate(&dense::moduli(storage.p.as_ref()));
    let floor = 1e-3 * dense::largest(scales.iter().copied());
    let unit = |i: usize| 1.0 / scales[i].max(floor);
    dense::hermitian_eigenvalues(dense::rescaled(storage.p.as_ref(), unit, unit).as_ref(), job.par)
        .is_ok_and(|values| {
            let wrong = if sign == Sign::Positive { -values[0] } else { values[values.len() - 1] };
            wrong <= verify::SLACK * job.tolerance()
        })
}
