//! The problem without its P, where that enters as in the KYP lemma: each such LMI becomes a KYP constraint.
//!
//! A sign or a bound on P is left out. So the dual of what remains is one of the whole problem, and the
//! judge decides whether a P that goes with its x is feasible.

use super::pencil::Pencil;
use super::{Entry, Placement, band, hermitian, placements, recognise};
use crate::base::job::{Job, Step};
use crate::form::SampledRows;
use crate::problem::Kind;
use crate::{Affine, Constraint, Kyp, Linear, Lmi, Matrix, Problem};
use faer::{Mat, c64};
use std::sync::Arc;

/// An LMI that has become a KYP constraint.
pub(crate) struct Block {
    pub constraint: usize,
    /// The LMI's vector, from the states and the inputs. An LMI of twice its length is the real form of a complex one.
    pub frame: Mat<f64>,
    pub p: Vec<Entry>,
    pub q: Vec<Entry>,
    /// The constraint `Q ⪰ 0`.
    pub band_bound: Option<usize>,
    /// The lemma's P is that of the entries plus this multiple of Q.
    pub shift: f64,
    /// The constraints on P alone, each with 1 if it bounds P from below and −1 if from above.
    pub bounds: Vec<(usize, f64)>,
    /// A cost on a P that depends on no other variable. The KYP constraint does not carry it.
    pub cost: Option<Mat<c64>>,
}

impl Block {
    pub fn is_hermitian(&self) -> bool {
        self.p.iter().any(|entry| entry.is_imaginary)
    }
}

pub(crate) struct Eliminated {
    /// Its constraints have their old numbers. Those that are left out have no rows.
    pub problem: Problem,
    /// The old number of each of its variables.
    pub kept: Vec<usize>,
    pub blocks: Vec<Block>,
}

/// The variables of a constraint, if it is of a kind that can be renumbered.
fn support(kind: &Kind) -> Option<Vec<usize>> {
    match kind {
        Kind::Kyp(kyp) => Some(kyp.multiplier.support()),
        Kind::Lmi(lmi) => Some(lmi.f.support()),
        Kind::Linear(linear) => Some(linear.g.entries().iter().map(|own| own.1).collect()),
        _ => None,
    }
}

/// An LMI's complex form if it has one, and the matrix variables among its real terms.
type View = (Option<Affine>, Arc<Vec<Placement>>);

/// The constraints of each variable, one list after another.
struct Users {
    starts: Vec<usize>,
    all: Vec<usize>,
}

impl Users {
    fn new(supports: &[Vec<usize>], variables: usize) -> Self {
        let mut starts = vec![0; variables + 1];
        supports.iter().flatten().for_each(|&i| starts[i] += 1);
        (0..variables).for_each(|i| starts[i + 1] += starts[i]);
        let mut all = vec![0; starts[variables]];
        for (index, support) in supports.iter().enumerate().rev() {
            for &i in support {
                starts[i] -= 1;
                all[starts[i]] = index;
            }
        }
        Self { starts, all }
    }

    fn of(&self, variable: usize) -> &[usize] {
        &self.all[self.starts[variable]..self.starts[variable + 1]]
    }
}

struct Survey<'a> {
    problem: &'a Problem,
    views: Vec<View>,
    users: Users,
    job: Job<'a>,
}

impl Eliminated {
    pub fn new(problem: &Problem, job: Job<'_>) -> Step<Option<Self>> {
        if !job.settings.detect {
            return Ok(None);
        }
        let uses = super::uses(problem);
        let view = |own: &Constraint| match &own.0 {
            Kind::Lmi(lmi) => match hermitian::complex_form(&lmi.f, job) {
                Some(f) => recognise(&hermitian::real_terms(&f), &uses, job)
                    .map(|own| (Some(f), own.into())),
                None => Ok((None, placements(lmi, job))),
            },
            _ => Ok(View::default()),
        };
        let views = problem.constraints.iter().map(view).collect::<Step<Vec<View>>>()?;
        if views.iter().all(|view| view.1.is_empty()) {
            return Ok(None);
        }
        let supports = problem.constraints.iter().map(|own| support(&own.0));
        let Some(supports) = supports.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let users = Users::new(&supports, problem.cost.len());
        let (survey, mut found) = (Survey { problem, views, users, job }, Vec::new());
        for index in 0..problem.constraints.len() {
            found.extend(survey.block(index)?);
        }
        let mut numbers = vec![Some(0); problem.cost.len()];
        let gone = found.iter().flat_map(|own| own.0.p.iter().chain(&own.0.q));
        gone.for_each(|entry| numbers[entry.variable] = None);
        let kept = Vec::from_iter((0..numbers.len()).filter(|&i| numbers[i].is_some()));
        kept.iter().enumerate().for_each(|(new, &old)| numbers[old] = Some(new));

        let renumbered = |f: &Affine| {
            let terms = f.terms.iter().filter_map(|(i, term)| Some((numbers[*i]?, term.clone())));
            Affine::indexed(f.constant.clone(), terms)
        };
        let mut rest = Problem::minimize(Vec::from_iter(kept.iter().map(|&i| problem.cost[i])));
        for (index, constraint) in problem.constraints.iter().enumerate() {
            let own = found.iter().find(|own| own.0.constraint == index).map(|own| &own.1);
            rest.add(match (own, &constraint.0) {
                (Some(kyp), _) | (_, Kind::Kyp(kyp)) => {
                    Constraint::from(kyp.with_multiplier(renumbered(&kyp.multiplier))?)
                }
                (_, Kind::Linear(linear)) => {
                    let entries = linear.g.entries();
                    let entries =
                        entries.iter().filter_map(|&(row, i, g)| Some((row, numbers[i]?, g)));
                    Linear {
                        g: Matrix::sparse(linear.h.len(), kept.len(), entries)?,
                        ..linear.clone()
                    }
                    .into()
                }
                (_, Kind::Lmi(lmi)) if lmi.f.terms.iter().all(|term| numbers[term.0].is_some()) => {
                    Lmi::unchecked(renumbered(&lmi.f)).into()
                }
                _ => Linear::at_most(Matrix::zeros(0, kept.len()), Vec::new())?.into(),
            })?;
        }
        let blocks = Vec::from_iter(found.into_iter().map(|own| own.0));
        Ok((!blocks.is_empty()).then_some(Self { problem: rest, kept, blocks }))
    }
}

impl Survey<'_> {
    /// The other constraints on the variables of the LMI numbered `index`, each with the way in which it bounds
    /// the matrix of these `entries`. `None` unless each holds that matrix alone.
    fn bounds(&self, index: usize, entries: &[Entry]) -> Option<Vec<(usize, f64)>> {
        let first = &entries[0];
        let users = self.users.of(first.variable);
        entries.iter().all(|entry| self.users.of(entry.variable).iter().eq(users)).then_some(())?;
        let bound = |&other: &usize| {
            let Kind::Lmi(lmi) = &self.problem.constraints[other].0 else { return None };
            let [plain] = &self.views[other].1[..] else { return None };
            let is_alone = plain.is_plain()
                && plain.entries.len() == entries.iter().filter(|own| !own.is_imaginary).count()
                && lmi.f.terms.len() == entries.len();
            let own = plain
                .entries
                .iter()
                .find(|own| is_alone && own.variable == first.variable && own.row == own.column)?;
            Some((other, (own.scale * first.scale).signum()))
        };
        users.iter().filter(|&&other| other != index).map(bound).collect()
    }

    fn block(&self, index: usize) -> Step<Option<(Block, Kyp)>> {
        let Kind::Lmi(lmi) = &self.problem.constraints[index].0 else { return Ok(None) };
        let (complex, found) = &self.views[index];
        let is_free = |own: &Placement| own.variables().all(|i| self.users.of(i) == [index]);
        // Smaller matrix variables, such as the scalings of an uncertain block, stay as they are.
        let order = found.iter().map(Placement::order).max();
        let (p, q) = match Vec::from_iter(found.iter().filter(|own| Some(own.order()) == order))[..]
        {
            [p] => (p, None),
            [p, q] | [q, p] if is_free(p) && q.diagonal.is_none() => (p, Some(q)),
            _ => return Ok(None),
        };
        let pencil = Pencil::of(p).filter(|_| !p.is_torn && !p.is_plain());
        let Some(mut pencil) = pencil else { return Ok(None) };
        let second = match (complex, q) {
            (Some(f), _) => hermitian::complete(&mut pencil, f, self.job.par),
            (None, Some(q)) => band::second(&pencil, q).map(Some),
            (None, None) => Some(None),
        };
        let (Some(second), Some(bounds)) = (second, self.bounds(index, &pencil.entries)) else {
            return Ok(None);
        };
        let banded = second.map_or(Some(Default::default()), |second| {
            let [(bound, sign)] = self.bounds(index, &second.1)?[..] else { return None };
            Some((band::banded(pencil.time, second, sign)?, Some(bound)))
        });
        let Some((band::Banded { band, entries: q, shift }, band_bound)) = banded else {
            return Ok(None);
        };
        if q.iter().any(|own| self.problem.cost[own.variable] != 0.0) {
            return Ok(None);
        }

        let mut is_entry = vec![false; self.problem.cost.len()];
        pencil.entries.iter().chain(&q).for_each(|entry| is_entry[entry.variable] = true);
        let f = complex.as_ref().unwrap_or(&lmi.f);
        let rest = Affine::indexed(
            f.constant.clone(),
            f.terms.iter().filter(|own| !is_entry[own.0]).cloned(),
        );
        let Some(kyp) = pencil.kyp(&rest, self.job.par)? else { return Ok(None) };
        let (mut kyp, n) = (kyp.on(band), p.order());
        // As many variables as states that change A, as a feedback gain does, are there to meet the sign.
        let acts_on_states = |term: &&(usize, Matrix)| term.1.any_within(n);
        if !bounds.is_empty() && kyp.multiplier.terms.iter().filter(acts_on_states).count() >= n {
            return Ok(None);
        }

        let mut cost = None;
        for &Entry { variable, row, column, scale, is_imaginary } in
            pencil.entries.iter().filter(|own| self.problem.cost[own.variable] != 0.0)
        {
            let half = if is_imaginary { c64::I } else { c64::ONE }
                * (0.5 * self.problem.cost[variable] / scale);
            let weight = cost.get_or_insert_with(|| Mat::<c64>::zeros(n, n));
            weight[(row, column)] += half;
            weight[(column, row)] += half.conj();
        }
        if let Some(weight) = cost.take_if(|_| !rest.terms.is_empty() || !q.is_empty()) {
            kyp = kyp.with_p_cost(Matrix::from_mat(weight.as_ref())?)?;
            if !matches!(SampledRows::of(&kyp, self.job), Ok(Some(_))) {
                return Ok(None);
            }
        }
        Ok(Some((
            Block {
                constraint: index,
                frame: pencil.frame(),
                p: pencil.entries,
                q,
                band_bound,
                shift,
                bounds,
                cost,
            },
            kyp,
        )))
    }
}
