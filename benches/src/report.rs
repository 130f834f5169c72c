//! Markdown on standard output, and the count of missed targets.
//!
//! Rows are printed as they are measured, because the large sizes take minutes.

use kyplet::Status;

/// What a figure must satisfy.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

#[derive(Default)]
pub struct Report {
    missed: usize,
}

impl Report {
    pub fn missed(&self) -> usize {
        self.missed
    }

    pub fn section(&self, title: &str, description: &str) {
        println!("\n## {title}\n\n{description}\n");
    }

    pub fn header(&self, columns: &[&str]) {
        println!("| {} |\n|{}", columns.join(" | "), " ---: |".repeat(columns.len()));
    }

    pub fn row(&self, cells: &[String]) {
        println!("| {} |", cells.join(" | "));
    }

    /// Ends a table of solves, each given as a label and a status, with a verdict on them all.
    pub fn statuses(&mut self, solves: &[(String, String)]) {
        let failed = solves.iter().filter(|(_, status)| status != Status::Optimal.name());
        let failed = Vec::from_iter(failed.map(|(label, status)| format!("{label} is {status}")));
        println!();
        match failed.is_empty() {
            true => self.verdict(true, "every solve is optimal"),
            false => self.verdict(false, &format!("not all optimal: {}", failed.join(", "))),
        }
    }

    /// Judges a figure, which is `None` if `--max-n` left out the size that the target is set for.
    pub fn target(&mut self, what: &str, figure: Option<f64>, target: Target) {
        let (relation, bound, met) = match target {
            Target::AtMost(bound) => ("at most", bound, figure.is_some_and(|f| f <= bound)),
            Target::AtLeast(bound) => ("at least", bound, figure.is_some_and(|f| f >= bound)),
        };
        let target = format!("target: {relation} {}", number(bound));
        match figure {
            Some(figure) => self.verdict(met, &format!("{what} is {} ({target})", number(figure))),
            None => println!("- Not measured: {what} ({target})."),
        }
    }

    fn verdict(&mut self, met: bool, text: &str) {
        self.missed += usize::from(!met);
        println!("- {}: {text}.", if met { "Met" } else { "**MISSED**" });
    }
}

/// About three significant digits.
pub fn number(value: f64) -> String {
    if !(1e-3..1e5).contains(&value.abs()) && value != 0.0 {
        return format!("{value:.1e}");
    }
    let whole = value.fract() == 0.0;
    let decimals = if whole { 0.0 } else { (2.0 - value.abs().log10().floor()).max(0.0) };
    format!("{value:.0$}", decimals as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_figure_or_status_is_a_miss_and_an_absent_figure_is_not() {
        let mut report = Report::default();
        report.target("met", Some(8.0), Target::AtMost(8.0));
        report.target("absent", None, Target::AtMost(8.0));
        assert_eq!(report.missed(), 0);
        report.target("low", Some(99.0), Target::AtLeast(100.0));
        report.target("undefined", Some(f64::NAN), Target::AtMost(8.0));
        report.statuses(&[("n = 20".into(), "inaccurate".into())]);
        assert_eq!(report.missed(), 3);
    }
}
