//! Columns of cells, and how text becomes them: titles, a header, comments, the body and a footer.

use super::Selection;
use super::cell::Cell;
use super::dialect::Dialect;
use crate::error::{Fault, Outcome, refuse};
use crate::limits::Budget;
use crate::text::excerpt;
use kyplet::c64;

/// What a cell costs while it is read and copied into a signal.
pub const CELL_BYTES: usize = 2 * size_of::<Cell>() + 32;
/// A table with no header and at least this many columns, and more columns than rows, lies on its side.
const WIDE: usize = 8;

#[derive(Clone, Default)]
pub struct Column {
    /// Empty if there is no header.
    pub name: String,
    pub cells: Vec<Cell>,
    pub complex: bool,
}

impl Column {
    pub fn new(name: String, cells: Vec<Cell>) -> Self {
        Self { complex: cells.iter().any(|cell| matches!(cell, Cell::Complex(_))), name, cells }
    }

    fn count(&self, test: impl Fn(&Cell) -> bool) -> usize {
        self.cells.iter().filter(|cell| test(cell)).count()
    }

    pub fn is_numeric(&self) -> bool {
        2 * self.count(Cell::is_number) > self.count(|cell| *cell != Cell::Missing)
    }

    pub fn has_moments(&self) -> bool {
        2 * self.count(|cell| matches!(cell, Cell::Moment(_))) > self.cells.len()
    }

    pub fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| *cell == Cell::Missing)
    }
}

#[derive(Default)]
pub struct Table {
    pub columns: Vec<Column>,
    /// The line of each row, from 1; empty for a binary file.
    pub lines: Vec<usize>,
    pub warnings: Vec<String>,
}

fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let marked = line.strip_prefix(['#', '%', '!']).or_else(|| line.strip_prefix("//"));
    // A spreadsheet's error values start with the same sign.
    marked.filter(|_| {
        !["#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"].iter().any(|e| line.starts_with(e))
    })
}

impl Table {
    pub fn from_text(text: &str, selection: &Selection, budget: &Budget) -> Outcome<Self> {
        budget.charge(&[text.lines().count(), CELL_BYTES])?;
        let all = Vec::from_iter(text.trim_end_matches(['\n', ' ']).lines());
        let is_content = |line: &&str| !line.trim().is_empty() && comment(line).is_none();
        let dialect =
            Dialect::detect(&Vec::from_iter(all.iter().copied().filter(is_content)), selection)?;
        let mut rows: Vec<(usize, Vec<Cell>)> = Vec::new();
        for (index, line) in all.iter().enumerate().filter(|(_, line)| comment(line).is_none()) {
            let fields = dialect.split(
                line.split_once(" #")
                    .filter(|(_, rest)| rest.starts_with(' '))
                    .map_or(line, |parts| parts.0),
            );
            budget.charge(&[fields.len(), CELL_BYTES])?;
            rows.push((
                index + 1,
                fields.iter().map(|field| Cell::parse(field, dialect.decimal_comma)).collect(),
            ));
        }
        let shape = Shape::of(&rows);
        let is_row = |row: &(usize, Vec<Cell>)| shape.fits(&row.1);
        let (Some(mut first), Some(mut last)) =
            (rows.iter().position(is_row), rows.iter().rposition(is_row))
        else {
            if rows.iter().any(|row| row.1 == [Cell::Missing] && !all[row.0 - 1].trim().is_empty())
            {
                refuse!("every sample is missing; there is nothing to fit");
            }
            refuse!(
                "has no rows of numbers; give one sample a line, or columns separated by commas, semicolons, tabs or spaces"
            );
        };
        // pandas heads unnamed columns with their numbers, after an empty cell for the index.
        let numbered = |(j, cell): (usize, &Cell)| {
            *cell == if j == 0 { Cell::Missing } else { Cell::Real(j as f64 - 1.0) }
        };
        first += usize::from(first < last && rows[first].1.iter().enumerate().all(numbered));
        let is_gap = |row: &(usize, Vec<Cell>)| {
            !all[row.0 - 1].trim().is_empty() && !row.1.iter().any(Cell::is_text)
        };
        let is_lone_gap = |row: &(usize, Vec<Cell>)| {
            is_gap(row) && (shape.width() == 1 || row.1.iter().any(Cell::is_data))
        };
        let leading = |row: &&(usize, Vec<Cell>)| {
            is_lone_gap(row) && row.1[0] != Cell::Missing || is_gap(row) && shape.width() == 1
        };
        // A first row with a time and a bad sample is no header.
        let spoilt = |row: &(usize, Vec<Cell>)| {
            shape.width() > 1 && row.1.len() == shape.width() && row.1[0].is_data()
        };
        let leading = |row: &&(usize, Vec<Cell>)| leading(row) || spoilt(row);
        first -= rows[..first]
            .iter()
            .rev()
            .take_while(leading)
            .filter(|row| row.1.len() <= shape.width())
            .count();
        last += rows[last + 1..].iter().take_while(|row| is_lone_gap(row)).count();

        let mut table = Self::default();
        if let Some((line, _)) =
            rows[last + 1..].iter().find(|row| row.1.iter().any(|cell| *cell != Cell::Missing))
        {
            table
                .warnings
                .push(format!("the text from line {line} on is not samples, and is left out"));
        }
        let names = shape.names(&all[..rows[first].0 - 1], dialect);
        rows.truncate(last + 1);
        rows.drain(..first);
        // In a single column a blank line is an empty cell, unless the whole file is double-spaced.
        let is_blank = |row: &(usize, Vec<Cell>)| all[row.0 - 1].trim().is_empty();
        if shape.width() > 1 || rows.iter().skip(1).step_by(2).all(is_blank) {
            rows.retain(|row| !is_blank(row));
        }
        budget.charge(&[rows.len(), shape.width(), size_of::<Cell>()])?;
        let mut columns = vec![Vec::new(); shape.width()];
        for (line, mut cells) in rows {
            let (found, width) = (cells.len(), shape.width());
            let overflows = cells.iter().skip(width).any(|cell| *cell != Cell::Missing);
            if overflows || (dialect.separator == ' ' && found < width && width > 2) {
                let cause = format!(
                    "has {found} fields where the other rows have {width}; mend it, and write NaN for a missing sample"
                );
                return Err(Fault::new(cause).at_words(format_args!("line {line}")));
            }
            cells.resize(width, Cell::Missing);
            columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
            table.lines.push(line);
        }
        table.columns =
            names.into_iter().zip(columns).map(|(name, cells)| Column::new(name, cells)).collect();
        Ok(table)
    }

    /// The table with its samples running down the columns.
    pub fn upright(self) -> Self {
        let (rows, width) = (self.rows(), self.columns.len());
        let unnamed = self.columns.iter().all(|column| column.name.is_empty());
        if !(unnamed && width > rows && (rows == 1 || width >= WIDE)) {
            return self;
        }
        let column = |i: usize| {
            let mut cells =
                Vec::from_iter(self.columns.iter().map(|column| column.cells[i].clone()));
            let Cell::Text(name) = cells[0].clone() else {
                return Column::new(String::new(), cells);
            };
            cells.remove(0);
            Column::new(name.into(), cells)
        };
        let mut columns = Vec::from_iter((0..rows).map(column));
        let longest = columns.iter().map(|column| column.cells.len()).max().unwrap_or(0);
        columns.iter_mut().for_each(|column| column.cells.resize(longest, Cell::Missing));
        Self { columns, lines: Vec::new(), ..self }
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    /// Whether column `j` is the unnamed row number that pandas and R write first.
    pub fn is_index(&self, j: usize) -> bool {
        let (column, named) =
            (&self.columns[j], self.columns.iter().any(|column| !column.name.is_empty()));
        let counts = |from: usize| {
            column.cells.iter().zip(from..).all(|(cell, k)| *cell == Cell::Real(k as f64))
        };
        j == 0
            && named
            && (column.name.is_empty() || column.name == "Unnamed: 0")
            && (counts(0) || counts(1))
    }

    /// A column's number and name, for a message.
    pub fn label(&self, j: usize) -> String {
        let column = &self.columns[j];
        match (column.name.is_empty(), column.cells.iter().find(|cell| cell.is_number())) {
            (false, _) => format!("{} ({})", j + 1, column.name),
            (true, Some(Cell::Real(value))) => format!("{} (starts {value:?})", j + 1),
            _ => (j + 1).to_string(),
        }
    }

    pub fn labels(&self) -> Vec<String> {
        (0..self.columns.len()).map(|j| self.label(j)).collect()
    }

    /// A fault in row `i` of column `j`.
    pub fn fault(&self, i: usize, j: usize, cause: String) -> Fault {
        let row = self
            .lines
            .get(i)
            .map_or_else(|| format!("sample {}", i + 1), |line| format!("line {line}"));
        Fault::new(cause).at_words(format_args!("{row}, column {}", j + 1))
    }

    /// The samples of column `j`.
    pub fn numbers(&self, j: usize) -> Outcome<Vec<c64>> {
        let number = |(i, cell): (usize, &Cell)| {
            let found = match cell {
                Cell::Missing => return Ok(Cell::GAP),
                Cell::Real(value) if value.is_finite() => return Ok(value.into()),
                Cell::Complex(value) if value.is_finite() => return Ok(*value),
                Cell::Text(text) => excerpt(text),
                Cell::Moment(_) => "a date or a time".into(),
                _ => "infinite".into(),
            };
            Err(self.fault(i, j, format!("is {found}, but must be a finite number; for a missing sample leave it empty or write NaN")))
        };
        self.columns[j].cells.iter().enumerate().map(number).collect()
    }
}

/// What the rows of the body look like: for each column, whether it is mostly data and mostly times.
struct Shape(Vec<(bool, bool)>);

impl Shape {
    fn of(rows: &[(usize, Vec<Cell>)]) -> Self {
        let mut body = Vec::from_iter(
            rows.iter().map(|row| &row.1).filter(|row| row.iter().any(Cell::is_data)),
        );
        let mut widths = Vec::from_iter(body.iter().map(|row| row.len()));
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(1);
        body.retain(|row| row.len() == width);
        let share = |j: usize, test: fn(&Cell) -> bool| {
            2 * body.iter().filter(|row| test(&row[j])).count() > body.len()
        };
        Self(
            (0..width)
                .map(|j| {
                    (!share(j, Cell::is_text), share(j, |cell| matches!(cell, Cell::Moment(_))))
                })
                .collect(),
        )
    }

    fn width(&self) -> usize {
        self.0.len()
    }

    fn fits(&self, row: &[Cell]) -> bool {
        let sized = row.len() >= self.width()
            && row[self.width()..].iter().all(|cell| *cell == Cell::Missing);
        let typed = row.iter().zip(&self.0).all(|(cell, &(data, moment))| match cell {
            Cell::Text(_) => !data,
            Cell::Moment(_) => moment || !data,
            _ => true,
        });
        sized && typed && row.iter().any(Cell::is_data)
    }

    /// The names in the header, which is the topmost of the last lines of `preamble` that have a
    /// field for each column. A line of units may follow it.
    fn names(&self, preamble: &[&str], dialect: Dialect) -> Vec<String> {
        let header = |line: &&str| {
            let mut names: Vec<String> = Vec::new();
            for field in dialect.split(comment(line).unwrap_or(line)) {
                match names
                    .last_mut()
                    .filter(|_| dialect.separator == ' ' && field.starts_with(['(', '[']))
                {
                    Some(last) => *last = format!("{last} {field}"),
                    None => names.push(field.into()),
                }
            }
            while names.len() > self.width() && names.last().is_some_and(String::is_empty) {
                names.pop();
            }
            if names.len() + 1 == self.width() && (names.len() > 1 || line.starts_with('"')) {
                // A date and its clock time share one name; R gives its row names none.
                let second_moment = self.0.windows(2).position(|pair| pair[0].1 && pair[1].1);
                let at = second_moment
                    .map(|j| j + 1)
                    .or_else(|| (dialect.separator != ' ' || line.starts_with('"')).then_some(0));
                at.into_iter().for_each(|at| names.insert(at, String::new()));
            }
            (names.len() == self.width()).then_some(names)
        };
        let is_rule = |line: &&&str| !line.contains(char::is_alphanumeric);
        let lines = preamble.iter().rev().filter(|line| !is_rule(line)).take(2);
        let mut found = Vec::from_iter(lines.map_while(header)).into_iter();
        let is_unit = |name: &String| {
            name.chars().count() <= 5 && !super::choice::is_time_name(name)
                || name.starts_with(['(', '['])
        };
        match (found.next(), found.next()) {
            (Some(units), Some(names))
                if self.width() > 1
                    && units.iter().all(is_unit)
                    && !names.contains(&String::new())
                    && dialect.separator != ' ' =>
            {
                names
            }
            (names, _) => names.unwrap_or_else(|| vec![String::new(); self.width()]),
        }
    }
}
