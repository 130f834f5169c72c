//! What the method needs of a dual cone with barrier F, and the product of several.

use faer::Par;

pub(super) trait Cone {
    fn dimension(&self) -> usize;
    /// The barrier's parameter.
    fn degree(&self) -> usize;
    /// A point at which `−∇F` outweighs a vector whose entries have these sizes.
    fn start(&self, sizes: &[f64]) -> Vec<f64>;
    /// `F(z)`; `None` outside the cone.
    fn value(&self, z: &[f64]) -> Option<f64>;
    /// The derivatives; `None` outside the cone, or too near its boundary to trust them.
    fn at(&self, z: &[f64], par: Par) -> Option<Box<dyn Local + '_>>;
    /// The multiplier as the caller reads it.
    fn export(&self, z: &[f64]) -> Vec<f64> {
        z.to_vec()
    }
}

/// The derivatives at one point, and a preconditioner R with `R·Rᵀ` near the Hessian's inverse.
pub(super) trait Local {
    fn gradient(&self) -> Vec<f64>;
    fn hessian(&self, direction: &[f64]) -> Option<Vec<f64>>;
    /// The number of columns of R.
    fn width(&self) -> usize;
    /// `R·v`.
    fn root(&self, v: &[f64]) -> Option<Vec<f64>>;
    /// `Rᵀ·s`.
    fn root_adjoint(&self, s: &[f64]) -> Option<Vec<f64>>;
}

/// Consecutive parts of these lengths.
fn parts(mut whole: &[f64], lengths: impl Iterator<Item = usize>) -> Vec<&[f64]> {
    let next = |length| {
        let part;
        (part, whole) = whole.split_at(length);
        part
    };
    lengths.map(next).collect()
}

pub(super) struct Product<'a>(Vec<&'a dyn Cone>);

impl<'a> Product<'a> {
    pub fn new(cones: Vec<&'a dyn Cone>) -> Self {
        Self(cones)
    }

    pub fn split<'z>(&self, z: &'z [f64]) -> Vec<&'z [f64]> {
        parts(z, self.0.iter().map(|cone| cone.dimension()))
    }
}

impl Cone for Product<'_> {
    fn dimension(&self) -> usize {
        self.0.iter().map(|cone| cone.dimension()).sum()
    }

    fn degree(&self) -> usize {
        self.0.iter().map(|cone| cone.degree()).sum()
    }

    fn start(&self, sizes: &[f64]) -> Vec<f64> {
        self.0.iter().zip(self.split(sizes)).flat_map(|(cone, sizes)| cone.start(sizes)).collect()
    }

    fn value(&self, z: &[f64]) -> Option<f64> {
        self.0.iter().zip(self.split(z)).map(|(cone, z)| cone.value(z)).sum()
    }

    fn at(&self, z: &[f64], par: Par) -> Option<Box<dyn Local + '_>> {
        let own = self.0.iter().zip(self.split(z));
        let locals = own.map(|(cone, z)| Some((cone.at(z, par)?, z.len())));
        Some(Box::new(Locals(locals.collect::<Option<_>>()?)))
    }
}

/// Each factor's derivatives and dimension.
struct Locals<'a>(Vec<(Box<dyn Local + 'a>, usize)>);

impl Locals<'_> {
    fn each(
        &self,
        pieces: Vec<&[f64]>,
        map: impl Fn(&dyn Local, &[f64]) -> Option<Vec<f64>>,
    ) -> Option<Vec<f64>> {
        let images = self.0.iter().zip(pieces).map(|(local, piece)| map(local.0.as_ref(), piece));
        Some(images.collect::<Option<Vec<_>>>()?.concat())
    }
}

impl Local for Locals<'_> {
    fn gradient(&self) -> Vec<f64> {
        self.0.iter().flat_map(|local| local.0.gradient()).collect()
    }

    fn hessian(&self, direction: &[f64]) -> Option<Vec<f64>> {
        self.each(parts(direction, self.0.iter().map(|local| local.1)), |at, d| at.hessian(d))
    }

    fn width(&self) -> usize {
        self.0.iter().map(|local| local.0.width()).sum()
    }

    fn root(&self, v: &[f64]) -> Option<Vec<f64>> {
        self.each(parts(v, self.0.iter().map(|local| local.0.width())), |at, v| at.root(v))
    }

    fn root_adjoint(&self, s: &[f64]) -> Option<Vec<f64>> {
        self.each(parts(s, self.0.iter().map(|local| local.1)), |at, s| at.root_adjoint(s))
    }
}
