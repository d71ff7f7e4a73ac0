//! A table of values from a spreadsheet: a header of names, then one row for each step.
//!
//! Whatever could be read in two ways is refused.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Source, Span};
use crate::faults::sheet::{DELIMITERS, MAX_TITLE_ROWS, Row, marks, rows};
use crate::model::{Map, Set, parse_number};

/// The column that numbers the rows.
pub const STEP: &str = "step";

pub struct Sheet<'n> {
    columns: Vec<Column<'n>>,
    rows: Vec<Row>,
    has_decimal_comma: bool,
}

#[derive(Clone, Copy)]
pub struct Column<'n> {
    pub name: &'n str,
    place: usize,
}

/// The names that a header may hold, in their own letter case or, where that is clear, in any.
struct Names<'n> {
    exact: Set<&'n str>,
    folded: Map<String, Option<&'n str>>,
}

impl<'n> Sheet<'n> {
    pub fn read(source: &Arc<Source>, known: &[&'n str]) -> Result<Sheet<'n>> {
        let names = Names::new(known);
        let candidates = DELIMITERS.iter().flat_map(|&delimiter| {
            let rows = rows(source, delimiter).take(MAX_TITLE_ROWS).enumerate();
            rows.map(move |(index, row)| (delimiter, index, row))
        });
        let score = |row: &Row| row.cells.iter().filter(|cell| names.find(cell).is_some()).count();
        let best = candidates.min_by_key(|(_, _, row)| std::cmp::Reverse(score(row)));
        let (delimiter, titles, header) =
            best.filter(|(_, _, row)| score(row) > 0).ok_or_else(|| {
                let example = known[..known.len().min(6)].join(",");
                Diagnostic::at(&source.span(0..0), "no row is a header that names an input")
                    .hint(format!("begin the table with a row such as: {example}"))
            })?;
        let rows = rows(source, delimiter).skip(titles + 1);
        let rows: Vec<Row> = rows.filter(|row| row.cells.iter().any(|c| !c.is_empty())).collect();
        if rows.is_empty() {
            return Err(Diagnostic::at(&header.span, "there is no row under this header")
                .hint("add one row for each step"));
        }
        let columns = names.columns(&header)?;
        rows.iter().try_for_each(|row| check_width(row, &header))?;
        let mut cells =
            rows.iter().flat_map(|row| columns.iter().filter_map(|c| row.cells.get(c.place)));
        let has_decimal_comma = cells.any(|cell| marks(cell, ',').any(|may_group| !may_group));
        let sheet = Sheet { columns, rows, has_decimal_comma };
        if !known.contains(&STEP) {
            sheet.check_numbering()?;
        }
        Ok(sheet)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn columns(&self) -> impl Iterator<Item = Column<'n>> {
        self.columns.iter().copied()
    }

    /// The text of each cell, with a point for its decimal mark, and its row.
    pub fn cells(&self, column: Column<'n>) -> impl Iterator<Item = Result<(String, &Span)>> {
        let other_mark = if self.has_decimal_comma { '.' } else { ',' };
        self.rows.iter().map(move |Row { cells, span }| match cells.get(column.place) {
            Some(cell) if marks(cell, other_mark).any(|may_group| may_group) => {
                Err(Diagnostic::at(
                    span,
                    format!("`{cell}` could be a decimal, or a number of thousands"),
                )
                .hint("use one decimal mark in the whole table, and no separator of thousands"))
            }
            Some(cell) if !cell.is_empty() => Ok((cell.replace(',', "."), span)),
            _ => Err(Diagnostic::at(span, format!("this row has no value for `{}`", column.name))
                .hint("fill in every cell; an empty one is not taken for 0")),
        })
    }

    /// A row that was lost or moved would shift every later step.
    fn check_numbering(&self) -> Result<()> {
        let Some(column) = self.columns().find(|column| column.name == STEP) else { return Ok(()) };
        for (step, cell) in self.cells(column).enumerate() {
            let (text, span) = cell?;
            if parse_number(&text) != Some(step.into()) {
                return Err(Diagnostic::at(
                    span,
                    format!("this is step {step}, but is numbered `{text}`"),
                )
                .hint("steps count from 0, one in each row"));
            }
        }
        Ok(())
    }
}

impl<'n> Names<'n> {
    fn new(known: &[&'n str]) -> Self {
        let exact: Set<&str> = known.iter().copied().chain([STEP]).collect();
        let mut folded = Map::default();
        for &name in &exact {
            folded.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(name));
        }
        Names { exact, folded }
    }

    fn find(&self, cell: &str) -> Option<&'n str> {
        let cell = cell.strip_prefix('\'').unwrap_or(cell);
        self.exact.get(cell).copied().or_else(|| *self.folded.get(&cell.to_lowercase())?)
    }

    fn columns(&self, header: &Row) -> Result<Vec<Column<'n>>> {
        let mut columns = Map::default();
        for (place, cell) in header.cells.iter().enumerate() {
            let name = match self.find(cell) {
                Some(name) => name,
                None if cell.is_empty() || cell.starts_with('#') => continue,
                None => {
                    let message = format!(
                        "unknown column `{cell}` (one whose header begins with # is skipped)"
                    );
                    return Err(Diagnostic::at(&header.span, message).suggest(cell, &self.exact));
                }
            };
            if columns.insert(name, Column { name, place }).is_some() {
                return Err(Diagnostic::at(
                    &header.span,
                    format!("there are two columns `{name}`"),
                )
                .hint("keep one"));
            }
        }
        Ok(columns.into_values().collect())
    }
}

fn check_width(row: &Row, header: &Row) -> Result<()> {
    let has_header = |place: usize| header.cells.get(place).is_some_and(|cell| !cell.is_empty());
    match row.cells.iter().enumerate().find(|(place, cell)| !cell.is_empty() && !has_header(*place))
    {
        None => Ok(()),
        Some((_, cell)) => Err(Diagnostic::at(
            &row.span,
            format!("the cell `{cell}` is in a column with no header"),
        )
        .hint("put quotes around a cell that holds the separator, such as a decimal comma")),
    }
}
