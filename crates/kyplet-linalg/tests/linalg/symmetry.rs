use crate::common::*;

fn symmetric(n: usize) -> Vec<f64> {
    let a = Random::new(n as u64).matrix::<f64>(n, n);
    (0..n * n).map(|at| a[(at % n, at / n)] + a[(at / n, at % n)]).collect()
}

#[test]
fn a_fault_is_found_at_every_place() {
    for n in 0..15 {
        let a = symmetric(n);
        assert_eq!(dense::asymmetry(&a, n), (0.0, dense::largest(a.iter().copied())));
        for at in 0..n * n {
            let (mut faulty, mirror) = (a.clone(), at / n + n * (at % n));
            faulty[at] += 0.5;
            assert_eq!(dense::asymmetry(&faulty, n).0, (faulty[at] - faulty[mirror]).abs());
            for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
                faulty.clone_from(&a);
                for place in [at, mirror] {
                    faulty[place] = value;
                    assert!(!dense::asymmetry(&faulty, n).0.is_finite(), "{value} at {at} of {n}");
                }
            }
        }
    }
}
