//! `kyplet moments`.

use crate::failure::{Failure, InFile, Result};
use crate::keys;
use crate::report::Report;
use crate::run::Run;
use kyplet::c64;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Moments {
    /// A .json, .npz, .npy or .mat file with the vector `moments`, t_k = ∫ exp(−j2πkf) dμ(f)
    file: PathBuf,
    /// A band of the support, in cycles per sample; it wraps if LO > HI [default: the whole circle]
    #[arg(long, num_args = 2, value_names = ["LO", "HI"], allow_negative_numbers = true)]
    band: Vec<f64>,
    /// Minimise the mass in each band times its cost: `--cost -1 0` puts the most in the first
    #[arg(long, num_args = 1.., value_name = "C", allow_negative_numbers = true, requires = "band")]
    cost: Vec<f64>,
}

pub fn moments(args: &Moments, run: &Run) -> Result<Report> {
    let (bands, costs) = (args.band.len() / 2, args.cost.len());
    if costs != 0 && costs != bands {
        return Err(Failure(format!(
            "--cost: has {costs} values; give one for each of the {bands} bands"
        )));
    }
    let mut problem = run.reader.moments(&args.file)?;
    for (k, ends) in args.band.chunks(2).enumerate() {
        let cost = Vec::from_iter(args.cost.get(k).map(c64::from));
        problem = problem
            .band_with_cost(ends[0], ends[1], cost)
            .map_err(|error| Failure(format!("--{error}")))?;
    }
    let found = problem.solve(&run.settings).in_file(&args.file)?;
    Ok(keys::moments(&found, costs > 0))
}
