//! An LMI at a point, and its dual.

use super::cone::{self, Scale};
use super::{At, Pairing, Slack};
use crate::Affine;
use crate::base::job::{Job, Step};
use faer::{Mat, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::wide::WideMat;

/// The rows whose diagonal entry is zero for every x. They must vanish, so they are equalities.
pub(crate) fn face_of(f: &Affine) -> Vec<bool> {
    let (mut face, mut left) = (vec![true; f.size()], f.size());
    for matrix in f.matrices() {
        matrix
            .diagonal()
            .into_iter()
            .for_each(|(j, _)| left -= usize::from(std::mem::take(&mut face[j])));
        if left == 0 {
            break;
        }
    }
    face
}

pub(super) fn slack(f: &Affine, at: At<'_>) -> Step<Slack> {
    let (n, job) = (f.size(), at.judge.job);
    job.reserve(216.0 * (n as f64).powi(2))?;
    let (value, terms) = f.wide_at(&at.weights(&f.support()), job.par);
    // Entries off the diagonal have scales only where a face makes equalities of them.
    let has_face = (0..n).any(|j| terms[(j, j)] == 0.0);
    let whole = has_face.then(|| f.constant.to_mat::<c64>());
    let constant = |i: usize, j: usize| {
        whole.as_ref().map_or_else(|| f.constant.get(i, j), |own| own[(i, j)]).modulus()
            * f64::from(!at.is_ray)
    };
    let table = |scale: &dyn Fn(usize, usize) -> Scale| match has_face {
        true => Mat::from_fn(n, n, scale),
        false => Mat::from_fn(n, 1, |j, _| scale(j, j)),
    };
    let place = |i: usize, j: usize| (i, j * usize::from(has_face));
    let test = |scales: &Mat<Scale>, are_final| {
        cone::test((&value, &terms), (|i, j| scales[place(i, j)], &vec![0.0; n]), are_final, at)
    };
    let mut margin = test(&table(&|i, j| Scale::new(constant(i, j), terms[(i, j)])), false)?;
    if margin.fails && !at.is_ray {
        let sizes = at.judge.sizes()?;
        let mut scales = table(&|i, j| Scale::new(constant(i, j), constant(i, j)));
        for (variable, term) in &f.terms {
            let diagonal =
                || term.diagonal().into_iter().map(|(j, entry)| (j, j, entry.into())).collect();
            for (i, j, entry) in if has_face { term.nonzeros() } else { diagonal() } {
                scales[place(i, j)].add(entry.modulus(), at.x[*variable], sizes[*variable]);
            }
        }
        margin = test(&scales, true)?;
    }
    Ok(Slack {
        fails: margin.fails,
        violation: margin.violation,
        deficit: margin.deficit,
        ..Slack::default()
    })
}

pub(super) fn pairing(f: &Affine, z: &WideMat, job: Job<'_>) -> Step<Option<Pairing>> {
    let lifted = cone::lifted(z, &face_of(f), job.par)?;
    Ok(lifted.map(|(z, sizes)| Pairing::new(f.pair(&z, &sizes, job.par), f.support())))
}
