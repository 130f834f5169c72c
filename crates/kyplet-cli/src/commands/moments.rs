//! `kyplet moments`.

use crate::{failure::Result, report::Report, run::Run};

#[derive(clap::Args)]
pub struct Moments {}

pub fn moments(_: &Moments, _: &Run) -> Result<Report> {
    todo!()
}
