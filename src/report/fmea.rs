//! The failure modes and effects analysis: one row for each fault, as CSV and as XLSX.
//!
//! No cell is ever a formula, and an empty cell never stands for "safe".

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, FormatAlign, Workbook, XlsxError};
use serde::Serialize;

use super::hazard::{self, Hazard, Standing};
use super::reference::Reference;
use super::summary::caveat;
use super::words::{self, SECONDS_PER_HOUR, plain};
use crate::analysis;
use crate::evidence::Class;
use crate::faults::{Fault, FaultId, FaultModel, FaultSet, Onset, Persistence};
use crate::model::{InstanceId, Set};

#[derive(Serialize)]
pub struct Row {
    fault: String,
    description: String,
    component: String,
    mode: String,
    effect: String,
    persistence: &'static str,
    /// The rate or the probability, in words.
    onset: String,
    rate: Option<f64>,
    probability: Option<f64>,
    repair: Option<f64>,
    standing: Standing,
    /// Its class as a single fault, the worst over all properties.
    alone: &'static str,
    breaks: Vec<String>,
    /// For each property, the rest of each cut set that it is in.
    partners: Vec<String>,
    severity: String,
    /// The Fussell-Vesely measure, for each property.
    shares: Vec<Option<f64>>,
    /// The singles and pairs with this fault that have no class.
    unknown: usize,
    caveat: Option<String>,
    source: String,
}

enum Cell {
    Text(String),
    Number(f64),
    Share(f64),
}

/// A heading, a width in characters, and a cell for each fault.
struct Column(String, u8, Vec<Cell>);

pub struct Table(Vec<Column>);

pub fn rows(model: &FaultModel, hazards: &[Hazard]) -> Vec<Row> {
    let trusted = analysis::trusted(model);
    let mut unknown = vec![0; model.faults.len()];
    for (set, _) in hazards.iter().flat_map(Hazard::unknown) {
        set.iter().for_each(|fault| unknown[fault.0] += 1);
    }
    let row = |id: FaultId| {
        let fault = model.fault(id);
        let is_broken = |hazard: &&Hazard| matches!(hazard.alone(id), Class::NonTolerated(_));
        let breaks =
            hazards.iter().filter(is_broken).map(|hazard| match hazard.is_single_point(id) {
                true => hazard.name.to_owned(),
                false => format!("{} (fails without faults)", hazard.name),
            });
        let (breaks, standing) = (Vec::from_iter(breaks), hazard::standing(hazards, id));
        let endangered = hazards.iter().filter(|h| h.cut_sets_with(id).next().is_some());
        let share = |hazard: &Hazard| hazard.sensitivity.as_ref().ok()?.faults[id.0].fussell_vesely;
        Row {
            fault: fault.name.clone(),
            description: fault.description.clone().unwrap_or_default(),
            component: components(model, fault),
            mode: distinct(fault.effects.iter().map(|effect| effect.kind)),
            effect: words::effects(fault),
            persistence: match fault.persistence {
                Persistence::Permanent => "permanent",
                Persistence::Transient => "transient",
            },
            onset: words::onset(fault.onset),
            rate: match fault.onset {
                Some(Onset::Rate(rate)) => Some(per_hour(rate)),
                _ => None,
            },
            probability: match fault.onset {
                Some(Onset::Probability(probability)) => Some(probability),
                _ => None,
            },
            repair: fault.repair.map(per_hour),
            standing,
            alone: match () {
                () if !breaks.is_empty() => "non-tolerated",
                () if standing == Standing::Unknown || hazards.is_empty() => "unknown",
                () => "tolerated",
            },
            breaks,
            partners: hazards.iter().filter_map(|hazard| partners(model, hazard, id)).collect(),
            severity: distinct(endangered.filter_map(|hazard| hazard.severity)),
            shares: hazards.iter().map(share).collect(),
            unknown: unknown[id.0],
            caveat: caveat(model, &trusted, &FaultSet::from_iter([id])),
            source: fault.span.to_string(),
        }
    };
    model.all_faults().iter().map(row).collect()
}

/// Without the last bits that the trip through seconds disturbs.
fn per_hour(per_second: f64) -> f64 {
    let rate = per_second * SECONDS_PER_HOUR;
    format!("{rate:.12e}").parse().unwrap_or(rate)
}

fn distinct<T: AsRef<str>>(texts: impl Iterator<Item = T>) -> String {
    let texts: Set<String> = texts.map(|text| text.as_ref().to_owned()).collect();
    Vec::from_iter(texts).join(", ")
}

fn components(model: &FaultModel, fault: &Fault) -> String {
    distinct(fault.effects.iter().map(|effect| {
        let instance = model.circuit.instance(effect.instance);
        match effect.instance == InstanceId::MAIN || instance.label == instance.node.name {
            true => instance.node.name.clone(),
            false => format!("{} ({})", instance.label, instance.node.name),
        }
    }))
}

fn partners(model: &FaultModel, hazard: &Hazard, fault: FaultId) -> Option<String> {
    const LISTED: usize = 100;
    let larger = hazard.cut_sets_with(fault).filter(|set| set.len() > 1);
    let rest: Vec<String> = larger.map(|set| words::set(model, &set.without(fault))).collect();
    (!rest.is_empty()).then(|| format!("{}: {}", hazard.name, words::some_of(&rest, LISTED)))
}

impl Table {
    pub fn new(rows: &[Row], hazards: &[Hazard]) -> Table {
        let column = |heading: &str, width, cell: &dyn Fn(&Row) -> Cell| {
            Column(plain(heading), width, rows.iter().map(cell).collect())
        };
        let text = |text: &str| Cell::Text(plain(text));
        let number = |number: Option<f64>| number.map_or(text(""), Cell::Number);
        let list = |items: &[String]| match items {
            [] => text("none found"),
            _ => text(&items.join("; ")),
        };
        let extent = hazards.iter().map(|h| format!("{} is {}", h.name, h.tree.completeness()));
        let extent = Vec::from_iter(extent).join("; ");
        let mut columns = vec![
            column("Fault", 14, &|row| text(&row.fault)),
            column("Description", 32, &|row| text(&row.description)),
            column("Component", 20, &|row| text(&row.component)),
            column("Failure mode", 12, &|row| text(&row.mode)),
            column("Local effect", 32, &|row| text(&row.effect)),
            column("Persistence", 13, &|row| text(row.persistence)),
            column("Rate per hour", 11, &|row| number(row.rate)),
            column("Probability per tick", 12, &|row| number(row.probability)),
            column("Repair rate per hour", 11, &|row| number(row.repair)),
            column("Class alone", 14, &|row| text(row.alone)),
            column("Requirements broken alone", 22, &|row| list(&row.breaks)),
            column("Partners in cut sets", 40, &|row| list(&row.partners)),
            column("Severity", 14, &|row| text(&row.severity)),
        ];
        for (index, hazard) in hazards.iter().enumerate() {
            let share = |row: &Row| row.shares[index].map_or(text("not computed"), Cell::Share);
            columns.push(column(&format!("Share of the risk: {}", hazard.name), 16, &share));
        }
        columns.extend([
            column("Unknown sets", 11, &|row| Cell::Number(row.unknown as f64)),
            column("Caveat", 30, &|row| text(row.caveat.as_deref().unwrap_or_default())),
            column("List of cut sets", 50, &|_| text(&extent)),
            column("Source", 18, &|row| text(&row.source)),
        ]);
        Table(columns)
    }

    fn len(&self) -> usize {
        self.0[0].2.len()
    }

    pub fn csv(&self) -> Result<Vec<u8>, csv::Error> {
        let field = |cell: &Cell| match cell {
            // A spreadsheet would run it as a formula.
            Cell::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
                format!("'{text}")
            }
            Cell::Text(text) => text.clone(),
            Cell::Number(number) if number.fract() == 0.0 => number.to_string(),
            Cell::Number(number) => format!("{number:e}"),
            Cell::Share(share) => format!("{share:.6e}"),
        };
        // Where a semicolon separates cells, it must not start a new one inside ours.
        let mut builder = csv::WriterBuilder::new();
        let mut writer = builder.quote_style(csv::QuoteStyle::NonNumeric).from_writer(Vec::new());
        writer.write_record(self.0.iter().map(|column| &column.0))?;
        for row in 0..self.len() {
            writer.write_record(self.0.iter().map(|column| field(&column.2[row])))?;
        }
        let bytes = writer.into_inner().map_err(|error| error.into_error())?;
        // Excel reads a file without the mark in the local code page.
        let mark = if bytes.is_ascii() { "" } else { "\u{feff}" };
        Ok([mark.as_bytes(), &bytes].concat())
    }

    pub fn xlsx(&self, reference: &Reference) -> Result<Vec<u8>, XlsxError> {
        const LONGEST_CELL: usize = 16_000;
        let body = Format::new().set_text_wrap().set_align(FormatAlign::Top);
        let heading = body.clone().set_bold().set_background_color("#E8ECF1");
        let small = body.clone().set_num_format("0.00E+00");
        let share = body.clone().set_num_format("0.0%");
        let mut book = Workbook::new();
        // A fixed date, so that equal results give equal files.
        let date = ExcelDateTime::from_ymd(1980, 1, 1)?;
        book.set_properties(&DocProperties::new().set_creation_datetime(&date));

        let sheet = book.add_worksheet().set_name("FMEA")?;
        for (x, Column(title, width, cells)) in (0..).zip(&self.0) {
            sheet.set_column_width(x, *width)?;
            sheet.write_with_format(0, x, words::clipped(title, LONGEST_CELL), &heading)?;
            for (y, cell) in (1..).zip(cells) {
                match *cell {
                    Cell::Text(ref text) => {
                        sheet.write_with_format(y, x, words::clipped(text, LONGEST_CELL), &body)
                    }
                    Cell::Number(n) if n.fract() == 0.0 => sheet.write_with_format(y, x, n, &body),
                    Cell::Share(n) if n == 0.0 || n >= 1e-3 => {
                        sheet.write_with_format(y, x, n, &share)
                    }
                    Cell::Number(n) | Cell::Share(n) => sheet.write_with_format(y, x, n, &small),
                }?;
            }
        }
        sheet.autofilter(0, 0, self.len() as u32, self.0.len() as u16 - 1)?;
        sheet.set_freeze_panes(1, 1)?.set_repeat_rows(0, 0)?;
        sheet.set_landscape().set_print_fit_to_pages(1, 0);

        let sheet = book.add_worksheet().set_name("Evidence")?;
        sheet.set_column_width(0, 28)?.set_column_width(1, 100)?;
        let facts = reference.facts.iter().map(|(label, value)| (*label, value.as_str()));
        let notes =
            [("Check with", reference.check_command.as_str()), ("Share of the risk", SHARE)];
        for (y, (label, value)) in (0..).zip(facts.chain(notes)) {
            sheet.write_with_format(y, 0, words::clipped(label, LONGEST_CELL), &heading)?;
            sheet.write_with_format(y, 1, words::clipped(value, LONGEST_CELL), &body)?;
        }
        book.save_to_buffer()
    }
}

const SHARE: &str = "Fussell-Vesely: P(a known cut set that holds the fault occurs) / P(top event), \
    with no credit for repair. A cut set counts for each of its faults, so shares can add up to \
    more than 100%.";
