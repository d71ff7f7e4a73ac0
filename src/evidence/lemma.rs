//! One clause of a safety interface: while the assumption has held, so does the guarantee.
//!
//! The assumption is part of the statement, not a hypothesis of its proof. A lemma is therefore true
//! of every run, and lemmas that lean on each other within one step prove nothing together.

use super::Component;
use crate::model::{Map, Proof, Register, Sort, Substitution, System, Term, variables};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lemma {
    /// Memory of the lemma's own, computed from the ports.
    pub ghosts: Map<Term, Register>,
    pub assume: Term,
    pub guarantee: Term,
    pub origin: Origin,
}

/// Where the idea for a lemma came from. It has no bearing on its truth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    Contract,
    /// An assertion of the node, or the contract of a node without a body.
    Assumed,
    /// A limit that the design mentions, carried from inputs to outputs.
    Limit,
    /// The whole input-output relation of a small node.
    Exact,
    /// A port behaviour of a false counterexample, generalised.
    Refinement,
}

/// A lemma with its proof on the component alone.
#[derive(Clone, Debug)]
pub struct ProvedLemma {
    pub lemma: Lemma,
    pub proof: Proof,
}

/// A lemma attached to some signals.
pub struct Monitor {
    pub registers: Map<Term, Register>,
    pub assume: Term,
    /// The register that says that the assumption held in all earlier steps, or `true`.
    pub held_before: Term,
    pub guarantee: Term,
    /// The whole statement, for this step.
    pub holds: Term,
}

/// The ghost that is true in step 0 only.
pub fn first_step() -> (Term, Register) {
    (Term::var("#step0", Sort::Bool), Register::new(Term::bool(true), Term::bool(false)))
}

impl Lemma {
    /// Names the lemma by its content, so that its registers keep their names from run to run.
    pub fn id(&self) -> String {
        let ghosts = self.ghosts.iter().flat_map(|(&var, r)| [var, r.init.unwrap_or(var), r.next]);
        let parts: Vec<Term> = [self.assume, self.guarantee].into_iter().chain(ghosts).collect();
        format!("{:016x}", Term::apply("lemma", &parts, Sort::Bool).fingerprint())
    }

    /// The name that a ghost has in a monitor.
    pub fn ghost(&self, prefix: &str, ghost: Term) -> Term {
        let name = ghost.var_name().unwrap_or_default();
        Term::var(format!("{prefix}#lemma:{}:{name}", self.id()), ghost.sort())
    }

    /// Every term that the lemma consists of.
    pub fn terms(&self) -> impl Iterator<Item = Term> + '_ {
        [self.assume, self.guarantee]
            .into_iter()
            .chain(self.ghosts.values().map(|ghost| ghost.next))
    }

    /// The lemma with some of its ports replaced.
    pub fn substitute(&self, ports: &mut Substitution) -> Lemma {
        let (assume, guarantee) = (ports.apply(self.assume), ports.apply(self.guarantee));
        let memory = System { registers: self.ghosts.clone(), constraints: Vec::new() };
        let ghosts = memory.substitute(ports).slice([assume, guarantee]).registers;
        Lemma { ghosts, assume, guarantee, origin: self.origin }
    }

    /// Attaches the lemma to the signals that `port` gives. Its registers' names begin with `prefix`.
    pub fn monitor(
        &self,
        prefix: &str,
        port: impl Fn(Term) -> Option<Term>,
    ) -> Result<Monitor, String> {
        let fits = |(var, r): (&Term, &Register)| {
            var.is_var()
                && r.next.sort() == var.sort()
                && r.init.is_none_or(|init| init.value().is_some() && init.sort() == var.sort())
        };
        if !self.ghosts.iter().all(fits)
            || [self.assume, self.guarantee].map(Term::sort) != [Sort::Bool; 2]
        {
            return Err("a lemma is not well typed".into());
        }
        let mut pairs: Vec<(Term, Term)> =
            self.ghosts.keys().map(|&g| (g, self.ghost(prefix, g))).collect();
        for var in variables(self.terms()).into_iter().filter(|var| !self.ghosts.contains_key(var))
        {
            pairs.push((
                var,
                port(var).ok_or_else(|| format!("a lemma reads {var:?}, which is no port"))?,
            ));
        }
        let mut bound = Substitution::new(pairs);
        let mut registers: Map<Term, Register> = (self.ghosts.iter())
            .map(|(&var, r)| {
                (bound.apply(var), Register { init: r.init, next: bound.apply(r.next) })
            })
            .collect();
        let (assume, guarantee) = (bound.apply(self.assume), bound.apply(self.guarantee));
        let mut held_before = Term::bool(true);
        if !self.assume.is_true() {
            held_before = Term::var(format!("{prefix}#lemma:{}#held", self.id()), Sort::Bool);
            registers.insert(held_before, Register::new(Term::bool(true), held_before & assume));
        }
        let holds = (held_before & assume).implies(guarantee);
        Ok(Monitor { registers, assume, held_before, guarantee, holds })
    }

    /// The premise: the component alone with this lemma's monitor.
    pub fn premise(&self, component: &Component) -> Result<(System, Monitor), String> {
        let monitor = self.monitor("", |port| component.inside(port))?;
        let mut system = component.system.clone();
        system.registers.extend(monitor.registers.clone());
        Ok((system, monitor))
    }
}
