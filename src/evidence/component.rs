//! One call cut out of the circuit, with everything that enters it left free.
//!
//! Every run of the design is, on a component's variables, a run of that component. So whatever is
//! proved of the component alone is true in the design, with any faults. Names are the node's own,
//! so two calls of one node give equal systems and share their proofs.

use crate::faults::FaultModel;
use crate::model::{
    ASSUMED, ClaimKind, InstanceId, Map, Purpose, Register, Role, Set, Substitution, System, Term,
    variables,
};

#[derive(Clone, Debug)]
pub struct Component {
    pub instance: InstanceId,
    /// What a lemma may read: the local name, the circuit's signal and its role.
    pub ports: Map<Term, (Term, PortRole)>,
    /// The value of each output port, in the terms of `system`.
    pub outputs: Map<Term, Term>,
    pub system: System,
    /// The circuit's wires and registers that belong to it.
    pub body: Set<Term>,
    /// The indices of the circuit's assumptions that it takes with it.
    pub assumptions: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortRole {
    Input,
    Output,
    /// Its clock or restart, a free constant, or the state of a fault that acts inside it.
    Control,
    /// Something that the body leaves open: a free variable, or memory with no first value.
    Choice,
}

/// Cuts components out of one design.
pub struct Splitter<'a> {
    model: &'a FaultModel,
    /// For each faulty signal, the wire that carries its value before any fault.
    healthy: Map<Term, Term>,
}

impl<'a> Splitter<'a> {
    pub fn new(model: &'a FaultModel) -> Self {
        let mut healthy = Map::default();
        for leaf in model.faults.iter().flat_map(|f| &f.effects).flat_map(|effect| &effect.leaves) {
            healthy.entry(leaf.signal).or_insert(leaf.healthy);
        }
        Splitter { model, healthy }
    }

    pub fn healthy(&self, signal: Term) -> Term {
        self.healthy.get(&signal).copied().unwrap_or(signal)
    }

    /// Fault modules on the inputs stay outside, as do those on outputs that the body does not read.
    /// Whatever else of the body `property` reads becomes an output too.
    pub fn component(&self, id: InstanceId, property: Term) -> Result<Component, String> {
        let circuit = &self.model.circuit;
        let instance = circuit.instance(id);
        let name = |var: Term| var.var_name().unwrap_or_default();
        let inputs: Set<Term> =
            instance.node.leaves(Role::Input).map(|x| instance.var(x)).collect();
        let enters = |var: Term| {
            !name(var).starts_with(&instance.prefix)
                || name(var).contains("#released:")
                || inputs.contains(&var)
                || [instance.clock, instance.restart].contains(&var)
        };
        let (domains, assumptions): (Vec<usize>, Vec<usize>) = (0..circuit.conditions.len())
            .filter(|&i| circuit.conditions[i].purpose == Purpose::Assume)
            .filter(|&i| {
                circuit
                    .instance(circuit.conditions[i].instance)
                    .prefix
                    .starts_with(&instance.prefix)
            })
            .partition(|&i| circuit.conditions[i].kind == ClaimKind::Domain);
        let mut constraints: Vec<Term> =
            assumptions.iter().map(|&i| circuit.conditions[i].term).collect();

        let mut signals: Set<Term> =
            instance.node.leaves(Role::Output).map(|y| instance.var(y)).collect();
        let roots = signals.iter().map(|&signal| self.healthy(signal));
        let reached =
            circuit.cone_within(roots.chain(constraints.iter().copied()), |var| !enters(var));
        let defined = |var: Term| {
            !enters(var)
                && (circuit.wires.contains_key(&var) || circuit.registers.contains_key(&var))
        };
        // Another name for an input is no secret of the body.
        let alias = |var: Term| {
            name(var).ends_with(ASSUMED)
                && circuit.wires.get(&var).is_some_and(|x| inputs.contains(x))
        };
        let body: Set<Term> =
            reached.iter().copied().filter(|&var| defined(var) && !alias(var)).collect();
        let read = circuit.cone_within([property], |var| {
            !enters(var) && !body.contains(&var) && !signals.contains(&var)
        });
        signals.extend(read.into_iter().filter(|var| body.contains(var)));
        let domains = domains.into_iter().map(|i| circuit.conditions[i].term);
        constraints
            .extend(domains.filter(|&d| variables([d]).iter().all(|var| reached.contains(var))));

        let strip = |var: Term| match name(var).strip_prefix(&instance.prefix) {
            Some(local) => Term::var(local, var.sort()),
            None if name(var).starts_with(['#', ':']) => var,
            None => Term::var(format!("#outer:{}", name(var)), var.sort()),
        };
        let mut ports = Map::default();
        for &input in &inputs {
            ports.insert(strip(input), (input, PortRole::Input));
        }
        for &signal in &signals {
            let leaving = if reached.contains(&signal) { signal } else { self.healthy(signal) };
            ports.insert(strip(signal), (leaving, PortRole::Output));
        }
        let mut circuit_var = Map::default();
        for &var in &reached {
            if circuit_var.insert(strip(var), var).is_some() {
                return Err(format!(
                    "two signals of `{}` are both called {:?}",
                    instance.label,
                    strip(var)
                ));
            }
            let register = circuit.registers.get(&var);
            if enters(var) {
                ports.entry(strip(var)).or_insert((var, PortRole::Control));
            } else if !defined(var) || register.is_some_and(|register| register.init.is_none()) {
                ports.entry(strip(var)).or_insert((var, PortRole::Choice));
            }
        }

        let leaves =
            reached.iter().filter(|&&var| !defined(var) || circuit.registers.contains_key(&var));
        let mut localised = Substitution::new(leaves.map(|&var| (var, strip(var))));
        let mut local = |term| localised.expand(term, &circuit.wires);
        let leaving = ports.iter().filter(|(_, (_, role))| *role == PortRole::Output);
        let outputs: Map<Term, Term> =
            leaving.map(|(&port, &(signal, _))| (port, local(signal))).collect();
        let constraints = constraints.into_iter().map(&mut local).collect();
        let system = System::gather(constraints, outputs.values().copied(), |var| {
            let signal = circuit_var
                .get(&var)
                .filter(|&&v| body.contains(&v) || name(v).starts_with("::"))?;
            circuit.registers.get(signal).map(|r| Register { init: r.init, next: local(r.next) })
        });
        Ok(Component { instance: id, ports, outputs, system, body, assumptions })
    }
}

impl Component {
    /// The local names of the ports in one role.
    pub fn ports(&self, role: PortRole) -> impl Iterator<Item = Term> + '_ {
        self.ports.iter().filter(move |(_, port)| port.1 == role).map(|(&local, _)| local)
    }

    /// A port's value in the terms of `system`.
    pub fn inside(&self, port: Term) -> Option<Term> {
        self.ports.contains_key(&port).then(|| self.outputs.get(&port).copied().unwrap_or(port))
    }

    /// A port's signal in the circuit.
    pub fn outside(&self, port: Term) -> Option<Term> {
        self.ports.get(&port).map(|&(signal, _)| signal)
    }
}
