//! The primal-dual method in double-double, for small dense LMIs:
//!
//! ```text
//! minimise c·x   subject to   F_k(x) = F_k0 + Σ x_i·F_ki ⪰ 0.
//! ```
//!
//! It is Mehrotra's method on the homogeneous embedding, with the HKM direction, and it has no stopping
//! rule: the caller looks at each iterate. With `S = L·Lᵀ` and `Z = R·Rᵀ`, the Newton system is a
//! least-squares problem in the matrices `L⁻¹·F_i·R`, at O(p²·Σn²) an iteration.

mod factor;
mod square;
mod step;

use factor::Factor;
use faer::{Mat, Par};
use kyplet_linalg::dense;
use kyplet_linalg::wide::{Wide, WideComplex, WideMat, WideVec};
use square::Square;

/// A variable is left at zero if others span its column and its cost to this share, which is the
/// rounding of data in doubles. The method would otherwise follow that rounding to `|x| = 1e16`.
const DEPENDENT: f64 = 1e-14;

/// The weight of a proximal term, which keeps the Newton system regular along a line of cost alone.
const PROXIMAL: f64 = 1e-26;

/// One LMI. A complex one is held as the real `[Re, −Im; Im, Re]`.
#[derive(Clone)]
pub struct Lmi {
    order: usize,
    constant: Square,
    terms: Vec<(usize, Square)>,
}

/// An affine function whose matrices are diagonal.
pub struct Diagonals {
    /// That of the constant.
    pub constant: Vec<f64>,
    /// Those of the terms, with their variables.
    pub terms: Vec<(usize, Vec<f64>)>,
}

impl Lmi {
    /// From the Hermitian constant, and the terms with their variables.
    pub fn new(constant: &WideMat, terms: &[(usize, WideMat)]) -> Self {
        let n = constant.shape().0;
        let real = constant.is_real() && terms.iter().all(|term| term.1.is_real());
        let embed = |a: &WideMat| {
            Square::from_fn(if real || n == 1 { n } else { 2 * n }, |i, j| {
                let entry = a.get(i % n, j % n);
                if i / n == j / n {
                    entry.re
                } else if i > j {
                    entry.im
                } else {
                    -entry.im
                }
            })
        };
        let terms = terms.iter().map(|(i, term)| (*i, embed(term)));
        let terms = terms.filter(|term| term.1.entries.iter().any(|entry| entry.hi != 0.0));
        Self { order: n, constant: embed(constant), terms: terms.collect() }
    }

    /// One linear inequality, from its constant and its slopes with their variables.
    pub fn row(constant: f64, slopes: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let scalar = |value: f64| WideMat::from_fn(1, 1, |_, _| value);
        let terms = slopes.into_iter().map(|(i, slope)| (i, scalar(slope)));
        Self::new(&scalar(constant), &Vec::from_iter(terms))
    }

    /// The moduli of the diagonal of the constant, and of each term with its variable.
    pub fn diagonals(&self) -> Diagonals {
        let own = |a: &Square| Vec::from_iter((0..self.order).map(|j| a[(j, j)].hi.abs()));
        let terms = self.terms.iter().map(|(i, term)| (*i, own(term))).collect();
        Diagonals { constant: own(&self.constant), terms }
    }

    /// The sum with a diagonal function of other variables.
    #[must_use]
    pub fn plus(&self, Diagonals { constant, terms }: &Diagonals) -> Self {
        let matrix = |own: &[f64]| Square::diagonal(self.constant.order, |j| own[j % self.order]);
        let mut sum = self.clone();
        sum.constant.add_scaled(Wide::ONE, &matrix(constant));
        let used = terms.iter().filter(|term| term.1.iter().any(|&entry| entry != 0.0));
        sum.terms.extend(used.map(|(i, term)| (*i, matrix(term))));
        sum
    }

    /// `weight·F0 + Σ x_i·F_i`.
    fn at(&self, weight: Wide, x: &[Wide]) -> Square {
        let mut sum = Square::diagonal(self.constant.order, |_| 0.0);
        sum.add_scaled(weight, &self.constant);
        self.terms.iter().for_each(|(i, term)| sum.add_scaled(x[*i], term));
        sum
    }

    /// `|F0| + Σ units_i·|F_i|`.
    fn magnitudes(&self, units: &[f64]) -> Mat<f64> {
        let moduli = |a: &Square| dense::moduli(a.rounded().as_ref());
        let mut sum = moduli(&self.constant);
        self.terms
            .iter()
            .for_each(|(i, term)| dense::add_scaled(&mut sum, units[*i], &moduli(term)));
        sum
    }
}

/// The slack and the dual of one LMI, each with its Cholesky factor and the inverse of that.
struct Pair {
    s: Square,
    z: Square,
    l: [Square; 2],
    r: [Square; 2],
}

impl Pair {
    fn new(s: Square, z: Square) -> Option<Self> {
        Some(Self { l: s.cholesky()?, r: z.cholesky()?, s, z })
    }

    /// `L⁻¹·a·R`.
    fn scaled(&self, a: &Square) -> Square {
        self.l[1].times(a).times(&self.r[0])
    }
}

/// An iterate of the embedding `S = τ·F0 + Σ x_i·F_i`, `⟨F_i, Z⟩ = τ·c_i`, `κ = −c·x − ⟨F0, Z⟩`.
pub struct Solver<'a> {
    cost: &'a [f64],
    lmis: &'a [&'a Lmi],
    units: Vec<f64>,
    /// The variables that are not left at zero.
    free: Vec<usize>,
    pairs: Vec<Pair>,
    factor: Factor,
    x: Vec<Wide>,
    tau: Wide,
    kappa: Wide,
    /// The starting μ, and the share of the starting residuals that is left.
    centre: f64,
    left: f64,
    par: Par,
}

/// How near an iterate is to each kind of answer.
#[derive(Clone, Copy, Debug)]
pub struct Nearness {
    /// The share of the starting μ that is left.
    pub progress: f64,
    /// The cost of `x/τ`.
    pub objective: f64,
    /// Its complementarity.
    pub gap: f64,
    /// Its residuals, relative to the starting point's.
    pub residual: f64,
    /// The residuals of Z as a certificate of infeasibility, relative to `−⟨F0, Z⟩`.
    pub certificate: f64,
    /// Those of x as a ray, relative to `−c·x`.
    pub ray: f64,
}

impl<'a> Solver<'a> {
    /// Starts where each variable has the size `units`. One whose unit is zero is given the least at
    /// which it equals the rest of an LMI.
    pub fn new(cost: &'a [f64], lmis: &'a [&'a Lmi], units: &[f64], par: Par) -> Option<Self> {
        let mut least = vec![[f64::INFINITY; 2]; cost.len()];
        for lmi in lmis {
            let known = lmi.magnitudes(units).norm_max();
            for (i, term) in &lmi.terms {
                let (own, size) = (
                    usize::from(known == 0.0),
                    dense::largest(term.entries.iter().map(|entry| entry.hi)),
                );
                least[*i][own] = least[*i][own].min(if known > 0.0 { known } else { 1.0 } / size);
            }
        }
        let unit = |(&unit, [beside, alone]): (&f64, [f64; 2])| {
            [unit, beside, alone].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
        };
        let units = Vec::from_iter(units.iter().zip(least).map(unit));
        let centre = Some(dense::largest(cost.iter().zip(&units).map(|(c, unit)| c * unit)))
            .filter(|&size| size > 0.0)
            .unwrap_or(1.0);
        let start = |lmi: &&Lmi| {
            let scales = dense::equilibrate(&lmi.magnitudes(&units));
            let diagonal = |weight: f64, power: i32| {
                Square::diagonal(scales.len(), |j| weight * scales[j].powi(power))
            };
            Pair::new(diagonal(1.0, 2), diagonal(centre, -2))
        };
        let mut solver = Self {
            pairs: lmis.iter().map(start).collect::<Option<_>>()?,
            factor: Factor::new(Vec::new(), 0.0, par),
            free: (0..cost.len()).collect(),
            x: vec![Wide::ZERO; cost.len()],
            tau: Wide::ONE,
            kappa: centre.into(),
            left: 1.0,
            cost,
            lmis,
            units,
            centre,
            par,
        };
        let mut columns = solver.columns();
        columns.iter_mut().for_each(|(i, column)| {
            column.set(column.len() - 1, (cost[*i] / centre.sqrt()).into())
        });
        solver.free = Factor::new(columns, DEPENDENT, par).variables;
        solver.refactor();
        Some(solver)
    }

    /// The scaled matrices of each free variable as one vector, with room for the proximal terms.
    fn columns(&self) -> Vec<(usize, WideVec)> {
        let rows: usize = self.pairs.iter().map(|pair| pair.s.entries.len()).sum();
        let mut columns = vec![None; self.x.len()];
        self.free
            .iter()
            .for_each(|&i| columns[i] = Some(WideVec::zeros(rows + self.free.len() + 1)));
        let mut first = 0;
        for (lmi, pair) in self.lmis.iter().zip(&self.pairs) {
            let work = 20 * pair.s.order.pow(3);
            let scaled =
                kyplet_linalg::parallel::each_index(lmi.terms.len(), self.par, work, |k, _| {
                    pair.scaled(&lmi.terms[k].1)
                });
            for ((i, _), scaled) in lmi.terms.iter().zip(scaled) {
                let Some(column) = &mut columns[*i] else { continue };
                (first..).zip(scaled.entries).for_each(|(at, entry)| column.set(at, entry));
            }
            first += pair.s.entries.len();
        }
        columns.into_iter().enumerate().filter_map(|(i, column)| Some((i, column?))).collect()
    }

    /// The variables whose rounding matters most come last, so that [`Self::rounded`] settles them first.
    fn refactor(&mut self) {
        let mut columns =
            Vec::from_iter(self.columns().into_iter().enumerate().map(|(k, (i, mut column))| {
                let length = column.dot(&column).hi.sqrt();
                column.set(
                    column.len() - 2 - k,
                    (PROXIMAL * (length + (self.centre * self.left).sqrt() / self.units[i])).into(),
                );
                (length * self.x[i].hi.abs(), (i, column))
            }));
        columns.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.factor = Factor::new(columns.into_iter().map(|own| own.1).collect(), 0.0, self.par);
    }

    fn cost_of(&self, x: &[Wide]) -> Wide {
        x.iter().zip(self.cost).map(|(&x, &c)| x * c).sum()
    }

    /// `⟨F0, Z⟩` and `⟨S, Z⟩`.
    fn products(&self) -> [Wide; 2] {
        let constant =
            self.lmis.iter().zip(&self.pairs).map(|(lmi, pair)| lmi.constant.inner(&pair.z));
        [constant.sum(), self.pairs.iter().map(|pair| pair.s.inner(&pair.z)).sum()]
    }

    /// How near the iterate is to each kind of answer.
    pub fn nearness(&self) -> Nearness {
        let ([constant, gap], tau, cost) = (self.products(), self.tau.hi, self.cost_of(&self.x).hi);
        let beside = |gain: f64, tau: f64| {
            if gain > 0.0 { (self.left + tau) * self.centre / gain } else { f64::INFINITY }
        };
        let has_cost = self.cost.iter().any(|&c| c != 0.0);
        Nearness {
            progress: self.left,
            objective: cost / tau,
            gap: if has_cost { gap.hi / (tau * tau) } else { 0.0 },
            residual: self.left / tau,
            certificate: beside(-constant.hi, if has_cost { tau } else { 0.0 }),
            ray: beside(-cost, tau),
        }
    }

    /// The unit of each variable.
    pub fn units(&self) -> &[f64] {
        &self.units
    }

    /// x, less the change that best explains its residual in the barrier's norm. The iterates may come
    /// from outside the cones, and this point is inside wherever the variables span the tight directions.
    fn projected(&self) -> Vec<Wide> {
        let residual = |(lmi, pair): (&&Lmi, &Pair)| {
            let mut own = lmi.at(self.tau, &self.x);
            own.add_scaled(-Wide::ONE, &pair.s);
            pair.scaled(&own)
        };
        let within =
            self.factor.project(&mut self.stacked(self.lmis.iter().zip(&self.pairs).map(residual)));
        let change = self.factor.backward(within, self.x.len(), |_, entry| entry);
        self.x.iter().zip(change).map(|(&x, change)| x - change).collect()
    }

    /// That point over τ, or the ray of cost −1, in doubles. Each variable makes up for the rounding of those before
    /// it, in the barrier's own norm (Babai's nearest plane).
    pub fn rounded(&self, is_ray: bool) -> Vec<f64> {
        let divisor = if is_ray { -self.cost_of(&self.x) } else { self.tau };
        let x = if is_ray { self.x.clone() } else { self.projected() };
        let exact = Vec::from_iter(x.iter().map(|&x| x / divisor));
        let settle = |i: usize, change: Wide| Wide::from((exact[i] + change).hi) - exact[i];
        let changes = self.factor.backward(
            vec![Wide::ZERO; self.factor.variables.len()],
            exact.len(),
            settle,
        );
        exact.iter().zip(changes).map(|(&x, change)| (x + change).hi).collect()
    }

    /// For each LMI a W with `W·Wᴴ = Z/τ`, or for a certificate `Z/−⟨F0, Z⟩`.
    pub fn roots(&self, is_certificate: bool) -> Vec<WideMat> {
        let scale = Wide::ONE / if is_certificate { -self.products()[0] } else { self.tau }.sqrt();
        let root = |(lmi, pair): (&&Lmi, &Pair)| {
            let (n, r) = (lmi.order, &pair.r[0]);
            let im = |i: usize, k: usize| if r.order > n { r[(n + i, k)] } else { Wide::ZERO };
            WideMat::from_fn(n, r.order, |i, k| {
                WideComplex { re: r[(i, k)], im: im(i, k) }.times(scale)
            })
        };
        self.lmis.iter().zip(&self.pairs).map(root).collect()
    }
}
