//! Filter design and spectral factors, against published values and plain evaluation.

mod cases;
mod factor;
mod masks;
mod properties;
mod refusals;
mod support;
mod values;
