//! `kyplet reduce`.

use super::Destination;
use crate::failure::{Failure, InFile, Result};
use crate::keys;
use crate::plot::Plot;
use crate::report::{Report, significant};
use crate::run::Run;
use kyplet::Status;
use kyplet::control::Representation;
use kyplet::lowrank::{self, FrequencyResponse, Goal, Method, Reduction, Stability};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Reduce {
    /// Touchstone, or .npz, .mat or .json with frequencies (rad/s), response and optionally poles
    #[arg(value_name = "DATA")]
    file: PathBuf,
    /// The largest misfit allowed at any sample, in the spectral norm and the data's units
    #[arg(long, value_name = "EPS", allow_negative_numbers = true)]
    tolerance: f64,
    /// Fit this many poles [default: the file's own, or as many as the tolerance needs]
    #[arg(long, value_name = "N")]
    poles: Option<usize>,
    /// Let fitted poles be unstable
    #[arg(long, conflicts_with = "passive")]
    allow_unstable: bool,
    /// Require a model that is passive at all frequencies [default for a circuit]
    #[arg(long)]
    passive: bool,
    /// Write a circuit that may be active
    #[arg(long, conflicts_with = "passive")]
    no_passive: bool,
    /// Hold the value at frequency zero exactly
    #[arg(long)]
    keep_dc: bool,
    /// If the search gives up, write its best model although that misses the tolerance
    #[arg(long)]
    keep_best: bool,
    /// How to lower the order: auto, nuclear-norm or truncation
    #[arg(long, default_value = "auto", value_parser = method)]
    method: Method,
    /// The most rounds of log-det reweighting [default: 6 with fitted poles, 0 with the file's]
    #[arg(long, value_name = "ROUNDS", num_args = 0..=1, default_missing_value = "6")]
    reweight: Option<usize>,
    /// Also find the order at K tolerances
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..=1000))]
    sweep: Option<u16>,
    #[command(flatten)]
    pub destination: Destination,
    /// Draw the misfit against frequency; with --sweep, the order against the tolerance
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
}

pub fn reduce(args: &Reduce, run: &Run) -> Result<Report> {
    let goal = Goal::within(args.tolerance).map_err(|error| Failure(format!("--{error}")))?;
    let passive = args.destination.has_circuit(run)? && !args.no_passive || args.passive;
    if passive && args.allow_unstable {
        let cause = "a circuit is passive by default, and so stable; add --no-passive";
        return Err(Failure(format!("--allow-unstable: {cause}")));
    }
    let mut data = run.reader.frequency_response(&args.file)?;
    let shape = (data.response()[0].rows(), data.response()[0].cols());
    let network = args.destination.network((&args.file, Some(&data)), shape, run)?;
    data = data.with_representation(network.representation());
    let goal = args.completed(goal, passive.then_some(network.representation()));
    let found = lowrank::reduce(&data, &goal, &run.settings).in_file(&args.file)?;

    let mut report = keys::reduction(&data, &found, passive, args.sweep.is_some());
    if let Some(path) = &args.plot {
        args.plot(&data, &found).write(run, path, [], &mut report.warnings);
    }
    if found.status == Status::Infeasible && passive && !args.passive {
        report
            .warnings
            .push("a circuit is passive by default; --no-passive allows an active one".into());
    }
    let model = found.is_kept.then_some(&found.model).ok_or("no model meets the goal");
    args.destination.write(model, (&network, data.ports().is_some()), run, &mut report)?;
    Ok(report)
}

fn method(text: &str) -> std::result::Result<Method, &'static str> {
    let named = Method::ALL.into_iter().find(|method| method.name() == text);
    named.ok_or("give auto, nuclear-norm or truncation")
}

impl Reduce {
    fn completed(&self, goal: Goal, passive: Option<Representation>) -> Goal {
        let mut goal = passive.into_iter().fold(goal.method(self.method), Goal::passive);
        if self.keep_dc {
            goal = goal.keep_dc();
        }
        if self.keep_best {
            goal = goal.keep_best();
        }
        if self.allow_unstable {
            goal = goal.stability(Stability::Any);
        }
        goal = self.poles.into_iter().fold(goal, Goal::poles);
        goal = self.reweight.into_iter().fold(goal, Goal::reweight);
        goal.sweep(self.sweep.map_or(0, usize::from))
    }

    fn plot(&self, data: &FrequencyResponse, found: &Reduction) -> Plot {
        if self.sweep.is_none() {
            let mut plot = Plot::new("Misfit", &self.file, "largest singular value of the misfit");
            plot.bound =
                Some((format!("tolerance {}", significant(self.tolerance, 4)), self.tolerance));
            let mut curve =
                Vec::from_iter(data.frequencies().iter().copied().zip(found.errors.clone()));
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
            plot.curves.push((format!("order {}", found.order), curve));
            return plot;
        }
        let mut plot = Plot::new("Order against tolerance", &self.file, "states");
        plot.abscissa = ("tolerance", true);
        plot.marker = found.meets_goal.then_some((self.tolerance, found.order as f64));
        // An order holds until the next tolerance that is known to allow a lower one.
        let mut stairs: Vec<(f64, f64)> = Vec::new();
        let rows = found.sweep.iter().filter_map(|row| Some((row.tolerance, row.order? as f64)));
        let mut points = Vec::from_iter(rows.chain(plot.marker));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (tolerance, order) in points {
            let before = stairs.last().map_or(order, |last| last.1);
            stairs.extend([(tolerance, before), (tolerance, order.min(before))]);
        }
        plot.curves.push(("order".into(), stairs));
        plot
    }
}
