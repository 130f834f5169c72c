//! Problems with one KYP constraint, kept as plain matrices that a test can transform.

use super::*;
use std::f64::consts::{PI, TAU};

/// All that is needed to make a random problem again.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub time: Time,
    pub states: usize,
    pub inputs: usize,
    pub complex: bool,
    pub stable: bool,
    pub band: Band,
    pub seed: u64,
}

/// Both time domains, real and complex, stable and unstable, for each number of inputs.
pub fn family(inputs: &[usize]) -> Vec<Recipe> {
    let recipe = |inputs: usize, kind: usize| Recipe {
        time: [Continuous, Discrete][kind % 2],
        states: 3 + (inputs + kind) % 3,
        inputs,
        complex: kind & 2 != 0,
        stable: kind & 4 == 0,
        band: Band::ALL,
        seed: (8 * inputs + kind) as u64,
    };
    inputs.iter().flat_map(|&inputs| (0..8).map(move |kind| recipe(inputs, kind))).collect()
}

impl Recipe {
    pub fn on(self, band: Band) -> Self {
        Self { band, ..self }
    }

    /// A problem in three variables that is strictly feasible, and bounded because its cost comes
    /// from a dual point.
    pub fn build(&self) -> Instance {
        let Self { time, states: n, inputs: m, complex, stable, band, seed } = *self;
        let mut random = Random::new(seed);
        let mut draw = |rows, cols| Dense::random(&mut random, rows, cols, complex);
        // Each centre is further from the axis than the norm of what is added to it.
        let (inside, outside, radius) = match (time, stable) {
            (Continuous, _) => (-1.0, 1.0, 0.95),
            (Discrete, true) => (0.0, 0.0, 0.95),
            (Discrete, false) => (0.2, -1.8, 0.75),
        };
        let centre = |i: usize| if stable || i.is_multiple_of(2) { inside } else { outside };
        let noise = draw(n, n);
        let a = &noise * (radius / noise.norm())
            + &Dense::diagonal(&Vec::from_iter((0..n).map(centre)));
        let mut instance = Instance::new(time, a, draw(n, m), Dense::identity(n + m)).on(band);
        instance.constant =
            instance.lyapunov_term(&draw(n, n).hermitian_part()) + &instance.constant;
        instance.terms = (0..3).map(|_| draw(n + m, n + m).hermitian_part()).collect();
        instance.constant = instance.multiplier(&[0.7, -1.1, 0.4]);
        let dual = instance.dual_point();
        instance.cost = instance.terms.iter().map(|term| term.inner(&dual)).collect();
        instance
    }
}

/// Minimise `cost·x` with `Vᴴ(constant + Σ x_i·terms[i])V ⪰ 0` on the band.
#[derive(Clone, Debug)]
pub struct Instance {
    pub time: Time,
    pub a: Dense,
    pub b: Dense,
    pub e: Dense,
    pub band: Band,
    pub constant: Dense,
    pub terms: Vec<Dense>,
    pub cost: Vec<f64>,
}

impl Instance {
    /// With no variables.
    pub fn new(time: Time, a: Dense, b: Dense, constant: Dense) -> Self {
        let e = Dense::identity(a.rows());
        Self { time, a, b, e, band: Band::ALL, constant, terms: Vec::new(), cost: Vec::new() }
    }

    /// The problem whose optimum is the squared peak gain from the input to `c·state`.
    pub fn squared_gain(time: Time, a: Dense, b: Dense, c: Dense) -> Self {
        let (n, m) = (b.rows(), b.cols());
        let constant = (c.adjoint() * &c * -1.0).direct_sum(&Dense::zeros(m, m));
        let terms = vec![Dense::zeros(n, n).direct_sum(&Dense::identity(m))];
        Self { terms, cost: vec![1.0], ..Self::new(time, a, b, constant) }
    }

    /// The squared peak gain of `1/(s² + damping·s + 1)`.
    pub fn resonator(damping: f64) -> Self {
        let (a, b) = (Dense::real(&[[0.0, 1.0], [-1.0, -damping]]), Dense::real(&[[0.0], [1.0]]));
        Self::squared_gain(Continuous, a, b, Dense::real(&[[1.0, 0.0]]))
    }

    pub fn on(self, band: Band) -> Self {
        Self { band, ..self }
    }

    pub fn affine(&self) -> Affine {
        Affine::new(self.constant.matrix(), self.terms.iter().map(Dense::matrix).collect())
    }

    pub fn kyp(&self) -> Kyp {
        let kyp = Kyp::new(self.time, self.a.matrix(), self.b.matrix(), self.affine()).unwrap();
        kyp.with_e(self.e.matrix()).unwrap().on(self.band)
    }

    /// The problem with this cost and another constraint.
    pub fn problem_with(&self, kyp: Kyp) -> (Problem, ConstraintId) {
        let mut problem = Problem::minimize(self.cost.clone());
        let id = problem.add(kyp).unwrap();
        (problem, id)
    }

    pub fn problem(&self) -> (Problem, ConstraintId) {
        self.problem_with(self.kyp())
    }

    /// The optimal cost, which must be proven.
    #[track_caller]
    pub fn value(&self) -> f64 {
        optimum(&self.problem().0).objective()
    }

    /// `Σ x_i·terms[i]`.
    pub fn linear_part(&self, x: &[f64]) -> Dense {
        self.terms.iter().zip(x).fold(&self.constant * 0.0, |sum, (term, &x)| term * x + &sum)
    }

    pub fn multiplier(&self, x: &[f64]) -> Dense {
        self.linear_part(x) + &self.constant
    }

    /// The multiplier for `(state, input) = change·(new state, new input)`.
    pub fn substituted(&self, change: &Dense) -> Self {
        let terms = self.terms.iter().map(|term| term.congruence(change)).collect();
        Self { constant: self.constant.congruence(change), terms, ..self.clone() }
    }

    /// The same problem for `state = t·new state`.
    pub fn in_coordinates(&self, t: &Dense) -> Self {
        let changed = self.substituted(&t.direct_sum(&Dense::identity(self.b.cols())));
        Self { a: t.solve(&(&self.a * t)), b: t.solve(&self.b), ..changed }
    }

    /// `V = [(λE − A)⁻¹B; I]`.
    pub fn response(&self, omega: f64) -> Dense {
        let states = match omega.is_finite() {
            true => (&self.e * point(self.time, omega) - &self.a).solve(&self.b),
            false => &self.b * 0.0,
        };
        states.above(&Dense::identity(self.b.cols()))
    }

    /// Frequencies spread over the band.
    pub fn grid(&self, count: usize) -> Vec<f64> {
        let continuous = self.time == Continuous;
        let angle = |omega: f64| if continuous { 2.0 * omega.atan() } else { omega };
        let (lo, hi) = match (angle(self.band.lo()), angle(self.band.hi())) {
            _ if self.band == Band::ALL => (-PI, PI),
            (lo, hi) if self.band.is_outside() => (hi, lo + TAU),
            ends => ends,
        };
        let angles = (0..count).map(|k| lo + (hi - lo) * (k as f64 + 0.5) / count as f64);
        angles.map(|angle| if continuous { (angle / 2.0).tan() } else { angle }).collect()
    }

    /// The mean of `V·Vᴴ` over the band, which is strictly feasible for the dual.
    pub fn dual_point(&self) -> Dense {
        let responses = self.grid(24).into_iter().map(|omega| self.response(omega));
        responses.fold(&self.constant * 0.0, |sum, v| &v * &v.adjoint() * (1.0 / 24.0) + &sum)
    }
}
