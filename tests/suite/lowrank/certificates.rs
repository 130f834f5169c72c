//! The judge on penalties and gauges: each claim, and certificates that are slightly wrong.

use crate::support::*;
use kyplet::atomic::{AtomSet, Gauge};
use kyplet::lowrank::{NuclearNorm, Trace};

/// `[1, 2; 2, x]`.
fn completion() -> Affine {
    let corner = matrix(&[[0.0, 0.0], [0.0, 1.0]]);
    Affine::new(matrix(&[[1.0, 2.0], [2.0, 0.0]]), vec![corner])
}

/// `[x, 1; 1, x]`.
fn toeplitz() -> Affine {
    Affine::new(matrix(&[[0.0, 1.0], [1.0, 0.0]]), vec![Matrix::identity(2)])
}

fn gauge(argument: Affine) -> Constraint {
    let set = AtomSet::exponentials(2).unwrap().on([band(-0.5, 2.0)]).unwrap();
    Gauge::symmetric(set, argument).unwrap().into()
}

#[test]
fn a_penalty_is_not_proven_by_a_dual_outside_its_ball_or_a_point_off_its_optimum() {
    let faults: [Fault; 5] = [
        |own| own.x[0] += 1e-2,
        |own| scale_array(own, "Z0", 1.0 - 1e-6),
        // A worse x, and a dual so much larger that it would close the gap.
        |own| {
            own.x[0] += 0.1;
            scale_array(own, "Z0", (16.01_f64).sqrt() / 4.0);
        },
        |own| drop(own.matrices.insert("Z0".into(), Matrix::identity(3))),
        |own| own.status = Status::Infeasible,
    ];
    let norm = || NuclearNorm::new(completion()).unwrap();
    // The norm is √((x − 1)² + 16) for x < 4.
    let plain = assert_proven(&constrained(&[0.0], [norm().into()]), Status::Optimal, &faults);
    assert_close(plain.objective(), 4.0, 1e-8);
    // The largest eigenvalue is 2.6 at x = 0.1.
    let bounded = constrained(&[0.0], [norm().bounded(2.6).unwrap().into()]);
    let found = assert_proven(&bounded, Status::Optimal, &[|own| own.x[0] += 1e-6, faults[1]]);
    assert_close(found.objective(), 4.1, 1e-8);
    let trace = constrained(&[0.0], [Trace::new(completion()).unwrap().into()]);
    let faults: [Fault; 2] = [|own| own.x[0] -= 1e-6, |own| scale_array(own, "lmi0", 1.0 + 1e-6)];
    assert_close(assert_proven(&trace, Status::Optimal, &faults).objective(), 5.0, 1e-8);
}

#[test]
fn a_penalty_can_be_infeasible_unbounded_or_zero() {
    let (norm, trace) =
        (NuclearNorm::new(completion()).unwrap(), Trace::new(completion()).unwrap());
    for term in
        [norm.clone().bounded(2.2).unwrap().into(), trace.clone().bounded(4.9).unwrap().into()]
    {
        assert_proven(
            &constrained(&[1.0], [term]),
            Status::Infeasible,
            &[|own| own.matrices.retain(|name, _| name != "lmi0")],
        );
    }
    for term in [Constraint::from(norm), trace.into()] {
        let ray = assert_proven(&constrained(&[-1.001], [term.clone()]), Status::Unbounded, &[]);
        let bounded = constrained(&[-0.999], [term]);
        let found = bounded.verify_certificate(&ray.certificate().unwrap(), &Settings::default());
        assert_eq!(found.unwrap().proven, Some(false));
        assert_proven(&bounded, Status::Optimal, &[]);
    }
    let gap = Affine::new(matrix(&[[0.1, 0.2]]), vec![matrix(&[[-0.3, -0.6]])]);
    let zero = constrained(&[0.0], [NuclearNorm::new(gap).unwrap().into()]);
    assert_small(
        assert_proven(&zero, Status::Optimal, &[|own| own.x[0] += 1e-7]).objective(),
        1e-10,
    );
}

#[test]
fn a_tolerance_beyond_doubles_is_met_by_the_remedy() {
    let norm = NuclearNorm::new(completion()).unwrap().bounded(2.6).unwrap();
    for (term, least) in [(norm.into(), 4.1), (Trace::new(completion()).unwrap().into(), 5.0)] {
        let found =
            constrained(&[0.0], [term]).solve(&Settings::default().tolerance(1e-13)).unwrap();
        assert_eq!(found.status(), Status::Optimal, "{:?}", found.warnings());
        assert_close(found.objective(), least, 1e-12);
    }
}

#[test]
fn a_gauge_is_not_proven_by_atoms_or_a_dual_that_are_slightly_off() {
    let faults: [Fault; 6] = [
        |own| own.x[0] -= 1e-6,
        |own| scale_array(own, "atoms0", 1.0 - 1e-6),
        |own| own.vectors.get_mut("parameters0").unwrap().iter_mut().for_each(|own| *own += 1e-5),
        |own| scale_array(own, "Z0", 1.0 - 1e-6),
        |own| drop(own.matrices.remove("atoms0")),
        |own| own.vectors.get_mut("parameters0").unwrap().fill(f64::INFINITY),
    ];
    let problem = constrained(&[1.0], [gauge(toeplitz())]);
    let found = assert_proven(&problem, Status::Optimal, &faults);
    assert_close(found.objective(), 2.0, 1e-8);
    // The atom at zero is not in a set that stops short of it.
    let set = AtomSet::exponentials(2).unwrap().on([band(1e-3, 2.0)]).unwrap();
    let other = constrained(&[1.0], [Gauge::symmetric(set, toeplitz()).unwrap().into()]);
    let check = other.verify_certificate(&found.certificate().unwrap(), &Settings::default());
    assert_eq!(check.unwrap().proven, Some(false));
}

#[test]
fn a_dual_is_held_to_the_whole_band() {
    // `(1, 1)` is one atom at zero. Its dual on a band is none on a band that holds a cheaper sum.
    let on = |lo, hi| {
        let (set, free) = (AtomSet::exponentials(2).unwrap(), AtomSet::free(1).unwrap());
        let y = Affine::new(matrix(&[[1.0], [1.0]]), Vec::new());
        let set = set.on([band(lo, hi)]).unwrap();
        constrained(&[], [Gauge::nonsymmetric(set, free, y).unwrap().into()])
    };
    let found = assert_proven(&on(0.01, 2.0), Status::Optimal, &[]);
    let check =
        on(0.009, 2.0).verify_certificate(&found.certificate().unwrap(), &Settings::default());
    assert_eq!(check.unwrap().proven, Some(false));
}

#[test]
fn a_gauge_can_be_infeasible_or_unbounded() {
    let cap = |most: f64| Linear::at_most(matrix(&[[1.0]]), vec![most]).unwrap().into();
    let found = assert_proven(
        &constrained(&[0.0], [gauge(toeplitz()), cap(0.999)]),
        Status::Infeasible,
        &[|own| scale_array(own, "Z0", 1.0 + 1e-9)],
    );
    let check = constrained(&[0.0], [gauge(toeplitz()), cap(1.001)])
        .verify_certificate(&found.certificate().unwrap(), &Settings::default());
    assert_eq!(check.unwrap().proven, Some(false));
    let whole = Gauge::symmetric(AtomSet::exponentials(2).unwrap(), toeplitz()).unwrap();
    assert_proven(
        &constrained(&[-1.001], [whole.into()]),
        Status::Unbounded,
        &[
            |own| scale_array(own, "atoms0", 1.0 - 1e-9),
            |own| scale_array(own, "atoms0_origin", 1.0 - 1e-6),
        ],
    );
}

#[test]
fn terms_with_no_constant_vanish() {
    let f = || Affine::new(Matrix::zeros(2, 2), vec![Matrix::identity(2)]);
    for term in [Trace::new(f()).unwrap().into(), NuclearNorm::new(f()).unwrap().into(), gauge(f())]
    {
        assert_eq!(
            assert_proven(&constrained(&[0.1], [term]), Status::Optimal, &[]).objective(),
            0.0
        );
    }
}
