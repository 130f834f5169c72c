//! The frequencies at which a Popov function is least.

use super::{Multiplier, Popov, diagonal_bound};
use crate::base::job::{Halt, Job, Step};
use crate::base::thresholds::{NEARBY, NOISE, ROUNDING, TAIL};
use crate::evaluate::affine::block_form;
use crate::evaluate::function::{POLISHED, decisive};
use crate::evaluate::modal::{self, Fractions, Modes};
use crate::evaluate::scan::WIDE_ORDER;
use crate::evaluate::wide_crossings::wide_crossings;
use crate::evaluate::{Dip, Function, Point, Scan, Values, brackets, scan_bytes};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense;

/// A value in doubles within this many of its errors of zero is found again in double-double.
const UNCERTAIN: f64 = 1e3;

/// A minimum below this share of its terms is evaluated exactly, however flat it is.
const FLAT: f64 = 1e-6;

/// Probes lie at least this many widths apart.
const SPACING: f64 = 0.7;

impl Popov<'_> {
    /// [`Function::dips`], by partial fractions or else by a Hamiltonian.
    pub(super) fn search(&self, weights: &[f64], job: Job<'_>) -> Step<Vec<Dip>> {
        // The modes come first, so that their scratch space is free for the multiplier.
        self.modes();
        let multiplier = self.multiplier(weights, job.par)?;
        let band = self.searched();
        let (mut omegas, dips) = match self.by_fractions(&band, &multiplier, weights[0], job)? {
            Some(found) => found,
            None => (self.by_hamiltonian(&band, &multiplier, job)?, Vec::new()),
        };
        let ends = self.intervals().into_iter().flat_map(|(lo, hi)| [lo, hi]);
        let cut = Vec::from_iter(
            ends.filter(|end| band.iter().all(|own| own.0 != *end && own.1 != *end)),
        );
        omegas.extend(&cut);
        job.proceed()?;
        let far = self.with_constant(&Vec::from_iter(self.beyond()), &multiplier, weights[0]);
        let far = far.into_iter().filter(|dip| dip.lowest() < 0.0);
        let first = self.with_constant(&omegas, &multiplier, weights[0]);
        let odd = self.odd_part(&cut, &multiplier, weights[0]);
        let dips = Vec::from_iter(first.into_iter().chain(dips));
        let flanks = self.with_constant(&self.flanks(&dips), &multiplier, weights[0]);
        Ok(dips.into_iter().chain(far).chain(odd).chain(flanks).collect())
    }

    /// Beside a pole the doubt changes faster than the function, and draws a minimum away from the violation
    /// that it excuses. These frequencies lie on either side of such minima.
    fn flanks(&self, dips: &[Dip]) -> Vec<f64> {
        let is_blurred = |dip: &&Dip| {
            let is_lost = |(j, doubt): (usize, &f64)| dip.value.get(j, j).re.hi < *doubt;
            self.is_beside_pole(dip.omega) && dip.doubt.iter().enumerate().any(is_lost)
        };
        let sides = |dip: &Dip| [-0.5, 0.5].map(|side| dip.omega + side * self.width(dip.omega));
        let omegas = dips.iter().filter(is_blurred).flat_map(sides);
        omegas.filter(|&omega| omega.is_finite() && self.contains(omega)).collect()
    }

    /// Beyond the tail at these infinite ends, a term `H/ω` outgrows the rest however small H is. So the
    /// function is tested where that term stands alone. No double need make it vanish, so its rounding is excused.
    fn odd_part(&self, ends: &[f64], multiplier: &Multiplier, weight: f64) -> Vec<Dip> {
        let has_one =
            (self.order() > 1 || !self.kyp.is_real()) && self.response.horizon().is_infinite();
        let tail = self.tail();
        // The tail's own end is among them, so that an atom there has a place beside it.
        let places = |&end: &f64| [1.0, TAIL].map(|factor| (factor * tail).copysign(end));
        let omegas = ends.iter().filter(|_| has_one).flat_map(places);
        let mut dips = self.with_constant(&Vec::from_iter(omegas), multiplier, weight);
        for dip in &mut dips {
            let terms = diagonal_bound(&dip.terms, &dip.terms);
            dip.doubt = terms.iter().map(|terms| (NEARBY + ROUNDING) * terms).collect();
        }
        dips
    }

    /// The frequencies still to evaluate and the dips already evaluated, if partial fractions resolve the band.
    fn by_fractions(
        &self,
        band: &[(f64, f64)],
        multiplier: &Multiplier,
        weight: f64,
        job: Job<'_>,
    ) -> Step<Option<(Vec<f64>, Vec<Dip>)>> {
        let Some(fractions) = self.fractions(multiplier, job.par) else { return Ok(None) };
        let exact = |omegas: &[f64]| {
            let (m, frames) = (self.order(), self.frames(omegas));
            let image = multiplier.wide.times(&frames, job.par);
            Vec::from_iter((0..omegas.len()).map(|k| block_form(&frames, &image, (k, m)).round()))
        };
        let Some(found) = modal::search(fractions, &self.response, band, &exact, job)? else {
            return Ok(None);
        };
        let width = |omega: f64| self.width(omega);
        let omegas = decisive(&found.sweep, &found.minima, 0.0, width);
        let mut dips = self.with_constant(&omegas, multiplier, weight);
        // A minimum that the fractions cannot place is placed again in double-double.
        let mut again = Vec::new();
        for own in found.minima.iter().filter(|own| modal::is_lost(&own[1])) {
            let (omega, at) = (own[1].omega, |dip: &Dip| dip.omega == own[1].omega);
            if dips.iter_mut().any(|dip| at(dip) && found.place(own, dip, width(omega), job)) {
                continue;
            }
            dips.retain(|dip| !at(dip));
            again.push(own.map(|point| point.omega));
        }
        let measure = |omegas: &[f64]| self.measure_exactly(omegas, multiplier);
        let scan = Scan { measure: &measure, job };
        let points = scan.evaluate(again.as_flattened())?;
        let lowest = |points: &[Point]| {
            brackets(&[points.to_vec()]).first().copied().unwrap_or([points[1]; 3])
        };
        let polished = scan.polish(points.chunks(3).map(lowest).collect(), POLISHED)?;
        Ok(Some((polished.iter().map(|own| own[1].omega).collect(), dips)))
    }

    /// The frequencies to evaluate, from a sweep through every change of sign.
    fn by_hamiltonian(
        &self,
        band: &[(f64, f64)],
        multiplier: &Multiplier,
        job: Job<'_>,
    ) -> Step<Vec<f64>> {
        job.reserve(scan_bytes(self.kyp.multiplier.size()))?;
        // A shift at the level of rounding keeps the pencil of a singular function regular.
        let mut form = multiplier.rounded.to_mat::<c64>();
        let shifts = diagonal_bound(&multiplier.terms, &multiplier.terms);
        shifts.iter().enumerate().for_each(|(j, size)| form[(j, j)] += 8.0 * f64::EPSILON * size);
        let found = self.crossings(&form, multiplier, job)?;
        let measure = |omegas: &[f64]| self.measure(omegas, multiplier);
        let scan = Scan { measure: &measure, job };
        let sweep = scan.sweep(&self.response.marks_at(band, found))?;
        let minima = scan.polish(brackets(&sweep), POLISHED)?;
        Ok(decisive(&sweep, &minima, FLAT, |omega| self.width(omega)))
    }

    /// [`Function::probe`].
    pub(super) fn scout(&self, weights: &[f64], known: &[f64], job: Job<'_>) -> Step<Vec<Point>> {
        let multiplier = self.multiplier(weights, job.par)?;
        let fractions = self.fractions(&multiplier, job.par);
        let measure = |omegas: &[f64]| match &fractions {
            Some(fractions) => fractions.measure(omegas, job.par),
            None => self.measure(omegas, &multiplier),
        };
        let mut marks = self.response.marks_at(&self.searched(), Vec::new());
        for omegas in &mut marks {
            let (lo, hi) = (omegas[0], omegas[omegas.len() - 1]);
            omegas.dedup_by(|next, kept| *next - *kept < SPACING * self.width(*next));
            omegas.extend(known.iter().filter(|omega| (lo..hi).contains(omega)).chain([&hi]));
            omegas.sort_by(f64::total_cmp);
            omegas.dedup();
        }
        let scan = Scan { measure: &measure, job };
        let minima = scan.polish(brackets(&scan.sweep(&marks)?), POLISHED)?;
        Ok(minima.iter().map(|own| own[1]).filter(|own| own.ceiling() < 0.0).collect())
    }

    fn fractions(&self, multiplier: &Multiplier, par: Par) -> Option<Fractions<'_>> {
        Fractions::new(self.modes()?, &multiplier.rounded, par)
    }

    fn modes(&self) -> Option<&Modes> {
        if self.modes.get().is_none() {
            // Not inside the lock, where a thread that waits for others could take up this work again.
            drop(self.modes.set(Modes::new(&self.response)));
        }
        self.modes.get()?.as_ref()
    }

    /// Frequencies far beyond the horizon of a singular E, where an improper function has outgrown any x.
    fn beyond(&self) -> impl Iterator<Item = f64> {
        let far = [1e8, 1e24, 1e56].map(|factor| factor * self.response.horizon());
        let band = self.intervals();
        let holds = move |omega: &f64| {
            omega.is_finite() && band.iter().any(|own| (own.0..=own.1).contains(omega))
        };
        far.into_iter().flat_map(|omega| [omega, -omega]).filter(holds)
    }

    /// The smallest eigenvalue, after each input is scaled by its own terms, and its error.
    fn measure(&self, omegas: &[f64], multiplier: &Multiplier) -> Vec<(f64, f64)> {
        let unit = |terms: &Mat<f64>, a: usize| (terms[(a, a)] + f64::MIN_POSITIVE).sqrt().recip();
        let mut found = vec![(0.0, f64::INFINITY); omegas.len()];
        if self.response.is_quick() {
            let Values { value, error } = self.response.at(omegas, false);
            let image = multiplier.rounded.times(&value, self.response.par);
            let moduli = dense::moduli(value.as_ref());
            let [terms, errors] =
                [&moduli, &error].map(|other| self.sizes(&moduli, &multiplier.terms, other));
            for (k, (terms, errors)) in terms.iter().zip(errors).enumerate() {
                let unit = |a: usize| unit(terms, a);
                let form =
                    dense::rescaled(self.response.form(&value, &image, k).as_ref(), unit, unit);
                let values = dense::hermitian_eigenvalues(form.as_ref(), Par::Seq);
                let noise =
                    2.0 * dense::rescaled(errors.as_ref(), unit, unit).norm_l2() + f64::EPSILON;
                found[k] = (values.map_or(f64::NAN, |values| values[0]), noise);
            }
        }
        let is_certain = |k: &usize| {
            found[*k].0.abs() > UNCERTAIN * found[*k].1 && !self.is_beside_pole(omegas[*k])
        };
        let open = Vec::from_iter((0..omegas.len()).filter(|k| !is_certain(k)));
        if open.is_empty() {
            return found;
        }
        let omegas = Vec::from_iter(open.iter().map(|&k| omegas[k]));
        let exact = self.measure_exactly(&omegas, multiplier);
        open.into_iter().zip(exact).for_each(|(k, own)| found[k] = own);
        found
    }

    /// The same in double-double.
    fn measure_exactly(&self, omegas: &[f64], multiplier: &Multiplier) -> Vec<(f64, f64)> {
        self.exact(omegas, multiplier).0.iter().map(|dip| (dip.lowest(), NOISE)).collect()
    }

    /// Where the function of `form` is singular. Doubles lose a dip that is shallow beside the terms, which
    /// matters if those dwarf the constant.
    fn crossings(&self, form: &Mat<c64>, multiplier: &Multiplier, job: Job<'_>) -> Step<Vec<f64>> {
        let (dynamics, constant) =
            (&self.kyp.dynamics, self.kyp.multiplier.constant.to_mat::<c64>());
        let constant = multiplier.weight * dense::moduli(constant.as_ref()).norm_max();
        let is_dwarfed = 0.0 < constant && constant < FLAT * multiplier.terms.norm_max();
        if form.nrows() <= if is_dwarfed { WIDE_ORDER.1 } else { WIDE_ORDER.0 } {
            return wide_crossings(dynamics, form, self.response.scale, job);
        }
        match self.response.crossings((dynamics, form), true, job)? {
            (found, true) if !is_dwarfed => Ok(found),
            _ => Err(Halt::Failed),
        }
    }

    /// The band, with an infinite end brought in if the function vanishes there whatever x is.
    fn searched(&self) -> Vec<(f64, f64)> {
        let tail = self.tail();
        let bounded = |end: f64, other: f64| {
            if end.is_infinite() { tail.max(end.signum() * other).copysign(end) } else { end }
        };
        self.intervals().into_iter().map(|(lo, hi)| (bounded(lo, hi), bounded(hi, lo))).collect()
    }
}
