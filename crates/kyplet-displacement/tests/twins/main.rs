//! Each fast kernel against its dense twin. One binary, because linking takes longer than the tests.

#[macro_use]
mod dense;
mod barrier;
mod boundary;
mod factorisation;
mod refusals;
