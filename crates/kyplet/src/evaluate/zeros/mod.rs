//! A function that is singular for every x at an end of its band, or at 0 or π. Tustin's rule makes one of a
//! model with D = 0.
//!
//! At a distance d it is `R + d·H + d²·Q + …` in the directions of that kernel, where R is what rounding has left
//! of zero. R moves the optimum by √R, so it is taken off. The terms that remain fall with d, and the function is
//! tested down to where Q, and then H, stand alone.

mod zero;

use super::{Dip, Function, Modes, Point, Sum, diagonal_bound};
use crate::base::job::{Job, Step};
use crate::base::thresholds::{NEARBY, NOISE, ROUNDING};
use crate::problem::Atoms;
use crate::{Matrix, Time};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense;
use kyplet_linalg::wide::WideMat;
use std::f64::consts::PI;
use zero::{Around, Zero};

struct Deflated<'a> {
    plain: Box<dyn Function + 'a>,
    zeros: Vec<Zero>,
}

/// The function with its zeros made exact, or itself if it has none.
pub(crate) fn deflated<'a>(
    plain: Box<dyn Function + 'a>,
    job: Job<'_>,
) -> Step<Box<dyn Function + 'a>> {
    let mut omegas = Vec::new();
    for (lo, hi) in plain.intervals() {
        let turns = if plain.time() == Time::Discrete { (lo / PI).ceil() } else { 0.0 };
        let inside = [turns, turns + 1.0].map(|k| k * PI).into_iter();
        let inside = inside.take(1 + usize::from(plain.time() == Time::Discrete));
        omegas.extend(inside.filter(|&omega| lo < omega && omega < hi).chain([lo, hi]));
    }
    let mut zeros = Vec::new();
    for omega in omegas {
        let reach =
            if omega.is_finite() { plain.width(omega) / 2.0 } else { 2.0 * plain.fastest() };
        if reach.is_normal() && (omega.is_finite() || plain.vanishing() < plain.order()) {
            zeros.extend(Zero::find(&*plain, Around { omega, reach }, job)?);
        }
    }
    Ok(if zeros.is_empty() { plain } else { Box::new(Deflated { plain, zeros }) })
}

impl Deflated<'_> {
    /// The nearest zero within its reach.
    fn beside(&self, omega: f64) -> Option<&Zero> {
        let offset = |zero: &&Zero| zero.around.offset(omega);
        let near = self.zeros.iter().filter(|zero| offset(zero) < 1.0);
        near.min_by(|a, b| offset(a).total_cmp(&offset(b)))
    }

    fn is_covered(&self, omega: f64) -> bool {
        self.beside(omega).is_some_and(|zero| zero.covers(omega))
    }

    fn rungs(&self) -> Vec<f64> {
        self.zeros.iter().flat_map(|zero| zero.rungs.iter().rev().copied()).collect()
    }

    /// Takes the remainders off those of the plain function's dips that lie beside a zero.
    fn deflate(&self, dips: &mut [Dip], weights: &[f64], job: Job<'_>) -> Step<()> {
        let near = dips.iter_mut().filter_map(|dip| Some((self.beside(dip.omega)?, dip)));
        let (near, m) = (Vec::from_iter(near), self.order());
        let omegas = Vec::from_iter(near.iter().map(|own| own.1.omega));
        for ((zero, dip), values) in near.into_iter().zip(self.values(&omegas, job)?) {
            let basis = WideMat::from_mat(dip.basis.as_ref());
            let mut remainder = WideMat::zeros(m, m);
            zero.remainders.iter().zip(weights).for_each(|(r, &w)| remainder.add_scaled(w, r));
            dip.value.add_scaled(-1.0, &remainder.congruence(&basis, Par::Seq));
            let constant = values[0].congruence(&basis, Par::Seq).moduli();
            dip.constant = dense::map(constant.as_ref(), |size| size * weights[0]);
            let ([mut edge, mut raised], outside) =
                ([(); 2].map(|()| Mat::zeros(m, m)), zero.outside(&dip.basis));
            for (own, weight) in zero.edges(dip.omega, &dip.basis).zip(weights) {
                dense::add_scaled(&mut edge, weight.abs(), &own[0]);
                dense::add_scaled(&mut raised, weight.abs(), &own[1]);
            }
            let (before, d) =
                (diagonal_bound(&dip.terms, &dip.terms), zero.around.offset(dip.omega));
            dip.terms = Mat::from_fn(m, m, |a, b| {
                dip.terms[(a, b)]
                    .min(dip.terms[(a, b)] * outside[a] * outside[b] + d * edge[(a, b)])
            });
            let after = diagonal_bound(&dip.terms, &dip.terms);
            for (j, doubt) in dip.doubt.iter_mut().enumerate() {
                // No double need make H vanish, so its rounding is excused for any x.
                let terms = after[j] * (raised[(j, j)] / edge[(j, j)]).max(1.0);
                let odd = (NEARBY + ROUNDING) * terms * (1.0 - outside[j]) * (1.0 - d);
                *doubt = odd.max(*doubt * (after[j] / before[j]).min(1.0)) + NOISE * before[j];
            }
        }
        Ok(())
    }
}

impl Function for Deflated<'_> {
    fn order(&self) -> usize {
        self.plain.order()
    }

    fn support(&self) -> Vec<usize> {
        self.plain.support()
    }

    fn time(&self) -> Time {
        self.plain.time()
    }

    fn band(&self) -> crate::Band {
        self.plain.band()
    }

    fn intervals(&self) -> Vec<(f64, f64)> {
        self.plain.intervals()
    }

    fn poles(&self) -> Vec<f64> {
        self.plain.poles()
    }

    fn scale(&self) -> f64 {
        self.plain.scale()
    }

    fn tail(&self) -> f64 {
        self.plain.tail()
    }

    fn limit(&self, omega: f64) -> f64 {
        let zero = self.zeros.iter().find(|zero| zero.rungs.contains(&omega));
        zero.map_or_else(|| self.plain.limit(omega), |zero| zero.around.omega)
    }

    fn width(&self, omega: f64) -> f64 {
        let distance = |zero: &Zero| (omega - zero.around.omega).abs();
        self.zeros.iter().map(distance).fold(self.plain.width(omega), f64::min)
    }

    fn spread(&self, count: usize) -> Vec<f64> {
        self.plain.spread(count).into_iter().filter(|&omega| !self.is_covered(omega)).collect()
    }

    fn dips(&self, weights: &[f64], job: Job<'_>) -> Step<Vec<Dip>> {
        let mut dips = self.plain.dips(weights, job)?;
        dips.retain(|dip| !self.is_covered(dip.omega));
        dips.extend(self.plain.at(&self.rungs(), weights, job)?);
        self.deflate(&mut dips, weights, job)?;
        Ok(dips)
    }

    fn at(&self, omegas: &[f64], weights: &[f64], job: Job<'_>) -> Step<Vec<Dip>> {
        let mut dips = self.plain.at(omegas, weights, job)?;
        self.deflate(&mut dips, weights, job)?;
        Ok(dips)
    }

    fn probe(&self, weights: &[f64], known: &[f64], job: Job<'_>) -> Step<Vec<Point>> {
        let mut points = self.plain.probe(weights, known, job)?;
        points.retain(|point| !self.is_covered(point.omega));
        points.extend(self.at(&self.rungs(), weights, job)?.iter().filter_map(Dip::violation));
        Ok(points)
    }

    fn vanishes(&self, weights: &[f64], job: Job<'_>) -> bool {
        self.plain.vanishes(weights, job)
    }

    fn values(&self, omegas: &[f64], job: Job<'_>) -> Step<Vec<Vec<WideMat>>> {
        let mut all = self.plain.values(omegas, job)?;
        for (values, &omega) in all.iter_mut().zip(omegas) {
            let remainders = self.beside(omega).into_iter().flat_map(|zero| &zero.remainders);
            values.iter_mut().zip(remainders).for_each(|(value, r)| value.add_scaled(-1.0, r));
        }
        Ok(all)
    }

    /// In the kernel, the constant's terms count with d and the noise of the difference, since the gain must
    /// stand clear of them. The others count with d² and their value, since a residual is measured against them.
    fn pair(&self, atoms: &Atoms, job: Job<'_>) -> Step<Vec<Sum>> {
        let (mut sums, mut outside) = (self.plain.pair(atoms, job)?, atoms.clone());
        if atoms.frequencies.iter().all(|&omega| self.beside(omega).is_none()) {
            return Ok(sums);
        }
        let forms = self.forms(&atoms.frequencies, &atoms.directions.round(), job)?;
        let (plain, mut growth) = (sums[0].terms, 1.0_f64);
        sums.iter_mut().for_each(|sum| sum.terms = 0.0);
        for (k, &omega) in atoms.frequencies.iter().enumerate() {
            let Some(zero) = self.beside(omega) else { continue };
            let (u, d) = (atoms.directions.columns(k, 1), zero.around.offset(omega));
            let rounded = u.round();
            for (i, [edge, raised]) in zero.edges(omega, &rounded).enumerate() {
                growth = growth.max(f64::from(i == 0) * raised[(0, 0)] / edge[(0, 0)]);
                sums[i].value -= zero.remainders[i].congruence(&u, Par::Seq).get(0, 0).re;
                sums[i].terms += forms[(k, i)].abs()
                    + match i {
                        0 => d * raised[(0, 0)] + NOISE / ROUNDING * edge[(0, 0)],
                        _ => d * d * edge[(0, 0)],
                    };
            }
            let share = zero.outside(&rounded)[0];
            (0..self.order()).for_each(|j| outside.directions.set(j, k, u.get(j, 0).times(share)));
        }
        let rest = self.plain.pair(&outside, job)?;
        sums.iter_mut().zip(rest).for_each(|(sum, rest)| sum.terms += rest.terms);
        // Where the data has the zero entry by entry, the plain terms fall with d themselves.
        sums[0].terms = sums[0].terms.min(growth * plain);
        Ok(sums)
    }

    fn forms(&self, omegas: &[f64], directions: &Mat<c64>, job: Job<'_>) -> Step<Mat<f64>> {
        let mut forms = self.plain.forms(omegas, directions, job)?;
        let near = Vec::from_iter((0..omegas.len()).filter(|&k| self.beside(omegas[k]).is_some()));
        let runs = Vec::from_iter(near.chunk_by(|&a, &b| omegas[a] == omegas[b]));
        let values = self.values(&Vec::from_iter(runs.iter().map(|run| omegas[run[0]])), job)?;
        for (run, values) in runs.into_iter().zip(values) {
            for (&k, (i, value)) in
                run.iter().flat_map(|k| values.iter().enumerate().map(move |own| (k, own)))
            {
                let u = WideMat::from_mat(directions.subcols(k, 1));
                forms[(k, i)] = value.congruence(&u, Par::Seq).get(0, 0).re.hi;
            }
        }
        Ok(forms)
    }

    fn vectors(&self, atoms: &Atoms) -> Option<WideMat> {
        self.plain.vectors(atoms)
    }

    fn modes(&self) -> Option<&Modes> {
        self.plain.modes()
    }

    fn dual(&self, atoms: &Atoms, job: Job<'_>) -> Step<Matrix> {
        self.plain.dual(atoms, job)
    }
}
