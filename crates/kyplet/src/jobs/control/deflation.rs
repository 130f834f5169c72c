//! Takes hidden and lossless modes off the stability boundary, where no response can be evaluated.
//!
//! A cluster is cut off from the inputs and moved to the stable side, which leaves the other modes and
//! their terms as they are. Of its own term only a constant counts: a hidden mode has no more, and a
//! simple pole with a Hermitian residue adds no more to `G + Gᴴ` on the boundary. The new A and E stay
//! in double-double, so only the rounding of B and D is an error.

use crate::base::job::{Job, Step};
use crate::evaluate::{Cluster, Response, Spectrum, Term};
use crate::{Matrix, StateSpace};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense;
use kyplet_linalg::wide::{Wide, WideComplex, WideMat};

pub(super) struct Deflated {
    pub model: StateSpace,
    pub response: Response,
    /// How far the rounding of the user's data moves D.
    pub blur: Mat<f64>,
}

pub(super) struct Deflation<'a> {
    spectrum: &'a Spectrum<'a>,
    model: &'a StateSpace,
    /// A typical size of μ.
    scale: f64,
    /// The changes of P, B and D, and the error of the last.
    changes: Option<([WideMat; 3], Mat<f64>)>,
    par: Par,
}

impl<'a> Deflation<'a> {
    /// `scale` is a typical frequency.
    pub fn new(spectrum: &'a Spectrum<'a>, model: &'a StateSpace, scale: f64, par: Par) -> Self {
        let scale = spectrum.circle.map_or(scale, |circle| circle.1.hi);
        Self { spectrum, model, scale, changes: None, par }
    }

    /// Removes a cluster whose Laurent series has a constant, and at most a residue besides.
    pub fn remove(&mut self, cluster: &Cluster, series: &[Term]) {
        let (spectrum, par, n) = (self.spectrum, self.par, self.model.dynamics.states());
        let (outputs, m) = (self.model.d.rows(), self.model.d.cols());
        let ([p, b, d], error) = self.changes.get_or_insert_with(|| {
            let shapes = [(n, n), (n, m), (outputs, m)];
            (shapes.map(|(rows, cols)| WideMat::zeros(rows, cols)), Mat::zeros(outputs, m))
        });
        // A step of the size of its neighbours, or of its own frequency, swamps no entry of A.
        let marks = spectrum.landmarks().into_iter().filter_map(|mark| mark.1);
        let own = marks.map(|mark| (mark - cluster.mean).modulus()).fold(f64::INFINITY, f64::min);
        let mut step = if cluster.gap.is_finite() { cluster.gap } else { self.scale }.max(own);
        if spectrum.circle.is_some() {
            step = step.min(self.scale);
        }
        let target = cluster.mean - spectrum.distance(cluster.mean).1 * (0.6 * step);
        let size = cluster.members.len();
        let motion = WideMat::from_fn(size, size, |i, j| {
            target.times(f64::from(i == j)) - cluster.m.get(i, j)
        });
        let image = spectrum.k_times(&cluster.x);
        p.add_scaled(1.0, &image.times(&motion.times(&spectrum.times_k(&cluster.y), par), par));
        let inputs = WideMat::from_mat(self.model.b().to_mat::<c64>().as_ref());
        b.add_scaled(-1.0, &image.times(&cluster.y.times(&inputs, par), par));

        d.add_scaled(1.0, &series[0].value);
        dense::add_scaled(error, 1.0, &series[0].error);
        if let Some(residue) = series.get(1) {
            // On a circle about c, `1/(μ − mean)` is `−1/(2(mean − c))` and a part that is lossless.
            let constant =
                |(centre, _): (Wide, _)| WideComplex::from(-0.5) / (cluster.mean - centre);
            let weight = spectrum.circle.map_or(WideComplex::ZERO, constant);
            d.add_scaled(
                1.0,
                &WideMat::from_fn(outputs, m, |i, j| residue.value.get(i, j) * weight),
            );
            // What double-double leaves of the pole is an error too.
            dense::add_scaled(error, weight.modulus() + f64::EPSILON / step, &residue.error);
        }
    }

    /// The new model, if anything was removed.
    pub fn finish(self, job: Job<'_>) -> Step<Option<Deflated>> {
        let Some(([p, b, d], blur)) = self.changes else { return Ok(None) };
        let (model, real) = (self.model, self.model.is_real());
        let changed = |given: &Matrix, weight: Wide, change: &WideMat| {
            let given = given.to_mat::<c64>();
            WideMat::from_fn(given.nrows(), given.ncols(), |i, j| {
                // The changes for a pole and for its mirror image are conjugate.
                let entry = change.get(i, j).times(weight) + given[(i, j)];
                if real { entry.re.into() } else { entry }
            })
        };
        let rounded = |matrix: &WideMat| Matrix::from_mat(matrix.round().as_ref());
        let a = changed(model.a(), self.spectrum.shift().unwrap_or(Wide::ONE), &p);
        let e = model.e().map(|e| changed(e, Wide::ONE, &p));
        let (b, d) = (changed(model.b(), Wide::ONE, &b), changed(&model.d, Wide::ONE, &d));
        let parts = [rounded(&a)?, rounded(&b)?, model.c.clone(), rounded(&d)?];
        let model = model.rebuilt(parts, e.as_ref().map(rounded).transpose()?)?;
        let mut response = Response::new(&model.dynamics, Some([&model.c, &model.d]), job)?;
        response.sharpen(a, e);
        Ok(Some(Deflated { model, response, blur }))
    }
}
