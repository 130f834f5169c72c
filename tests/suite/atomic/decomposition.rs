//! Theorem 2.1 of Chao and Vandenberghe, on every family.

use super::*;

#[test]
fn each_family_rebuilds_its_matrix_with_atoms_on_the_curve() {
    check_each(cases(24), |&(name, seed)| {
        let mut random = Random::new(seed);
        let n = 3 + seed as usize % 7;
        let (family, scale) =
            (Family::new(name, n, &mut random), 10f64.powf(40.0 * random.uniform() - 20.0));
        let count = [1, n / 2, n - 2, 2 * n][seed as usize % 4];
        let (omegas, x) = family.sum(count, &mut random);
        let x = x * scale;
        let atoms = family.set.decompose(&x.matrix(), &settings()).unwrap();
        assert_small((rebuilt(&atoms, &x) - &x).norm() / x.norm(), 1e-11);
        assert!(atoms.len() <= n.min(count));
        for atom in &atoms {
            assert_small(family.distance(atom) / x.norm().sqrt(), 1e-6);
        }
        if count <= n / 2 && count < n - 2 {
            assert_eq!(atoms.len(), count);
            atoms
                .iter()
                .zip(omegas)
                .for_each(|(atom, omega)| assert_small((atom.parameter - omega).abs(), 1e-7));
        }
    });
}

#[test]
fn powers_of_very_different_sizes_and_the_atom_at_infinity_are_found() {
    let moment = |k: usize| {
        [0.5_f64, 30.0, 1000.0].iter().map(|x| x.powi(k as i32) / x.powi(4)).sum::<f64>()
    };
    let graded = Matrix::from_fn(5, 5, |i, j| moment(i + j)).unwrap();
    let atoms = AtomSet::powers(5).unwrap().decompose(&graded, &settings()).unwrap();
    assert_eq!(atoms.len(), 3);
    atoms
        .iter()
        .zip([0.5, 30.0, 1000.0])
        .for_each(|(atom, x)| assert_close(atom.point.re, x, 1e-6));

    let corner = matrix(&[[1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 4.0]]);
    let atoms = AtomSet::powers(3).unwrap().decompose(&corner, &settings()).unwrap();
    let far = atoms.iter().find(|atom| atom.parameter.abs() > 1e12).unwrap();
    assert_close(far.weight, 4.0, 1e-12);
}

#[test]
fn the_forms_of_the_paper_give_its_arcs_and_intervals() {
    let [f, g] =
        [1, 0].map(|shift| Matrix::from_fn(3, 4, |i, j| f64::from(j == i + shift)).unwrap());
    let form = |a: f64, b: c64, d: f64| {
        Matrix::from_fn(2, 2, |i, j| [[a.into(), b], [b.conj(), d.into()]][i][j]).unwrap()
    };
    let (circle, line) = (form(1.0, c64::ZERO, -1.0), form(0.0, c64::I, 0.0));
    let real = |a: f64, b: f64, d: f64| form(a, b.into(), d);
    let cases = [
        (&circle, form(0.0, -c64::cis(3.0), 2.0 * 0.5_f64.cos()), c64::cis(3.4), c64::cis(3.6)),
        (&line, real(2.0, -3.0, 4.0), 1.5.into(), 2.2.into()),
        (&line, real(-2.0, 3.0, -4.0), 2.2.into(), 1.5.into()),
        (&line, real(0.0, 1.0, -2.0), 0.8.into(), 1.2.into()),
        (&line, real(0.0, -1.0, 2.0), 1.2.into(), 0.8.into()),
        (&real(0.0, 1.0, -2.0), real(1.0, 0.0, -2.0), c64::new(1.0, -0.9), c64::new(1.0, 1.1)),
    ];
    check_each(cases, |(phi, psi, inside, outside): &(_, Matrix, c64, c64)| {
        let set = AtomSet::new(f.clone(), g.clone(), phi, psi).unwrap();
        let decompose = |point: &c64| {
            let a = Dense::from_fn(4, 1, |k, _| point.powi(k as i32));
            set.decompose(&(&a * &a.adjoint()).hermitian_part().matrix(), &settings())
        };
        assert_small((decompose(inside).unwrap()[0].point - inside).norm(), 1e-12);
        assert_invalid(decompose(outside), "outside the band");
    });
    assert_invalid(
        AtomSet::new(f.clone(), g.clone(), &Matrix::identity(2), &line),
        "negative determinant",
    );
    assert_invalid(AtomSet::new(f, g, &circle, &Matrix::identity(2)), "no atoms");
}

#[test]
fn a_matrix_that_is_no_sum_of_atoms_is_refused_with_the_reason() {
    let set = AtomSet::exponentials(2).unwrap();
    let decompose = |rows: [[f64; 2]; 2]| set.decompose(&matrix(&rows), &settings());
    assert_invalid(decompose([[1.0, 2.0], [2.0, 1.0]]), "not positive semidefinite");
    assert_invalid(decompose([[1.0, 0.0], [0.0, 2.0]]), "Toeplitz");
    assert_invalid(set.decompose(&Matrix::identity(3), &settings()), "must be 2×2");
    assert!(decompose([[0.0; 2]; 2]).unwrap().is_empty());
    assert_invalid(AtomSet::exponentials(0), "at least one entry");
    assert_invalid(AtomSet::orthogonal_polynomials(&[0.0], &[0.0]), "beta[0]");
}
