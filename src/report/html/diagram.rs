//! The architecture, drawn. A long one continues in further strips, as a score does.

use serde::Serialize;

use super::architecture::{Architecture, Entry, Kind, Part};
use super::layout::{Layout, Link};
use crate::faults::FaultModel;
use crate::model::Role;
use crate::report::hazard::{self, Hazard, Standing};
use crate::report::words::{self, clipped};

const BOX: f64 = 136.0;
const GAP: f64 = 44.0;
const HEAD: f64 = 40.0;
const FAULT_LINE: f64 = 19.0;
const FAULTS_SHOWN: usize = 8;
const COLUMNS_IN_A_STRIP: usize = 7;
/// Past these a drawing helps nobody, and the table of faults has to serve.
const MOST_PARTS: usize = 600;
const MOST_LINKS: usize = 6000;

#[derive(Serialize)]
pub struct Strip {
    /// Left, top, width and height.
    view: [i64; 4],
    boxes: Vec<Shape>,
    wires: Vec<Wire>,
}

#[derive(Serialize)]
struct Shape {
    part: usize,
    kind: Kind,
    x: i64,
    y: i64,
    height: i64,
    name: String,
    detail: String,
    title: String,
    faults: Vec<Marker>,
    more: usize,
}

#[derive(Serialize)]
struct Marker {
    fault: usize,
    /// Relative to the box: on its left edge for an input, on its right for an output.
    x: i64,
    y: i64,
    text: String,
    title: String,
    standing: Standing,
}

#[derive(Serialize)]
struct Wire {
    path: String,
    first: usize,
    last: Vec<usize>,
    backward: bool,
    arrow: bool,
}

/// Nothing if the design is too large to draw.
pub fn strips(model: &FaultModel, hazards: &[Hazard], graph: &Architecture) -> Vec<Strip> {
    if graph.parts.len() > MOST_PARTS {
        return Vec::new();
    }
    let heights: Vec<f64> = graph.parts.iter().map(height).collect();
    let layout = Layout::new(&heights, &graph.readers);
    if layout.links.len() > MOST_LINKS {
        return Vec::new();
    }
    let (slots, arrivals) = (&layout.slots, arrivals(&layout));
    let columns = slots.iter().map(|slot| slot.column + 1).max().unwrap_or(0);
    let in_a_strip =
        if columns <= COLUMNS_IN_A_STRIP { columns.max(1) } else { COLUMNS_IN_A_STRIP - 1 };
    let strip = |first: usize| {
        let shown = |index: usize| (first..first + in_a_strip).contains(&slots[index].column);
        let links =
            layout.links.iter().zip(&arrivals).filter(|(l, _)| shown(l.left) || shown(l.right));
        let members = (0..slots.len()).filter(|&index| shown(index));
        let edges = members
            .clone()
            .flat_map(|i| [-0.5, 0.5].map(|s| slots[i].centre + s * slots[i].height));
        let ends = links.clone().map(|(link, arrival)| (slots[link.left].centre + arrival) / 2.0);
        let levels = edges.chain(ends);
        let top = levels.clone().fold(f64::INFINITY, f64::min) - 8.0;
        let bottom = levels.fold(f64::NEG_INFINITY, f64::max) + 8.0;
        let view = [left(first) - GAP / 2.0, top, left(in_a_strip), bottom - top];
        let boxes = members.filter(|&index| index < graph.parts.len()).map(|index| {
            let (part, slot) = (&graph.parts[index], &slots[index]);
            let markers = part.faults.iter().take(FAULTS_SHOWN).enumerate();
            Shape {
                part: index,
                kind: part.kind,
                x: left(slot.column) as i64,
                y: (slot.centre - slot.height / 2.0).round() as i64,
                height: slot.height as i64,
                name: clipped(part.name, 17),
                detail: clipped(if part.detail == part.name { "" } else { &part.detail }, 22),
                title: format!("{}: {}", part.name, part.detail),
                faults: markers.map(|(line, entry)| marker(model, hazards, entry, line)).collect(),
                more: part.faults.len().saturating_sub(FAULTS_SHOWN),
            }
        });
        Strip {
            view: view.map(|length| length.round() as i64),
            boxes: boxes.collect(),
            wires: links.map(|(link, &arrival)| wire(&layout, link, arrival)).collect(),
        }
    };
    (0..columns).step_by(in_a_strip).map(strip).collect()
}

fn left(column: usize) -> f64 {
    column as f64 * (BOX + GAP)
}

fn height(part: &Part) -> f64 {
    HEAD + FAULT_LINE * part.faults.len().min(FAULTS_SHOWN + 1) as f64
}

/// The level at which each link reaches its right end. Those of one box fan out, and do not cross.
fn arrivals(layout: &Layout) -> Vec<f64> {
    let mut incoming = vec![Vec::new(); layout.slots.len()];
    layout.links.iter().enumerate().for_each(|(index, link)| incoming[link.right].push(index));
    let mut levels = vec![0.0; layout.links.len()];
    for (slot, mut links) in layout.slots.iter().zip(incoming) {
        let from = |&link: &usize| layout.slots[layout.links[link].left].centre;
        links.sort_by(|a, b| from(a).total_cmp(&from(b)));
        let pitch = (slot.height / (links.len() + 1) as f64).min(10.0);
        let middle = (links.len() as f64 - 1.0) / 2.0;
        for (place, link) in links.into_iter().enumerate() {
            levels[link] = slot.centre + (place as f64 - middle) * pitch;
        }
    }
    levels
}

fn wire(layout: &Layout, link: &Link, arrival: f64) -> Wire {
    let (from, to) = (&layout.slots[link.left], &layout.slots[link.right]);
    let leaves_a_box = link.left == link.first;
    // A feedback wire ends below the wires that leave the same box.
    let y = from.centre + if link.backward && leaves_a_box { 11.0 } else { 0.0 };
    let (x, middle, end) = (left(from.column) + BOX, left(to.column) - GAP / 2.0, left(to.column));
    let start = if leaves_a_box { x } else { x - BOX };
    Wire {
        path: format!(
            "M{start} {y:.0}H{x}C{middle} {y:.0} {middle} {arrival:.0} {} {arrival:.0}H{end}",
            end - 6.0
        ),
        first: link.first,
        last: link.last.clone(),
        backward: link.backward,
        arrow: if link.backward { leaves_a_box } else { link.last == [link.right] },
    }
}

fn marker(model: &FaultModel, hazards: &[Hazard], entry: &Entry, line: usize) -> Marker {
    let fault = model.fault(entry.fault);
    const ROOM: usize = 18;
    let with_port = format!("{} · {}", fault.name, entry.port);
    let fits = !entry.port.is_empty() && with_port.chars().count() <= ROOM;
    Marker {
        fault: entry.fault.0,
        x: match entry.role {
            Role::Input => 0,
            Role::Output => BOX as i64,
            Role::Local | Role::Ghost => 13,
        },
        y: (HEAD + FAULT_LINE * line as f64) as i64 + 6,
        text: clipped(if fits { &with_port } else { &fault.name }, ROOM),
        title: format!("{}: {}", fault.name, words::effects(fault)),
        standing: hazard::standing(hazards, entry.fault),
    }
}
