//! Each dictionary against its definition, computed from the matrices `F_i` written out in full.

use faer::{Mat, Par, c64};
use kyplet_ipm::dictionary::{Atoms, Congruent, Dictionary, Entry, Full, Sparse};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::{Random, Scalar};

const SEQ: Par = Par::Seq;

fn hermitian<T: Scalar>(random: &mut Random, n: usize) -> Mat<T> {
    let mut a = random.matrix(n, n);
    dense::hermitian_part(a.as_mut());
    a
}

/// `Re tr(a·b)`.
fn trace<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> f64 {
    let n = a.nrows();
    (0..n * n).map(|k| (a[(k / n, k % n)] * b[(k % n, k / n)]).re()).sum()
}

/// Outputs start at one, to tell adding from overwriting.
fn assert_matches<T: Scalar>(dictionary: &dyn Dictionary<T>, terms: &[Mat<T>]) {
    let (n, count, mut random) = (terms[0].nrows(), terms.len(), Random::new(7));
    let (x, y) = (hermitian::<T>(&mut random, n), hermitian::<T>(&mut random, n));
    let size = dense::largest(terms.iter().map(|term| term.norm_l2()));
    assert_eq!(dictionary.order(), n);
    assert_eq!(dictionary.sizes().len(), count);

    let z = Vec::from_iter((0..count).map(|_| random.normal::<f64>()));
    let sandwiches = Vec::from_iter(terms.iter().map(|f| product(&product(&x, f, SEQ), &y, SEQ)));
    for par in [SEQ, Par::rayon(2)] {
        let mut samples = vec![1.0; count];
        dictionary.sample(&y, &mut samples, par);
        for (sample, term) in samples.iter().zip(terms) {
            assert!((sample - 1.0 - trace(term, &y)).abs() <= 1e-13 * (1.0 + size * y.norm_l2()));
        }

        let mut sum = Mat::from_fn(n, n, |_, _| T::ONE);
        dictionary.spread(&z, &mut sum, par);
        terms.iter().zip(&z).for_each(|(term, z)| dense::add_scaled(&mut sum, -z, term));
        assert!(sum.norm_l2() <= 1e-13 * size * count as f64);

        let mut schur = Mat::from_fn(count, count, |_, _| 1.0);
        dictionary.schur_complement(&x, &y, &mut schur, par);
        let bound = 1e-13 * (1.0 + size * size * x.norm_l2() * y.norm_l2());
        for (i, j) in (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let error = schur[(i, j)] - 1.0 - trace(&terms[i], &sandwiches[j]);
            assert!(error.abs() <= bound, "entry ({i}, {j}) of {count} is off by {error:e}");
        }
    }
}

/// Terms that range from empty to full, with repeated places, and the same written out.
fn sparse_terms<T: Scalar>(n: usize, count: usize) -> (Vec<Vec<Entry<T>>>, Vec<Mat<T>>) {
    let mut random = Random::new(3);
    let mut term = |k: usize| {
        let (mut entries, mut full) = (Vec::new(), Mat::<T>::zeros(n, n));
        for _ in 0..[1, 3, 0, n * n, 2][k % 5] {
            let [i, j] = [(); 2].map(|()| (random.uniform() * n as f64) as usize);
            let value: T = random.normal();
            entries.extend([(i, j, value), (j, i, value.conjugate())]);
        }
        entries.iter().for_each(|&(i, j, value)| full[(i, j)] += value);
        (entries, full)
    };
    (0..count).map(&mut term).unzip()
}

fn check_sparse<T: Scalar>() {
    for (n, count) in [(1, 1), (12, 9), (5, 270)] {
        let (entries, terms) = sparse_terms::<T>(n, count);
        assert_matches(&Sparse::new(n, entries), &terms);
    }
}

fn check_congruent<T: Scalar>() {
    for (n, width) in [(9, 4), (4, 9)] {
        let e = Random::new(1).matrix::<T>(n, width);
        let e = dense::rescaled(e.as_ref(), |_| 1.0, |j| [1.0, 8.0, 0.1][j % 3]);
        let (entries, cores) = sparse_terms::<T>(width, 7);
        let terms = cores.iter().map(|core| product(&product(&e, core, SEQ), adjoint(&e), SEQ));
        assert_matches(&Congruent::new(e.clone(), entries), &Vec::from_iter(terms));
    }
}

fn check_full<T: Scalar>() {
    for (n, count) in [(1, 1), (8, 5), (4, 70)] {
        let mut random = Random::new(2);
        let terms = Vec::from_iter((0..count).map(|_| hermitian::<T>(&mut random, n)));
        assert_matches(&Full::new(n, count, |i| terms[i].clone()), &terms);
    }
}

fn check_atoms<T: Scalar>() {
    // With three atoms a row, rows straddle the end of the unit vectors and of a panel.
    for (n, units, columns, per_row) in [(6, 0, 5, 1), (6, 6, 5, 1), (7, 7, 9, 2), (4, 4, 300, 3)] {
        let mut random = Random::new(4);
        let q = random.matrix::<T>(n, columns);
        let e = dense::beside(&[Mat::identity(n, units).as_ref(), q.as_ref()]);
        let owners = Vec::from_iter((0..e.ncols()).map(|a| (a / per_row, random.normal::<f64>())));
        let mut terms = vec![Mat::<T>::zeros(n, n); e.ncols().div_ceil(per_row)];
        for (a, &(row, weight)) in owners.iter().enumerate() {
            let atom = e.subcols(a, 1);
            dense::add_scaled(&mut terms[row], weight, &product(atom, adjoint(atom), SEQ));
        }
        let atoms = Atoms::new(q, owners);
        assert_matches(&atoms, &terms);

        let extra = hermitian::<T>(&mut random, n);
        terms.push(extra.clone());
        assert_matches(&atoms.with_row(extra, SEQ).unwrap(), &terms);
    }
}

#[test]
fn sparse_terms_match_their_definition() {
    check_sparse::<f64>();
    check_sparse::<c64>();
}

#[test]
fn congruent_terms_match_their_definition() {
    check_congruent::<f64>();
    check_congruent::<c64>();
}

#[test]
fn full_terms_match_their_definition() {
    check_full::<f64>();
    check_full::<c64>();
}

#[test]
fn sums_of_atoms_match_their_definition() {
    check_atoms::<f64>();
    check_atoms::<c64>();
}
