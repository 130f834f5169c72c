//! A problem as small LMIs in double-double, with its constraints on bands imposed at chosen
//! frequencies only. It is a relaxation, so its dual is one of the whole problem.

use super::{Face, Textbook, misfit, rows_of};
use crate::base::job::{Halt, Step};
use crate::base::thresholds::{FEASIBLE, NEARBY, ROUNDING};
use crate::evaluate::{Outline, hermitian_part};
use crate::judge::Judge;
use crate::problem::penalty::{Penalty, Shape};
use crate::problem::{Atoms, Cone, Dual, Kind, Primal, Witness};
use crate::{Affine, Error, Kyp, Matrix};
use faer::Par;
use kyplet_ipm::Rows;
use kyplet_ipm::precise::{Diagonals, Lmi};
use kyplet_linalg::wide::{Wide, WideMat};
use std::sync::Arc;

/// The most products in one iteration: a second or two.
const MOST_WORK: f64 = 2e9;

enum Part {
    Linear(Cone, usize),
    Lmi(Face),
    Textbook(Textbook),
    Band,
    Penalty(Arc<Penalty>),
    /// With the number of balls.
    Misfit(usize),
}

/// A frequency at which a constraint is imposed, and the basis in which it is.
pub(crate) struct Mark {
    pub constraint: usize,
    pub omega: f64,
    basis: WideMat,
    /// What each diagonal entry of the constant there was summed from.
    bound: Vec<f64>,
}

pub(crate) struct Exact<'a> {
    judge: &'a Judge<'a>,
    /// With the unknowns that the form adds.
    pub cost: Vec<f64>,
    pub lmis: Vec<Lmi>,
    /// Each constraint's part and first LMI.
    parts: Vec<(Part, usize)>,
    /// One for each of the last LMIs.
    pub marks: Vec<Mark>,
    pub size: Size,
}

/// The entries of all LMIs, and the products that scale their terms.
#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    entries: f64,
    products: f64,
}

impl Size {
    /// The products in one iteration with so many unknowns.
    pub fn work(self, unknowns: usize) -> f64 {
        (self.entries + unknowns as f64) * (unknowns as f64).powi(2) + self.products
    }

    /// The memory of a run with so many.
    pub fn bytes(self, unknowns: usize) -> f64 {
        64.0 * (self.entries + unknowns as f64) * (unknowns as f64 + 8.0)
    }
}

fn scalar(value: f64) -> WideMat {
    WideMat::from_fn(1, 1, |_, _| value)
}

/// The constant and the terms of a Hermitian function.
fn matrices(f: &Affine) -> (WideMat, Vec<(usize, WideMat)>) {
    let identity = WideMat::from_fn(f.size(), f.size(), |i, j| f64::from(i == j));
    let wide = |matrix: &Matrix| {
        let mut own = matrix.wide_times(&identity, Par::Seq);
        hermitian_part(&mut own);
        own
    };
    (wide(&f.constant), f.terms.iter().map(|(i, term)| (*i, wide(term))).collect())
}

impl<'a> Exact<'a> {
    /// Refuses a problem that is too large.
    pub fn new(judge: &'a Judge<'a>) -> Step<Self> {
        let cost = judge.problem.cost.clone();
        let mut this = Self {
            judge,
            cost,
            lmis: Vec::new(),
            parts: Vec::new(),
            marks: Vec::new(),
            size: Size::default(),
        };
        for constraint in &judge.problem.constraints {
            let first = this.lmis.len();
            let part = match &constraint.0 {
                Kind::Linear(linear) => {
                    this.add_rows(linear.cone, &rows_of(linear))?;
                    Part::Linear(linear.cone, linear.h.len())
                }
                Kind::Lmi(lmi) => {
                    let face = Face::new(&lmi.f)?;
                    this.add_rows(Cone::Zero, &face.rows)?;
                    face.rest.iter().try_for_each(|f| this.add_lmi(f))?;
                    Part::Lmi(face)
                }
                Kind::Kyp(kyp) if kyp.has_storage() => match this.add_textbook(kyp) {
                    // The sign alone may not bind.
                    Err(Halt::Refused(_)) if kyp.p_cost.is_none() => Part::Band,
                    part => part?,
                },
                Kind::Kyp(_) | Kind::Polynomial(_) => Part::Band,
                Kind::Penalty(term) => {
                    let (p, q) = term.f.shape();
                    let unknowns = (p * p + q * q) * usize::from(term.shape == Shape::General);
                    this.charge(0, (0, true), 0, term.parts() * unknowns / 2)?;
                    let epigraph = term.epigraph(&mut this.cost)?;
                    [&epigraph].into_iter().chain(&term.lmi).try_for_each(|f| this.add_lmi(f))?;
                    Part::Penalty(term.clone())
                }
                Kind::Misfit(balls) => {
                    let ((p, m), count) = (balls.centres[0].shape(), balls.centres.len());
                    this.charge(count, (p + m, false), p * balls.width, 0)?;
                    this.lmis.extend((0..count).map(|k| misfit::ball(balls, k)));
                    Part::Misfit(count)
                }
                Kind::Gauge(_) => return Err(Error::Unavailable("it takes no gauge".into()).into()),
            };
            this.parts.push((part, first));
        }
        Ok(this)
    }

    /// Counts `count` more LMIs of this order with so many terms, and `unknowns` more variables.
    fn charge(
        &mut self,
        count: usize,
        (order, real): (usize, bool),
        terms: usize,
        unknowns: usize,
    ) -> Step<()> {
        let order = order as f64 * if real { 1.0 } else { 2.0 };
        let (entries, unknowns) = (count as f64 * order * order, self.cost.len() + unknowns);
        let size = Size {
            entries: self.size.entries + entries,
            products: self.size.products + 4.0 * entries * order * (terms as f64 + 15.0),
        };
        let work = size.work(unknowns);
        if work > MOST_WORK {
            let cause = format!(
                "an iteration would take {work:.1e} products, and the limit is {MOST_WORK:.0e}"
            );
            return Err(Error::Unavailable(cause).into());
        }
        self.judge.job.reserve(size.bytes(unknowns))?;
        self.size = size;
        Ok(())
    }

    fn add_lmi(&mut self, f: &Affine) -> Step<()> {
        self.charge(1, (f.size(), f.is_real()), f.terms.len(), 0)?;
        let (constant, terms) = matrices(f);
        self.lmis.push(Lmi::new(&constant, &terms));
        Ok(())
    }

    fn add_textbook(&mut self, kyp: &Kyp) -> Step<Part> {
        let (size, real) = (kyp.multiplier.size(), !Textbook::is_complex(kyp));
        let halves =
            (2 - usize::from(real)) * (2 - usize::from(kyp.band.is_all(kyp.dynamics.time)));
        let unknowns = halves * size * size / 2;
        self.charge(2, (size, real), unknowns, unknowns)?;
        let textbook = Textbook::new(kyp, &mut self.cost);
        self.lmis.extend(textbook.exact(kyp, matrices(&kyp.multiplier)));
        Ok(Part::Textbook(textbook))
    }

    /// An equality is two inequalities. A cone `‖y‖ ≤ t` is `[t, y_k; y_k, s_k] ⪰ 0` with `Σ s_k ≤ t`.
    fn add_rows(&mut self, cone: Cone, Rows { g, h }: &Rows) -> Step<()> {
        let terms = |row: usize, place: &dyn Fn(f64) -> WideMat| {
            Vec::from_iter(g[row].iter().map(|&(i, g)| (i, place(-g))))
        };
        if cone != Cone::SecondOrder {
            let signs = &[1.0, -1.0][..1 + usize::from(cone == Cone::Zero)];
            self.charge(signs.len() * h.len(), (1, true), self.cost.len(), 0)?;
            for (row, sign) in
                (0..h.len()).flat_map(|row| signs.iter().map(move |sign| (row, sign)))
            {
                let slopes = g[row].iter().map(|&(i, g)| (i, -sign * g));
                self.lmis.push(Lmi::row(sign * h[row], slopes));
            }
            return Ok(());
        }
        self.charge(h.len(), (2, true), self.cost.len(), h.len())?;
        let block = |sum: usize, entry: f64| {
            WideMat::from_fn(2, 2, |i, j| if i + j == sum { entry } else { 0.0 })
        };
        let mut last = terms(0, &scalar);
        for row in 1..h.len() {
            let mut own = terms(0, &|entry| block(0, entry));
            for (i, term) in terms(row, &|entry| block(1, entry)) {
                match own.iter_mut().find(|other| other.0 == i) {
                    Some(other) => other.1.add_scaled(1.0, &term),
                    None => own.push((i, term)),
                }
            }
            own.push((self.cost.len(), block(2, 1.0)));
            last.push((self.cost.len(), scalar(-1.0)));
            self.cost.push(0.0);
            let mut constant = block(0, h[0]);
            constant.add_scaled(1.0, &block(1, h[row]));
            self.lmis.push(Lmi::new(&constant, &own));
        }
        self.lmis.push(Lmi::new(&scalar(h[0]), &last));
        Ok(())
    }

    /// Whether the constraint numbered `index` is imposed at frequencies.
    pub fn is_band(&self, index: usize) -> bool {
        matches!(self.parts[index].0, Part::Band)
    }

    /// Imposes such a constraint at more frequencies, other than its poles. A constant that is lost
    /// in its rounding, which would pass for a constraint, is raised by that rounding, which the judge excuses.
    pub fn impose(&mut self, index: usize, omegas: &[f64]) -> Step<()> {
        let function = self.judge.function(index).ok_or(Halt::Failed)?;
        let (support, m, job) = (function.support(), function.order(), self.judge.job);
        self.charge(omegas.len(), (m, m == 1), support.len(), 0)?;
        let constant = Vec::from_iter((0..=support.len()).map(|k| f64::from(k == 0)));
        for (dip, values) in
            function.at(omegas, &constant, job)?.into_iter().zip(function.values(omegas, job)?)
        {
            // Where the doubt exceeds the terms, rounding decides the whole value.
            let is_known =
                dip.doubt.iter().enumerate().all(|(j, &doubt)| doubt <= dip.terms[(j, j)]);
            if is_known && values.iter().all(WideMat::is_finite) {
                let (basis, mut constant) = (WideMat::from_mat(dip.basis.as_ref()), dip.value);
                let matters = |own: &(usize, &f64)| {
                    *own.1 * ROUNDING
                        > NEARBY * FEASIBLE * job.tolerance() * dip.constant[(own.0, own.0)]
                };
                dip.doubt.iter().enumerate().filter(matters).for_each(|(j, doubt)| {
                    constant.add(j, j, doubt * ROUNDING / (NEARBY + ROUNDING))
                });
                let terms = support
                    .iter()
                    .zip(&values[1..])
                    .map(|(&i, term)| (i, term.congruence(&basis, Par::Seq)));
                self.lmis.push(Lmi::new(&constant, &Vec::from_iter(terms)));
                let bound = (0..m).map(|j| dip.terms[(j, j)]).collect();
                self.marks.push(Mark { constraint: index, omega: dip.omega, basis, bound });
            }
        }
        Ok(())
    }

    /// For each LMI, the diagonal of the terms against which the judge measures its dual's part of a residual.
    /// The two halves of an equality have none but the constant's, since their duals cancel.
    pub fn terms(&self) -> Vec<Diagonals> {
        let mut all = Vec::from_iter(self.lmis.iter().map(Lmi::diagonals));
        for &(ref part, first) in &self.parts {
            let equalities = match part {
                Part::Linear(Cone::Zero, count) => *count,
                Part::Lmi(face) => face.rows.h.len(),
                _ => 0,
            };
            all[first..first + 2 * equalities].iter_mut().for_each(|own| own.terms.clear());
        }
        for (own, mark) in all[self.lmis.len() - self.marks.len()..].iter_mut().zip(&self.marks) {
            own.constant.clone_from(&mark.bound);
            let Some(function) = self.judge.function(mark.constraint) else { continue };
            let (m, basis) = (function.order(), mark.basis.round());
            let turned = |outline: Vec<Outline>| {
                let term = |a: usize, j| outline[0].terms[(a, a)] * basis[(a, j)].norm_sqr();
                Vec::from_iter((0..m).map(|j| (0..m).map(|a| term(a, j)).sum::<f64>()))
            };
            let outlines = function.outlines(&[mark.omega], false).skip(1).map(turned);
            let terms = Vec::from_iter(function.support().into_iter().zip(outlines));
            // Where a function has no outlines, its values stand for their terms.
            if !terms.is_empty() {
                own.terms = terms;
            }
        }
        all
    }

    /// From all the unknowns.
    pub fn primal(&self, unknowns: &[f64]) -> Primal {
        let witness = |(part, _): &(Part, usize)| match part {
            Part::Textbook(textbook) => Witness::Storage(textbook.storage(unknowns)),
            _ => Witness::None,
        };
        Primal {
            x: unknowns[..self.judge.problem.cost.len()].to_vec(),
            witnesses: self.parts.iter().map(witness).collect(),
        }
    }

    /// From a square root of each LMI's dual.
    pub fn duals(&self, roots: &[WideMat]) -> Vec<Dual> {
        let z = |k: usize| roots[k].times(&roots[k].adjoint(), Par::Seq);
        let entry = |k: usize, row: usize| z(k).get(row, 0).re;
        let equalities = |first: usize, count: usize| {
            (first..).step_by(2).take(count).map(move |k| entry(k, 0) - entry(k + 1, 0))
        };
        let dual = |(index, &(ref part, first)): (usize, &(Part, usize))| match *part {
            Part::Linear(Cone::Zero, count) => Dual::Vector(equalities(first, count).collect()),
            Part::Linear(Cone::Nonnegative, count) => {
                Dual::Vector((first..first + count).map(|k| entry(k, 0)).collect())
            }
            Part::Linear(Cone::SecondOrder, count) => {
                let head: Wide = (first..first + count).map(|k| entry(k, 0)).sum();
                Dual::Vector(
                    [head]
                        .into_iter()
                        .chain((first..first + count - 1).map(|k| entry(k, 1) * 2.0))
                        .collect(),
                )
            }
            Part::Lmi(ref face) => {
                let count = face.rows.h.len();
                let inside =
                    face.rest.as_ref().map_or_else(WideMat::default, |_| z(first + 2 * count));
                face.dual(inside, equalities(first, count))
            }
            Part::Textbook(_) => Dual::Matrix(z(first)),
            Part::Penalty(ref term) => {
                let own = term.lmi.as_ref().map(|_| z(first + 1));
                Dual::Penalty(term.subgradient(&z(first)), own.unwrap_or_default())
            }
            Part::Misfit(count) => misfit::dual_of_roots(&roots[first..first + count]),
            Part::Band => {
                let own = self
                    .marks
                    .iter()
                    .zip(&roots[roots.len() - self.marks.len()..])
                    .filter(|own| own.0.constraint == index);
                let own = Vec::from_iter(
                    own.map(|(mark, root)| (mark.omega, mark.basis.times(root, Par::Seq))),
                );
                let columns =
                    Vec::from_iter(own.iter().flat_map(|(omega, root)| {
                        (0..root.shape().1).map(move |k| (*omega, root, k))
                    }));
                let order = self.judge.function(index).map_or(0, |function| function.order());
                Dual::Atoms(Atoms {
                    frequencies: columns.iter().map(|column| column.0).collect(),
                    directions: WideMat::from_fn(order, columns.len(), |i, k| {
                        columns[k].1.get(i, columns[k].2)
                    }),
                })
            }
        };
        self.parts.iter().enumerate().map(dual).collect()
    }
}
