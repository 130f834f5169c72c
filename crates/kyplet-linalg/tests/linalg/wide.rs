//! Double-double arithmetic against identities that doubles cannot satisfy.

use faer::{Par, c64};
use kyplet_linalg::Random;
use kyplet_linalg::wide::{Wide, WideComplex, WideLu, WideMat, WideRef};

fn random(rows: usize, cols: usize, seed: u64) -> WideMat {
    let a = Random::new(seed).matrix::<c64>(rows, cols);
    WideMat::from_fn(rows, cols, |i, j| WideComplex::from(a[(i, j)]) / 3.0)
}

#[test]
fn roots_and_quotients_invert_products() {
    let root = Wide::from(2.0).sqrt();
    assert!((root - 2_f64.sqrt() + 9.667293313452913e-17).hi.abs() < 1e-31);
    assert!((Wide::ONE / 3.0 * 3.0 - 1.0).hi.abs() < 1e-31);
}

#[test]
fn angles_add() {
    assert!((Wide::sin_cos(std::f64::consts::PI).0 - 1.2246467991473532e-16).hi.abs() < 1e-32);
    for (a, b) in [(0.25, 0.5), (1.5, -7.25), (100.125, 3.0), (0.0078125, 2.375)] {
        let gap = WideComplex::cis(a) * WideComplex::cis(b) - WideComplex::cis(a + b);
        assert!(gap.modulus() < 1e-30, "{a} + {b}: {gap:?}");
    }
}

#[test]
fn a_product_agrees_with_its_sums_and_a_solve_undoes_it() {
    let (a, b) = (random(140, 140, 1), random(140, 11, 2));
    let product = a.times(&b, Par::rayon(2));
    let mut gap = WideMat::from_fn(140, 11, |i, j| {
        (0..140).map(|k| a.get(i, k) * b.get(k, j)).sum::<WideComplex>()
    });
    gap.add_scaled(-1.0, &product);
    assert!(gap.moduli().norm_max() < 1e-28);
    let mut back = WideLu::new(&a).unwrap().solve(&product);
    back.add_scaled(-1.0, &b);
    assert!(back.moduli().norm_max() < 1e-26);
    let square = a.adjoint().times(&a, Par::Seq);
    assert!((a.inner(&a) - (0..140).map(|k| square.get(k, k).re).sum::<Wide>()).hi.abs() < 1e-24);
}

#[test]
fn borrowed_doubles_multiply_as_their_sums_do() {
    for (rows, depth, cols) in [(5, 3, 2), (70, 90, 9)] {
        let (parts, b) = (Random::new(6).matrix::<f64>(rows * depth, 2), random(depth, cols, 7));
        for im in [None, Some(parts.col_as_slice(1))] {
            let a = WideRef::of_doubles((rows, depth), parts.col_as_slice(0), im);
            let (product, sizes) =
                (a.times(&b, Par::Seq), a.moduli_times(b.moduli().as_ref(), Par::Seq));
            for (i, j) in (0..rows).flat_map(|i| (0..cols).map(move |j| (i, j))) {
                let terms = || (0..depth).map(|k| a.get(i, k) * b.get(k, j));
                assert!((terms().sum::<WideComplex>() - product.get(i, j)).modulus() < 1e-28);
                assert!(
                    (terms().map(WideComplex::modulus).sum::<f64>() - sizes[(i, j)]).abs() < 1e-12
                );
            }
        }
    }
}

#[test]
fn each_entry_of_a_graded_product_is_accurate_beside_its_own_terms() {
    let graded = |a: WideMat, step: i32| {
        let (rows, cols) = a.shape();
        let power = |i: usize, j: usize| (i as i32 % 7 - j as i32 % 5) * step;
        WideMat::from_fn(rows, cols, |i, j| a.get(i, j).times(2_f64.powi(power(i, j))))
    };
    for (rows, depth, cols) in [(37, 64, 9), (131, 300, 8), (31, 70, 12)] {
        let (a, b) = (graded(random(rows, depth, 4), 30), graded(random(depth, cols, 5), -17));
        let (product, sizes) = (a.times(&b, Par::rayon(2)), a.moduli() * b.moduli());
        for (i, j) in (0..rows).flat_map(|i| (0..cols).map(move |j| (i, j))) {
            let sum: WideComplex = (0..depth).map(|k| a.get(i, k) * b.get(k, j)).sum();
            assert!((sum - product.get(i, j)).modulus() < 1e-28 * sizes[(i, j)], "({i}, {j})");
        }
    }
}

#[test]
fn an_eigenvalue_far_below_rounding_has_its_sign() {
    let root = random(3, 6, 3);
    for shift in [1e-22, -1e-22] {
        let mut a = root.adjoint().times(&root, Par::Seq);
        (0..6).for_each(|i| a.add(i, i, shift));
        let values = a.hermitian_eigen(Par::Seq).unwrap().0;
        assert!(values[..3].iter().all(|value| (value / shift - 1.0).abs() < 1e-3), "{values:?}");
    }
}

#[test]
fn a_schur_form_has_its_matrix_and_wilkinsons_roots() {
    let a = random(30, 30, 3);
    let [t, z] = a.schur(true, kyplet_linalg::NEVER).unwrap();
    let mut gap = t.congruence(&z.adjoint(), Par::Seq);
    gap.add_scaled(-1.0, &a);
    assert!(gap.moduli().norm_max() < 1e-29);
    assert!((0..30).all(|i| (0..i).all(|j| t.get(i, j) == WideComplex::ZERO)));

    // The companion matrix of (s − 1/16)···(s − 15/16), whose roots doubles get to five digits.
    let mut rising = vec![1.0];
    for root in (1..16).map(|k| f64::from(k) / 16.0) {
        rising.insert(0, 0.0);
        (1..rising.len()).for_each(|k| rising[k - 1] -= root * rising[k]);
    }
    let entry = |i: usize, j: usize| if i == 14 { -rising[j] } else { f64::from(j == i + 1) };
    let [t, _] = WideMat::from_fn(15, 15, entry).schur(false, kyplet_linalg::NEVER).unwrap();
    for root in (1..16).map(|k| f64::from(k) / 16.0) {
        assert!((0..15).any(|i| (t.get(i, i) - root).modulus() < 1e-17), "{root}");
    }
}
