//! Two atom sets as one, with a block diagonal pencil (Chao and Vandenberghe, eq. 35).

use crate::problem::atoms::set::{Atom, AtomSet, Family, Weight};
use crate::{Error, Matrix, Result};

/// The set of pairs (v, w) that share their λ.
pub(crate) fn join(left: &AtomSet, right: &AtomSet) -> Result<AtomSet> {
    let structured = if left.f.rows() == 0 { right } else { left };
    if right.f.rows() > 0 && (right.curve != structured.curve || right.bands != structured.bands) {
        let cause = "has another curve or other bands than the left set; the two factors of a term \
                     share their λ, so give both sets the same";
        return Err(Error::invalid("right", cause));
    }
    Ok(AtomSet {
        f: direct_sum(&left.f, &right.f)?,
        g: direct_sum(&left.g, &right.g)?,
        weight: Weight::Matrix(direct_sum(&weight(left)?, &weight(right)?)?),
        family: Family::General,
        ..structured.clone()
    })
}

/// The term `v·wᴴ` of an atom of the joint set.
pub(crate) fn separate([left, right]: &[AtomSet; 2], atom: Atom) -> Atom {
    let (v, w) = atom.vector.split_at(left.length());
    let ((a, vector), (b, mut partner)) = (left.normalised(v), right.normalised(w));
    let (size, phase) = (a.conj() * b).to_polar();
    partner.iter_mut().for_each(|entry| *entry *= faer::c64::cis(phase));
    Atom { weight: atom.weight * size, vector, partner, ..atom }
}

fn weight(set: &AtomSet) -> Result<Matrix> {
    let n = set.length();
    match &set.weight {
        Weight::Scalar(e) => Matrix::sparse(n, n, (0..n).map(|i| (i, i, *e))),
        Weight::Matrix(e) => Ok(e.clone()),
    }
}

/// The block diagonal matrix of the two.
fn direct_sum(a: &Matrix, b: &Matrix) -> Result<Matrix> {
    let shifted = b.nonzeros().into_iter().map(|(i, j, v)| (a.rows() + i, a.cols() + j, v));
    Matrix::sparse(
        a.rows() + b.rows(),
        a.cols() + b.cols(),
        a.nonzeros().into_iter().chain(shifted),
    )
}
