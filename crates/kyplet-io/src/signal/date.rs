//! Dates and clock times in the forms that exports use.

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

pub const DAY: f64 = 86_400.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Date {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    /// Whether the month and the day could be the other way round, as in `3/4/2020`.
    pub swappable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub date: Option<Date>,
    /// Since midnight in UTC.
    pub seconds: f64,
}

impl Date {
    /// The date, if the numbers are whole and in range.
    pub fn new(year: f64, month: f64, day: f64) -> Option<Self> {
        let within = |value: f64, most: f64| value.fract() == 0.0 && (1.0..=most).contains(&value);
        let date = Self { year: year as i32, month: month as u8, day: day as u8, swappable: false };
        (within(year, 9999.0) && within(month, 12.0) && within(day, 31.0)).then_some(date)
    }

    /// From a number such as 19580329 or 195803.
    pub fn packed(value: f64) -> Option<Self> {
        let value = if value < 1e6 { 100.0 * value + 1.0 } else { value };
        let date = Self::new((value / 1e4).floor(), (value / 100.0).floor() % 100.0, value % 100.0);
        date.filter(|date| (1500..2500).contains(&date.year))
    }

    /// Reads it with the month first if `swap`. `None` if the calendar has no such day.
    pub fn read(self, swap: bool) -> Option<Self> {
        let next_month = |date: Self| Self { month: date.month + 1, day: 1, ..date };
        self.ordered(swap).filter(|&date| date.days() < next_month(date).days())
    }

    fn ordered(self, swap: bool) -> Option<Self> {
        let (month, day) =
            if swap && self.swappable { (self.day, self.month) } else { (self.month, self.day) };
        Self::new(self.year.into(), month.into(), day.into())
    }

    /// Days since the start of 1970, in the Gregorian calendar.
    pub fn days(self) -> f64 {
        // Years that start in March have their leap day last.
        let (year, month) =
            (self.year - i32::from(self.month < 3), (i32::from(self.month) + 9) % 12);
        let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5;
        f64::from(days + i32::from(self.day) - 719_469)
    }

    fn parse(text: &str) -> Option<Self> {
        if let Some((year, quarter)) = text.split_once('q') {
            let quarter: f64 = quarter.parse().ok()?;
            return Self::new(
                year.trim_end_matches(['-', ' ']).parse().ok()?,
                3.0 * quarter - 2.0,
                1.0,
            );
        }
        let parts =
            Vec::from_iter(text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()));
        let number = |k: usize| parts[k].parse::<u32>().ok().map(f64::from);
        let named = |k: usize| {
            MONTHS.iter().position(|name| parts[k].starts_with(name)).map(|m| m as f64 + 1.0)
        };
        let month = |k: usize| number(k).or_else(|| named(k));
        // Two-digit years as POSIX reads them.
        let year = |k: usize| {
            number(k).map(|y| {
                y + if parts[k].len() > 2 {
                    0.0
                } else if y < 69.0 {
                    2000.0
                } else {
                    1900.0
                }
            })
        };
        let year_first = parts.first()?.len() == 4 && number(0).is_some();
        match parts.len() {
            1 if parts[0].len() == 8 => Self::packed(number(0)?),
            2 if year_first => Self::new(year(0)?, month(1)?, 1.0),
            2 if parts[1].len() == 4 || named(0).is_some() => Self::new(year(1)?, month(0)?, 1.0),
            3 if year_first => Self::new(year(0)?, month(1)?, number(2)?),
            3 if named(0).is_some() => Self::new(year(2)?, named(0)?, number(1)?),
            3 if named(1).is_some() => Self::new(year(2)?, named(1)?, number(0)?),
            3 => {
                let (day, month) = (parts[0].parse().ok()?, parts[1].parse().ok()?);
                let date = Self { year: year(2)? as i32, month, day, swappable: true };
                date.ordered(false).or(date.ordered(true)).map(|_| date)
            }
            _ => None,
        }
    }
}

impl Moment {
    pub fn parse(field: &str) -> Option<Self> {
        let text = field.to_ascii_lowercase();
        let Some(colon) = text.find(':') else {
            return Date::parse(&text).map(|date| Self { date: Some(date), seconds: 0.0 });
        };
        let (day, clock) =
            text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let day = day.trim_end_matches([' ', 't', '_', ',']);
        let date = if day.is_empty() { None } else { Some(Date::parse(day)?) };
        let end =
            clock.find(|c: char| !(c.is_ascii_digit() || ":.,".contains(c))).unwrap_or(clock.len());
        let mut seconds = sexagesimal(&clock[..end])?;
        match clock[end..].trim() {
            "" | "z" | "utc" | "gmt" => {}
            half @ ("am" | "pm") => {
                seconds = seconds % (DAY / 2.0) + if half == "pm" { DAY / 2.0 } else { 0.0 }
            }
            zone => {
                let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
                let offset: f64 = format!("{digits:0<4}").parse().ok()?;
                let offset = 3600.0 * (offset / 100.0).floor() + 60.0 * (offset % 100.0);
                seconds += if zone.starts_with('-') { offset } else { -offset };
            }
        }
        Some(Self { date, seconds })
    }
}

/// `h:m`, `h:m:s` or, with a fraction, `m:s.f`, in seconds.
fn sexagesimal(clock: &str) -> Option<f64> {
    let parts: Option<Vec<f64>> =
        clock.replace(',', ".").split(':').map(|part| part.parse().ok()).collect();
    match parts?[..] {
        [minutes, seconds] if clock.contains(['.', ',']) => Some(60.0 * minutes + seconds),
        [hours, minutes] => Some(3600.0 * hours + 60.0 * minutes),
        [hours, minutes, seconds] => Some(3600.0 * hours + 60.0 * minutes + seconds),
        _ => None,
    }
}
