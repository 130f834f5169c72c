//! `kyplet fir`.

use crate::{failure::Result, report::Report, run::Run};

#[derive(clap::Args)]
pub struct Fir {}

pub fn fir(_: &Fir, _: &Run) -> Result<Report> {
    todo!()
}
