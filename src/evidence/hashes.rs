//! Hashes that follow meaning: comments, layout and the order of equations change none of them.

use std::sync::Arc;

use crate::model::{Circuit, Digests, Map, Node, Register, Role, Term};

/// The hash of each node at or below `main`, by name. It covers the node's callees. A node that is
/// used with several constant arguments or types has one hash over all of them.
pub fn node_hashes(main: &Arc<Node>) -> Map<String, String> {
    let mut by_node: Map<*const Node, String> = Map::default();
    let mut by_name: Map<String, Vec<String>> = Map::default();
    for node in main.with_callees() {
        let hash = node_hash(&node, |callee| by_node[&Arc::as_ptr(callee)].clone());
        by_name.entry(node.name.clone()).or_default().push(hash.clone());
        by_node.insert(Arc::as_ptr(&node), hash);
    }
    by_name.into_iter().map(|(name, hashes)| (name, Digests::of_facts(hashes))).collect()
}

fn node_hash(node: &Node, callee_hash: impl Fn(&Arc<Node>) -> String) -> String {
    let mut facts = Facts::of(&node.wires, &node.registers);
    facts.add(format!("body {}", node.has_body), [node.assumptions_held]);
    let ports = node.variables.iter().filter(|v| matches!(v.role, Role::Input | Role::Output));
    facts.add("ports".into(), ports.flat_map(|port| port.leaves.iter().copied()));
    for variable in &node.variables {
        let ranges = variable.typed_leaves().flat_map(|(leaf, ty)| [leaf, ty.contains(leaf)]);
        facts.add(format!("{:?}", variable.role), ranges);
    }
    for claim in &node.claims {
        facts.add(format!("{:?}", claim.kind), [claim.term]);
    }
    for call in &node.calls {
        let terms =
            call.args.iter().chain(&call.results).copied().chain([call.clock, call.restart]);
        facts.add(format!("call {} {}", call.name, callee_hash(&call.callee)), terms);
    }
    facts.hash()
}

/// The hash of everything that a proof about this circuit depends on.
pub fn circuit_hash(circuit: &Circuit) -> String {
    let mut facts = Facts::of(&circuit.wires, &circuit.registers);
    for condition in &circuit.conditions {
        facts.add(format!("{:?} {:?}", condition.purpose, condition.kind), [condition.term]);
    }
    facts.hash()
}

/// Labelled lists of terms, in no order.
struct Facts(Vec<(String, Vec<Term>)>);

impl Facts {
    fn of(wires: &Map<Term, Term>, registers: &Map<Term, Register>) -> Facts {
        let mut facts = Facts(Vec::new());
        for (&wire, &definition) in wires {
            facts.add("wire".into(), [wire, definition]);
        }
        for (&var, register) in registers {
            facts.add("register".into(), [var, register.next].into_iter().chain(register.init));
        }
        facts
    }

    fn add(&mut self, label: String, terms: impl IntoIterator<Item = Term>) {
        self.0.push((label, terms.into_iter().collect()));
    }

    fn hash(self) -> String {
        let digests = Digests::new(self.0.iter().flat_map(|(_, terms)| terms.iter().copied()));
        let spell = |(label, terms): (String, Vec<Term>)| {
            terms.iter().fold(label, |line, &t| line + " " + &digests.of(t))
        };
        Digests::of_facts(self.0.into_iter().map(spell).collect())
    }
}
