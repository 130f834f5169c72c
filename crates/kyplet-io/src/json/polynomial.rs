//! The `polynomial` constraint of a JSON problem.

use super::object::{Object, choose};
use super::problem::band;
use super::{Scope, Value};
use crate::array::Array;
use crate::error::{Locate, Outcome};
use crate::limits::MATRIX_BYTES;
use kyplet::poly::{Basis, Domain, Polynomial};
use kyplet::{Constraint, Matrix};

const DOMAINS: [(&str, Domain); 3] =
    [("circle", Domain::Circle), ("real", Domain::Real), ("imaginary", Domain::Imaginary)];
const BASES: [(&str, Basis); 2] = [("monomial", Basis::Monomial), ("chebyshev", Basis::Chebyshev)];

pub(super) fn polynomial(value: &Value, scope: &Scope) -> Outcome<Constraint> {
    let keys = Object::new(value, &["type", "domain", "C0", "C", "interval", "outside", "basis"])?;
    let domain = keys.required("domain", |domain| choose(domain, &DOMAINS))?;
    let basis = keys.optional("basis", |basis| choose(basis, &BASES))?.unwrap_or_default();
    let interval = band(&keys, "interval")?;
    let constant = keys.required("C0", |list| coefficients(list, scope))?;
    let terms = keys.required("C", |lists| terms(lists, scope))?;

    let first = constant.iter().chain(terms.iter().flatten()).find(|array| !array.is_empty());
    let size = first.map_or(1, |array| array.shape().0);
    let fill = |list: Vec<Array>| {
        let matrix =
            |array: Array| if array.is_empty() { Matrix::zeros(size, size) } else { array.matrix };
        list.into_iter().map(matrix).collect()
    };
    let polynomial =
        Polynomial::new(domain, fill(constant), terms.into_iter().map(fill).collect())?;
    Ok(polynomial.in_basis(basis).on(interval).into())
}

/// One polynomial: a list of numbers or matrices, a vector of numbers, a lone number, or `null`.
fn coefficients(value: &Value, scope: &Scope) -> Outcome<Vec<Array>> {
    let is_list = value.is_list() || ["file", "re"].iter().any(|key| value.get(key).is_some());
    let is_lone = value.get("re").is_some_and(|re| matches!(re, Value::Number(_)))
        || (value.get("re").is_some() && value.get("im").is_none());
    let list = if is_list && !is_lone { scope.list(value)? } else { vec![scope.array(value)?] };
    match &list[..] {
        [vector] if !value.is_list() && vector.shape().0.min(vector.shape().1) == 1 => {
            Ok(scalars(&vector.matrix, scope)?.concat())
        }
        _ => Ok(list),
    }
}

/// A list of polynomials, or a matrix with the scalar coefficients of one in each row.
fn terms(value: &Value, scope: &Scope) -> Outcome<Vec<Vec<Array>>> {
    if matches!(value, Value::Object(_)) {
        return scalars(&scope.array(value)?.oriented(true)?, scope);
    }
    let items = value.items("a list with a list of coefficients for each variable")?;
    items.iter().enumerate().map(|(i, item)| coefficients(item, scope).at_index(i)).collect()
}

/// The entries, row by row.
fn scalars(matrix: &Matrix, scope: &Scope) -> Outcome<Vec<Vec<Array>>> {
    scope.budget().charge(&[matrix.rows(), matrix.cols().max(1), MATRIX_BYTES])?;
    let entry = |i, j| Ok(Matrix::from_fn(1, 1, |_, _| matrix.get(i, j))?.into());
    (0..matrix.rows()).map(|i| (0..matrix.cols()).map(|j| entry(i, j)).collect()).collect()
}
