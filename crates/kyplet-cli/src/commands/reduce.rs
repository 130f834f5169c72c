//! `kyplet reduce`.

use crate::{failure::Result, report::Report, run::Run};

#[derive(clap::Args)]
pub struct Reduce {}

pub fn reduce(_: &Reduce, _: &Run) -> Result<Report> {
    todo!()
}
