//! Expands the calls of a main node into a circuit. No two calls ever share a variable.

use std::sync::Arc;

use super::{
    ASSUMED, Circuit, Claim, ClaimKind, Condition, Instance, InstanceId, Map, Node, Purpose,
    Register, Role, Sort, Substitution, Term, variables,
};

impl Circuit {
    pub fn flatten(main: &Arc<Node>) -> Circuit {
        let root = Instance {
            prefix: String::new(),
            label: String::new(),
            node: Arc::clone(main),
            caller: None,
            children: Vec::new(),
            clock: Term::bool(true),
            restart: Term::bool(false),
        };
        let mut circuit = Circuit {
            instances: vec![root],
            wires: main.leaves(Role::Input).map(|x| (x, Circuit::free_input(x))).collect(),
            registers: Map::default(),
            conditions: Vec::new(),
        };
        let mut next = 0;
        while next < circuit.instances.len() {
            circuit.expand(InstanceId(next));
            next += 1;
        }
        circuit.hold_free_constants();
        circuit
    }

    fn expand(&mut self, id: InstanceId) {
        let instance = self.instance(id).clone();
        let node = &instance.node;
        let mut renaming = Substitution::default();
        let mut rename = |term| renaming.apply_with(term, |var| instance.var(var));

        for input in node.leaves(Role::Input).map(&mut rename) {
            let source = if id == InstanceId::MAIN { Circuit::free_input(input) } else { input };
            self.wires.insert(input.suffixed(ASSUMED), source);
        }
        for (&wire, &definition) in &node.wires {
            self.wires.insert(rename(wire), rename(definition));
        }
        for (&var, register) in &node.registers {
            let register = Register { init: register.init, next: rename(register.next) };
            self.add_register(&instance, rename(var), register);
        }
        for claim in &node.claims {
            let mut term = rename(claim.term);
            if claim.kind == ClaimKind::Guarantee && id != InstanceId::MAIN {
                term = rename(node.assumptions_held).implies(term);
            }
            self.add_condition(id, claim, term);
        }
        for (index, call) in node.calls.iter().enumerate() {
            let prefix = format!("{}{}/", instance.prefix, call.name);
            let clock = instance.clock & rename(call.clock);
            let restart = instance.restart | (instance.clock & rename(call.restart));
            let child = Instance {
                label: qualified(&instance.label, call.aliases.first().unwrap_or(&call.name)),
                node: Arc::clone(&call.callee),
                caller: Some((id, index)),
                children: Vec::new(),
                clock: self.control_wire(format!("{prefix}#clock"), clock),
                restart: self.control_wire(format!("{prefix}#restart"), restart),
                prefix,
            };
            for (input, &arg) in call.callee.leaves(Role::Input).zip(&call.args) {
                self.wires.insert(child.var(input), rename(arg));
            }
            for (output, &result) in call.callee.leaves(Role::Output).zip(&call.results) {
                self.wires.insert(rename(result), child.var(output));
            }
            let child_id = InstanceId(self.instances.len());
            self.instances[id.0].children.push(child_id);
            self.instances.push(child);
        }
    }

    /// Adds a register that keeps its value between the instance's steps, and obeys its restart.
    pub fn add_register(&mut self, instance: &Instance, var: Term, register: Register) {
        let Register { init, next } = register;
        let next = instance.clock.ite(next, var);
        if instance.restart.is_false() {
            self.registers.insert(var, Register { init, next });
        } else {
            let kept = var.suffixed("#kept");
            let fresh = init.unwrap_or_else(|| var.suffixed("#fresh"));
            self.wires.insert(var, instance.restart.ite(fresh, kept));
            self.registers.insert(kept, Register { init, next });
        }
    }

    fn control_wire(&mut self, name: String, definition: Term) -> Term {
        if definition.value().is_some() {
            return definition;
        }
        let wire = Term::var(name, Sort::Bool);
        self.wires.insert(wire, definition);
        wire
    }

    fn add_condition(&mut self, id: InstanceId, claim: &Claim, term: Term) {
        let instance = self.instance(id);
        let is_main = id == InstanceId::MAIN;
        let purpose = match claim.kind {
            ClaimKind::Assertion | ClaimKind::Domain => Purpose::Assume,
            ClaimKind::Assumption if is_main => Purpose::Assume,
            ClaimKind::Guarantee | ClaimKind::Range if !instance.node.has_body => Purpose::Assume,
            ClaimKind::Guarantee if !is_main => Purpose::Hint,
            ClaimKind::Defined => Purpose::Watch,
            _ => Purpose::Prove,
        };
        self.conditions.push(Condition {
            purpose,
            kind: claim.kind,
            instance: id,
            name: qualified(&instance.label, &claim.name),
            term: if claim.kind == ClaimKind::Domain { term } else { instance.clock.implies(term) },
            span: claim.span.clone(),
        });
    }

    fn hold_free_constants(&mut self) {
        let terms = (self.wires.values().copied())
            .chain(self.registers.values().map(|register| register.next))
            .chain(self.conditions.iter().map(|condition| condition.term));
        for var in variables(terms) {
            if var.var_name().is_some_and(|name| name.starts_with("::")) {
                self.registers.insert(var, Register::constant(var));
            }
        }
    }
}

fn qualified(label: &str, name: &str) -> String {
    if label.is_empty() { name.to_owned() } else { format!("{label}.{name}") }
}
