//! How far a KYP constraint is from holding at a given x, frequency by frequency.
//!
//! The measure is the smallest eigenvalue of the Popov function after each input is scaled by the
//! size of its own terms there. So it does not depend on units or on state coordinates.

use super::scan::Scan;
use super::{Along, FLOOR, Scale, Sizes, Violation};
use crate::base::job::{Halt, Job, Step};
use crate::evaluate::Point;
use crate::evaluate::{Response, Values};
use crate::form::significant;
use crate::{Kyp, Matrix, Time};
use faer::{Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, adjoint, product};

/// The dips that are polished when only the worst is wanted.
const SHORTLIST: usize = 12;

/// A constraint is tight where its measure is below this many tolerances. A weakly active frequency
/// converges only as fast as its multiplier is large.
const TIGHT: f64 = 1e3;

/// Far from a resonance the terms may be much smaller than is typical, and a violation counts against
/// them. Below this share of both that size and the multiplier's entries, they may be rounding.
const DEEPEST: f64 = 1e-6;

pub(super) struct Popov<'a> {
    kyp: &'a Kyp,
    response: Response,
    /// The typical size of each entry of each matrix's Popov function, the constant being first.
    typical: Vec<Mat<f64>>,
    /// Their diagonal entries at the band's ends, which may be far smaller.
    rims: Vec<Sizes>,
}

impl<'a> Popov<'a> {
    pub fn new(kyp: &'a Kyp, job: Job<'_>) -> Step<Self> {
        kyp.band.expect_nonempty(kyp.dynamics.time)?;
        job.reserve(super::scan_bytes(kyp.multiplier.size()))?;
        let (response, m) = (Response::new(&kyp.dynamics, None, job)?, kyp.dynamics.inputs());
        let probes = probes(&response, kyp);
        let (count, rims) = (probes.ncols(), rims(&response, kyp));
        let vectors = dense::beside(&[probes.as_ref(), rims.as_ref()]);
        let sizes = |matrix: &Matrix| {
            let image = matrix.times(&vectors, job.par);
            let forms: Vec<Mat<c64>> =
                (0..count / m).map(|k| response.form(&vectors, &image, k)).collect();
            let typical = Mat::from_fn(m, m, |i, j| {
                dense::median(forms.iter().map(|form| form[(i, j)].modulus()))
            });
            let at = |k: usize| dense::dot(vectors.col_as_slice(k), image.col_as_slice(k)).abs();
            (typical, Vec::from_iter((count..vectors.ncols()).map(at)))
        };
        let (typical, ends): (Vec<Mat<f64>>, Vec<_>) = kyp.multiplier.matrices().map(sizes).unzip();
        let kept = significant(
            (&kyp.multiplier.constant, kyp.dynamics.states()),
            &rims,
            &ends[0],
            typical[0].norm_max(),
            job.par,
        );
        let rims = (0..kept.len())
            .filter(|&k| kept[k])
            .map(|k| row(kyp, ends.iter().map(|values| values[k])))
            .collect();
        Ok(Self { kyp, response, typical, rims })
    }

    pub fn sizes(&self) -> Vec<Sizes> {
        [vec![row(self.kyp, self.typical.iter().map(Mat::norm_max))], self.rims.clone()].concat()
    }

    /// For each input, the floor where the states are at rest. If its terms then vanish, so does any
    /// meaning of a relative error, and it keeps its typical floor.
    fn least_floors(&self, units: &[f64], floors: &[f64], entries: f64) -> Vec<f64> {
        let (multiplier, n) = (&self.kyp.multiplier, self.kyp.dynamics.states());
        let weights = multiplier.weights(units);
        let least = |(at, &floor): (usize, &f64)| {
            let terms = multiplier.matrices().zip(&weights);
            let direct: f64 = terms.map(|(term, weight)| weight * term.get(at, at).modulus()).sum();
            let rounding = DEEPEST * floor.min(entries);
            if direct > 0.0 { (FLOOR * direct).max(rounding).min(floor) } else { floor }
        };
        (n..).zip(floors).map(least).collect()
    }

    /// The `count` lowest dips of the measure. `units` are the sizes at which the variables count.
    fn dips(&self, x: &[f64], units: &[f64], count: usize, job: Job<'_>) -> Step<Vec<Point>> {
        let (multiplier, m, par) = (&self.kyp.multiplier, self.response.inputs(), job.par);
        let (whole, constant) = (multiplier.at::<c64>(1.0, x), multiplier.constant.to_mat::<c64>());
        let mut typical = Mat::zeros(m, m);
        self.typical
            .iter()
            .zip(multiplier.weights(units))
            .for_each(|(size, weight)| dense::add_scaled(&mut typical, weight, size));
        let floors: Vec<f64> =
            dense::equilibrate(&typical).iter().map(|scale| FLOOR * scale * scale).collect();
        let mut sizes = dense::moduli(whole.as_ref());
        dense::add_scaled(&mut sizes, 1.0, &dense::moduli(constant.as_ref()));
        let least = self.least_floors(units, &floors, sizes.norm_max());

        let measure = |Values { value, error }: &Values| {
            let (image, base) = (product(&whole, value, par), product(&constant, value, par));
            let moduli = dense::moduli(value.as_ref());
            let reach = product(&sizes, &moduli, par);
            let at = |k: usize| {
                let (total, base) =
                    (self.response.form(value, &image, k), self.response.form(value, &base, k));
                let scales = Vec::from_iter((0..m).map(|j| {
                    let [v, image] = [&moduli, &reach].map(|part| part.col_as_slice(k * m + j));
                    let floor = (least[j] + FLOOR * dense::dot(v, image)).min(floors[j]);
                    let varying = total[(j, j)] - base[(j, j)];
                    (base[(j, j)].modulus() + varying.modulus() + floor).sqrt().recip()
                }));
                let scale = |j: usize| scales[j];
                let scaled = dense::rescaled(total.as_ref(), scale, scale);
                let lowest = dense::hermitian_eigenvalues(scaled.as_ref(), Par::Seq)
                    .map_or(f64::NAN, |values| values[0]);
                let noise =
                    product(adjoint(error.subcols(k * m, m)), reach.subcols(k * m, m), Par::Seq);
                (lowest, 2.0 * dense::rescaled(noise.as_ref(), scale, scale).norm_l2())
            };
            (0..value.ncols() / m).map(at).collect()
        };
        let scan = Scan {
            response: &self.response,
            measure: &measure,
            band: self.kyp.band,
            even: self.kyp.is_real(),
            job,
        };
        // The level sits just below zero, where even a function that is singular throughout has
        // isolated crossings.
        let (mut form, n) = (whole.clone(), self.kyp.dynamics.states());
        for j in 0..m {
            form[(n + j, n + j)] += job.tolerance() * least[j].max(DEEPEST * floors[j]);
        }
        scan.minima(&scan.sweep(Some(&form))?, count)
    }

    /// The worst violation and its frequency.
    pub fn violation(&self, x: &[f64], units: &[f64], job: Job<'_>) -> Step<(f64, f64)> {
        worst(&self.dips(x, units, SHORTLIST, job)?)
    }

    /// Each matrix's Popov function at one frequency, the constant's being first.
    fn forms(&self, omega: f64, par: Par) -> Vec<Mat<c64>> {
        let value = self.response.at(&[omega], true).value;
        let form = |matrix: &Matrix| self.response.form(&value, &matrix.times(&value, par), 0);
        self.kyp.multiplier.matrices().map(form).collect()
    }

    /// The worst violation, and how it compares with the terms along its own direction.
    pub fn examine(
        &self,
        x: &[f64],
        units: &[f64],
        scale: Scale<'_>,
        job: Job<'_>,
    ) -> Step<Violation> {
        let (multiplier, dips) = (&self.kyp.multiplier, self.dips(x, units, SHORTLIST, job)?);
        let ((amount, frequency), weights) = (worst(&dips)?, multiplier.weights(x));
        let found = Violation { amount, frequency, ..Violation::default() };
        if dips.iter().all(|dip| dip.value > dip.noise) {
            let mut room = f64::INFINITY;
            for dip in &dips {
                let (_, along) = Along::lowest(&self.forms(dip.omega, job.par), &weights)?;
                room = room.min(along.share().max(dip.value) * (1.0 - dip.noise / dip.value));
            }
            return Ok(Violation { room, ..found });
        } else if amount == 0.0 {
            return Ok(found);
        }
        let forms = self.forms(frequency, job.par);
        let (u, along) = Along::lowest(&forms, &weights)?;
        // A variable with no cost may be anywhere, so it counts as it does at other frequencies.
        let moduli = Vec::from_iter(u.iter().map(|entry| entry.modulus()));
        let typical = |k: usize| dense::dot(&moduli, &dense::apply(&self.typical[k], &moduli));
        let reach = |(k, i): (usize, usize)| {
            let own = dense::dot(&u, &dense::apply(&forms[k], &u)).abs();
            units[i] * if scale.is_priced(i) { own } else { own.max(typical(k)) }
        };
        let reach: f64 = (1..).zip(multiplier.support()).map(reach).sum();
        Ok(Violation {
            own: -along.share(),
            shift: -along.value / (along.constant.abs() + reach),
            is_blind: along.is_blind(typical(0), job),
            ..found
        })
    }

    pub fn active(&self, x: &[f64], units: &[f64], job: Job<'_>) -> Step<Vec<f64>> {
        let most = 2 * self.kyp.multiplier.size() + 2;
        let tight = self
            .dips(x, units, most, job)?
            .into_iter()
            .filter(|dip| dip.value <= TIGHT * job.tolerance());
        let mut omegas: Vec<f64> = tight.map(|dip| dip.omega).collect();
        omegas.sort_by(f64::total_cmp);
        // Rounding dents a flat minimum into several.
        let near = |a: f64, b: f64| {
            a == b || (a - b).abs() <= 1e-5 * (a.abs().min(b.abs()) + self.response.scale)
        };
        let far = |omega: f64| {
            omega.abs() >= 1e5 * self.response.scale && self.kyp.dynamics.time == Time::Continuous
        };
        omegas.dedup_by(|later, kept| {
            let same = near(*later, *kept) || (far(*later) && far(*kept) && *later * *kept > 0.0);
            if same && later.is_infinite() {
                *kept = *later;
            }
            same
        });
        Ok(omegas)
    }
}

/// The violation at the lowest dip, and its frequency.
fn worst(dips: &[Point]) -> Step<(f64, f64)> {
    dips.first().map(|dip| ((-dip.ceiling()).max(0.0), dip.omega)).ok_or(Halt::Failed)
}

/// From the size of the constant and then of each term.
fn row(kyp: &Kyp, mut sizes: impl Iterator<Item = f64>) -> Sizes {
    let constant = sizes.next().unwrap_or(0.0);
    Sizes { constant, terms: kyp.multiplier.support().into_iter().zip(sizes).collect() }
}

/// The response at a few frequencies spread over the band and the model's dynamics.
pub(crate) fn probes(response: &Response, kyp: &Kyp) -> Mat<c64> {
    let mut omegas = Vec::new();
    for (lo, hi) in kyp.band.intervals(kyp.dynamics.time) {
        let natural = [0.13, 0.41, 1.3, 3.7, -0.23, -2.1].map(|factor| factor * response.scale);
        let before = omegas.len();
        omegas.extend(natural.into_iter().filter(|omega| (lo..=hi).contains(omega)));
        if omegas.len() < before + 3 {
            let reach = 4.0 * lo.abs().min(hi.abs()).max(response.scale);
            let (lo, hi) = if lo.is_finite() && hi.is_finite() {
                (lo, hi)
            } else {
                (lo.max(-reach), hi.min(reach))
            };
            omegas.extend([0.07, 0.43, 0.89].map(|share| lo + share * (hi - lo)));
        }
    }
    finite_responses(response, &omegas)
}

/// The response at the ends of the band, and at zero if it lies inside.
fn rims(response: &Response, kyp: &Kyp) -> Mat<c64> {
    let at = |omega: f64| {
        let mut rim = finite_responses(response, &[omega]);
        // A descriptor model is only evaluated near infinity. What is still falling there is zero.
        if omega.is_infinite() && response.horizon().is_finite() {
            let nearer = finite_responses(response, &[omega.signum() * response.horizon() / 100.0]);
            for j in 0..rim.ncols().min(nearer.ncols()) {
                let pairs = rim.col_as_slice_mut(j).iter_mut().zip(nearer.col_as_slice(j));
                let falling = pairs.filter(|(far, near)| far.modulus() < 0.1 * near.modulus());
                falling.for_each(|(far, _)| *far = c64::ZERO);
            }
        }
        rim
    };
    let rims = Vec::from_iter(kyp.band.rims(kyp.dynamics.time).map(at));
    dense::beside(&Vec::from_iter(rims.iter().map(Mat::as_ref)))
}

fn finite_responses(response: &Response, omegas: &[f64]) -> Mat<c64> {
    let (all, m) = (response.at(omegas, true).value, response.inputs());
    let finite = |column: &usize| all.subcols(column / m * m, m).is_all_finite();
    dense::select_columns(all.as_ref(), &Vec::from_iter((0..all.ncols()).filter(finite)))
}
