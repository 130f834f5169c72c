//! Where a constraint on a band is tight, and a dual of atoms there that is fitted to the cost.

use super::newton::{Forms, LeastSquares, atom_jacobian, move_atoms};
use crate::base::job::{Halt, Step};
use crate::base::thresholds::FLOOR;
use crate::evaluate::{Dip, Function, Sum};
use crate::form::SampledRows;
use crate::judge::{Feasibility, Judge};
use crate::problem::{Atoms, Candidate, Dual, Kind};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, product};
use kyplet_linalg::wide::WideMat;

/// A direction is tight where its value is below this many tolerances of its terms. One whose
/// multiplier is small converges only so far.
const TIGHT: f64 = 1e3;

/// Tight frequencies within this share of the function's width are one: rounding dents a flat minimum.
const SAME: f64 = 1e-3;

/// Atoms within this share of the function's width stand for one.
const CLUSTER: f64 = 1e-2;

/// An atom whose terms are below this many tolerances of the largest is idle.
const IDLE: f64 = 1e-3;

/// Rounds of removing the frequencies whose weight comes out negative.
const PRUNINGS: usize = 12;

/// Looks at atoms that are moved on interpolated forms. A step gains several digits.
const SETTLING: usize = 4;

/// A frequency, and the directions in which the function is about zero there, each with terms of size one.
struct Tight {
    omega: f64,
    directions: Mat<c64>,
    /// Their forms, a row each.
    forms: Mat<f64>,
}

/// The forms of constraint `index` from its samples, where a run has left such as interpolate. With many
/// dense matrices, that is far cheaper than the data.
fn interpolated(judge: &Judge<'_>, index: usize, omegas: &[f64], u: &Mat<c64>) -> Option<Mat<f64>> {
    let Kind::Kyp(kyp) = &judge.problem.constraints[index].0 else { return None };
    // At a pole on the band an atom is a limit, which only the data gives.
    let rows = judge
        .function(index)?
        .poles()
        .is_empty()
        .then(|| kyp.cache.rows.get::<SampledRows>())??;
    let values = rows.interpolated(kyp.dynamics.time, omegas, judge.job.par)?;
    Some(dense::rescaled(values.as_ref(), |k| u[(0, k)].norm_sqr(), |_| 1.0))
}

/// `weights` are the sizes at which the constant and the terms count.
fn tight(
    (index, function): (usize, &dyn Function),
    dips: &[&Dip],
    weights: &[f64],
    judge: &Judge<'_>,
) -> Step<Vec<Tight>> {
    let (m, mut all, mut omegas, mut values) =
        (function.order(), Vec::new(), Vec::new(), Vec::new());
    for Dip { omega, basis, value, .. } in dips {
        all.push(basis.clone());
        omegas.extend(vec![*omega; m]);
        values.extend((0..m).map(|j| value.get(j, j).re.hi));
    }
    let all = dense::beside(&Vec::from_iter(all.iter().map(Mat::as_ref)));
    let forms = interpolated(judge, index, &omegas, &all)
        .map_or_else(|| function.forms(&omegas, &all, judge.job), Ok)?;
    let sizes = dense::apply(&dense::moduli(forms.as_ref()), weights);
    let mut found: Vec<Tight> = Vec::new();
    for (first, dip) in (0..).step_by(m).zip(dips) {
        let kept = Vec::from_iter(
            (first..first + m).filter(|&k| values[k] <= TIGHT * super::aim(judge.job) * sizes[k]),
        );
        let reach = SAME * function.width(dip.omega);
        let is_same =
            |other: &Tight| other.omega == dip.omega || (other.omega - dip.omega).abs() < reach;
        if !kept.is_empty() && !found.iter().any(is_same) {
            let size = |k: usize| if sizes[kept[k]] > 0.0 { sizes[kept[k]] } else { 1.0 };
            found.push(Tight {
                omega: dip.omega,
                directions: Mat::from_fn(m, kept.len(), |j, k| all[(j, kept[k])] / size(k).sqrt()),
                forms: Mat::from_fn(kept.len(), forms.ncols(), |k, i| {
                    forms[(kept[k], i)] / size(k)
                }),
            });
        }
    }
    Ok(found)
}

/// The frequencies at which a problem's only constraint is tight, ascending.
pub(crate) fn active_frequencies(judge: &Judge<'_>, x: &[f64]) -> Step<Vec<f64>> {
    let function = judge.function(0).ok_or(Halt::Failed)?;
    let (support, sizes) = (function.support(), judge.sizes()?);
    let weights = |weight: &dyn Fn(usize) -> f64| {
        Vec::from_iter([1.0].into_iter().chain(support.iter().map(|&i| weight(i))))
    };
    let dips = function.dips(&weights(&|i| x[i]), judge.job)?;
    let found = tight(
        (0, function),
        &Vec::from_iter(&dips),
        &weights(&|i| x[i].abs() + FLOOR * sizes[i]),
        judge,
    )?;
    let mut omegas = Vec::from_iter(found.iter().map(|own| function.limit(own.omega) + 0.0));
    omegas.sort_by(f64::total_cmp);
    omegas.dedup();
    Ok(omegas)
}

/// The weights of a tight frequency's Hermitian mass: each direction, and the sums of each two with the
/// phases 1 and j.
fn mixtures(rank: usize) -> Vec<(usize, usize, c64)> {
    let pairs = (0..rank)
        .flat_map(|a| (0..a).flat_map(move |b| [c64::ONE, c64::I].map(|phase| (a, b, phase))));
    (0..rank).map(|a| (a, a, c64::ZERO)).chain(pairs).collect()
}

/// Gives atoms to each constraint on a band that has no dual, by least squares on the dual equations.
/// Where x is zero, its `units` say what is tight.
pub(super) fn fit(
    judge: &Judge<'_>,
    candidate: &mut Candidate,
    feasibility: &Feasibility,
    units: &[f64],
) -> Step<()> {
    let (count, job) = (candidate.point.x.len(), judge.job);
    // Each frequency with its constraint, and its rows of the equations.
    let mut masses: Vec<(usize, Tight, Mat<f64>)> = Vec::new();
    for (index, slack) in feasibility.slacks.iter().enumerate() {
        let (Some(function), Dual::Zero) = (judge.function(index), &candidate.duals[index]) else {
            continue;
        };
        let support = function.support();
        let weights = Vec::from_iter(
            [1.0].into_iter().chain(
                support
                    .iter()
                    .map(|&i| candidate.point.x[i].abs() + FLOOR * units.get(i).unwrap_or(&0.0)),
            ),
        );
        for own in tight(
            (index, function),
            &Vec::from_iter(slack.places.iter().map(|place| &place.dip)),
            &weights,
            judge,
        )? {
            let (u, rank) = (&own.directions, own.directions.ncols());
            let pairs = &mixtures(rank)[rank..];
            let mixed = Mat::from_fn(u.nrows(), pairs.len(), |j, k| {
                u[(j, pairs[k].0)] + u[(j, pairs[k].1)] * pairs[k].2
            });
            let forms = if rank > 1 {
                function.forms(&vec![own.omega; pairs.len()], &mixed, job)?
            } else {
                Mat::new()
            };
            let mut rows = Mat::zeros(rank * rank, count);
            for (column, &i) in (1..).zip(&support) {
                (0..rank).for_each(|k| rows[(k, i)] = own.forms[(k, column)]);
                for (k, &(a, b, _)) in pairs.iter().enumerate() {
                    rows[(rank + k, i)] =
                        forms[(k, column)] - own.forms[(a, column)] - own.forms[(b, column)];
                }
            }
            masses.push((index, own, rows));
        }
    }
    if masses.is_empty() || count == 0 {
        return Ok(());
    }
    let (rest, mut roots) = (judge.lagrangian(&candidate.duals, true)?, Vec::new());
    for round in 1..=PRUNINGS {
        let all = dense::stacked(&Vec::from_iter(masses.iter().map(|own| own.2.as_ref())));
        let mut weights =
            LeastSquares::new(&all, all.col_iter().map(|column| column.norm_max()), job.par)?
                .solve(&rest.residuals)
                .into_iter();
        roots = masses
            .iter()
            .map(|own| positive_root(&own.1.directions, &mut weights))
            .collect::<Step<_>>()?;
        if round == PRUNINGS
            || roots.iter().all(|root| root.ncols() > 0)
            || roots.iter().all(|root| root.ncols() == 0)
        {
            break;
        }
        let mut kept = roots.iter();
        masses.retain(|_| kept.next().is_some_and(|root| root.ncols() > 0));
    }
    let (all, mut fitted) = (Vec::from_iter(masses.iter().zip(&roots)), Vec::new());
    for own in all.chunk_by(|a, b| a.0.0 == b.0.0) {
        let frequencies =
            own.iter().flat_map(|(mass, root)| vec![mass.1.omega; root.ncols()]).collect();
        let directions = dense::beside(&Vec::from_iter(own.iter().map(|own| own.1.as_ref())));
        let directions = WideMat::from_mat(directions.as_ref());
        fitted.push((own[0].0.0, Atoms { frequencies, directions }));
    }
    for (index, atoms) in settled(judge, &fitted, &rest.residuals).unwrap_or(fitted) {
        candidate.duals[index] = Dual::Atoms(atoms);
    }
    Ok(())
}

/// The atoms after Gauss-Newton steps on interpolated forms, if those balance the `rest` of the dual
/// equations. That spares the judge a first look that would fail.
fn settled(
    judge: &Judge<'_>,
    atoms: &[(usize, Atoms)],
    rest: &[Sum],
) -> Option<Vec<(usize, Atoms)>> {
    let (mut atoms, mut inverse, job) = (atoms.to_vec(), None, judge.job);
    for _ in 0..SETTLING {
        let block = |(index, own): &(usize, Atoms)| {
            let forms: Forms<'_> =
                &|omegas, u| interpolated(judge, *index, omegas, u).ok_or(Halt::Failed);
            atom_jacobian(judge.function(*index)?, own, rest.len() + 1, forms).ok()
        };
        let blocks = atoms.iter().map(block).collect::<Option<Vec<_>>>()?;
        let jacobian = dense::stacked(&Vec::from_iter(blocks.iter().map(Mat::as_ref)));
        // The derivative by an atom's length is twice its form.
        let mut residuals = rest.to_vec();
        for (sum, column) in residuals.iter_mut().zip(jacobian.col_iter()) {
            column.iter().skip(1).step_by(2).for_each(|&own| *sum += Sum::product(-0.5, own));
        }
        if residuals.iter().all(|r| r.value.hi.abs() <= IDLE * job.tolerance() * r.terms) {
            return Some(atoms);
        } else if inverse.is_none() && jacobian.nrows() > 0 {
            let scales = residuals.iter().map(|r| r.terms).chain([0.0]);
            inverse = LeastSquares::new(&jacobian, scales, job.par).ok();
        }
        let mut step = inverse.as_ref()?.solve(&residuals).into_iter();
        for ((index, own), block) in atoms.iter_mut().zip(&blocks) {
            let step = Vec::from_iter(step.by_ref().take(block.nrows()));
            move_atoms(judge.function(*index)?, own, &step);
        }
    }
    None
}

/// The atoms of the positive part of the mass with the next `weights`.
fn positive_root(directions: &Mat<c64>, weights: &mut impl Iterator<Item = f64>) -> Step<Mat<c64>> {
    let rank = directions.ncols();
    let mut mass = Mat::<c64>::zeros(rank, rank);
    for ((a, b, phase), weight) in mixtures(rank).into_iter().zip(weights) {
        mass[(b, a)] += if a == b { c64::ONE } else { phase } * weight;
        mass[(a, b)] += phase.conj() * weight;
    }
    let (values, vectors) = dense::hermitian_eigen(mass.as_ref(), Par::Seq)?;
    let first = values.partition_point(|&value| value <= 0.0);
    let root = dense::rescaled(
        vectors.subcols(first, rank - first),
        |_| 1.0,
        |k| values[first + k].sqrt(),
    );
    Ok(product(directions, &root, Par::Seq))
}

/// Drops the atoms that add next to nothing to any dual equation.
pub(super) fn prune(judge: &Judge<'_>, duals: &mut [Dual]) -> Step<()> {
    for (index, dual) in duals.iter_mut().enumerate() {
        let (Dual::Atoms(atoms), Some(function)) = (dual, judge.function(index)) else { continue };
        let forms = function.forms(&atoms.frequencies, &atoms.directions.round(), judge.job)?;
        let least = Vec::from_iter(
            forms.col_iter().map(|column| IDLE * judge.job.tolerance() * column.norm_max()),
        );
        *atoms = atoms
            .select(|k| forms.row(k).iter().zip(&least).any(|(form, &least)| form.abs() > least));
    }
    Ok(())
}

/// Replaces each cluster of atoms by their sum at their mean frequency, and says whether any went. An atom
/// between two imposed frequencies shows as such a cluster, on which Gauss-Newton steps are singular.
pub(super) fn merge(judge: &Judge<'_>, duals: &mut [Dual]) -> Step<bool> {
    let mut has_merged = false;
    for (index, dual) in duals.iter_mut().enumerate() {
        let (Dual::Atoms(atoms), Some(function)) = (dual, judge.function(index)) else { continue };
        let (omegas, u) = (&atoms.frequencies, atoms.directions.round());
        let forms = function.forms(omegas, &u, judge.job)?;
        let gain = |k: usize| forms[(k, 0)].abs();
        let mut rest = Vec::from_iter(0..omegas.len());
        rest.sort_by(|&a, &b| gain(b).total_cmp(&gain(a)));
        let (mut frequencies, mut roots) = (Vec::new(), vec![Mat::zeros(u.nrows(), 0)]);
        let least = IDLE * rest.iter().map(|&k| gain(k)).sum::<f64>();
        while let Some(&first) = rest.first().filter(|&&k| gain(k) > least) {
            let centre = omegas[first];
            let radius = CLUSTER * function.width(centre);
            let offset = |k: usize| if omegas[k] == centre { 0.0 } else { omegas[k] - centre };
            let cluster: Vec<usize>;
            (cluster, rest) = rest.iter().partition(|&&k| offset(k).abs() <= radius);
            let own = dense::select_columns(u.as_ref(), &cluster);
            let moment: f64 = cluster.iter().map(|&k| offset(k) * u.col(k).squared_norm_l2()).sum();
            let mean = centre + moment / own.squared_norm_l2();
            let mass = product(&own, dense::adjoint(&own), Par::Seq);
            let (values, vectors) = dense::hermitian_eigen(mass.as_ref(), Par::Seq)?;
            let faint = values.partition_point(|&value| value <= IDLE * values[values.len() - 1]);
            let kept = vectors.subcols(faint, values.len() - faint);
            roots.push(dense::rescaled(kept, |_| 1.0, |k| values[faint + k].sqrt()));
            frequencies
                .extend(vec![if function.contains(mean) { mean } else { centre }; kept.ncols()]);
        }
        has_merged |= frequencies.len() < omegas.len();
        let directions = dense::beside(&Vec::from_iter(roots.iter().map(Mat::as_ref)));
        *atoms = Atoms { frequencies, directions: WideMat::from_mat(directions.as_ref()) };
    }
    Ok(has_merged)
}
