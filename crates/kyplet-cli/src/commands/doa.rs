//! `kyplet doa`.

use crate::{failure::Result, report::Report, run::Run};

#[derive(clap::Args)]
pub struct Doa {}

pub fn doa(_: &Doa, _: &Run) -> Result<Report> {
    todo!()
}
