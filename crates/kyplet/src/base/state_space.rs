//! Linear time-invariant models.

use crate::{Error, Matrix, Result, Time};
use faer::Mat;
use kyplet_linalg::{Scalar, dense};

/// The state equation `λ·E·x = A·x + B·u`, with matching shapes.
#[derive(Clone, Debug)]
pub(crate) struct Dynamics {
    pub time: Time,
    pub a: Matrix,
    pub b: Matrix,
    pub e: Option<Matrix>,
}

impl Dynamics {
    /// With no states the number of inputs cannot be read from `b`, so it is `static_inputs`.
    pub fn new(time: Time, a: Matrix, b: Matrix, static_inputs: usize) -> Result<Self> {
        if is_empty(&a) && is_empty(&b) {
            let (a, b) = (Matrix::zeros(0, 0), Matrix::zeros(0, static_inputs));
            return Ok(Self { time, a, b, e: None });
        }
        a.expect_shape("A", (a.rows(), a.rows()), "(square)")?;
        b.expect_shape("B", (a.rows(), b.cols().max(1)), "(a row for each state of A)")?;
        Ok(Self { time, a, b, e: None })
    }

    /// Sets E. An empty or identity matrix leaves the standard form.
    pub fn set_e(&mut self, e: Matrix) -> Result<()> {
        let n = self.states();
        if is_empty(&e) {
            self.e = None;
            return Ok(());
        }
        e.expect_shape("E", (n, n), "like A")?;
        let identity = e.count_nonzeros() == n && (0..n).all(|i| e.get(i, i) == faer::c64::ONE);
        self.e = (!identity).then_some(e);
        Ok(())
    }

    pub fn states(&self) -> usize {
        self.a.rows()
    }

    pub fn inputs(&self) -> usize {
        self.b.cols()
    }

    pub fn is_real(&self) -> bool {
        self.a.is_real() && self.b.is_real() && self.e.as_ref().is_none_or(Matrix::is_real)
    }

    /// Whether E is singular to rounding, in any units.
    pub fn has_singular_e(&self, par: faer::Par) -> bool {
        let condition =
            |e: &Matrix| dense::equilibrated_inverse(e.to_mat::<faer::c64>().as_ref(), par);
        self.e.as_ref().is_some_and(|e| !condition(e).is_ok_and(|found| found.1 < 1e14))
    }

    /// `[A B]` and `[E 0]`, the two halves of K.
    pub fn pencil<T: Scalar>(&self) -> [Mat<T>; 2] {
        let (n, m) = (self.states(), self.inputs());
        let e = self.e.as_ref().map_or_else(|| Mat::identity(n, n), Matrix::to_mat);
        [(self.a.to_mat(), self.b.to_mat()), (e, Mat::zeros(n, m))]
            .map(|(left, right)| dense::beside(&[left.as_ref(), right.as_ref()]))
    }

    /// G and F such that `G·v = s·F·v` with imaginary s on the frequency axis, and
    /// `Kᴴ(Φ⊗P)K = GᴴPF + FᴴPG`. In discrete time `s = (z − 1)/(z + 1)`.
    pub fn axis_pencil<T: Scalar>(&self) -> [Mat<T>; 2] {
        let [g, f] = self.pencil::<T>();
        let half = T::real(std::f64::consts::FRAC_1_SQRT_2);
        match self.time {
            Time::Continuous => [g, f],
            Time::Discrete => [-T::ONE, T::ONE].map(|sign| {
                dense::map(dense::combine(T::ONE, g.as_ref(), sign, f.as_ref()).as_ref(), |v| {
                    v * half
                })
            }),
        }
    }
}

fn is_empty(matrix: &Matrix) -> bool {
    matrix.rows() == 0 || matrix.cols() == 0
}

/// A model with transfer function `G(λ) = C·(λE − A)⁻¹·B + D`.
///
/// Its frequencies are in rad/s, so those of a discrete model run to `π/dt`.
#[derive(Clone, Debug)]
pub struct StateSpace {
    pub(crate) dynamics: Dynamics,
    pub(crate) c: Matrix,
    pub(crate) d: Matrix,
    dt: Option<f64>,
}

impl StateSpace {
    /// A continuous-time model. An empty `d` is zero; a static gain has empty `a`, `b` and `c`.
    pub fn continuous(a: Matrix, b: Matrix, c: Matrix, d: Matrix) -> Result<Self> {
        let dynamics = Dynamics::new(Time::Continuous, a, b, d.cols())?;
        let n = dynamics.states();
        if n == 0 && is_empty(&d) {
            return Err(Error::invalid("D", "is empty, and so is A; a static gain needs D"));
        }
        let c = if n == 0 && is_empty(&c) { Matrix::zeros(d.rows(), 0) } else { c };
        c.expect_shape("C", (c.rows().max(1), n), "(a column for each state of A)")?;
        let shape = (c.rows(), dynamics.inputs());
        let d = if is_empty(&d) { Matrix::zeros(shape.0, shape.1) } else { d };
        d.expect_shape("D", shape, "(the rows of C by the columns of B)")?;
        Ok(Self { dynamics, c, d, dt: None })
    }

    /// A discrete-time model with sampling period `dt` in seconds.
    pub fn discrete(a: Matrix, b: Matrix, c: Matrix, d: Matrix, dt: f64) -> Result<Self> {
        if !(dt > 0.0 && dt.is_finite()) {
            return Err(Error::invalid("dt", format!("is {dt}, but must be positive and finite")));
        }
        let mut model = Self::continuous(a, b, c, d)?;
        (model.dynamics.time, model.dt) = (Time::Discrete, Some(dt));
        Ok(model)
    }

    /// The descriptor model with this `e`, which may be singular.
    pub fn with_e(mut self, e: Matrix) -> Result<Self> {
        self.dynamics.set_e(e)?;
        Ok(self)
    }

    /// The state matrix.
    pub fn a(&self) -> &Matrix {
        &self.dynamics.a
    }

    /// The input matrix.
    pub fn b(&self) -> &Matrix {
        &self.dynamics.b
    }

    /// The output matrix.
    pub fn c(&self) -> &Matrix {
        &self.c
    }

    /// The feedthrough matrix.
    pub fn d(&self) -> &Matrix {
        &self.d
    }

    /// The descriptor matrix, unless it is the identity.
    pub fn e(&self) -> Option<&Matrix> {
        self.dynamics.e.as_ref()
    }

    /// The sampling period of a discrete model.
    pub fn dt(&self) -> Option<f64> {
        self.dt
    }

    /// Whether all the matrices are real, so that the response at −ω is the conjugate of that at ω.
    pub fn is_real(&self) -> bool {
        self.dynamics.is_real() && self.c.is_real() && self.d.is_real()
    }

    /// What turns rad/s into the frequency of the state equation: dt, or one.
    pub(crate) fn period(&self) -> f64 {
        self.dt.unwrap_or(1.0)
    }

    /// The model with these matrices and this one's time domain.
    pub(crate) fn rebuilt(&self, [a, b, c, d]: [Matrix; 4], e: Option<Matrix>) -> Result<Self> {
        let model = match self.dt {
            Some(dt) => Self::discrete(a, b, c, d, dt),
            None => Self::continuous(a, b, c, d),
        }?;
        model.with_e(e.unwrap_or_else(|| Matrix::zeros(0, 0)))
    }
}
