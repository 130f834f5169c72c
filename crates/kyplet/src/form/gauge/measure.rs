//! The cone of sums `Σ a_k·a_kᴴ` of atoms, as `Σ z_j·w_j·w_jᴴ` with rank-one LMIs on z.
//!
//! For a p×(p + m) pencil each band has `2pm + m²` fixed atoms w, which span the solutions of Chao
//! and Vandenberghe's eq. 11. The LMIs are their `X ⪰ 0` and eq. 12, in a basis that suits the band.

use super::cone::positive;
use super::nodes::{Nodes, Shape};
use super::split::factor;
use crate::base::job::{Halt, Job, Step};
use crate::form::cones::Cones;
use crate::problem::atoms::set::{Atom, AtomSet, Family};
use crate::{Band, Time};
use faer::{Mat, MatRef, Par, c64};
use kyplet_ipm::Program;
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::{LinalgError, Scalar};
use std::ops::Range;

/// An atom worth less than this many tolerances of the objective is what the interior-point method
/// leaves behind, and is dropped.
pub(crate) const NEGLIGIBLE: f64 = 10.0;

/// Eigenvalues are kept this far below that level, so that close atoms stay apart.
const RESOLUTION: f64 = 0.1;

/// The unknown sum of atoms.
#[derive(Debug)]
pub(crate) struct Measure {
    pub set: AtomSet,
    /// The fixed atoms w, as columns.
    pub vectors: Mat<c64>,
    /// ω of each, if they are in closed form.
    pub parameters: Vec<f64>,
    /// Whether each atom stands for its conjugate too, so that only real parts count.
    pub mirrored: bool,
    pub pieces: Vec<Piece>,
}

/// The part on one band.
#[derive(Debug)]
pub(crate) struct Piece {
    pub columns: Range<usize>,
    band: Band,
    cones: Cones,
    nodes: Option<Nodes>,
}

impl Measure {
    /// A mirrored measure is of exponentials, on bands within `[0, π]`.
    pub fn new(set: &AtomSet, mirrored: bool, job: Job<'_>) -> Step<Self> {
        job.reserve(set.measure_bytes())?;
        let n = set.length();
        let (mut blocks, mut parameters, mut pieces) = (Vec::new(), Vec::new(), Vec::new());
        let mut count = 0;
        for &band in &set.bands {
            job.proceed()?;
            let mut add = |vectors: Mat<c64>, cones, nodes| {
                pieces.push(Piece { columns: count..count + vectors.ncols(), band, cones, nodes });
                count += vectors.ncols();
                blocks.push(vectors);
            };
            let Some(shape) = shape(set, band, mirrored) else {
                for samples in super::sampled::sample(set, band, job)? {
                    add(samples.vectors, samples.cones, None);
                }
                continue;
            };
            let nodes = Nodes::new(shape, if mirrored { n / 2 + 1 } else { n }, job.par);
            let omegas = nodes.parameters();
            let mut vectors = Mat::zeros(n, omegas.len());
            for (j, &omega) in omegas.iter().enumerate() {
                vectors.subcols_mut(j, 1).copy_from(match set.family {
                    // A phase that is zero in the middle makes the entries conjugate in pairs.
                    Family::Exponentials => Mat::from_fn(n, 1, |k, _| {
                        c64::cis((k as f64 - (n - 1) as f64 / 2.0) * omega)
                    }),
                    _ => set.basis_at(omega, job.par),
                });
            }
            parameters.extend(omegas);
            add(vectors, nodes.cones(), Some(nodes));
        }
        let vectors = dense::beside(&Vec::from_iter(blocks.iter().map(Mat::as_ref)));
        if !vectors.squared_norm_l2().is_finite() {
            return Err(Halt::Failed);
        }
        Ok(Self { set: set.clone(), vectors, parameters, mirrored, pieces })
    }

    /// Appends the unknowns z with their costs, and their cones. Returns their place.
    pub fn attach(
        &self,
        costs: impl IntoIterator<Item = f64>,
        program: &mut Program,
    ) -> Range<usize> {
        let first = program.cost.len();
        program.cost.extend(costs);
        for Piece { columns, cones, .. } in &self.pieces {
            let own = first + columns.start..first + columns.end;
            program.constraints.extend(match cones {
                Cones::Real(all) => positive(all, own),
                Cones::Complex(all) => positive(all, own),
            });
        }
        first..program.cost.len()
    }

    /// The atoms of each piece at z, but for those below about `share` of the whole.
    pub fn atoms_by_piece(
        &self,
        z: &[f64],
        share: f64,
        par: Par,
    ) -> Result<Vec<Vec<Atom>>, LinalgError> {
        let matrix = |Piece { columns, nodes, .. }: &Piece| match nodes {
            Some(nodes) => nodes.moment_matrix(&z[columns.clone()], par),
            None => outer_sum(self.vectors.get(.., columns.clone()), &z[columns.clone()], par),
        };
        let matrices = Vec::from_iter(self.pieces.iter().map(matrix));
        let trace = |x: &Mat<c64>| (0..x.nrows()).map(|i| x[(i, i)].re.abs()).sum::<f64>();
        let floor = RESOLUTION * share * matrices.iter().map(trace).sum::<f64>();
        let atoms = |(piece, matrix): (&Piece, &Mat<c64>)| {
            let y = factor(matrix, floor, par)?;
            let Some(nodes) = &piece.nodes else {
                return self.set.atoms_of(&y, self.set.real_pencil(), piece.band, par);
            };
            let atom = |(omega, mass): (f64, f64)| {
                let atom = self.set.atom(omega, self.set.basis_at(omega, par).col_as_slice(0));
                Atom { weight: atom.weight * mass, ..atom }
            };
            Ok(nodes.masses(&y, par)?.into_iter().map(atom).collect())
        };
        self.pieces.iter().zip(&matrices).map(atoms).collect()
    }

    /// The atoms at z in order of ω, but for those that a solve with this `objective` leaves
    /// undetermined. The objective is in the units of the atoms' `costs`.
    pub fn atoms(
        &self,
        z: &[f64],
        (costs, objective): (&[f64], f64),
        job: Job<'_>,
    ) -> Result<Vec<Atom>, LinalgError> {
        let total = dense::dot(costs, z);
        let excess = if total == 0.0 { 1.0 } else { (objective / total).abs().max(1.0) };
        let share = NEGLIGIBLE * job.tolerance().max(f64::EPSILON.powf(0.7)) * excess;
        let mut atoms = self.atoms_by_piece(z, share, job.par)?.concat();
        let floor = share * atoms.iter().map(|atom| atom.weight).sum::<f64>();
        atoms.retain(|atom| atom.weight > floor);
        atoms.sort_by(|a, b| a.parameter.total_cmp(&b.parameter));
        Ok(atoms)
    }
}

/// `Σ z_j·w_j·w_jᴴ`.
pub(crate) fn outer_sum<T: Scalar>(vectors: MatRef<'_, T>, z: &[f64], par: Par) -> Mat<T> {
    product(&dense::rescaled(vectors, |_| 1.0, |j| z[j]), adjoint(vectors), par)
}

/// The band's shape, if its nodes are known in closed form.
fn shape(set: &AtomSet, band: Band, mirrored: bool) -> Option<Shape> {
    let [(lo, hi)] = band.intervals(set.curve.time)[..] else { return None };
    match set.family {
        Family::Exponentials if mirrored => Some(Shape::Mirrored(lo.max(0.0), hi)),
        Family::Exponentials if band.is_all(Time::Discrete) => Some(Shape::Circle),
        Family::Exponentials => Some(Shape::Arc(lo, hi)),
        Family::Polynomials if (hi - lo).is_finite() => Some(Shape::Interval(lo, hi)),
        _ => None,
    }
}

impl AtomSet {
    /// About how many unknowns its measure has.
    pub(crate) fn unknowns(&self) -> usize {
        let (n, p) = (self.length(), self.f.rows().min(self.length()));
        self.bands.len() * (n - p) * (n + p)
    }

    /// The memory of its measure in a solve, with its share of the Newton system.
    pub(crate) fn measure_bytes(&self) -> f64 {
        let (n, bands, all) = (self.length(), self.bands.len(), self.unknowns());
        let cones = if self.bands == [Band::ALL] { 1.0 } else { 2.0 * bands as f64 };
        let complex = self.family == Family::General;
        cones * cone_bytes(n, all / bands, complex) + crate::form::program_bytes(all)
    }
}

/// The memory of an LMI of this order in so many rank-one terms: its square matrices, its atoms and
/// their images, and its part of the Schur complement.
pub(crate) fn cone_bytes(order: usize, terms: usize, complex: bool) -> f64 {
    let (order, terms) = (order as f64, terms as f64);
    let entries = 18.0 * order * order + 8.0 * order * terms;
    8.0 * (entries * if complex { 2.0 } else { 1.0 } + terms * terms)
}
