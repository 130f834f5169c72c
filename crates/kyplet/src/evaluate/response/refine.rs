//! The states in double-double, refined against the user's own matrices.

use super::{Response, VANISHED};
use faer::{Mat, Par, c64};
use kyplet_linalg::wide::{WideComplex, WideLu, WideMat};
use kyplet_linalg::{dense, parallel, vectorised};

/// Refinement ends once each state errs by the first share of itself, or the second of the largest.
const CONVERGED: (f64, f64) = (1e-22, 1e-30);
const REFINEMENTS: usize = 8;

/// Refinement that stalls above this relative error gives way to elimination, up to this many states.
const UNCONVERGED: f64 = 1e-18;
const MOST_ELIMINATED: usize = 400;

/// About so many columns are refined together. Their products are then fast, and their copies small.
const BATCH: usize = 64;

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
        if count <= BATCH || omegas.len() == 1 {
            return self.batch(omegas, u, self.par);
        }
        let (m, batches) = (count / omegas.len(), count.div_ceil(BATCH).next_multiple_of(2));
        let length = omegas.len().div_ceil(batches);
        let mut batches = Vec::from_iter((0..).step_by(length * m).zip(omegas.chunks(length)));
        let work = |_: &_| 30 * n * n * length * m;
        let parts = parallel::each(&mut batches, self.par, work, |&mut (first, omegas), par| {
            (first, self.batch(omegas, &u.columns(first, omegas.len() * m), par))
        });
        let mut frames = WideMat::zeros(n + inputs, count);
        parts.into_iter().for_each(|(first, part)| frames.set_columns(first, &part));
        frames
    }

    fn batch(&self, omegas: &[f64], u: &WideMat, par: Par) -> WideMat {
        let (n, (inputs, count)) = (self.b.nrows(), u.shape());
        let (m, drive) =
            (count / omegas.len().max(1), WideMat::from_mat(self.b.as_ref()).times(u, par));
        let entry = |i: usize, k: usize| if i < n { WideComplex::ZERO } else { u.get(i - n, k) };
        let mut frames = WideMat::from_fn(n + inputs, count, entry);
        let mut open = Vec::from_iter(omegas.iter().enumerate().filter_map(|(k, &omega)| {
            Some(Refinement { first: k * m, omega, point: self.point(omega)?, step: 1.0 })
        }));
        let columns = |open: &[Refinement]| {
            Vec::from_iter(open.iter().flat_map(|own| (0..m).map(|j| (own.first + j, own.point))))
        };
        let places = columns(&open);
        let mut residual = Mat::from_fn(n, places.len(), |i, k| drive.get(i, places[k].0).round());
        for round in 0..=REFINEMENTS {
            let steps =
                self.solve(&Vec::from_iter(open.iter().map(|own| own.omega)), &residual, par);
            let mut firsts = (0..).step_by(m.max(1));
            open.retain_mut(|own| {
                let step = steps.subcols(firsts.next().unwrap_or(0), m);
                self.refine(own, step, round, &mut frames)
            });
            if open.is_empty() {
                break;
            }
            let places = columns(&open);
            let x = WideMat::from_fn(n, places.len(), |i, k| frames.get(i, places[k].0));
            let image = self.a.view().times(&x, par);
            let x = self.e.as_ref().map(|e| e.view().times(&x, par)).unwrap_or(x);
            residual.truncate(n, places.len());
            vectorised(
                #[inline(always)]
                || {
                    for (k, &(column, point)) in places.iter().enumerate() {
                        for (i, entry) in residual.col_as_slice_mut(k).iter_mut().enumerate() {
                            *entry = (image.get(i, k) - x.get(i, k) * point + drive.get(i, column))
                                .round();
                        }
                    }
                },
            );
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
        let (mut relative, mut excess, mut states) = (0.0, 0.0, Mat::zeros(n, m));
        let (mut largest, mut sizes) = (Vec::new(), vec![0.0; n]);
        for j in 0..m {
            let (states, step) = (states.col_as_slice_mut(j), dense::column_of(step, j));
            frames.add_to_column(own.first + j, step, states);
            let (most, moved, beyond) = vectorised(
                #[inline(always)]
                || {
                    let (units, sizes) = (&self.form.units[..n], &mut sizes[..n]);
                    for i in 0..n {
                        (states[i], sizes[i]) =
                            (states[i] / units[i], step[i].l1_norm() / units[i]);
                    }
                    let most = dense::most(states) + f64::MIN_POSITIVE / CONVERGED.1;
                    let moved = dense::most(sizes) / most;
                    for (size, state) in sizes.iter_mut().zip(states) {
                        *size /= (CONVERGED.0 * *state).max(CONVERGED.1 * most);
                    }
                    (most, moved, dense::most(sizes))
                },
            );
            (relative, excess) =
                (dense::largest([relative, moved]), dense::largest([excess, beyond]));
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
            Some(self.eliminate(own.point)?.times(&u, Par::Seq))
        });
        for (i, j) in (0..m).flat_map(|j| (0..n).map(move |i| (i, j))) {
            match &direct {
                Some(Some(direct)) => frames.set(i, own.first + j, direct.get(i, j)),
                Some(None) => frames.set(i, own.first + j, f64::NAN.into()),
                None if states[(i, j)] <= VANISHED * largest[j] => {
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
        let e = |i, j| self.e.as_ref().map_or(f64::from(i == j).into(), |e| e.view().get(i, j));
        let pencil = WideMat::from_fn(n, n, |i, j| {
            (point * e(i, j) - self.a.view().get(i, j)).times(self.form.units[j])
        });
        let x = WideLu::new(&pencil)?.solve(&WideMat::from_mat(self.b.as_ref()));
        Some(WideMat::from_fn(n, self.inputs(), |i, j| x.get(i, j).times(self.form.units[i])))
            .filter(WideMat::is_finite)
    }
}
