//! What the samples promise, checked by direct evaluation of `V = [(λI − A)⁻¹B; I]`.

use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Lu, Svd, adjoint, product};
use kyplet_linalg::{Random, Scalar};
use kyplet_sampling::{
    Cone, Cones, Model, Plan, Realization, Samples, SamplingError, Span, sample,
};

const SEQ: Par = Par::Seq;

struct System {
    discrete: bool,
    real: bool,
    a: Mat<c64>,
    b: Mat<c64>,
}

impl System {
    /// With poles on both sides of the axis.
    fn random(random: &mut Random, discrete: bool, real: bool, n: usize, m: usize) -> Self {
        let mut draw = |rows, cols| match real {
            true => dense::convert(random.matrix::<f64>(rows, cols).as_ref()),
            false => random.matrix::<c64>(rows, cols),
        };
        let a = dense::map(draw(n, n).as_ref(), |entry| entry / (n as f64).sqrt());
        Self { discrete, real, a, b: draw(n, m) }
    }

    fn realization<T: Scalar>(&self) -> Realization<T> {
        let [a, b] = [&self.a, &self.b].map(|part| dense::convert(part.as_ref()));
        Realization::new(
            Model { discrete: self.discrete, a, b, e: None, outputs: None },
            SEQ,
            kyplet_linalg::NEVER,
        )
        .unwrap()
    }

    fn samples(&self, span: Span, lift: bool) -> Vec<Samples> {
        let plan = Plan { span, real: self.real, lift, par: SEQ, stop: &|| false };
        match self.real {
            true => sample(self.realization::<f64>(), plan).unwrap(),
            false => sample(self.realization::<c64>(), plan).unwrap(),
        }
    }

    fn response(&self, omega: f64) -> Mat<c64> {
        let lambda = if self.discrete { c64::cis(omega) } else { c64::new(0.0, omega) };
        let resolvent = Lu::new(dense::shifted(lambda, -c64::ONE, self.a.as_ref()), SEQ).unwrap();
        let m = self.b.ncols();
        dense::stacked(&[
            resolvent.solve(self.b.as_ref(), SEQ).as_ref(),
            Mat::identity(m, m).as_ref(),
        ])
    }
}

/// Both time domains, real and complex.
fn systems(n: usize, m: usize) -> impl Iterator<Item = System> {
    let mut random = Random::new((10 * n + m) as u64);
    (0..4).map(move |kind| System::random(&mut random, kind & 1 != 0, kind & 2 != 0, n, m))
}

/// `w_iᴴ·x·w_i` for each sample.
fn forms(samples: &Samples, x: &Mat<c64>) -> Vec<f64> {
    let gram = dense::congruence(x.as_ref(), samples.vectors.as_ref(), SEQ);
    (0..gram.nrows()).map(|i| gram[(i, i)].re).collect()
}

/// Each `Σ z_i·F_ki`.
fn spreads(samples: &Samples, z: &[f64]) -> Vec<Mat<c64>> {
    fn one<T: Scalar>((q, owners): &Cone<T>, z: &[f64]) -> Mat<c64> {
        let units = Mat::identity(q.nrows(), owners.len() - q.ncols());
        let atoms = dense::beside(&[units.as_ref(), q.as_ref()]);
        let weighted = dense::rescaled(atoms.as_ref(), |_| 1.0, |a| owners[a].1 * z[owners[a].0]);
        dense::convert(product(&weighted, adjoint(&atoms), SEQ).as_ref())
    }
    match &samples.cones {
        Cones::Real(cones) => cones.iter().map(|atoms| one(atoms, z)).collect(),
        Cones::Complex(cones) => cones.iter().map(|atoms| one(atoms, z)).collect(),
    }
}

/// Weights z with `tr(X·moment) = Σ z_i·w_iᴴ·X·w_i` for every admissible X, by least squares.
fn interpolate(samples: &Samples, moment: &Mat<c64>, real: bool) -> Vec<f64> {
    let (size, count) = samples.vectors.shape();
    let rows = size * size * if real { 1 } else { 2 };
    let entry = |a: &Mat<c64>, k: usize| {
        let value = a[(k % size, k / size % size)];
        if k < size * size { value.re } else { value.im }
    };
    let outer =
        |i| product(samples.vectors.subcols(i, 1), adjoint(samples.vectors.subcols(i, 1)), SEQ);
    let outers = Vec::from_iter((0..count).map(outer));
    let basis = Mat::from_fn(rows, count, |k, i| entry(&outers[i], k));
    let mut target = Vec::from_iter((0..rows).map(|k| entry(moment, k)));
    let Svd { u, values, v } = Svd::new(basis.as_ref(), SEQ).unwrap();
    assert!(values[count - 1] > 1e-10 * values[0], "the samples are dependent");
    let mut parts = dense::apply(adjoint(&u), &target);
    parts.iter_mut().zip(values).for_each(|(part, value)| *part /= value);
    let z = dense::apply(&v, &parts);
    dense::axpy(&mut target, -1.0, &dense::apply(&basis, &z));
    assert!(dense::largest(target) <= 1e-9 * moment.norm_max(), "the samples miss a direction");
    z
}

/// The samples determine `uᴴVᴴXVu` at any frequency, as `Σ z_i·w_iᴴXw_i`. Gram matrices make that
/// nonnegative exactly when each `Σ z_i·F_ki` is semidefinite, which must be so on the band alone.
fn assert_describe(band: Option<(f64, f64)>, inside: &[f64], outside: &[f64]) {
    for system in [(1, 1), (4, 1), (3, 2), (5, 3)].into_iter().flat_map(|(n, m)| systems(n, m)) {
        let span = band.map_or(Span::Whole, |(lo, hi)| Span::new(system.discrete, lo, hi, false));
        let pieces = system.samples(span, false);
        // A real model's band is sampled in complex arithmetic if it has several inputs.
        let real = system.real && (band.is_none() || system.b.ncols() == 1);
        let covered = |omega: f64| {
            let u = Random::new(1).matrix::<c64>(system.b.ncols(), 1);
            let v = product(&system.response(omega), &u, SEQ);
            let moment = product(&v, adjoint(&v), SEQ);
            pieces.iter().any(|samples| {
                let spreads = spreads(samples, &interpolate(samples, &moment, real));
                let slack = 1e-7 * dense::largest(spreads.iter().map(|spread| spread.norm_max()));
                let lowest =
                    |a: &Mat<c64>| dense::hermitian_eigenvalues(a.as_ref(), SEQ).unwrap()[0];
                spreads.iter().all(|spread| lowest(spread) >= -slack)
            })
        };
        let label = (system.b.shape(), system.discrete, system.real);
        inside.iter().for_each(|&omega| assert!(covered(omega), "{label:?} misses {omega}"));
        outside.iter().for_each(|&omega| assert!(!covered(omega), "{label:?} covers {omega}"));
    }
}

#[test]
fn the_samples_reproduce_the_form_at_every_frequency() {
    assert_describe(None, &[-2.5, 0.0, 0.4, 1.0, 3.0], &[]);
}

#[test]
fn the_samples_of_one_input_interpolate_its_function_on_their_band() {
    for (band, system) in [None, Some((0.3, 2.0)), Some((-1.0, 2.0))]
        .into_iter()
        .flat_map(|band| systems(7, 1).chain(systems(4, 1)).map(move |system| (band, system)))
    {
        let span = band.map_or(Span::Whole, |(lo, hi)| Span::new(system.discrete, lo, hi, false));
        let (size, samples) = (system.a.nrows() + 1, &system.samples(span, false)[0]);
        let half: Mat<c64> = dense::convert(Random::new(2).matrix::<f64>(size, size).as_ref());
        let x = product(&half, adjoint(&half), SEQ);
        let input = Mat::from_fn(size, size, |i, j| f64::from(i.min(j) == size - 1).into());
        let weights = |omega| samples.nodes.as_ref().unwrap().weights(system.discrete, omega);
        for omega in [0.3, 0.77, 1.9] {
            let [own, unit] =
                [&x, &input].map(|m| dense::dot(&weights(omega).unwrap(), &forms(samples, m)));
            let direct = dense::congruence(x.as_ref(), system.response(omega).as_ref(), SEQ);
            assert!((own / unit / direct[(0, 0)].re - 1.0).abs() < 1e-10, "{band:?} at {omega}");
        }
        assert_eq!(weights(2.5).is_some(), band.is_none());
    }
}

#[test]
fn the_samples_of_a_band_reproduce_the_form_and_bound_it_on_the_band_alone() {
    assert_describe(Some((0.3, 2.4)), &[0.3, 0.9, 1.7, 2.4], &[0.2, 2.6]);
}

#[test]
fn a_lifted_gram_matrix_has_the_same_samples_as_the_gram_matrix() {
    // The lift L takes a multiplier X to the Gram matrix LᴴXL of the same function VᴴXV.
    for system in [(6, 1), (20, 1), (7, 3)].into_iter().flat_map(|(n, m)| systems(n, m)) {
        let samples = &system.samples(Span::Whole, true)[0];
        let (size, count) = samples.vectors.shape();
        let mut x = System::random(&mut Random::new(1), false, system.real, size, 1).a;
        dense::hermitian_part(x.as_mut());
        let gram = dense::congruence(x.as_ref(), samples.lift.as_ref().unwrap().as_ref(), SEQ);
        let expected = forms(samples, &x);
        let bound = 1e-10 * dense::largest(expected.iter().copied());
        for (i, expected) in expected.iter().enumerate() {
            let unit = Vec::from_iter((0..count).map(|k| f64::from(k == i)));
            let found = dense::trace_product(&spreads(samples, &unit)[0], &gram);
            assert!((found - expected).abs() <= bound, "{found} is not {expected}");
        }
    }
}

#[test]
fn there_are_no_more_samples_than_the_function_has_parameters() {
    for (n, m) in [(8, 1), (8, 2), (9, 4)] {
        for system in systems(n, m) {
            let expected = if system.real { n * m + m * (m + 1) / 2 } else { 2 * n * m + m * m };
            assert_eq!(system.samples(Span::Whole, false)[0].vectors.ncols(), expected);
        }
    }
}

#[test]
fn single_input_bases_of_up_to_25_states_have_condition_at_most_ten() {
    let mut random = Random::new(0);
    for (n, kind) in (1..=25).flat_map(|n| (0..20).map(move |kind| (n, kind))) {
        let system = System::random(&mut random, kind & 1 != 0, kind & 2 != 0, n, 1);
        let Cones::Real(cones) = system.samples(Span::Whole, false).remove(0).cones else {
            panic!("one input should give real Gram matrices");
        };
        for (q, owners) in cones {
            let order = q.nrows();
            assert_eq!(owners.len(), order + q.ncols());
            let basis = dense::beside(&[Mat::identity(order, order).as_ref(), q.as_ref()]);
            let values = dense::singular_values(basis.as_ref(), SEQ).unwrap();
            assert!(values[0] <= 10.0 * values[order - 1], "{n} states: {values:?}");
        }
    }
}

#[test]
fn sampling_gives_up_when_asked_to() {
    let plan = Plan { span: Span::Whole, real: false, lift: false, par: SEQ, stop: &|| true };
    let model = systems(4, 2).next().unwrap().realization::<c64>();
    assert!(matches!(
        sample(model, plan),
        Err(SamplingError::Linalg(kyplet_linalg::LinalgError::Stopped))
    ));
}
