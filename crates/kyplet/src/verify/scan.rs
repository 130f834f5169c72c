//! A scan of a measure of the response.

use crate::Band;
use crate::base::job::{Job, Step};
use crate::evaluate::{self, Point, Response, Values, brackets};
use faer::{Mat, c64};

pub(crate) struct Scan<'a> {
    pub response: &'a Response,
    pub measure: &'a (dyn Fn(&Values) -> Vec<(f64, f64)> + Sync),
    pub band: Band,
    pub even: bool,
    pub job: Job<'a>,
}

impl Scan<'_> {
    fn with<R>(&self, careful: bool, work: impl FnOnce(evaluate::Scan<'_>) -> R) -> R {
        let measure = |omegas: &[f64]| (self.measure)(&self.response.at(omegas, careful));
        work(evaluate::Scan { measure: &measure, job: self.job })
    }

    pub fn evaluate(&self, omegas: &[f64], careful: bool) -> Step<Vec<Point>> {
        self.with(careful, |scan| scan.evaluate(omegas))
    }

    pub fn intervals(&self) -> Vec<(f64, f64)> {
        evaluate::intervals(self.band, self.response.dynamics.time, self.even)
    }

    pub fn sweep(&self, form: Option<&Mat<c64>>) -> Step<Vec<Vec<Point>>> {
        let marks = self.response.marks(&self.intervals(), form, self.job)?;
        self.with(false, |scan| scan.sweep(&marks))
    }

    pub fn minima(&self, sweep: &[Vec<Point>], count: usize) -> Step<Vec<Point>> {
        let lowest = brackets(sweep).into_iter().take(count).collect();
        let polished = self.with(false, |scan| scan.polish(lowest, 1e-14))?;
        let mut minima =
            self.evaluate(&Vec::from_iter(polished.iter().map(|b| b[1].omega)), true)?;
        minima.sort_by(|a, b| a.ceiling().total_cmp(&b.ceiling()));
        Ok(minima)
    }

    pub fn below(&self, sweep: &[Vec<Point>], level: f64, edge: f64) -> Step<Vec<(f64, f64)>> {
        self.with(false, |scan| scan.below(sweep, level, edge))
    }
}
