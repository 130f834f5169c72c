//! Constraints, built before they are added to a problem.

mod options;

pub use options::*;

use crate::arguments::{array, choice, create, dimension, lock};
use crate::error::{Outcome, kyplet_code};
use crate::matrix::{given, kyplet_matrix};
use kyplet::poly::{Basis, Domain, Polynomial};
use kyplet::{Affine, Constraint, Kyp, Linear, Lmi, Matrix, Time};
use std::sync::Mutex;

/// One constraint on the unknown x. It may be added to any number of problems.
pub struct kyplet_constraint(Mutex<Draft>);

/// A `Constraint` takes no more options, so the kinds that have some stay apart until added.
#[derive(Clone)]
enum Draft {
    Kyp(Kyp),
    Polynomial(Polynomial),
    Other(Constraint),
}

impl kyplet_constraint {
    fn new(draft: Draft) -> Outcome<Self> {
        Ok(Self(Mutex::new(draft)))
    }

    pub(crate) fn finished(&self) -> Constraint {
        match lock(&self.0).clone() {
            Draft::Kyp(kyp) => kyp.into(),
            Draft::Polynomial(polynomial) => polynomial.into(),
            Draft::Other(constraint) => constraint,
        }
    }
}

/// What the frequency w stands for in a KYP constraint.
pub type kyplet_time = i32;
/// s = jw.
pub const KYPLET_CONTINUOUS: kyplet_time = 0;
/// s = exp(jw), with w in radians per sample.
pub const KYPLET_DISCRETE: kyplet_time = 1;

/// Where a polynomial is nonnegative, and what its coefficients mean there.
pub type kyplet_domain = i32;
/// `C_0 + sum_k (C_k exp(jkw) + C_k^H exp(-jkw))`.
pub const KYPLET_CIRCLE: kyplet_domain = 0;
/// `sum_k C_k t^k` at t = w.
pub const KYPLET_REAL_LINE: kyplet_domain = 1;
/// `sum_k C_k t^k` at t = jw.
pub const KYPLET_IMAGINARY_AXIS: kyplet_domain = 2;

/// The polynomials that the coefficients multiply.
pub type kyplet_basis = i32;
/// `t^k`, the only basis on the circle.
pub const KYPLET_MONOMIAL: kyplet_basis = 0;
/// The Chebyshev polynomials `T_k(t)`.
pub const KYPLET_CHEBYSHEV: kyplet_basis = 1;

/// Where `h - G x` lies.
pub type kyplet_cone = i32;
/// `G x <= h`.
pub const KYPLET_AT_MOST: kyplet_cone = 0;
/// `G x = h`.
pub const KYPLET_EQUAL: kyplet_cone = 1;
/// The first entry of `h - G x` is at least the Euclidean norm of the others.
pub const KYPLET_SECOND_ORDER: kyplet_cone = 2;

/// The matrices, with a zero of the others' order for each null.
fn or_zeros<'a>(handles: impl Iterator<Item = Option<&'a kyplet_matrix>> + Clone) -> Vec<Matrix> {
    let size = handles.clone().flatten().next().map_or(1, |matrix| matrix.0.rows());
    let zero = Matrix::zeros(size, size);
    handles.map(|handle| handle.map_or(&zero, |matrix| &matrix.0).clone()).collect()
}

unsafe fn affine(
    name: &str,
    constant: Option<&kyplet_matrix>,
    terms: *const Option<&kyplet_matrix>,
    variables: usize,
) -> Outcome<Affine> {
    let terms = unsafe { array(name, terms, dimension("variables", variables)?) }?;
    let mut matrices = or_zeros(std::iter::once(constant).chain(terms.iter().copied()));
    Ok(Affine::new(matrices.remove(0), matrices))
}

fn polynomial(
    domain: kyplet_domain,
    basis: kyplet_basis,
    build: impl FnOnce(Domain) -> kyplet::Result<Polynomial>,
) -> Outcome<kyplet_constraint> {
    let domain = choice("domain", domain, &[Domain::Circle, Domain::Real, Domain::Imaginary])?;
    let basis = choice("basis", basis, &[Basis::Monomial, Basis::Chebyshev])?;
    kyplet_constraint::new(Draft::Polynomial(build(domain)?.in_basis(basis)))
}

/// `V^H M(x) V` is positive semidefinite at every frequency, where `V = [(sE - A)^-1 B; I]` and
/// `M(x) = m0 + sum_i x_i m[i]`. NULL for `m0` or an `m[i]` is zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_kyp(
    time: kyplet_time,
    a: Option<&kyplet_matrix>,
    b: Option<&kyplet_matrix>,
    m0: Option<&kyplet_matrix>,
    m: *const Option<&kyplet_matrix>,
    variables: usize,
    out: Option<&mut *mut kyplet_constraint>,
) -> kyplet_code {
    create(out, || {
        let time = choice("time", time, &[Time::Continuous, Time::Discrete])?;
        let (a, b) = (given("a", a)?, given("b", b)?);
        let multiplier = unsafe { affine("m", m0, m, variables) }?;
        kyplet_constraint::new(Draft::Kyp(Kyp::new(time, a, b, multiplier)?))
    })
}

/// `f0 + sum_i x_i f[i]` is positive semidefinite. NULL for `f0` or an `f[i]` is zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_lmi(
    f0: Option<&kyplet_matrix>,
    f: *const Option<&kyplet_matrix>,
    variables: usize,
    out: Option<&mut *mut kyplet_constraint>,
) -> kyplet_code {
    create(out, || {
        let lmi = Lmi::new(unsafe { affine("f", f0, f, variables) }?)?;
        kyplet_constraint::new(Draft::Other(lmi.into()))
    })
}

/// `h - G x` lies in a cone. `g` is real, and has as many `rows` as `h` has entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_linear(
    cone: kyplet_cone,
    g: Option<&kyplet_matrix>,
    h: *const f64,
    rows: usize,
    out: Option<&mut *mut kyplet_constraint>,
) -> kyplet_code {
    create(out, || {
        let kinds = [Linear::at_most, Linear::equal, Linear::second_order_cone];
        let h = unsafe { array("h", h, dimension("rows", rows)?) }?;
        let linear = choice("cone", cone, &kinds)?(given("g", g)?, h.to_vec())?;
        kyplet_constraint::new(Draft::Other(linear.into()))
    })
}

/// A scalar polynomial is nonnegative. `table` has a row for each degree, from 0. Its column 0 is
/// the constant, and column i + 1 belongs to `x_i`.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_constraint_polynomial(
    domain: kyplet_domain,
    basis: kyplet_basis,
    table: Option<&kyplet_matrix>,
    out: Option<&mut *mut kyplet_constraint>,
) -> kyplet_code {
    create(out, || {
        let table = given("table", table)?;
        polynomial(domain, basis, |domain| Polynomial::scalar(domain, table))
    })
}

/// A polynomial matrix is positive semidefinite. Its coefficient of degree k, for k below `length`,
/// is `c0[k] + sum_i x_i c[i * length + k]`. NULL in either list is zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_constraint_matrix_polynomial(
    domain: kyplet_domain,
    basis: kyplet_basis,
    length: usize,
    c0: *const Option<&kyplet_matrix>,
    c: *const Option<&kyplet_matrix>,
    variables: usize,
    out: Option<&mut *mut kyplet_constraint>,
) -> kyplet_code {
    create(out, || {
        let count = dimension("length", length)?.saturating_mul(dimension("variables", variables)?);
        let (c0, c) = unsafe { (array("c0", c0, length)?, array("c", c, count)?) };
        let matrices = or_zeros(c0.iter().chain(c).copied());
        let list = |i: usize| matrices[i * length..][..length].to_vec();
        let terms = (1..=variables).map(list).collect();
        polynomial(domain, basis, |domain| Polynomial::new(domain, list(0), terms))
    })
}

/// Releases a constraint. Problems to which it was added keep their copies.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_constraint_free(constraint: Option<Box<kyplet_constraint>>) {
    drop(constraint);
}
