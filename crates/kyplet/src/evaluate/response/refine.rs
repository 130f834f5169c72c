//! The states in double-double, refined against the user's own matrices.

use super::{Response, VANISHED};
use faer::{Mat, c64};
use kyplet_linalg::wide::{WideComplex, WideLu, WideMat};
use kyplet_linalg::{Scalar, dense};

/// Refinement ends once each state errs by the first share of itself, or the second of the largest.
const CONVERGED: (f64, f64) = (1e-22, 1e-30);
const REFINEMENTS: usize = 8;

/// Refinement that stalls above this relative error gives way to elimination, up to this many states.
const UNCONVERGED: f64 = 1e-18;
const MOST_ELIMINATED: usize = 400;

/// A frequency whose frame is being refined.
struct Refinement {
    /// Its first column.
    first: usize,
    omega: f64,
    point: WideComplex,
    /// The relative size of the last step.
    step: f64,
}

impl Response {
    /// `V = [(λE − A)⁻¹B; I]` at each frequency.
    pub fn frames(&self, omegas: &[f64]) -> WideMat {
        let m = self.inputs();
        self.driven(omegas, &WideMat::from_fn(m, omegas.len() * m, |i, k| f64::from(i == k % m)))
    }

    /// `V·U`, where each frequency has the same number of the columns of U.
    pub fn driven(&self, omegas: &[f64], u: &WideMat) -> WideMat {
        let (n, (inputs, count)) = (self.b.nrows(), u.shape());
        let (m, drive) =
            (count / omegas.len().max(1), WideMat::from_mat(self.b.as_ref()).times(u, self.par));
        let entry = |i: usize, k: usize| if i < n { WideComplex::ZERO } else { u.get(i - n, k) };
        let mut frames = WideMat::from_fn(n + inputs, count, entry);
        let mut open = Vec::from_iter(omegas.iter().enumerate().filter_map(|(k, &omega)| {
            Some(Refinement { first: k * m, omega, point: self.point(omega)?, step: 1.0 })
        }));
        let mut residual =
            Mat::from_fn(n, open.len() * m, |i, k| drive.get(i, open[k / m].first + k % m).round());
        for round in 0..=REFINEMENTS {
            let steps = self.solve(&Vec::from_iter(open.iter().map(|own| own.omega)), &residual);
            let mut columns = (0..).step_by(m.max(1));
            open.retain_mut(|own| {
                let step = steps.subcols(columns.next().unwrap_or(0), m);
                self.refine(own, step, round, &mut frames)
            });
            if open.is_empty() {
                break;
            }
            let x = WideMat::from_fn(n, open.len() * m, |i, k| {
                frames.get(i, open[k / m].first + k % m)
            });
            let image = self.a.times(&x, self.par);
            let x = self.e.as_ref().map(|e| e.times(&x, self.par)).unwrap_or(x);
            residual = Mat::from_fn(n, open.len() * m, |i, k| {
                let own = &open[k / m];
                (image.get(i, k) - x.get(i, k) * own.point + drive.get(i, own.first + k % m))
                    .round()
            });
        }
        frames
    }

    /// Takes a step at one frequency, and says whether another is needed.
    fn refine(
        &self,
        own: &mut Refinement,
        step: faer::MatRef<'_, c64>,
        round: usize,
        frames: &mut WideMat,
    ) -> bool {
        let (n, m) = step.shape();
        let (mut relative, mut excess, mut largest) = (0.0, 0.0, Vec::new());
        for j in 0..m {
            (0..n).for_each(|i| frames.add(i, own.first + j, step[(i, j)]));
            let state = |i: usize| frames.get(i, own.first + j).modulus() / self.units[i];
            let most = dense::largest((0..n).map(state)) + f64::MIN_POSITIVE / CONVERGED.1;
            for i in 0..n {
                let size = step[(i, j)].modulus() / self.units[i];
                let allowed = (CONVERGED.0 * state(i)).max(CONVERGED.1 * most);
                relative = dense::largest([relative, size / most]);
                excess = dense::largest([excess, size / allowed]);
            }
            largest.push(most);
        }
        // The next step would be smaller by the same rate.
        let rate = relative / std::mem::replace(&mut own.step, relative).max(f64::MIN_POSITIVE);
        let converged = excess * rate <= 1.0;
        if !converged && round < REFINEMENTS && rate <= if round == 0 { 2.0 } else { 1e-2 } {
            return true;
        }
        let direct = (!(converged || relative <= UNCONVERGED)).then(|| {
            let u = WideMat::from_fn(self.inputs(), m, |i, j| frames.get(n + i, own.first + j));
            Some(self.eliminate(own.point)?.times(&u, self.par))
        });
        for (i, j) in (0..m).flat_map(|j| (0..n).map(move |i| (i, j))) {
            match &direct {
                Some(Some(direct)) => frames.set(i, own.first + j, direct.get(i, j)),
                Some(None) => frames.set(i, own.first + j, f64::NAN.into()),
                None if frames.get(i, own.first + j).modulus() / self.units[i]
                    <= VANISHED * largest[j] =>
                {
                    frames.set(i, own.first + j, WideComplex::ZERO);
                }
                None => {}
            }
        }
        false
    }

    /// `(λE − A)⁻¹B` by elimination in double-double.
    pub(in crate::evaluate) fn eliminate(&self, point: WideComplex) -> Option<WideMat> {
        let n = Some(self.b.nrows()).filter(|&n| n <= MOST_ELIMINATED)?;
        let e = |i, j| self.e.as_ref().map_or(f64::from(i == j).into(), |e| e.get(i, j));
        let pencil = WideMat::from_fn(n, n, |i, j| {
            (point * e(i, j) - self.a.get(i, j)).times(self.units[j])
        });
        let x = WideLu::new(&pencil)?.solve(&WideMat::from_mat(self.b.as_ref()));
        Some(WideMat::from_fn(n, self.inputs(), |i, j| x.get(i, j).times(self.units[i])))
            .filter(WideMat::is_finite)
    }
}
