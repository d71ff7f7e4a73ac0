//! Why a set is in its class: where a fault travels, and which components stop it.

use crate::evidence::{Class, Cover, Finding, Lemma, Origin, Premise, Witness, may};
use crate::faults::{FaultModel, FaultSet};
use crate::interface::Clause;
use crate::model::{
    InstanceId, Map, Role, Set, Simulator, Substitution, Term, Trace, Type, Value, conjuncts,
};

/// The first step in which a port differs from the same run without faults.
#[derive(Clone, Debug)]
pub struct Hop {
    pub step: usize,
    pub signal: Term,
    pub ty: Type,
    pub healthy: Value,
}

/// A component at which a tolerated fault stops.
#[derive(Clone, Debug)]
pub struct Containment {
    pub instance: InstanceId,
    /// What it assumes of its inputs, in Lustre: `true` if nothing.
    pub assume: String,
}

/// Follows faults from port to port, for the runs of one property.
pub struct Tracer<'a> {
    model: &'a FaultModel,
    /// In the order in which a step computes them.
    ports: Vec<(Term, Type)>,
    simulator: Simulator,
}

impl<'a> Tracer<'a> {
    pub fn new(model: &'a FaultModel, finding: &Finding) -> Self {
        let circuit = &model.circuit;
        let mut named: Map<Term, Type> = Map::default();
        for &id in circuit.main().children.iter().chain([&InstanceId::MAIN]) {
            let roles = [Role::Input, Role::Output].map(|role| circuit.instance(id).signals(role));
            named.extend(roles.into_iter().flatten().map(|(signal, ty)| (signal, ty.clone())));
        }
        for effect in model.faults.iter().flat_map(|fault| &fault.effects) {
            named.extend(effect.leaves.iter().map(|leaf| (leaf.signal, leaf.ty.clone())));
        }
        let relevant = circuit.cone([finding.property.term]);
        let order =
            circuit.in_step_order(named.keys().copied().filter(|signal| relevant.contains(signal)));
        let ports: Vec<_> =
            order.into_iter().map(|signal| (signal, named[&signal].clone())).collect();
        let (system, watched) = circuit.system_with(
            &ports.iter().map(|port| port.0).collect::<Vec<_>>(),
            [],
            Substitution::default(),
        );
        Tracer { model, ports, simulator: Simulator::new(&system, &watched) }
    }

    pub fn propagation(&self, witness: &Witness) -> Vec<Hop> {
        let mut without_faults: Trace = witness.trace.clone();
        for fault in witness.faults.iter().map(|id| self.model.fault(id)) {
            without_faults.steps.iter_mut().for_each(|step| drop(step.swap_remove(&fault.trigger)));
        }
        let (Ok(faulty), Ok(healthy)) =
            (self.simulator.run(&witness.trace), self.simulator.run(&without_faults))
        else {
            return Vec::new();
        };
        let hop = |(index, (signal, ty)): (usize, &(Term, Type))| {
            let step = (0..faulty.steps.len())
                .find(|&step| faulty.steps[step][index] != healthy.steps[step][index])?;
            Some(Hop {
                step,
                signal: *signal,
                ty: ty.clone(),
                healthy: healthy.steps[step][index].clone(),
            })
        };
        let mut hops: Vec<Hop> = self.ports.iter().enumerate().filter_map(hop).collect();
        hops.sort_by_key(|hop| hop.step);
        hops
    }
}

/// Finds the components that stop the faults of tolerated sets, for one property.
pub struct Containers<'a> {
    model: &'a FaultModel,
    finding: &'a Finding,
    /// For each component and each of its inputs, the signals that lead there from other components.
    feeds: Map<InstanceId, Vec<Set<Term>>>,
    /// The components' outputs, each with its component.
    sources: Map<Term, InstanceId>,
    /// For each such signal, the components that it leads to.
    readers: Map<Term, Set<InstanceId>>,
}

impl<'a> Containers<'a> {
    pub fn new(model: &'a FaultModel, finding: &'a Finding) -> Self {
        let circuit = &model.circuit;
        let components: Set<InstanceId> = finding
            .covers
            .iter()
            .flat_map(|cover| cover.premises())
            .map(|premise| premise.instance)
            .collect();
        let ports = |id: InstanceId, role| {
            circuit.instance(id).signals(role).into_iter().map(|(signal, _)| signal)
        };
        let sources: Map<Term, InstanceId> = components
            .iter()
            .flat_map(|&id| ports(id, Role::Output).map(move |y| (y, id)))
            .collect();
        let feed = |input: Term| circuit.cone_within([input], |var| !sources.contains_key(&var));
        let feeds: Map<InstanceId, Vec<Set<Term>>> =
            components.iter().map(|&id| (id, ports(id, Role::Input).map(feed).collect())).collect();
        let mut readers: Map<Term, Set<InstanceId>> = Map::default();
        for (&id, feeds) in &feeds {
            for &signal in feeds.iter().flatten() {
                readers.entry(signal).or_default().insert(id);
            }
        }
        Containers { model, finding, feeds, sources, readers }
    }

    /// For a set with a compositional proof, the first components on its way that stop it: one that
    /// weighs the faulty signals against others, or whose guarantee keeps its outputs in bounds all
    /// the same. With none, the set cannot reach the property, or the property has the margin for it.
    pub fn containment(&self, set: &FaultSet) -> Vec<Containment> {
        let Class::Tolerated(cover) = self.finding.class(set) else { return Vec::new() };
        let (circuit, premises) = (&self.model.circuit, cover.premises());
        let in_force = InForce::new(self.model, cover, set);
        let effects = || set.iter().flat_map(|id| &self.model.fault(id).effects);
        let mut faulty: Set<Term> =
            effects().flat_map(|effect| &effect.leaves).map(|leaf| leaf.signal).collect();
        let is_inside = |premise: &&Premise| {
            let prefix = &circuit.instance(premise.instance).prefix;
            faulty.iter().any(|signal| {
                !self.sources.contains_key(signal)
                    && signal.var_name().is_some_and(|name| name.starts_with(prefix))
            })
        };
        let readers = |signal: &Term| self.readers.get(signal).into_iter().flatten().copied();
        let mut reached: Set<InstanceId> = premises
            .iter()
            .filter(is_inside)
            .map(|premise| premise.instance)
            .chain(faulty.iter().flat_map(readers))
            .collect();

        let (mut stops, mut next) = (Vec::new(), 0);
        while let Some(&id) = reached.get_index(next) {
            next += 1;
            let instance = circuit.instance(id);
            let lemmas = premises
                .iter()
                .find(|premise| premise.instance == id)
                .map(|premise| in_force.lemmas(premise))
                .unwrap_or_default();
            let peers = |is_faulty: bool| -> Set<InstanceId> {
                let feeds =
                    self.feeds[&id].iter().filter(|feed| feed.is_disjoint(&faulty) != is_faulty);
                feeds.flatten().filter_map(|signal| self.sources.get(signal).copied()).collect()
            };
            let weighs = !peers(false).is_subset(&peers(true));
            let bounds = lemmas.iter().any(|lemma| lemma.origin != Origin::Exact);
            if lemmas.is_empty() || !(bounds || weighs) {
                for (output, _) in instance.signals(Role::Output) {
                    reached.extend(readers(&output));
                    faulty.insert(output);
                }
                continue;
            }
            let assumptions = lemmas.iter().map(|lemma| Clause::new(lemma, &instance.node).assume);
            let assumptions: Set<String> = assumptions.filter(|text| text != "true").collect();
            let assume = if assumptions.is_empty() {
                "true".into()
            } else {
                Vec::from_iter(assumptions).join(" and ")
            };
            stops.push(Containment { instance: id, assume });
        }
        stops
    }
}

/// Which lemmas' assumptions a proof shows to hold under one set of faults.
pub struct InForce<'a> {
    model: &'a FaultModel,
    facts: Set<Term>,
}

impl<'a> InForce<'a> {
    pub fn new(model: &'a FaultModel, cover: &Cover, set: &FaultSet) -> Self {
        let invariants = &cover.proof().invariants;
        let mut chosen = Substitution::new(
            model.all_faults().iter().map(|id| (may(model, id), Term::bool(set.contains(id)))),
        );
        let facts = conjuncts(invariants.iter().map(|&invariant| chosen.apply(invariant)))
            .into_iter()
            .collect();
        InForce { model, facts }
    }

    pub fn lemmas<'p>(&self, premise: &'p Premise) -> Vec<&'p Lemma> {
        let prefix = &self.model.circuit.instance(premise.instance).prefix;
        let holds = |lemma: &&Lemma| {
            let held = lemma.monitor(prefix, Some).map(|monitor| monitor.held_before);
            held.is_ok_and(|held| held.is_true() || self.facts.contains(&held))
        };
        premise.lemmas.iter().map(|proved| &proved.lemma).filter(holds).collect()
    }
}

/// What to try for an `unknown` with this reason.
pub fn advice(reason: &str) -> &'static str {
    let advice = [
        (
            "time limit",
            "raise --timeout and resume with --baseline; or state an invariant as a further property, or a contract",
        ),
        ("interrupted", "resume with --baseline on the certificate that was written"),
        ("memory", "raise --memory, lower --order, or split the work with --shard"),
        ("too coarse", "give the components contracts, or use --mode auto"),
        ("without a body", "strengthen that node's contract or interface, or give it a body"),
        ("share", "run the other shares, and join them with `siv merge`"),
        ("not analysed", "raise --order"),
    ];
    let fitting = advice.iter().find(|(cue, _)| reason.contains(cue));
    fitting.map_or("avoid non-linear arithmetic on the way to the property, or state an invariant as a further property", |&(_, advice)| advice)
}
