//! Safety interfaces ⟨E, single, double⟩ as files that a supplier ships and an engineer reads.

mod clause;
mod generate;
mod supplied;

use serde::{Deserialize, Serialize};

pub use clause::Clause;
pub use generate::generate;
pub use supplied::supply;

use crate::analysis::Analysis;
use crate::evidence::{Argument, Class, Cover, Lemma, Premise, node_hashes};
use crate::explain::InForce;
use crate::faults::{FaultModel, FaultSet};
use crate::model::{
    ClaimKind, Digests, InstanceId, Map, Node, Role, Substitution, Term, display_name, variables,
};

const FORMAT: &str = "siv-interface";
const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InterfaceFile {
    pub format: String,
    pub version: u32,
    /// Of everything else in the file. Without it, the file counts as written by hand.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checksum: Option<String>,
    pub node: String,
    /// The call that it was made for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub component: Option<String>,
    /// The node's meaning, as in the certificate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hash: Option<String>,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// The component's own assertions, if the clauses were proved under them. Such a file describes one
    /// system, and cannot stand in for the body in another.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub assertions: Vec<String>,
    /// E: what the component assumes and guarantees without faults.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub nominal: Vec<Clause>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub single: Vec<Entry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub double: Vec<Entry>,
}

/// What the component assumes and guarantees under one fault or pair.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub faults: Vec<String>,
    /// What those faults do to the component: "pressure: any value".
    pub effects: Vec<String>,
    pub ports: Ports,
    /// Why there is no clause, where there is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub clause: Vec<Clause>,
}

/// On which side of the faults a clause reads the ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ports {
    /// As the environment sees them: inputs before their faults, outputs after theirs.
    Outer,
    /// As the body sees them.
    Inner,
}

impl InterfaceFile {
    fn blank(model: &FaultModel, id: InstanceId, hashes: &Map<String, String>) -> InterfaceFile {
        let instance = model.circuit.instance(id);
        let node = &instance.node;
        InterfaceFile {
            format: FORMAT.into(),
            version: VERSION,
            checksum: None,
            node: node.name.clone(),
            component: Some(instance.label.clone()).filter(|label| !label.is_empty()),
            hash: hashes.get(&node.name).filter(|_| node.has_body).cloned(),
            inputs: declarations(node, Role::Input),
            outputs: declarations(node, Role::Output),
            assertions: Vec::new(),
            nominal: Vec::new(),
            single: Vec::new(),
            double: Vec::new(),
        }
    }

    fn add(&mut self, entry: Entry) {
        let list = if entry.faults.len() == 1 { &mut self.single } else { &mut self.double };
        match list.iter_mut().find(|known| known.faults == entry.faults) {
            Some(known) => extend_distinct(&mut known.clause, entry.clause),
            None => list.push(entry),
        }
    }

    fn expected_checksum(&self) -> String {
        let content = InterfaceFile { checksum: None, ..self.clone() };
        Digests::of_facts(vec![serde_json::to_string(&content).unwrap_or_default()])[..16]
            .to_owned()
    }

    /// The component's label, or else its node's name.
    pub fn name(&self) -> &str {
        self.component.as_deref().unwrap_or(&self.node)
    }

    pub fn sealed(&self) -> InterfaceFile {
        InterfaceFile { checksum: Some(self.expected_checksum()), ..self.clone() }
    }

    pub fn to_toml(&self) -> String {
        toml::to_string_pretty(&self.sealed()).expect("strings and lists are valid TOML")
    }
}

fn extend_distinct(clauses: &mut Vec<Clause>, more: Vec<Clause>) {
    for clause in more {
        if !clauses.contains(&clause) {
            clauses.push(clause);
        }
    }
}

fn declarations(node: &Node, role: Role) -> Vec<String> {
    node.variables
        .iter()
        .filter(|v| v.role == role)
        .map(|v| format!("{}: {}", v.name, v.ty))
        .collect()
}

/// What the faults of a set do within an instance, in its own names.
fn effects_on(model: &FaultModel, id: InstanceId, set: &FaultSet) -> Vec<String> {
    let prefix = &model.circuit.instance(id).prefix;
    let effects = model.effects_of(set).into_iter();
    let on_leaves = effects
        .flat_map(|effect| effect.leaves.iter().map(move |leaf| (leaf.signal, &effect.summary)));
    let local = |(signal, summary): (Term, &String)| {
        let name = signal.var_name()?.strip_prefix(prefix)?;
        Some(format!("{}: {summary}", display_name(Term::var(name, signal.sort()))))
    };
    on_leaves.filter_map(local).collect()
}

fn assertions_in(model: &FaultModel, id: InstanceId) -> Vec<String> {
    let circuit = &model.circuit;
    let assertions = circuit.conditions.iter().filter(|c| c.kind == ClaimKind::Assertion);
    let within = assertions
        .filter(|c| circuit.instance(c.instance).prefix.starts_with(&circuit.instance(id).prefix));
    within.map(|condition| condition.name.clone()).collect()
}

fn faults_on(model: &FaultModel, id: InstanceId) -> FaultSet {
    let prefix = &model.circuit.instance(id).prefix;
    let acts = |fault: &crate::faults::Fault| {
        fault
            .effects
            .iter()
            .any(|effect| model.circuit.instance(effect.instance).prefix.starts_with(prefix))
    };
    model.all_faults().iter().filter(|&fault| acts(model.fault(fault))).collect()
}

/// The lemma in the runs in which only the faults of `set` act inside the component.
fn under(model: &FaultModel, lemma: &Lemma, set: &FaultSet) -> Lemma {
    let is_absent = |var: &Term| {
        let name = var
            .var_name()
            .and_then(|name| name.strip_prefix("#active:").or(name.strip_prefix("#occurred:")));
        name.and_then(|name| model.find_fault(name)).is_some_and(|fault| !set.contains(fault))
    };
    let absent = variables(lemma.terms()).into_iter().filter(is_absent);
    lemma.substitute(&mut Substitution::new(absent.map(|var| (var, Term::bool(false)))))
}

/// The interface of each component that a compositional proof used: the lemmas that it kept.
pub fn of_analysis(model: &FaultModel, analysis: &Analysis) -> Vec<InterfaceFile> {
    let hashes = node_hashes(&model.circuit.main().node);
    let mut files: Map<InstanceId, InterfaceFile> = Map::default();
    for finding in
        analysis.findings.iter().filter(|finding| finding.classified || model.faults.is_empty())
    {
        let Class::Tolerated(Cover { argument: Argument::Compositional(nominal), .. }) =
            finding.nominal()
        else {
            continue;
        };
        for premise in &nominal.premises {
            let id = premise.instance;
            let node = &model.circuit.instance(id).node;
            let file = files.entry(id).or_insert_with(|| InterfaceFile {
                assertions: assertions_in(model, id),
                ..InterfaceFile::blank(model, id, &hashes)
            });
            let clauses = |lemmas: Vec<&Lemma>, set: &FaultSet| {
                lemmas
                    .iter()
                    .map(|lemma| Clause::new(&under(model, lemma, set), node))
                    .collect::<Vec<_>>()
            };
            extend_distinct(
                &mut file.nominal,
                clauses(
                    premise.lemmas.iter().map(|proved| &proved.lemma).collect(),
                    &FaultSet::default(),
                ),
            );
            for set in faults_on(model, id).singles_and_pairs(analysis.order) {
                let Class::Tolerated(
                    cover @ Cover { argument: Argument::Compositional(composition), .. },
                ) = finding.class(&set)
                else {
                    continue;
                };
                let own =
                    composition.premises.iter().find(|premise: &&Premise| premise.instance == id);
                let clause = clauses(
                    own.map(|premise| InForce::new(model, cover, &set).lemmas(premise))
                        .unwrap_or_default(),
                    &set,
                );
                let note = clause.is_empty().then(|| {
                    "the rest of the system tolerates it with no guarantee from this component"
                        .into()
                });
                file.add(Entry {
                    faults: model.names(&set),
                    effects: effects_on(model, id, &set),
                    ports: Ports::Inner,
                    note,
                    clause,
                });
            }
        }
    }
    files.into_values().collect()
}
