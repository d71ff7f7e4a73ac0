//! A fault list from a spreadsheet, as the document that the same list in TOML would give.
//!
//! Columns are the keys of a `[[fault]]`. A row with no name adds an effect to the fault above it.
//! Whatever could be read in two ways is refused.

use std::sync::Arc;

use super::document::{Content, Item, Table};
use super::kind::EFFECT_KEYS;
use super::mode::FAULT_KEYS;
use crate::diagnostic::{Diagnostic, Result, Source, Span};
use crate::model::parse_number;

pub const DELIMITERS: &[u8] = b",;\t|";
/// How many rows of titles may stand above the header.
pub const MAX_TITLE_ROWS: usize = 100;
/// Columns that are for people alone, like any whose header begins with `#`.
const REMARKS: &[&str] = &["note", "notes", "comment", "comments", "source"];
const NUMERIC: &[&str] = &[
    "rate",
    "probability",
    "repair",
    "proof_test",
    "error_factor",
    "value",
    "by",
    "min",
    "max",
    "ticks",
];

pub struct Row {
    pub cells: Vec<String>,
    pub span: Span,
}

/// A header such as `Rate [1/h]`.
struct Column {
    key: String,
    unit: Option<String>,
}

pub fn is_sheet(source: &Source) -> bool {
    let extension = source.path.extension().unwrap_or_default();
    extension.eq_ignore_ascii_case("csv") || extension.eq_ignore_ascii_case("tsv")
}

pub fn parse(source: &Arc<Source>) -> Result<Table> {
    let start = source.span(0..0);
    let found = DELIMITERS.iter().find_map(|&delimiter| {
        Some((
            delimiter,
            rows(source, delimiter).take(MAX_TITLE_ROWS).position(|row| is_header(&row))?,
        ))
    });
    let (delimiter, titles) = found.ok_or_else(|| {
        Diagnostic::at(&start, "no row is a header with the columns `name` and `target`")
            .hint("begin the list with a row such as: name,target,kind,rate")
    })?;
    let rows: Vec<Row> = rows(source, delimiter).skip(titles).collect();
    let columns = columns(&rows[0])?;
    let numbers = rows[1..].iter().flat_map(|row| row.cells.iter().zip(&columns));
    let mut numbers = numbers.filter(|(_, column)| NUMERIC.contains(&column.key.as_str()));
    let decimal_comma = numbers.any(|(cell, _)| marks(cell, ',').any(|may_group| !may_group));

    let mut faults: Vec<(Table, Vec<Item>)> = Vec::new();
    for row in &rows[1..] {
        let (effect, fault): (Vec<Item>, Vec<Item>) =
            (items(row, &rows[0], &columns, decimal_comma)?)
                .into_iter()
                .partition(|item| EFFECT_KEYS.contains(&item.key.as_str()));
        if fault.is_empty() && effect.is_empty() {
            continue;
        }
        let effect =
            Item::new("effects", &row.span, Content::Table(Table::of(row.span.clone(), effect)));
        match faults.last_mut() {
            Some((_, effects)) if fault.is_empty() => effects.push(effect),
            _ => faults.push((Table::of(row.span.clone(), fault), vec![effect])),
        }
    }
    if faults.is_empty() {
        let error = Diagnostic::at(&rows[0].span, "there is no fault below this header");
        return Err(error.hint("check that the whole list was saved"));
    }
    let faults = faults.into_iter().map(|(mut fault, effects)| {
        let span = fault.span.clone();
        match &effects[..] {
            [Item { content: Content::Table(only), .. }] => {
                fault.entries.extend(only.entries.clone())
            }
            _ => fault.insert(Item::new("effects", &span, Content::List(effects))),
        }
        Item::new("fault", &span, Content::Table(fault))
    });
    Ok(Table::of(start.clone(), [Item::new("fault", &start, Content::List(faults.collect()))]))
}

pub fn rows(source: &Arc<Source>, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    let (mut reader, mut record) =
        (builder.from_reader(source.text.as_bytes()), csv::StringRecord::new());
    std::iter::from_fn(move || {
        let start = reader.position().byte() as usize;
        // With rows of any length, and text that is already decoded, reading cannot fail.
        reader.read_record(&mut record).ok().filter(|&more| more)?;
        let text = source.text.get(start..reader.position().byte() as usize)?;
        let blank = text.len() - text.trim_start_matches('\n').len();
        Some(Row {
            cells: record.iter().map(|cell| cell.trim().to_owned()).collect(),
            span: source.span(start + blank..start + text.trim_end().len().max(blank)),
        })
    })
}

fn is_header(row: &Row) -> bool {
    ["name", "target"].iter().all(|key| row.cells.iter().any(|cell| Column::new(cell).key == *key))
}

impl Column {
    fn new(header: &str) -> Column {
        let bracketed =
            header.strip_suffix([']', ')']).and_then(|rest| rest.split_once(['[', '(']));
        let (key, unit) = bracketed.map_or((header, None), |(key, unit)| (key, Some(unit.trim())));
        Column {
            key: key.trim().to_lowercase().replace([' ', '-'], "_"),
            unit: unit.map(str::to_owned),
        }
    }

    fn is_remark(&self) -> bool {
        self.key.starts_with('#') || REMARKS.contains(&self.key.as_str())
    }
}

fn columns(header: &Row) -> Result<Vec<Column>> {
    let columns: Vec<Column> = header.cells.iter().map(|cell| Column::new(cell)).collect();
    let known = || FAULT_KEYS.iter().chain(EFFECT_KEYS).filter(|key| **key != "effects");
    let mut seen = Vec::new();
    for Column { key, .. } in columns.iter().filter(|c| !c.is_remark() && !c.key.is_empty()) {
        if !known().any(|known| known == key) {
            let message =
                format!("unknown column `{key}` (one whose header begins with # is skipped)");
            return Err(Diagnostic::at(&header.span, message).suggest(key, known()));
        }
        if seen.contains(&key) {
            let error = Diagnostic::at(&header.span, format!("there are two columns `{key}`"));
            return Err(error.hint("keep one"));
        }
        seen.push(key);
    }
    Ok(columns)
}

/// The cells that are not empty.
fn items(row: &Row, header: &Row, columns: &[Column], decimal_comma: bool) -> Result<Vec<Item>> {
    let error = |message: String| Diagnostic::at(&row.span, message);
    if row.span.text().matches('"').count() % 2 == 1 && row.span.text().contains('\n') {
        return Err(error("a quotation mark in this row is never closed".into()).hint("close it"));
    }
    let mut items = Vec::new();
    for (place, cell) in row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
        let Some(column) = columns.get(place).filter(|column| !column.key.is_empty()) else {
            return Err(error(format!("the cell `{cell}` is in a column with no header")).hint(
                "put quotes around a cell that holds the separator, such as a decimal comma",
            ));
        };
        if column.is_remark() {
            continue;
        }
        let mut text = cell.clone();
        if NUMERIC.contains(&column.key.as_str()) {
            if marks(cell, if decimal_comma { '.' } else { ',' }).any(|may_group| may_group) {
                return Err(error(format!(
                    "`{cell}` could be a decimal, or a number of thousands"
                ))
                .hint("use one decimal mark in the whole list, and no separator of thousands"));
            }
            let plain = cell.replace(',', ".").replace('\u{2212}', "-");
            let bracketed = plain.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            if bracketed.and_then(parse_number).is_some() {
                return Err(error(format!("`{cell}` could be a negative number, as in accounts"))
                    .hint("write it with no brackets, and with a minus sign if it is negative"));
            }
            text = with_unit(plain, column.unit.as_deref());
        }
        items.push(match column.key.as_str() {
            _ if cell.starts_with(['[', '{'])
                && ["value", "distribution"].contains(&column.key.as_str()) =>
            {
                Item::parse(&column.key, &Source::new(row.span.to_string(), cell))?
            }
            key => Item::untyped(key, header.span.clone(), &text, row.span.clone()),
        });
    }
    Ok(items)
}

/// For each `mark` between two digits, whether it could separate thousands.
pub fn marks(cell: &str, mark: char) -> impl Iterator<Item = bool> {
    let digits = |c: char| c.is_ascii_digit();
    let places = cell.match_indices(mark).filter(|_| !cell.starts_with(['[', '{']));
    places.filter_map(move |(at, _)| {
        let (before, after) = (&cell[..at], &cell[at + 1..]);
        let whole = &before[before.trim_end_matches(digits).len()..];
        let rest = after.trim_start_matches(digits);
        let fraction = after.len() - rest.len();
        let may_group = whole.len() <= 3 && !whole.starts_with('0') && fraction == 3;
        (!whole.is_empty() && fraction > 0).then_some(may_group && !rest.starts_with(['e', 'E']))
    })
}

/// A bare number takes its column's unit.
fn with_unit(cell: String, unit: Option<&str>) -> String {
    match unit.filter(|_| parse_number(&cell).is_some()) {
        None => cell,
        Some(unit) if unit.starts_with(|c: char| c.is_ascii_digit()) => {
            format!("({cell}) * {unit}")
        }
        Some(unit) => format!("({cell}) {unit}"),
    }
}
