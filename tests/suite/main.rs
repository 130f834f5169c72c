//! kyplet through its public interface. One binary, because linking is slow.
//!
//! The tests in `outside` read public data from the folder named by `KYPLET_DATA`, and run with
//! `cargo test -- --include-ignored`.

mod atomic;
mod bad_input;
mod bands;
mod cases;
mod certificates;
mod conic;
mod control;
mod exchange;
mod faces;
mod fir;
mod graded;
mod invariance;
mod judge;
mod layers;
mod lowrank;
mod ordinary;
mod outside;
mod p_terms;
mod poles;
mod poly;
mod ports;
mod random;
mod robust;
mod running;
mod spectral;
mod stiff;
mod structure;
mod support;
mod verify;
