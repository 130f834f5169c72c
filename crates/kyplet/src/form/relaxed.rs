//! A problem in doubles whose constraints on bands are imposed at chosen frequencies only, as small LMIs.

use crate::base::job::{Halt, Step};
use crate::base::thresholds::NEARBY;
use crate::judge::Judge;
use crate::problem::{Atoms, Candidate, Claim, Cone, Dual, Kind};
use crate::{Affine, Constraint, Linear, Lmi, Matrix, Problem};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, product};
use kyplet_linalg::wide::WideMat;

/// A frequency whose slack is above this share of its terms is idle, however large the violations are.
const IDLE: f64 = 0.1;

/// Frequencies within this share of a width are beside each other.
const NEAR: f64 = 0.05;

/// `Uᴴ·F(x, ω)·U ⪰ 0`, where U is the identity, or one column if the frequency has been idle.
struct Mark {
    constraint: usize,
    omega: f64,
    basis: Mat<c64>,
    /// The constant, then the terms.
    values: Vec<Mat<c64>>,
    /// Whether it was added beside idle ones, and nearer to them than to any other. It then stays whole, or the
    /// rounds could cycle.
    has_returned: bool,
}

impl Mark {
    fn is_row(&self) -> bool {
        self.basis.ncols() == 1
    }

    /// The values along each column of u, a column each.
    fn forms(&self, u: &Mat<c64>) -> Mat<f64> {
        let images = Vec::from_iter(self.values.iter().map(|own| product(own, u, Par::Seq)));
        let form = |i: usize, k: usize| dense::dot(u.col_as_slice(k), images[i].col_as_slice(k));
        Mat::from_fn(images.len(), u.ncols(), form)
    }

    /// The square root of each input's terms.
    fn scales(&self, weights: &[f64]) -> Vec<f64> {
        let terms = |j: usize| {
            self.values.iter().zip(weights).map(move |(own, w)| (own[(j, j)].re * w).abs())
        };
        Vec::from_iter(
            (0..self.basis.ncols()).map(|j| dense::power_of_two(terms(j).sum::<f64>().sqrt())),
        )
    }
}

/// The weighted sum of these forms, and the sum of the moduli of its terms.
fn weighted(forms: &[f64], weights: &[f64]) -> (f64, f64) {
    (dense::dot(forms, weights), dense::absolute_dot(forms, weights))
}

pub(crate) struct Relaxed<'a> {
    judge: &'a Judge<'a>,
    marks: Vec<Mark>,
}

impl<'a> Relaxed<'a> {
    pub fn new(judge: &'a Judge<'a>) -> Self {
        Self { judge, marks: Vec::new() }
    }

    fn of(&self, index: usize) -> impl Iterator<Item = &Mark> {
        self.marks.iter().filter(move |mark| mark.constraint == index)
    }

    fn support(&self, index: usize) -> Vec<usize> {
        self.judge.function(index).map_or(Vec::new(), |function| function.support())
    }

    fn weights(&self, index: usize, x: &[f64]) -> Vec<f64> {
        [1.0].into_iter().chain(self.support(index).into_iter().map(|i| x[i])).collect()
    }

    /// Those at which a constraint is imposed in all directions.
    pub fn frequencies(&self, index: usize) -> Vec<f64> {
        self.of(index)
            .filter(|mark| mark.basis.ncols() == mark.basis.nrows())
            .map(|mark| mark.omega)
            .collect()
    }

    /// Imposes a constraint at more frequencies, other than its poles and those where it vanishes.
    pub fn impose(&mut self, index: usize, omegas: &[f64]) -> Step<()> {
        let (function, job) = (self.judge.function(index).ok_or(Halt::Failed)?, self.judge.job);
        let (m, count) = (function.order(), (self.marks.len() + omegas.len()) as f64);
        // The values, and their copies in the problem and in the program.
        job.reserve(64.0 * count * ((m * m + 8) * (function.support().len() + 1)) as f64)?;
        for (&omega, values) in omegas.iter().zip(function.rounded(omegas, job)?) {
            if values.iter().all(Mat::is_all_finite)
                && values.iter().any(|own| own.norm_max() > 0.0)
            {
                let whole = self.frequencies(index).into_iter().map(|own| (own - omega).abs());
                let reach = whole.fold(NEAR * function.width(omega), f64::min);
                let is_near =
                    |mark: &Mark| mark.omega == omega || (mark.omega - omega).abs() < reach;
                let idle = self.of(index).filter(|mark| mark.basis.ncols() < m && is_near(mark));
                self.marks.push(Mark {
                    has_returned: idle.count() > 1,
                    constraint: index,
                    omega,
                    basis: Mat::identity(m, m),
                    values,
                });
            }
        }
        Ok(())
    }

    /// Each constraint that `is_band` becomes its marks of one direction, as rows. The others come last.
    pub fn problem(&self, is_band: impl Fn(usize) -> bool) -> Step<Problem> {
        let mut problem = self.judge.problem.clone();
        for index in (0..problem.constraints.len()).filter(|&index| is_band(index)) {
            let (rows, support) =
                (Vec::from_iter(self.of(index).filter(|mark| mark.is_row())), self.support(index));
            let entries = rows.iter().enumerate().flat_map(|(row, mark)| {
                support
                    .iter()
                    .zip(&mark.values[1..])
                    .map(move |(&i, term)| (row, i, -term[(0, 0)].re))
            });
            let g = Matrix::sparse(rows.len(), problem.cost.len(), entries)?;
            let h = rows.iter().map(|mark| mark.values[0][(0, 0)].re).collect();
            problem.constraints[index] = Linear { cone: Cone::Nonnegative, g, h }.into();
        }
        for mark in self.marks.iter().filter(|mark| !mark.is_row()) {
            let matrices = mark.values.iter().map(|value| Matrix::from_mat(value.as_ref()));
            let mut matrices = matrices.collect::<crate::Result<Vec<_>>>()?;
            let terms = self.support(mark.constraint).into_iter().zip(matrices.split_off(1));
            let f = Affine::indexed(matrices.remove(0), terms.filter(|term| !term.1.is_zero()));
            problem.constraints.push(Constraint(Kind::Lmi(Lmi::unchecked(f))));
        }
        Ok(problem)
    }

    /// Turns a candidate for that into one for the whole problem. A part of the dual becomes an atom if its
    /// share of the dual's terms exceeds its relative slack. The others only fall with μ.
    pub fn restore(&self, candidate: &mut Candidate) -> Step<()> {
        let (count, x) = (self.judge.problem.constraints.len(), &candidate.point.x);
        let mut matrices = candidate.duals.split_off(count).into_iter();
        let (mut rows, mut parts) = (vec![0; count], Vec::new());
        for mark in &self.marks {
            let (index, weights) = (mark.constraint, self.weights(mark.constraint, x));
            let z = match (mark.is_row(), &candidate.duals[index]) {
                (true, Dual::Vector(z)) => {
                    (Mat::full(1, 1, z[rows[index]].hi.into()), rows[index] += 1).0
                }
                _ => {
                    if let Some(Dual::Matrix(z)) = matrices.next() {
                        z.round()
                    } else {
                        return Err(Halt::Failed);
                    }
                }
            };
            let scales = mark.scales(&weights);
            let scaled = dense::rescaled(z.as_ref(), |j| scales[j], |j| scales[j]);
            let (masses, vectors) = dense::hermitian_eigen(scaled.as_ref(), Par::Seq)?;
            let roots = dense::rescaled(
                vectors.as_ref(),
                |j| scales[j].recip(),
                |k| masses[k].max(0.0).sqrt(),
            );
            let forms = mark.forms(&roots);
            for k in (0..masses.len()).filter(|&k| masses[k] > 0.0) {
                let (u, own) = (roots.col_as_slice(k), forms.col_as_slice(k));
                parts.push((mark, u.to_vec(), weighted(own, &weights), own.to_vec()));
            }
        }
        let total: f64 = parts.iter().map(|own| own.2.1).sum();
        parts.retain(|&(_, _, (slack, terms), _)| match candidate.claim {
            Claim::Optimal => terms * terms >= slack * total,
            _ => terms == 0.0 || terms >= NEARBY * total,
        });
        // A certificate lies inside its cone, and so has mass at every frequency. A few atoms do as well.
        if candidate.claim == Claim::Infeasible {
            let mut forms = Mat::zeros(x.len() + 1, parts.len());
            for (k, (mark, .., own)) in parts.iter().enumerate() {
                let rows = [x.len()].into_iter().chain(self.support(mark.constraint));
                rows.zip(own).for_each(|(i, &form)| forms[(i, k)] = form);
            }
            let mut weights = super::fewest::fewest(&forms, self.judge.job.par).into_iter();
            parts.retain_mut(|(_, u, ..)| {
                let root = weights.next().unwrap_or(0.0).sqrt();
                u.iter_mut().for_each(|entry| *entry *= root);
                root > 0.0
            });
        }
        parts.iter_mut().for_each(|(mark, u, ..)| *u = dense::apply(&mark.basis, u));
        for index in (0..count)
            .filter(|&index| matches!(candidate.duals[index], Dual::Vector(_)))
            .collect::<Vec<_>>()
        {
            let Some(function) = self.judge.function(index) else { continue };
            let own = Vec::from_iter(parts.iter().filter(|own| own.0.constraint == index));
            candidate.duals[index] = Dual::Atoms(Atoms {
                frequencies: own.iter().map(|own| own.0.omega).collect(),
                directions: WideMat::from_fn(function.order(), own.len(), |j, k| own[k].1[j]),
            });
        }
        let primals = candidate.ray.iter_mut().chain([&mut candidate.point]);
        primals.for_each(|primal| primal.witnesses.truncate(count));
        Ok(())
    }

    /// Where the relative slack at x exceeds `margin`, keeps only the lowest direction. That costs next to
    /// nothing, and the relaxation does not forget the frequency.
    pub fn shrink(&mut self, x: &[f64], margin: f64) -> Step<()> {
        for k in (0..self.marks.len())
            .filter(|&k| !self.marks[k].is_row() && !self.marks[k].has_returned)
            .collect::<Vec<_>>()
        {
            let weights = self.weights(self.marks[k].constraint, x);
            let mark = &mut self.marks[k];
            let (scales, mut sum) =
                (mark.scales(&weights), Mat::zeros(mark.basis.ncols(), mark.basis.ncols()));
            mark.values
                .iter()
                .zip(&weights)
                .for_each(|(value, &w)| dense::add_scaled(&mut sum, w, value));
            let unit = |j: usize| scales[j].recip();
            let (_, vectors) = dense::hermitian_eigen(
                dense::rescaled(sum.as_ref(), unit, unit).as_ref(),
                Par::Seq,
            )?;
            let u = dense::rescaled(vectors.subcols(0, 1), unit, |_| 1.0);
            let (slack, terms) = weighted(mark.forms(&u).col_as_slice(0), &weights);
            if slack > margin.min(IDLE) * terms {
                mark.values.iter_mut().for_each(|value| {
                    *value = dense::congruence(value.as_ref(), u.as_ref(), Par::Seq)
                });
                mark.basis = product(&mark.basis, &u, Par::Seq);
            }
        }
        Ok(())
    }
}
