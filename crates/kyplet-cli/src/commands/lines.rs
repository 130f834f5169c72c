//! `kyplet lines`.

use crate::{failure::Result, report::Report, run::Run};

#[derive(clap::Args)]
pub struct Lines {}

pub fn lines(_: &Lines, _: &Run) -> Result<Report> {
    todo!()
}
