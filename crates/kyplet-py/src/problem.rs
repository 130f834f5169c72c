//! Problems, and what can be recovered from their solutions.

use crate::constraint::{Affine, Constraint};
use crate::error::{Result, UnavailableError, invalid};
use crate::matrix::array;
use crate::settings::Settings;
use kyplet::lowrank::minimize_rank;
use kyplet::{ConstraintId, Status};
use kyplet_cli::report::{keys, terms};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A job works on a clone, which shares the data and the set-up, so the lock is never held long.
#[pyclass(frozen, module = "kyplet._native")]
pub struct Problem {
    inner: Mutex<kyplet::Problem>,
    read: Duration,
}

impl Problem {
    fn lock(&self) -> MutexGuard<'_, kyplet::Problem> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn missing(index: usize) -> crate::error::Error {
    invalid(format!("constraint: the problem has none numbered {index}"))
}

#[pymethods]
impl Problem {
    #[new]
    fn new(cost: Vec<f64>) -> Self {
        Self { inner: kyplet::Problem::minimize(cost).into(), read: Duration::ZERO }
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, settings: &Settings) -> Result<Self> {
        let start = Instant::now();
        let problem = py.detach(|| settings.reader().problem(path))?;
        Ok(Self { inner: problem.into(), read: start.elapsed() })
    }

    fn add(&self, constraint: &Constraint) -> Result<usize> {
        Ok(self.lock().add(constraint.0.clone())?.index())
    }

    fn set_cost(&self, cost: Vec<f64>) -> Result<()> {
        Ok(self.lock().set_cost(cost)?)
    }

    fn set_multiplier(&self, index: usize, multiplier: Affine) -> Result<()> {
        let mut problem = self.lock();
        let id = problem.constraints().nth(index).ok_or_else(|| missing(index))?.0;
        Ok(problem.set_multiplier(id, multiplier.into())?)
    }

    fn solve(&self, py: Python<'_>, settings: &Settings) -> Result<(String, Solution)> {
        let problem = self.lock().clone();
        let inner = py.detach(|| problem.solve(&settings.0))?;
        let kind = |(id, constraint): (_, &kyplet::Constraint)| (id, constraint.is_linear());
        let constraints = problem.constraints().map(kind).collect();
        // Python fetches x as an array, which is far faster than as text.
        let mut report = keys::solution(&inner, self.read);
        report.fields.iter_mut().filter(|own| own.0 == "x").for_each(|own| own.1 = ().into());
        Ok((report.json(), Solution { inner, constraints }))
    }

    fn minimize_rank(&self, py: Python<'_>, rounds: usize, settings: &Settings) -> Result<String> {
        let problem = self.lock().clone();
        Ok(terms::low_rank(&py.detach(|| minimize_rank(&problem, rounds, &settings.0))?).json())
    }

    fn verify(&self, py: Python<'_>, x: Vec<f64>, settings: &Settings) -> Result<String> {
        let problem = self.lock().clone();
        Ok(keys::verification(&py.detach(|| problem.verify(&x, &settings.0))?).json())
    }

    fn prove(&self, py: Python<'_>, solution: &Solution, settings: &Settings) -> Result<String> {
        let problem = self.lock().clone();
        let check = || problem.verify_certificate(&solution.inner.certificate()?, &settings.0);
        Ok(keys::verification(&py.detach(check)?).json())
    }
}

#[pyclass(frozen, module = "kyplet._native")]
pub struct Solution {
    inner: kyplet::Solution,
    /// Each with whether its dual is a vector.
    constraints: Vec<(ConstraintId, bool)>,
}

/// An interval, the coefficients of a weight, and those of a factor.
type Square = ((f64, f64), Py<PyAny>, Vec<Py<PyAny>>);

impl Solution {
    fn recover<T: Send>(
        &self,
        py: Python<'_>,
        index: usize,
        part: fn(&kyplet::Solution, ConstraintId) -> kyplet::Result<T>,
    ) -> Result<T> {
        let id = self.constraints.get(index).ok_or_else(|| missing(index))?.0;
        Ok(py.detach(|| part(&self.inner, id))?)
    }
}

#[pymethods]
impl Solution {
    fn __len__(&self) -> usize {
        self.constraints.len()
    }

    fn x<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        let bytes = self.inner.x().iter().flat_map(|x| (x + 0.0).to_ne_bytes());
        PyByteArray::new(py, &Vec::from_iter(bytes))
    }

    fn dual(&self, py: Python<'_>, index: usize) -> Result<Py<PyAny>> {
        let dual = array(py, &self.recover(py, index, kyplet::Solution::dual)?)?;
        Ok(if self.constraints[index].1 { dual.call_method0(py, "ravel")? } else { dual })
    }

    fn lyapunov_matrix(&self, py: Python<'_>, index: usize) -> Result<Py<PyAny>> {
        Ok(array(py, &self.recover(py, index, kyplet::Solution::lyapunov_matrix)?)?)
    }

    fn band_matrix(&self, py: Python<'_>, index: usize) -> Result<Option<Py<PyAny>>> {
        let q = self.recover(py, index, kyplet::Solution::band_matrix)?;
        Ok(q.map(|q| array(py, &q)).transpose()?)
    }

    fn active_frequencies(&self, py: Python<'_>, index: usize) -> Result<Vec<f64>> {
        self.recover(py, index, kyplet::Solution::active_frequencies)
    }

    fn sum_of_squares(&self, py: Python<'_>, index: usize) -> Result<Vec<Square>> {
        let found = self.recover(py, index, kyplet::Solution::sum_of_squares)?;
        if found.status != Status::Optimal {
            let cause = format!("the sum of squares errs by {:.1e}", found.residual);
            return Err(UnavailableError::new_err(cause).into());
        }
        let square = |square: &kyplet::poly::Square| {
            let weight = kyplet::Matrix::from_fn(square.weight.len(), 1, |k, _| square.weight[k])?;
            let factor: PyResult<_> = square.factor.iter().map(|part| array(py, part)).collect();
            Ok(((square.interval.lo(), square.interval.hi()), array(py, &weight)?, factor?))
        };
        found.squares.iter().map(square).collect()
    }
}
