//! Stored evidence, bound by its names to a design. What comes out is well formed, and not yet true.

use std::sync::Arc;

use super::proofs::{
    Evidence, Ghost, StoredComposition, StoredCover, StoredFinding, StoredLemma, StoredOpen,
    StoredOrigin, StoredPremise, StoredProof, StoredRule, StoredWitness, path,
};
use super::spell;
use super::terms::Terms;
use super::trace::{Misfit, Vocabulary};
use crate::evidence::{
    Argument, Composition, Cover, Finding, Lemma, Open, Origin, Premise, ProvedLemma, Rule, Scope,
    Witness,
};
use crate::faults::{FaultModel, Region};
use crate::model::{InstanceId, Map, Proof, Purpose, Register, Set, Term, display_name};

pub struct Reader<'a> {
    misfit: Misfit,
    vocabulary: Vocabulary<'a>,
    properties: Set<&'a String>,
    instances: Map<&'a str, InstanceId>,
    terms: Terms,
    lemmas: Vec<Arc<ProvedLemma>>,
    /// In their stored order. Only those that were skipped are `Err`.
    covers: Vec<Result<Arc<Cover>, String>>,
}

impl<'a> Reader<'a> {
    pub fn new(evidence: &Evidence, model: &'a FaultModel, misfit: Misfit) -> Result<Self, String> {
        let terms = Terms::read(&evidence.terms)?;
        let lemmas = evidence.lemmas.iter().map(|stored| lemma(stored, &terms).map(Arc::new));
        let calls = model.circuit.instances.iter().enumerate().skip(1);
        let mut reader = Reader {
            misfit,
            vocabulary: Vocabulary::new(model),
            properties: model.circuit.conditions(Purpose::Prove).map(|c| &c.name).collect(),
            instances: calls.map(|(index, call)| (path(call), InstanceId(index))).collect(),
            lemmas: lemmas.collect::<Result<_, _>>()?,
            terms,
            covers: Vec::new(),
        };
        for (place, stored) in evidence.covers.iter().enumerate() {
            match reader.cover(stored).map_err(|cause| format!("cover {place}: {cause}")) {
                Err(cause) if misfit == Misfit::Refuse => return Err(cause),
                cover => reader.covers.push(cover.map(Arc::new)),
            }
        }
        Ok(reader)
    }

    /// The covers, each with its place.
    pub fn covers(&self) -> impl Iterator<Item = (usize, &Arc<Cover>)> {
        self.covers.iter().enumerate().filter_map(|(place, c)| Some((place, c.as_ref().ok()?)))
    }

    /// Fills an empty finding with its stored evidence.
    pub fn finding(&self, stored: &StoredFinding, empty: Finding) -> Result<Finding, String> {
        let covers = stored.covers.iter().map(|&place| match self.covers.get(place) {
            Some(Ok(cover)) if cover.goal.contains(&stored.name) => Ok(Arc::clone(cover)),
            Some(_) => Err(format!("cover {place} is no proof of it")),
            None => Err(format!("there is no cover {place}")),
        });
        let witnesses = |list: &[StoredWitness]| {
            self.misfit.collect(list.iter().map(|witness| {
                let located = |cause| format!("the trace of {}: {cause}", spell(&witness.faults));
                self.witness(witness).map_err(located)
            }))
        };
        let mut finding = Finding {
            covers: self.misfit.collect(covers)?,
            witnesses: witnesses(&stored.witnesses)?,
            sequences: witnesses(&stored.sequences)?,
            open: self.misfit.collect(stored.open.iter().map(|open| self.open(open)))?,
            stopped: stored.stopped.clone(),
            ..empty
        };
        // The fault file may list its faults in another order by now.
        finding.witnesses.sort_by(|a, b| a.faults.cmp(&b.faults));
        Ok(finding)
    }

    fn cover(&self, cover: &StoredCover) -> Result<Cover, String> {
        let names = &self.vocabulary;
        let rule = match &cover.rule {
            StoredRule::Lasting => Rule::Lasting,
            StoredRule::Concurrent => Rule::Concurrent,
            StoredRule::After { late, early, strictly } => Rule::After {
                late: names.fault(late)?,
                early: names.fault(early)?,
                strictly: *strictly,
            },
        };
        // An excluded set that has lost a fault goes as a whole, since what is left of it excludes more.
        let excluding = cover.excluding.iter().map(|set| names.fault_set(set, Misfit::Refuse));
        let region = Region {
            among: names.fault_set(&cover.among, self.misfit)?,
            at_most: cover.at_most,
            excluding: self.misfit.collect(excluding)?,
        };
        let proof = proof(&cover.proof, &self.terms)?;
        let argument = match &cover.composition {
            None => Argument::Monolithic(proof),
            Some(stored) => Argument::Compositional(self.composition(stored, proof)?),
        };
        let goal = cover.goal.iter().map(|name| match self.properties.contains(name) {
            true => Ok(name.clone()),
            false => Err(format!("there is no property `{name}`")),
        });
        Ok(Cover { goal: self.misfit.collect(goal)?, scope: Scope { region, rule }, argument })
    }

    fn composition(&self, stored: &StoredComposition, proof: Proof) -> Result<Composition, String> {
        let premises: Vec<Premise> =
            self.misfit.collect(stored.premises.iter().map(|premise| self.premise(premise)))?;
        let present: Set<InstanceId> = premises.iter().map(|premise| premise.instance).collect();
        let has_premise = |output: Term| {
            let name = output.var_name().unwrap_or_default();
            let mut calls =
                name.match_indices('/').filter_map(|(end, _)| self.instances.get(&name[..end]));
            match calls.any(|call| present.contains(call)) {
                true => Ok(output),
                false => Err(format!("the premise for `{}` is missing", display_name(output))),
            }
        };
        let order = self.terms.all(&stored.order)?.into_iter().map(has_premise);
        Ok(Composition { premises, order: self.misfit.collect(order)?, proof })
    }

    fn premise(
        &self,
        StoredPremise { component, lemmas }: &StoredPremise,
    ) -> Result<Premise, String> {
        let instance = self.instances.get(component.as_str());
        let lemma = |&place: &usize| {
            self.lemmas.get(place).cloned().ok_or_else(|| format!("there is no lemma {place}"))
        };
        Ok(Premise {
            instance: *instance.ok_or_else(|| format!("there is no component `{component}`"))?,
            lemmas: self.misfit.collect(lemmas.iter().map(lemma))?,
        })
    }

    fn witness(&self, witness: &StoredWitness) -> Result<Witness, String> {
        Ok(Witness {
            faults: self.vocabulary.fault_set(&witness.faults, self.misfit)?,
            trace: self.vocabulary.read(&witness.run, self.misfit)?,
        })
    }

    fn open(&self, open: &StoredOpen) -> Result<Open, String> {
        let run = open.abstract_run.as_ref().map(|run| self.vocabulary.read(run, self.misfit));
        Ok(Open {
            faults: self.vocabulary.fault_set(&open.faults, Misfit::Refuse)?,
            reason: open.reason.clone(),
            abstract_run: run.transpose()?,
        })
    }
}

fn lemma(stored: &StoredLemma, terms: &Terms) -> Result<ProvedLemma, String> {
    let ghost = |ghost: &Ghost| {
        let init = ghost.init.map(|init| terms.get(init)).transpose()?;
        Ok((terms.get(ghost.var)?, Register { init, next: terms.get(ghost.next)? }))
    };
    let lemma = Lemma {
        ghosts: stored.ghosts.iter().map(ghost).collect::<Result<_, String>>()?,
        assume: terms.get(stored.assume)?,
        guarantee: terms.get(stored.guarantee)?,
        origin: match stored.origin {
            StoredOrigin::Contract => Origin::Contract,
            StoredOrigin::Assumed => Origin::Assumed,
            StoredOrigin::Limit => Origin::Limit,
            StoredOrigin::Exact => Origin::Exact,
            StoredOrigin::Refinement => Origin::Refinement,
        },
    };
    Ok(ProvedLemma { lemma, proof: proof(&stored.proof, terms)? })
}

fn proof(stored: &StoredProof, terms: &Terms) -> Result<Proof, String> {
    Ok(Proof { depth: stored.depth, invariants: terms.all(&stored.invariants)? })
}
