//! The samples of a realization on a band, and the choice of how to find them.

use crate::error::Result;
use crate::{Frequency, Nodes, Realization, Span, matrix, scalar};
use faer::{Mat, Par, c64};
use kyplet_linalg::{LinalgError, Scalar, Stop, dense};

/// A band is cut at zero and infinity when mapping it whole would crowd a pole against the axis by
/// more than this factor.
const CROWDING: f64 = 1e-3;

/// A matrix Q, and the row and weight of each atom: `F_i = Σ w_a·e_a·e_aᴴ` over the atoms of row i.
/// The atoms are the columns of Q, or of `[I, Q]` if there are more of them. Rows never fall.
pub type Cone<T> = (Mat<T>, Vec<(usize, f64)>);

/// The dictionaries of the Gram matrices.
#[derive(Clone, Debug)]
pub enum Cones {
    /// Real symmetric Gram matrices.
    Real(Vec<Cone<f64>>),
    /// Hermitian ones.
    Complex(Vec<Cone<c64>>),
}

impl Cones {
    /// These cones, leaving out the empty ones.
    pub fn new<T: Scalar>(cones: Vec<Cone<T>>) -> Self {
        fn typed<T: Scalar, U: Scalar>(cones: Vec<Cone<T>>) -> Vec<Cone<U>> {
            let used = cones.into_iter().filter(|(q, _)| q.nrows() > 0);
            used.map(|(q, owners)| (dense::converted(q), owners)).collect()
        }
        if T::COMPLEX { Self::Complex(typed(cones)) } else { Self::Real(typed(cones)) }
    }
}

/// One Gram constraint.
#[derive(Clone, Debug)]
pub struct Samples<C = Cones> {
    /// The vectors `w_i`, in the coordinates of the outputs.
    pub vectors: Mat<c64>,
    /// The matrices `F_ki`.
    pub cones: C,
    /// If asked for: the matrix that takes the single cone's coordinates to the outputs.
    pub lift: Option<Mat<c64>>,
    /// With one input: what interpolates between the samples.
    pub nodes: Option<Nodes>,
}

impl Samples {
    /// The same, with the cones in the caller's own type.
    pub fn convert<C: From<Cones>>(self) -> Samples<C> {
        let Self { vectors, cones, lift, nodes } = self;
        Samples { vectors, cones: cones.into(), lift, nodes }
    }
}

/// What to sample.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    /// Where the inequality must hold.
    pub span: Span,
    /// Whether the multiplier is real, like the realization, so that the function is even.
    pub real: bool,
    /// Whether [`Samples::lift`] is wanted. The span must be whole.
    pub lift: bool,
    /// The threads to use.
    pub par: Par,
    /// Says whether to give up; asked between the long steps.
    pub stop: Stop<'a>,
}

impl Plan<'_> {
    pub(crate) fn proceed(&self) -> Result<()> {
        if (self.stop)() { Err(LinalgError::Stopped.into()) } else { Ok(()) }
    }
}

/// Gram constraints that together say `Vᴴ·M·V ⪰ 0` on the span, V being the transfer function.
pub fn sample<T: Scalar>(mut model: Realization<T>, plan: Plan<'_>) -> Result<Vec<Samples>> {
    let (real, par) = (plan.real && !T::COMPLEX, plan.par);
    let span = if real { plan.span.folded() } else { plan.span };
    let single = model.inputs() == 1 && !plan.lift;
    model.clear(span, span == Span::Whole && !single, par)?;
    let mut pieces = Vec::new();
    for span in if crowded(&model, span) { span.quadrants() } else { vec![span] } {
        plan.proceed()?;
        let plan = Plan { span, real, ..plan };
        let samples = match span {
            Span::Point(at) => matrix::constant::<c64>(model.responses_at(&[at], par), plan),
            _ if model.states() == 0 && real => matrix::constant(model.d.clone(), plan),
            _ if model.states() == 0 => {
                matrix::constant::<c64>(dense::convert(model.d.as_ref()), plan)
            }
            _ if single => Ok(scalar::sample(&model, plan)),
            Span::Whole if real => matrix::whole(model.clone(), plan),
            Span::Whole => matrix::whole(model.to_complex(par), plan),
            Span::Arc(from, to) => matrix::arc(&model.to_complex(par), from, to, plan),
        }?;
        if !samples.vectors.is_all_finite() {
            return Err(LinalgError::NotFinite.into());
        }
        pieces.push(samples);
    }
    Ok(pieces)
}

/// The parameter t of `from + t·to` at a complex frequency.
pub(crate) fn arc_parameter(from: Frequency, to: Frequency, (num, den): (c64, c64)) -> c64 {
    (num * from.den - den * from.num).over(den * to.num - num * to.den)
}

fn crowded<T: Scalar>(model: &Realization<T>, span: Span) -> bool {
    let Span::Arc(from, to) = span else { return false };
    model.poles().into_iter().any(|pole| {
        let nu = model.chart.complex_frequency(pole);
        let damping = (nu.0 * nu.1.conj()).arg().sin().abs();
        arc_parameter(from, to, nu).arg().abs() < CROWDING * damping
    })
}

impl<T: Scalar> Realization<T> {
    /// The transfer function at a few frequencies of the span that sample its dynamics, side by side.
    pub fn probes(&self, span: Span, par: Par) -> Mat<c64> {
        let size = |pole: c64| {
            let (num, den) = self.chart.complex_frequency(pole);
            num.modulus() / den.modulus()
        };
        let mut sizes: Vec<f64> =
            self.poles().into_iter().map(size).filter(|size| size.is_normal()).collect();
        sizes.sort_by(f64::total_cmp);
        let quantile =
            |k: usize| sizes.get(sizes.len() * k / 5).unwrap_or(&1.0) * (0.43 + 0.31 * k as f64);
        let mut at: Vec<Frequency> = (0..5).map(|k| Frequency::new(quantile(k), 1.0)).collect();
        at.retain(|&frequency| span.contains(frequency));
        match span {
            Span::Whole => {}
            Span::Point(point) => at.push(point),
            Span::Arc(a, b) => {
                at.extend([0.37, 2.9].map(|t| Frequency::new(a.num + t * b.num, a.den + t * b.den)))
            }
        }
        let (all, m) = (self.responses_at(&at, par), self.inputs());
        let finite = |column: &usize| all.subcols(column / m * m, m).is_all_finite();
        dense::select_columns(all.as_ref(), &Vec::from_iter((0..all.ncols()).filter(finite)))
    }
}
