//! Atom sets, gauges, fits and moments.

mod decomposition;
mod fits;
mod gauges;
mod moments;

use crate::support::*;
use kyplet::atomic::{Atom, AtomSet};

/// How many seeds a property is tried on. `KYPLET_SEEDS` asks for more.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("KYPLET_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn settings() -> Settings {
    Settings::default().threads(1)
}

fn column(values: &[c64]) -> Dense {
    Dense::from_fn(values.len(), 1, |i, _| values[i])
}

fn exponential(n: usize, omega: f64) -> Dense {
    Dense::from_fn(n, 1, |k, _| c64::cis(omega * k as f64))
}

/// The sum of the terms, of the shape of `like`.
fn rebuilt(atoms: &[Atom], like: &Dense) -> Dense {
    atoms.iter().fold(like * 0.0, |sum, atom| {
        let right = if atom.partner.is_empty() { &atom.vector } else { &atom.partner };
        sum + &(column(&atom.vector) * &column(right).adjoint() * atom.weight)
    })
}

/// A set, with its atoms from their own formula and a range of ω within its band.
struct Family {
    set: AtomSet,
    /// A basis of the atoms at ω.
    basis: Box<dyn Fn(f64) -> Dense>,
    range: (f64, f64),
    bounded: bool,
}

const FAMILIES: [&str; 14] = [
    "circle",
    "arc",
    "wrapping arc",
    "cosines",
    "sines",
    "powers",
    "powers on an interval",
    "powers on a half-line",
    "legendre",
    "hermite",
    "continuous",
    "discrete",
    "descriptor",
    "pencil",
];

impl Family {
    fn new(name: &str, n: usize, random: &mut Random) -> Self {
        let scalar = |entry: fn(f64, f64) -> f64| -> Box<dyn Fn(f64) -> Dense> {
            Box::new(move |x| Dense::from_fn(n, 1, |k, _| entry(k as f64, x)))
        };
        let waves = || Box::new(move |omega| exponential(n, omega)) as Box<dyn Fn(f64) -> Dense>;
        let powers = || scalar(|k, x| x.powi(k as i32));
        let (set, basis, range, bounded) = match name {
            "circle" => (AtomSet::exponentials(n), waves(), (-3.1, 3.1), false),
            "arc" => (AtomSet::exponentials(n), waves(), (0.3, 2.3), true),
            "wrapping arc" => (AtomSet::exponentials(n), waves(), (2.0, 7.0), true),
            "cosines" => {
                (AtomSet::cosines(n), scalar(|k, x| (k * x.acos()).cos()), (-1.0, 1.0), true)
            }
            "sines" => {
                let entry = |k: f64, x: f64| {
                    let angle = x.abs().acos().max(1e-9);
                    ((k + 1.0) * angle).sin() / angle.sin() * x.signum().powi(k as i32)
                };
                (AtomSet::sines(n), scalar(entry), (-1.0, 1.0), true)
            }
            "powers" => (AtomSet::powers(n), powers(), (-1.5, 1.5), false),
            "powers on an interval" => (AtomSet::powers(n), powers(), (-1.0, 2.0), true),
            "powers on a half-line" => {
                let set = AtomSet::powers(n).and_then(|set| set.on([band(-1.0, f64::INFINITY)]));
                (set, powers(), (-1.0, 2.0), false)
            }
            "legendre" | "hermite" => {
                let bounded = name == "legendre";
                let beta = |k: f64| if bounded { k / (4.0 * k * k - 1.0).sqrt() } else { k.sqrt() };
                let beta = Vec::from_iter((1..n).map(|k| beta(k as f64)));
                let set = AtomSet::orthogonal_polynomials(&vec![0.0; n - 1], &beta);
                let basis = move |x: f64| {
                    let mut p = vec![1.0, x / beta[0]];
                    (1..n - 1).for_each(|k| p.push((x * p[k] - beta[k - 1] * p[k - 1]) / beta[k]));
                    Dense::from_fn(n, 1, |k, _| p[k])
                };
                (
                    set,
                    Box::new(basis) as _,
                    if bounded { (-1.0, 1.0) } else { (-3.0, 3.0) },
                    bounded,
                )
            }
            _ => return Self::rational(name, n, random),
        };
        Self::restricted(set.unwrap(), basis, range, bounded)
    }

    fn restricted(
        set: AtomSet,
        basis: Box<dyn Fn(f64) -> Dense>,
        range: (f64, f64),
        bounded: bool,
    ) -> Self {
        let set = if bounded { set.on([band(range.0, range.1)]).unwrap() } else { set };
        Self { set, basis, range, bounded }
    }

    fn rational(name: &str, n: usize, random: &mut Random) -> Self {
        let inputs = 1 + usize::from(n > 3 && random.uniform() < 0.5);
        let (p, bounded) = (n - inputs, random.uniform() < 0.5);
        let time = if name == "continuous" { Continuous } else { Discrete };
        let [a, b] = [p, inputs].map(|cols| {
            Dense::random(random, p, cols, name == "pencil") * (p as f64).sqrt().recip()
        });
        let e = Dense::from_fn(p, p, |i, j| f64::from(i == j && (name != "descriptor" || i > 0)));
        let mut set = AtomSet::descriptor(time, e.matrix(), a.matrix(), b.matrix()).unwrap();
        let mut mixing = Dense::identity(n);
        if name == "pencil" {
            // The circle λ = (1 + j) + 2z, in other coordinates.
            mixing = Dense::orthogonal(random, n);
            let (centre, g) = (c64::new(1.0, 1.0), e.beside(&Dense::zeros(p, inputs)));
            let f = a.beside(&b) * 2.0 + &(&g * centre);
            let phi = Dense::from_fn(2, 2, |i, j| {
                [[c64::ONE, -centre], [-centre.conj(), c64::from(-2.0)]][i][j]
            });
            let [f, g] = [f, g].map(|half| (half * &mixing.adjoint()).matrix());
            set = AtomSet::new(f, g, &phi.matrix(), &Matrix::zeros(2, 2)).unwrap();
        }
        let basis = move |omega| {
            &mixing * &(&e * point(time, omega) - &a).solve(&b).above(&Dense::identity(inputs))
        };
        Self::restricted(set, Box::new(basis), (-1.0, 2.5), bounded)
    }

    /// An atom of length one from the `k`th of `count` equal parts of the range.
    fn draw(&self, (k, count): (usize, usize), random: &mut Random) -> (f64, Dense) {
        let share = (k as f64 + 0.2 + 0.6 * random.uniform()) / count as f64;
        let omega = self.range.0 + share * (self.range.1 - self.range.0);
        let basis = (self.basis)(omega);
        let atom = &basis * &Dense::random(random, basis.cols(), 1, true);
        (omega, &atom * atom.norm().recip())
    }

    /// A sum of `count` such atoms, and their ω.
    fn sum(&self, count: usize, random: &mut Random) -> (Vec<f64>, Dense) {
        let n = self.set.length();
        let (omegas, atoms): (Vec<_>, Vec<_>) =
            (0..count).map(|k| self.draw((k, count), random)).unzip();
        let add = |sum: Dense, a: &Dense| sum + &(a * &a.adjoint() * (0.5 + random.uniform()));
        (omegas, atoms.iter().fold(Dense::zeros(n, n), add).hermitian_part())
    }

    /// The distance of a term from the set, in units of the root of its matrix.
    #[track_caller]
    fn distance(&self, atom: &Atom) -> f64 {
        let omega = atom.parameter;
        assert!(!self.bounded || (self.range.0..=self.range.1).contains(&omega), "{omega}");
        let (basis, a) = ((self.basis)(omega.clamp(-1e14, 1e14)), column(&atom.vector));
        let basis = &basis * basis.norm().recip();
        let nearest = &basis * &(basis.adjoint() * &basis).solve(&(basis.adjoint() * &a));
        (a - &nearest).norm() * atom.weight.sqrt()
    }
}

/// Each family with each seed.
fn cases(usual: u64) -> impl Iterator<Item = (&'static str, u64)> {
    FAMILIES.into_iter().flat_map(move |name| seeds(usual).map(move |seed| (name, seed)))
}

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(result: Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}
