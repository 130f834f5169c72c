//! Sets of atoms: the null vectors of a pencil along a curve (Chao and Vandenberghe, eqs. 6 and 7).

use super::curve::Curve;
use crate::{Band, Error, Matrix, Result, Time};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Qr};

/// A pencil whose rows have length one is taken to lose rank below this.
pub(crate) const DEPENDENT: f64 = 1e-12;

/// The vectors a with `(λ·G − F)·a = 0` for some λ on a line or circle, each of size `‖E·a‖`.
///
/// The curve has a real parameter ω: `λ = e^{jω}` on the unit circle, `λ = jω` on the imaginary axis
/// and `λ = ω` on the real line. On any other circle ω is the angle at its centre, and on any other
/// line the distance from its point nearest zero.
#[derive(Clone, Debug)]
pub struct AtomSet {
    pub(crate) f: Matrix,
    pub(crate) g: Matrix,
    pub(crate) curve: Curve,
    pub(crate) bands: Vec<Band>,
    pub(crate) weight: Weight,
    pub(crate) family: Family,
}

/// E.
#[derive(Clone, Debug)]
pub(crate) enum Weight {
    Scalar(f64),
    Matrix(Matrix),
}

/// What is known of the atoms beyond the pencil.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    /// `(1, e^{jω}, e^{2jω}, …)`.
    Exponentials,
    /// Polynomials in real λ of rising degree, whose three-term recurrence the pencil is.
    Polynomials,
    General,
}

/// One term of a decomposition: `weight·vector·vectorᴴ`, or `weight·vector·partnerᴴ`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Atom {
    /// The curve's parameter ω, within its band; infinite at the point at infinity.
    pub parameter: f64,
    /// λ.
    pub point: c64,
    /// The term's share of the gauge, unless E maps the vector to zero.
    pub weight: f64,
    /// The atom, with `‖E·a‖ = 1` (or else `‖a‖ = 1`) and a first entry that is not negative.
    pub vector: Vec<c64>,
    /// The right factor of a nonsymmetric term, also of size one. Empty in a symmetric one.
    pub partner: Vec<c64>,
}

impl AtomSet {
    /// The atoms of the p×n pencil `λ·G − F` where `q_Φ(λ, 1) = 0` and `q_Ψ(λ, 1) ≤ 0`, with E = I.
    ///
    /// Φ and Ψ are Hermitian 2×2, `det Φ < 0`, and `q_Φ(μ, ν) = [μ; ν]ᴴ·Φ·[μ; ν]`.
    pub fn new(f: Matrix, g: Matrix, phi: &Matrix, psi: &Matrix) -> Result<Self> {
        g.expect_shape("G", (f.rows(), f.cols()), "like F")?;
        let (curve, band) = Curve::from_forms(phi, psi)?;
        Self::whole((f, g), curve, Family::General)?.on([band])
    }

    pub(crate) fn whole((f, g): (Matrix, Matrix), curve: Curve, family: Family) -> Result<Self> {
        if f.cols() == 0 {
            return Err(Error::invalid("length", "is 0, but an atom needs at least one entry"));
        }
        Ok(Self { f, g, curve, bands: vec![Band::ALL], weight: Weight::Scalar(1.0), family })
    }

    /// The same atoms for ω in the union of `bands`, in place of the bands so far.
    pub fn on(self, bands: impl IntoIterator<Item = Band>) -> Result<Self> {
        let mut bands = Vec::from_iter(bands);
        bands.iter().try_for_each(|band| band.expect_nonempty(self.curve.time))?;
        if bands.is_empty() {
            return Err(Error::invalid("bands", "is empty; give at least one"));
        } else if bands.iter().any(|band| band.is_all(self.curve.time)) {
            bands = vec![Band::ALL];
        }
        Ok(Self { bands, ..self })
    }

    /// The same atoms with size `‖E·a‖`. E may have any number of rows, and any rank.
    pub fn weighted(self, e: Matrix) -> Result<Self> {
        e.expect_shape("E", (e.rows(), self.length()), "(a column for each entry of an atom)")?;
        Ok(Self { weight: Weight::Matrix(e), ..self })
    }

    /// The number of entries in an atom.
    pub fn length(&self) -> usize {
        self.f.cols()
    }

    /// `E·vectors`.
    pub(crate) fn weigh(&self, vectors: &Mat<c64>, par: Par) -> Mat<c64> {
        match &self.weight {
            Weight::Scalar(factor) => dense::map(vectors.as_ref(), |entry| entry * *factor),
            Weight::Matrix(e) => e.times(vectors, par),
        }
    }

    /// `‖E·a‖²` for each column a.
    pub(crate) fn costs(&self, vectors: &Mat<c64>, par: Par) -> Vec<f64> {
        self.weigh(vectors, par).col_iter().map(|column| column.squared_norm_l2()).collect()
    }

    /// N and D with `den·N·a = num·D·a` for an atom at the coordinates `[num, den]`.
    pub(crate) fn real_pencil(&self) -> [Mat<c64>; 2] {
        let (f, g) = (self.f.to_mat::<c64>(), self.g.to_mat());
        self.curve.mixing().map(|[a, b]| dense::combine(a, f.as_ref(), b, g.as_ref()))
    }

    /// A basis of the atoms at ω, in O(n) for the families and O(n³) otherwise.
    pub(crate) fn basis_at(&self, omega: f64, par: Par) -> Mat<c64> {
        let n = self.length();
        if self.family == Family::Exponentials {
            return Mat::from_fn(n, 1, |k, _| c64::cis(k as f64 * omega));
        } else if self.family == Family::Polynomials && omega.is_finite() {
            let mut a = vec![c64::ONE];
            for i in 0..n - 1 {
                let entry = |j: usize| self.g.get(i, j) * omega - self.f.get(i, j);
                let sum: c64 = (i.saturating_sub(1)..=i).map(|j| entry(j) * a[j]).sum();
                a.push(-sum / entry(i + 1).re);
            }
            return dense::column(&a).to_owned();
        }
        let ([num, den], [top, bottom]) = (self.curve.coordinates(omega), self.real_pencil());
        null_space(&dense::combine(den.into(), top.as_ref(), (-num).into(), bottom.as_ref()), par)
    }

    /// A basis of the atoms at ω that E maps to orthonormal vectors, as far as it has the rank.
    pub(crate) fn unit_basis_at(&self, omega: f64) -> Result<Mat<c64>> {
        let defined =
            omega.is_finite() || (omega.is_infinite() && self.curve.time == Time::Continuous);
        let basis = if defined { self.basis_at(omega, Par::Seq) } else { Mat::new() };
        if basis.ncols() == 0 {
            return Err(Error::invalid("omega", format!("is {omega}, where there is no atom")));
        }
        let weighed = self.weigh(&basis, Par::Seq);
        let gram = dense::product(dense::adjoint(&weighed), &weighed, Par::Seq);
        let (squares, axes) = dense::hermitian_eigen(gram.as_ref(), Par::Seq)?;
        let least = f64::EPSILON * squares[squares.len() - 1].max(f64::MIN_POSITIVE.sqrt());
        let axes =
            dense::rescaled(axes.as_ref(), |_| 1.0, |k| squares[k].max(least).sqrt().recip());
        Ok(dense::product(&basis, &axes, Par::Seq))
    }

    /// `vector` as a multiple of a normalised atom: the factor, and the atom.
    pub(crate) fn normalised(&self, vector: &[c64]) -> (c64, Vec<c64>) {
        let column = dense::column(vector).to_owned();
        let size = self.weigh(&column, Par::Seq).norm_l2();
        let size = if size.is_normal() { size } else { column.norm_l2().max(f64::MIN_POSITIVE) };
        let phase = c64::cis(vector[0].arg());
        (phase * size, vector.iter().map(|entry| entry * phase.conj() / size).collect())
    }

    /// The term `vector·vectorᴴ` at ω.
    pub(crate) fn atom(&self, parameter: f64, vector: &[c64]) -> Atom {
        let ((factor, vector), point) = (self.normalised(vector), self.curve.point(parameter));
        Atom { parameter, point, weight: factor.norm_sqr(), vector, partner: Vec::new() }
    }
}

/// An orthonormal basis of the vectors that `a` maps to zero.
pub(crate) fn null_space(a: &Mat<c64>, par: Par) -> Mat<c64> {
    let n = a.ncols();
    if a.nrows() == 0 {
        return Mat::identity(n, n);
    }
    let scales = Vec::from_iter(a.row_iter().map(|row| 1.0 / dense::power_of_two(row.norm_l2())));
    let rows = dense::rescaled(a.as_ref(), |i| scales[i], |_| 1.0);
    let qr = Qr::pivoted(dense::conjugate_transpose(rows.as_ref()), par);
    let rank = qr.rank(DEPENDENT);
    qr.q(par).subcols(rank, n - rank).to_owned()
}
