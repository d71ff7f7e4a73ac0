//! A fault tree, drawn with the symbols of IEC 61025.
//!
//! Inputs that do not fit beside each other continue in further rows, which hang from a trunk on
//! the left. The top gate's rows are kept apart, so that a page can break between them.

use serde::Serialize;

use crate::faults::FaultModel;
use crate::report::words::{self, clipped};
use crate::report::{Event, Hazard, chance};

const PAGE: i64 = 1080;
const LEAF: i64 = 132;
const LEAF_HEIGHT: i64 = 96;
const GATE_HEIGHT: i64 = 38;
const TOP: i64 = 340;
const TOP_HEIGHT: i64 = 52;
/// From a bus to what hangs from it, and from a gate to its bus.
const DROP: i64 = 12;
const TRUNK: i64 = 16;

/// A piece of the drawing. Its wire enters at the top, at `stem`.
#[derive(Default, Serialize)]
pub struct Block {
    width: i64,
    height: i64,
    stem: i64,
    symbols: Vec<Symbol>,
    /// Each from one point to another.
    wires: Vec<[i64; 4]>,
}

#[derive(Default, Serialize)]
struct Symbol {
    shape: &'static str,
    /// The middle of its upper edge.
    x: i64,
    y: i64,
    name: String,
    lines: Vec<String>,
    title: String,
    probability: String,
}

/// The rows of the drawing, all of one width.
pub fn rows(model: &FaultModel, hazard: &Hazard) -> Vec<Block> {
    let figures = hazard.sensitivity.as_ref().ok();
    let mut inputs: Vec<Block> = hazard.tree.branches.iter().map(|e| event(model, e)).collect();
    inputs.extend(hazard.tree.undeveloped.map(|gap| {
        leaf("undeveloped", "Undeveloped", &gap.label(), figures.map(|f| f.undeveloped_event))
    }));
    if inputs.is_empty() {
        inputs.push(leaf("house", "Never", "Every fault set is tolerated", Some(0.0)));
    }
    let top = Symbol {
        shape: "top",
        name: format!("{} is violated", clipped(hazard.name, 28)),
        title: hazard.name.into(),
        probability: figures.map_or(String::new(), |figures| words::figure(figures.top_event)),
        ..Symbol::default()
    };
    let mut head = Block::of(top, TOP, TOP_HEIGHT + DROP);
    head.wires.push([head.stem, TOP_HEIGHT, head.stem, head.height]);
    if inputs.len() > 1 {
        head.add(gate_symbol(1, inputs.len()), (TOP - LEAF) / 2, head.height);
    }
    let mut rows = hang(head, inputs, PAGE);
    let width = rows.iter().map(|row| row.width).max().unwrap_or(0);
    rows.iter_mut().for_each(|row| row.width = width);
    rows
}

fn event(model: &FaultModel, event: &Event) -> Block {
    match event {
        Event::Certain => leaf("house", "Always", "It fails without faults", Some(1.0)),
        Event::Basic(id) => {
            let fault = model.fault(*id);
            let text = words::description(fault);
            leaf("basic", &fault.name, &text, chance(model, fault))
        }
        Event::Gate { at_least, inputs } => {
            let room = if *at_least == 1 { 4 * LEAF + TRUNK } else { PAGE - TRUNK };
            let blocks = inputs.iter().map(|input| self::event(model, input)).collect();
            let mut rows = hang(gate_symbol(*at_least, inputs.len()), blocks, room).into_iter();
            let mut whole = rows.next().unwrap_or_default();
            rows.for_each(|row| whole.add(row, 0, whole.height));
            whole
        }
    }
}

fn leaf(shape: &'static str, name: &str, text: &str, probability: Option<f64>) -> Block {
    const LINE: usize = 22;
    let title = format!("{name}: {text}");
    let text = words::plain(text);
    let mut first = text.as_str();
    if let Some((end, _)) = text.char_indices().nth(LINE) {
        let space = if text[end..].starts_with(' ') { Some(end) } else { text[..end].rfind(' ') };
        first = &text[..space.unwrap_or(end)];
    }
    let symbol = Symbol {
        shape,
        name: clipped(name, 16),
        lines: vec![first.into(), clipped(text[first.len()..].trim(), LINE)],
        title,
        probability: probability.map(words::rough).unwrap_or_default(),
        ..Symbol::default()
    };
    Block::of(symbol, LEAF, LEAF_HEIGHT)
}

fn gate_symbol(at_least: usize, inputs: usize) -> Block {
    let (shape, name) = match at_least {
        1 => ("or", "OR".into()),
        all if all == inputs => ("and", "AND".into()),
        some => ("or", format!("{some}/{inputs}")),
    };
    let title = format!("at least {at_least} of its {inputs} inputs");
    Block::of(Symbol { shape, name, title, ..Symbol::default() }, LEAF, GATE_HEIGHT)
}

/// Hangs the inputs below `head`, in rows no wider than `room`. The first row includes `head`.
fn hang(head: Block, inputs: Vec<Block>, room: i64) -> Vec<Block> {
    let total: i64 = inputs.iter().map(|input| input.width).sum();
    let indent = if total > room - TRUNK { TRUNK } else { (head.width - total).max(0) / 2 };
    let mut rows: Vec<(Block, Vec<i64>)> = Vec::new();
    for input in inputs {
        if rows.last().is_none_or(|(row, _)| row.width + input.width > room) {
            rows.push((Block { width: indent, ..Block::default() }, Vec::new()));
        }
        let (row, stems) = rows.last_mut().expect("one was just added");
        let stem = row.width + input.stem;
        stems.push(stem);
        row.wires.push([stem, DROP, stem, 2 * DROP]);
        row.add(input, row.width, 2 * DROP);
    }
    let (count, trunk) = (rows.len(), TRUNK / 2);
    let mut head = Some(head);
    let finish = |(index, (mut row, stems)): (usize, (Block, Vec<i64>))| {
        let (first, last) = (stems[0], stems[stems.len() - 1]);
        row.wires.push([if count > 1 { trunk } else { first }, DROP, last, DROP]);
        if count > 1 {
            let from = if index == 0 { DROP } else { 0 };
            row.wires.push([
                trunk,
                from,
                trunk,
                if index + 1 == count { DROP } else { row.height },
            ]);
        }
        let Some(head) = head.take() else { return row };
        let x = ((first + last) / 2 - head.stem).max(0);
        let mut whole = Block { stem: x + head.stem, ..Block::default() };
        // The wire starts inside the gate, whose lower edge may be curved.
        whole.wires.push([whole.stem, head.height - DROP, whole.stem, head.height + DROP]);
        whole.wires.push([whole.stem, head.height + DROP, first, head.height + DROP]);
        whole.add(head, x, 0);
        whole.add(row, 0, whole.height);
        whole
    };
    rows.into_iter().enumerate().map(finish).collect()
}

impl Block {
    fn of(symbol: Symbol, width: i64, height: i64) -> Block {
        let stem = width / 2;
        Block {
            width,
            height,
            stem,
            symbols: vec![Symbol { x: stem, ..symbol }],
            wires: Vec::new(),
        }
    }

    fn add(&mut self, other: Block, x: i64, y: i64) {
        self.width = self.width.max(x + other.width);
        self.height = self.height.max(y + other.height);
        self.symbols.extend(other.symbols.into_iter().map(|s| Symbol {
            x: s.x + x,
            y: s.y + y,
            ..s
        }));
        self.wires.extend(other.wires.into_iter().map(|[a, b, c, d]| [a + x, b + y, c + x, d + y]));
    }
}
