//! Random polynomial problems in two forms, and plain evaluation.

pub use crate::support::*;
pub use kyplet::poly::{Basis, Domain, Polynomial};

pub const ENGINES: [Engine; 2] = [Engine::PrimalDual, Engine::Barrier];

/// The constraint `p − x ≥ 0`.
pub fn above<T: Into<c64> + Copy>(domain: Domain, p: &[T]) -> Polynomial {
    let entry = |k: usize, i| if i == 0 { p[k].into() } else { c64::from(-f64::from(k == 0)) };
    Polynomial::scalar(domain, Matrix::from_fn(p.len(), 2, entry).unwrap()).unwrap()
}

/// Maximises the one variable.
pub fn largest(constraint: Polynomial) -> Problem {
    let mut problem = Problem::minimize([-1.0]);
    problem.add(constraint).unwrap();
    problem
}

pub fn first(problem: &Problem) -> ConstraintId {
    problem.constraints().next().unwrap().0
}

/// The optimum by this engine, without a fallback.
#[track_caller]
pub fn solved(problem: &Problem, engine: Engine) -> Solution {
    let solution = problem.solve(&Settings::default().threads(1).engine(engine)).unwrap();
    let found = (solution.status(), solution.engine());
    assert_eq!(found, (Status::Optimal, engine), "{:?}", solution.warnings());
    solution
}

/// Checks that both engines find this largest value of the one variable.
#[track_caller]
pub fn assert_minimum(constraint: Polynomial, expected: f64) {
    for engine in ENGINES {
        assert_close(solved(&largest(constraint.clone()), engine).x()[0], expected, 1e-7);
    }
}

/// The recipe of a random problem with three variables.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub domain: Domain,
    pub basis: Basis,
    pub band: Band,
    pub size: usize,
    pub complex: bool,
}

/// Each `bᴴ·M·b` has this many functions in b.
const FUNCTIONS: usize = 3;

impl Case {
    /// Every domain, basis and kind of band, scalar and matrix, real and complex.
    pub fn all() -> Vec<Self> {
        let gap = Band::outside(-0.5, 1.0).unwrap();
        let common = [Band::ALL, band(-0.4, 1.3), band(0.8, 0.8), gap];
        let mut cases = Vec::new();
        for domain in [Domain::Circle, Domain::Real, Domain::Imaginary] {
            let (bases, own) = match domain {
                Domain::Circle => (&[Basis::Monomial][..], [band(2.0, 4.5), band(0.0, 3.0)]),
                _ => (&[Basis::Monomial, Basis::Chebyshev][..], [band(0.3, INF), band(-INF, 2.0)]),
            };
            for &basis in bases {
                for band in common.into_iter().chain(own) {
                    let kinds = [(1, false), (1, true), (2, false), (2, true)];
                    cases.extend(kinds.map(|(size, complex)| Self {
                        domain,
                        basis,
                        band,
                        size,
                        complex,
                    }));
                }
            }
        }
        cases
    }

    /// M for the constant and for each variable, and the cost.
    fn forms(&self) -> (Vec<Dense>, Vec<f64>) {
        let (order, random) =
            (FUNCTIONS * self.size, &mut Random::new(self.band.lo().to_bits() ^ 7));
        let mut forms = vec![Dense::identity(order)];
        forms.extend(
            (0..3).map(|_| Dense::random(random, order, order, self.complex).hermitian_part()),
        );
        (forms, (0..3).map(|_| random.normal()).collect())
    }

    /// The share of `conj(b_i)·b_j` that is the polynomial's function of degree k.
    fn share(&self, i: usize, j: usize, k: usize) -> f64 {
        let sign = if self.domain == Domain::Imaginary && i % 2 == 1 { -1.0 } else { 1.0 };
        match (self.domain, self.basis) {
            (Domain::Circle, _) => f64::from(j == i + k),
            (_, Basis::Monomial) => sign * f64::from(i + j == k),
            _ => 0.5 * sign * (f64::from(i + j == k) + f64::from(i.abs_diff(j) == k)),
        }
    }

    /// The coefficients of the constant and of each variable.
    pub fn coefficients(&self) -> Vec<Vec<Dense>> {
        let m = self.size;
        let coefficient = |form: &Dense, k: usize| {
            Dense::from_fn(m, m, |a, b| {
                let pairs = (0..FUNCTIONS * FUNCTIONS).map(|at| (at / FUNCTIONS, at % FUNCTIONS));
                pairs.map(|(i, j)| form[(i * m + a, j * m + b)] * self.share(i, j, k)).sum::<c64>()
            })
        };
        let list = |form| (0..2 * FUNCTIONS - 1).map(|k| coefficient(form, k)).collect();
        self.forms().0.iter().map(list).collect()
    }

    /// The constraint, and then `‖x‖ ≤ 5`.
    fn problem(&self, constraint: Constraint) -> Problem {
        let mut problem = Problem::minimize(self.forms().1);
        let ball = Matrix::from_fn(4, 3, |i, j| f64::from(i == j + 1)).unwrap();
        problem.add(constraint).unwrap();
        problem.add(Linear::second_order_cone(ball, vec![5.0, 0.0, 0.0, 0.0]).unwrap()).unwrap();
        problem
    }

    pub fn cost(&self) -> Vec<f64> {
        self.forms().1
    }

    pub fn as_polynomial(&self) -> Problem {
        let matrices = |list: &Vec<Dense>| Vec::from_iter(list.iter().map(Dense::matrix));
        let mut lists = Vec::from_iter(self.coefficients().iter().map(matrices));
        let polynomial = Polynomial::new(self.domain, lists.remove(0), lists).unwrap();
        self.problem(polynomial.in_basis(self.basis).on(self.band).into())
    }

    /// The same over `|a(λ)|²`, for the states `ξ = u/a(λ)` and `λξ`, with `a = z²` or `(s + 1)²`.
    pub fn as_kyp(&self) -> Problem {
        let (m, circle) = (self.size, self.domain == Domain::Circle);
        let blocks = |a: &Dense| {
            Dense::from_fn(a.rows() * m, a.cols() * m, |i, j| {
                a[(i / m, j / m)] * f64::from(i % m == j % m)
            })
        };
        let [a0, a1] = if circle { [0.0, 0.0] } else { [-1.0, -2.0] };
        let turn = if self.domain == Domain::Real { -c64::I } else { c64::ONE };
        let powers = Dense::real(&[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [a0, a1, 1.0]]);
        let power = |k: usize, j: usize| powers[(k, j)] * turn.powu(k as u32);
        let functions = blocks(&Dense::from_fn(3, 3, |k, j| match (k, self.basis) {
            (2, Basis::Chebyshev) => power(2, j) * 2.0 - power(0, j),
            _ => power(k, j),
        }));
        let multiplier = |form: &Dense| form.congruence(&functions).hermitian_part().matrix();
        let mut matrices = Vec::from_iter(self.forms().0.iter().map(multiplier));
        let [a, b] = [Dense::real(&[[0.0, 1.0], [a0, a1]]), Dense::real(&[[0.0], [1.0]])];
        let (time, affine) =
            (if circle { Discrete } else { Continuous }, Affine::new(matrices.remove(0), matrices));
        let kyp = Kyp::new(time, blocks(&a).matrix(), blocks(&b).matrix(), affine).unwrap();
        self.problem(kyp.on(self.band).into())
    }

    /// `Σ C_k·b_k(ω)`, with `b_k = e^{−jkω}` on the circle.
    pub fn series(&self, coefficients: &[Dense], omega: f64) -> Dense {
        let t = if self.domain == Domain::Real { omega.into() } else { c64::I * omega };
        let function = |k: usize| match (self.domain, self.basis) {
            (Domain::Circle, _) => c64::cis(-(k as f64) * omega),
            (_, Basis::Monomial) => t.powu(k as u32),
            _ => (t.acos() * k as f64).cos(),
        };
        let zero = Dense::zeros(coefficients[0].rows(), coefficients[0].cols());
        coefficients.iter().enumerate().fold(zero, |sum, (k, c)| sum + &(c.clone() * function(k)))
    }

    /// The value of a polynomial with these coefficients.
    pub fn value(&self, coefficients: &[Dense], omega: f64) -> Dense {
        if self.domain != Domain::Circle {
            return self.series(coefficients, omega);
        }
        let half = self.series(coefficients, -omega);
        half.adjoint() + &half - &coefficients[0]
    }

    /// The value of the constraint.
    pub fn at(&self, x: &[f64], omega: f64) -> Dense {
        let lists = self.coefficients();
        let term = |i: usize| self.value(&lists[i + 1], omega) * c64::from(x[i]);
        (0..3).fold(self.value(&lists[0], omega), |sum, i| sum + &term(i))
    }
}
