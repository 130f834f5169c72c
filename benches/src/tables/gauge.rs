//! Table.

use crate::{args::Args, report::Report};

pub fn print(_: &Args, _: &mut Report) -> kyplet_bench::Result<()> {
    todo!()
}
