use super::{certificate::Certified, cost::Cost, record::Record, run::Run};
use crate::{
    Status,
    job::{Halt, Step},
};
pub fn solve(_: &Record, _: Cost<'_>, _: &mut Run<'_>) -> Step<(Status, Option<Certified>)> {
    Err(Halt::Failed)
}
