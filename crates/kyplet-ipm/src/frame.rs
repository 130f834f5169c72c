//! Units and a trust region that the caller chooses, after a first solve has shown where the answer is.

use crate::{Constraint, Multiplier, Outcome, Rows, Verdict};

/// The ball binds once its multiplier is worth this many times the objective's uncertainty.
const BINDING: f64 = 10.0;

/// Where to look for x. The default leaves that to the data.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// Units for the leading variables, in place of the natural ones.
    pub units: Vec<f64>,
    /// Keeps those variables within a ball of this many units. Otherwise they would drift to the
    /// middle of a long face of optima, where rounding swamps the objective.
    pub radius: Option<f64>,
}

impl Frame {
    pub(crate) fn ball(&self) -> Option<Constraint> {
        let mut rows = Rows { g: vec![Vec::new()], h: vec![self.radius?] };
        rows.g.extend(self.units.iter().enumerate().map(|(i, unit)| vec![(i, 1.0 / unit)]));
        rows.h.resize(rows.g.len(), 0.0);
        Some(Constraint::second_order(rows))
    }

    /// Takes the ball's multiplier out of `outcome`, and withdraws a verdict that rests on it.
    pub(crate) fn release(&self, outcome: &mut Outcome) {
        let Some(radius) = self.radius else { return };
        let Multiplier { vector, .. } = outcome.multipliers.pop().unwrap_or_default();
        let binds = vector.first().is_some_and(|z| z * radius > BINDING * outcome.uncertainty);
        if outcome.verdict == Verdict::Infeasible || (outcome.verdict == Verdict::Optimal && binds)
        {
            outcome.verdict = Verdict::Stalled;
        }
    }
}
