//! Puts the samples on the even grid that their times lie on, or says where there is none.

use super::cell::Cell;
use super::choice::first_word;
use super::date::{DAY, Date, Moment};
use super::table::Table;
use crate::error::{Fault, Outcome};
use crate::text::excerpt;
use kyplet::c64;

/// Times this close to the grid, in steps, are on it but for the rounding of their digits.
const ROUNDED: f64 = 2e-3;
/// Times further off than this, in steps, are uneven. It shifts a phase by at most 0.16 rad.
const JITTER: f64 = 0.05;
/// A grid with more than this many places for each row is taken as chance, not as a record with gaps.
const SPARSEST: f64 = 20.0;
/// The grid's step is looked for down to this fraction of the shortest step between rows.
const FINEST: usize = 4;

const CURE: &str = "resample the signal, or take the rows as evenly spaced with --ignore-times";

type Unit = Option<&'static str>;

/// Moves `values` to their places on the grid of column `clock`, and gives its step and unit.
pub fn place(
    table: &Table,
    clock: usize,
    values: &mut Vec<c64>,
    warnings: &mut Vec<String>,
) -> Outcome<Option<(f64, Unit)>> {
    // A row with neither a time nor a sample is only a gap.
    let timed = |&i: &usize| table.columns[clock].cells[i] != Cell::Missing || !values[i].is_nan();
    let rows = Vec::from_iter((0..table.rows()).filter(timed));
    if rows.len() < 2 {
        return Ok(None);
    }
    let fault =
        |(k, cause): (usize, String)| table.fault(rows[k], clock, format!("{cause}; {CURE}"));
    // Of the two readings of `3/4/2020`, the one with the fewest gaps is the one that was meant.
    let [plain, swapped] = [false, true].map(|swap| -> Result<_, Fault> {
        let (times, unit) = read(table, clock, &rows, swap).map_err(fault)?;
        Ok((Grid::fit(&times).map_err(fault)?, unit))
    });
    if let (Ok(plain), Ok(swapped)) = (&plain, &swapped)
        && plain.0.len() == swapped.0.len()
        && plain.1 != swapped.1
    {
        warnings.push(
            "the dates could have the day or the month first; they are read with the day first"
                .into(),
        );
    }
    let (grid, unit) = match (plain, swapped) {
        (Ok(plain), Ok(swapped)) if swapped.0.len() < plain.0.len() => swapped,
        (Ok(found), _) | (_, Ok(found)) => found,
        (Err(plain), Err(swapped)) => {
            return Err(if read(table, clock, &rows, false).is_ok() { plain } else { swapped });
        }
    };
    let (label, skipped) = (table.label(clock), grid.len() - rows.len());
    if skipped > 0 {
        warnings.push(format!("the times in column {label} are not evenly spaced: they skip {skipped} of {} steps, which are taken as missing samples", grid.len()));
    }
    if grid.worst > ROUNDED {
        warnings.push(format!("the times in column {label} are uneven by up to {:.1} % of a step, and are taken as even", 100.0 * grid.worst));
    }
    if grid.step < 0.0 {
        warnings.push(format!("the times in column {label} run backwards, so the last row is taken as the first sample"));
    }
    let mut placed = vec![Cell::GAP; grid.len()];
    rows.iter().zip(&grid.places).for_each(|(&i, &place)| placed[place] = values[i]);
    if grid.step < 0.0 {
        placed.reverse();
    }
    *values = placed;
    let step = grid.step.abs();
    let larger = [(DAY, "days"), (3600.0, "hours"), (60.0, "minutes")]
        .into_iter()
        .find(|unit| step >= unit.0 * (1.0 - ROUNDED));
    Ok(Some(match larger.filter(|_| unit == Some("seconds")) {
        Some((seconds, unit)) => (step / seconds, Some(unit)),
        None => (step, unit),
    }))
}

/// The times of `rows` as numbers, or the first that cannot be read.
fn read(
    table: &Table,
    clock: usize,
    rows: &[usize],
    swap: bool,
) -> Result<(Vec<f64>, Unit), (usize, String)> {
    let cells = |j: usize| rows.iter().map(move |&i| &table.columns[j].cells[i]);
    let numbers = |j: usize| -> Option<Vec<f64>> {
        cells(j)
            .map(|cell| {
                if let Cell::Real(value) = cell {
                    value.is_finite().then_some(*value)
                } else {
                    None
                }
            })
            .collect()
    };
    let named = |word: &str| {
        numbers(table.columns.iter().position(|column| first_word(&column.name) == word)?)
    };
    let dated =
        |date: Option<Date>, seconds: f64| date.map(|date| Moment { date: Some(date), seconds });
    let mut moments: Vec<Moment> = match numbers(clock) {
        Some(times) => {
            let packed =
                times.iter().map(|&time| dated(Date::packed(time), 0.0)).collect::<Option<_>>();
            let spread = named("month")
                .filter(|_| first_word(&table.columns[clock].name) == "year")
                .and_then(|months| {
                    let [days, hours, minutes] = ["day", "hour", "minute"].map(named);
                    let at = |part: &Option<Vec<f64>>, k: usize, absent: f64| {
                        part.as_ref().map_or(absent, |part| part[k])
                    };
                    let moment = |k: usize| {
                        dated(
                            Date::new(times[k], months[k], at(&days, k, 1.0)),
                            3600.0 * at(&hours, k, 0.0) + 60.0 * at(&minutes, k, 0.0),
                        )
                    };
                    (0..times.len()).map(moment).collect::<Option<_>>()
                });
            let Some(moments) = spread.or(packed) else { return Ok((times, None)) };
            moments
        }
        None => {
            let numeric = table.columns[clock].is_numeric();
            let unreadable = |cell: &Cell| match cell {
                Cell::Real(value) => !(numeric && value.is_finite()),
                Cell::Moment(moment) => {
                    numeric || moment.date.is_some_and(|date| date.read(swap).is_none())
                }
                _ => true,
            };
            if let Some((k, cell)) = cells(clock).enumerate().find(|(_, cell)| unreadable(cell)) {
                let found = if let Cell::Text(text) = cell { excerpt(text) } else { "this".into() };
                return Err((
                    k,
                    format!("{found} cannot be read as a time, so the spacing is unknown"),
                ));
            }
            let moment =
                |cell: &Cell| if let Cell::Moment(moment) = cell { Some(*moment) } else { None };
            cells(clock)
                .filter_map(moment)
                .map(|m| Moment { date: m.date.and_then(|date| date.read(swap)), ..m })
                .collect()
        }
    };
    // The clock time of a date may stand in the next column.
    if clock + 1 < table.columns.len() {
        for (moment, cell) in moments.iter_mut().zip(cells(clock + 1)) {
            if let (Some(_), Cell::Moment(Moment { date: None, seconds })) = (moment.date, cell) {
                moment.seconds += seconds;
            }
        }
    }
    Ok(elapsed(&moments))
}

/// In months if no two fall in one month and all on much the same day of it, and otherwise in seconds.
fn elapsed(moments: &[Moment]) -> (Vec<f64>, Unit) {
    let dates = Vec::from_iter(moments.iter().filter_map(|moment| moment.date));
    let months = Vec::from_iter(
        dates.iter().map(|date| 12.0 * f64::from(date.year) + f64::from(date.month)),
    );
    let same_day = dates.iter().all(|date| date.day.abs_diff(dates[0].day) <= 3);
    if dates.len() == moments.len() && same_day && months.windows(2).all(|pair| pair[0] != pair[1])
    {
        let yearly = dates.iter().all(|date| date.month == dates[0].month);
        let (per_unit, unit) = if yearly { (12.0, "years") } else { (1.0, "months") };
        return (months.iter().map(|month| month / per_unit).collect(), Some(unit));
    }
    let (start, mut day, mut last) = (dates.first().map_or(0.0, |date| date.days()), 0.0, f64::MIN);
    let seconds = moments.iter().map(|moment| {
        // A clock with no date passes midnight when it falls back by half a day or more.
        day = moment.date.map_or(day + f64::from(moment.seconds <= last - DAY / 2.0), |date| {
            date.days() - start
        });
        last = moment.seconds;
        day * DAY + moment.seconds
    });
    (seconds.collect(), Some("seconds"))
}

struct Grid {
    /// Negative if the times run backwards.
    step: f64,
    places: Vec<usize>,
    /// The largest distance from the grid, in steps.
    worst: f64,
}

impl Grid {
    fn len(&self) -> usize {
        self.places.last().map_or(0, |last| last + 1)
    }

    /// The coarsest grid that holds the times, or the row at which they are most uneven.
    fn fit(times: &[f64]) -> Result<Self, (usize, String)> {
        let span = times[times.len() - 1] - times[0];
        let steps =
            Vec::from_iter(times.windows(2).map(|pair| (pair[1] - pair[0]) * span.signum()));
        if let Some(k) = steps.iter().position(|&step| step <= 0.0) {
            let fault =
                if steps[k] == 0.0 { "repeats the one before it" } else { "is out of order" };
            return Err((k + 1, format!("the times are not evenly spaced: this one {fault}")));
        }
        let mut sorted = steps.clone();
        sorted.sort_by(f64::total_cmp);
        let usual = sorted[(sorted.len() - 1) / 2];
        let attempt = |guess: f64| {
            (span.abs() / guess <= SPARSEST * times.len() as f64).then_some(())?;
            // The short steps tell the grid's step well enough to count the steps in a long gap.
            let single =
                Vec::from_iter(steps.iter().filter(|&&step| (step / guess).round() == 1.0));
            let guess = if single.is_empty() {
                guess
            } else {
                single.iter().copied().sum::<f64>() / single.len() as f64
            };
            let mut places = vec![0];
            steps.iter().for_each(|step| {
                places.push(places[places.len() - 1] + (step / guess).round().max(1.0) as usize)
            });
            let step = span / places[steps.len()] as f64;
            let offsets = times
                .iter()
                .zip(&places)
                .map(|(time, &place)| (time - times[0]) / step - place as f64);
            let (lo, hi) =
                offsets.fold((0.0_f64, 0.0_f64), |(lo, hi), off| (lo.min(off), hi.max(off)));
            Some(Self { step, places, worst: 0.5 * (hi - lo) }).filter(|grid| grid.worst <= JITTER)
        };
        let finer = (2..=FINEST)
            .filter_map(|parts| attempt(sorted[0] / parts as f64))
            .filter(|grid| grid.worst <= ROUNDED);
        [usual, sorted[0]].into_iter().filter_map(attempt).chain(finer).next().ok_or_else(|| {
            let oddness = |k: &usize| (steps[*k] / usual).ln().abs();
            let k = (0..steps.len()).max_by(|a, b| oddness(a).total_cmp(&oddness(b))).unwrap_or(0);
            (k + 1, format!("the times are not evenly spaced: the step to this one is {:.4} times the usual step", steps[k] / usual))
        })
    }
}
