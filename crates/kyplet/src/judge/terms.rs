//! Terms of the objective.

use super::sizes::Pattern;
use super::{At, Pairing, Slack};
use crate::base::job::{Job, Step};
use crate::problem::{Dual, Kind, Witness};

pub(super) fn slack(_: &Kind, _: &Witness, _: At<'_>) -> Step<Slack> {
    Ok(Slack::default())
}

pub(super) fn pairing(_: &Kind, _: &Dual, _: bool, _: Job<'_>) -> Step<Option<Pairing>> {
    Ok(None)
}

pub(super) fn add_sizes(_: &Kind, _: &mut Pattern) {}
