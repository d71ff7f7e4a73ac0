//! The fault trees in the Open-PSA Model Exchange Format.
//!
//! Each basic event carries its probability of occurring within the mission. An undeveloped event
//! carries the probability that brings its tree's top event up to the bound without repair, so a
//! tool that quantifies an incomplete tree does not understate the risk.

use crate::analysis::trusted;
use crate::faults::{Fault, FaultId, FaultModel};
use crate::model::Set;
use crate::report::xml::Element;
use crate::report::{Event, Hazard, caveat, chance, words};

pub fn open_psa(model: &FaultModel, hazards: &[Hazard]) -> String {
    let mut identifiers = Identifiers::default();
    let faults = model.faults.iter().map(|fault| identifiers.fresh(&fault.name)).collect();
    let caveat = caveat(model, &trusted(model), &model.all_faults());
    let mut writer = Trees { identifiers, faults, caveat, gates: Vec::new() };
    let trees: Vec<Element> = hazards.iter().map(|hazard| writer.tree(hazard)).collect();
    let is_used = |&id: &FaultId| hazards.iter().any(|h| h.cut_sets_with(id).next().is_some());
    let used = model.all_faults().iter().filter(is_used).collect::<Vec<_>>();
    let events = used.iter().map(|&id| basic_event(model, model.fault(id), &writer.faults[id.0]));
    let mission = words::mission(&model.schedule);
    Element::new("opsa-mef")
        .child(label(&format!("Fault trees of {}", model.circuit.main().node.name)))
        .child(attributes(mission.map(|mission| ("mission", mission))))
        .children(trees)
        .child(Element::new("model-data").children(events))
        .document()
}

struct Trees {
    identifiers: Identifiers,
    /// The identifier of each fault.
    faults: Vec<String>,
    caveat: Option<String>,
    /// The intermediate gates of the tree that is being written.
    gates: Vec<Element>,
}

impl Trees {
    fn tree(&mut self, hazard: &Hazard) -> Element {
        let top = self.identifiers.fresh(hazard.name);
        let mut inputs: Vec<Element> =
            hazard.tree.branches.iter().map(|branch| self.input(branch, &top)).collect();
        let undeveloped = hazard.tree.undeveloped.map(|gap| {
            let name = self.identifiers.fresh(&format!("{top}_undeveloped"));
            inputs.push(Element::new("basic-event").with("name", &name));
            let figures = hazard.sensitivity.as_ref().ok();
            Element::new("define-basic-event")
                .with("name", name)
                .child(label(&gap.label()))
                .child(attributes([("flavor", "undeveloped".into())]))
                .children(figures.map(|figures| float(figures.undeveloped_event)))
        });
        let formula = match inputs.len() {
            0 => Element::new("constant").with("value", false),
            1 => inputs.remove(0),
            _ => Element::new("or").children(inputs),
        };
        let bound = hazard.risk.and_then(|risk| risk.upper_bound.clone().ok());
        let caveat = self.caveat.clone().map(|caveat| ("caveat", caveat));
        let gate = Element::new("define-gate").with("name", &top);
        Element::new("define-fault-tree")
            .with("name", &top)
            .child(label(&format!("The tree is {}", hazard.tree.completeness())))
            .child(attributes(
                [
                    ("property", hazard.name.into()),
                    ("complete", hazard.tree.undeveloped.is_none().to_string()),
                ]
                .into_iter()
                .chain(bound.map(|bound| ("upper-bound", format!("{bound:e}"))))
                .chain(caveat),
            ))
            .child(gate.child(label(&format!("{} is violated", hazard.name))).child(formula))
            .children(self.gates.drain(..))
            .children(undeveloped)
    }

    /// A reference to an event. Gates are named and not nested, which every reader accepts.
    fn input(&mut self, event: &Event, top: &str) -> Element {
        match event {
            Event::Basic(fault) => Element::new("basic-event").with("name", &self.faults[fault.0]),
            Event::Certain => Element::new("constant").with("value", true),
            Event::Gate { at_least, inputs } => {
                let formula = match *at_least {
                    1 => Element::new("or"),
                    all if all == inputs.len() => Element::new("and"),
                    some => Element::new("atleast").with("min", some),
                };
                let formula = formula.children(inputs.iter().map(|input| self.input(input, top)));
                let name = self.identifiers.fresh(&format!("{top}_G{}", self.gates.len() + 1));
                self.gates.push(Element::new("define-gate").with("name", &name).child(formula));
                Element::new("gate").with("name", name)
            }
        }
    }
}

/// The names given out so far, in lower case, since some readers ignore case.
#[derive(Default)]
struct Identifiers(Set<String>);

impl Identifiers {
    /// A new name that resembles `text` and that the format allows.
    fn fresh(&mut self, text: &str) -> String {
        let allowed = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
        let mut stem: String = text.chars().take(100).map(allowed).collect();
        if stem.chars().next().is_none_or(|first| first.is_ascii_digit()) {
            stem.insert(0, '_');
        }
        let copies = (2..).map(|copy| format!("{stem}-{copy}"));
        let mut names = [stem.clone()].into_iter().chain(copies);
        names.find(|name| self.0.insert(name.to_lowercase())).expect("there is no last number")
    }
}

fn basic_event(model: &FaultModel, fault: &Fault, name: &str) -> Element {
    Element::new("define-basic-event")
        .with("name", name)
        .child(label(&words::description(fault)))
        .child(attributes([("fault", fault.name.clone()), ("rate", words::onset(fault.onset))]))
        .children(chance(model, fault).map(float))
}

fn label(text: &str) -> Element {
    Element::new("label").text(text)
}

fn float(value: f64) -> Element {
    Element::new("float").with("value", format!("{value:e}"))
}

fn attributes(pairs: impl IntoIterator<Item = (&'static str, String)>) -> Element {
    let attribute =
        |(name, value)| Element::new("attribute").with("name", name).with("value", value);
    Element::new("attributes").children(pairs.into_iter().map(attribute))
}
