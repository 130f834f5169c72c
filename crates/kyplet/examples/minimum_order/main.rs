//! Model reduction as in section 4.4 of Fazel, Hindi and Boyd: a system with 8 states, 2 inputs and
//! 2 outputs and a peak gain of one is sampled at 128 frequencies up to 1 Hz. Its poles are kept,
//! and its residues are moved to lower their ranks within a tolerance of 0.05.
//!
//! Run it with `cargo run --release --example minimum_order`.

mod two_clusters;

use kyplet::lowrank::{Goal, Reduction, reduce};
use kyplet::{Result, Settings};

const FREQUENCIES: usize = 128;
const TOLERANCE: f64 = 0.05;

fn reduced() -> Result<Reduction> {
    let goal = Goal::within(TOLERANCE)?.sweep(8);
    reduce(&two_clusters::response(FREQUENCIES)?, &goal, &Settings::default())
}

fn main() -> Result<()> {
    let found = reduced()?;
    println!("{}: 8 states become {}, with error {:.6}", found.status, found.order, found.error);
    println!("sum of the residues' nuclear norms: {:.8}\n", found.nuclear_norm);
    println!("tolerance  order  nuclear norm");
    for row in &found.sweep {
        let order = row.order.map_or("-".into(), |order| order.to_string());
        println!("{:9.4}  {order:>5}  {:12.6}", row.tolerance, row.nuclear_norm);
    }
    Ok(())
}

#[test]
fn the_order_falls_and_the_objective_is_clarabels() -> Result<()> {
    // From benches/minimum_order.py.
    const OPTIMUM: f64 = 0.218_691_37;
    let found = reduced()?;
    assert_eq!((found.status, found.order), (kyplet::Status::Optimal, 6));
    assert!(found.error <= TOLERANCE);
    assert!((found.nuclear_norm / OPTIMUM - 1.0).abs() < 1e-6, "{}", found.nuclear_norm);
    Ok(())
}
