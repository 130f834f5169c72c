//! One size of Table II in a process of its own, so that no other size hides its memory.

use crate::args::Args;
use crate::process::Reply;
use crate::timing::Timed;
use crate::{gemm, memory};
use kyplet_bench::{Instance, Result};
use serde_json::json;

pub struct Measurement {
    pub solve: Timed,
    /// In seconds.
    pub gemm: f64,
    /// The peak beyond the input.
    pub bytes: Option<f64>,
}

/// The parent's side.
pub fn measure(n: usize, args: &Args) -> Result<Measurement> {
    let reply = Reply::of_child("whole", n, args)?;
    let solve = Timed {
        status: reply.status()?,
        iterations: reply.number("iterations")? as usize,
        setup: reply.number("setup")?,
        iteration: reply.number("iteration")?,
        total: reply.number("total")?,
    };
    Ok(Measurement { solve, gemm: reply.number("gemm")?, bytes: reply.number("bytes").ok() })
}

/// The child's side.
pub fn serve(n: usize, args: &Args) -> Result<()> {
    let instance = Instance::whole(n, args.seed)?;
    let (first, bytes) = memory::peak_during(|| Timed::once(&instance, args));
    let before = gemm::seconds(n, args.threads())?;
    let Timed { status, iterations, setup, iteration, total } = first?.improved(&instance, args)?;
    let gemm = before.min(gemm::seconds(n, args.threads())?);
    let reply = json!({
        "status": status, "iterations": iterations, "setup": setup, "iteration": iteration,
        "total": total, "gemm": gemm, "bytes": bytes,
    });
    println!("{reply}");
    Ok(())
}
