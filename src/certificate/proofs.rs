//! The evidence as it is stored, and the way there from the findings. [`super::restore`] leads back.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::terms::{StoredTerm, TermIndex, TermWriter};
use super::trace::{StoredRun, Vocabulary};
use crate::evidence::{Argument, Cover, Finding, Origin, ProvedLemma, Rule, Witness};
use crate::faults::FaultModel;
use crate::model::{Instance, Map, Proof, Set};

/// What the statement rests on.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Evidence {
    pub properties: Vec<StoredFinding>,
    /// Each is stored once, however many properties it proves.
    pub covers: Vec<StoredCover>,
    /// Each is stored once, however many components keep it.
    pub lemmas: Vec<StoredLemma>,
    pub terms: Vec<StoredTerm>,
}

/// The evidence for one property.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Finding")]
pub struct StoredFinding {
    pub name: String,
    /// Places in `covers`, from 0.
    pub covers: Vec<usize>,
    pub witnesses: Vec<StoredWitness>,
    /// More runs of cut sets, with their faults in other orders.
    pub sequences: Vec<StoredWitness>,
    pub open: Vec<StoredOpen>,
    /// Why a set is unknown that `open` does not speak of.
    pub stopped: Option<String>,
}

/// A proof that the properties in `goal` hold for each set that lies within `among`, has at most `at_most`
/// members and contains none of `excluding`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Cover")]
pub struct StoredCover {
    pub goal: Vec<String>,
    pub rule: StoredRule,
    pub among: Vec<String>,
    pub at_most: Option<usize>,
    pub excluding: Vec<Vec<String>>,
    /// Null for a proof on the whole design.
    pub composition: Option<StoredComposition>,
    pub proof: StoredProof,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "lowercase")]
#[schemars(rename = "Rule")]
pub enum StoredRule {
    /// The faults that ever occur form such a set. Only this rule makes a set tolerated.
    Lasting,
    /// The faults present in each step do. It earns the bound its credit for repair.
    Concurrent,
    /// As `lasting`, and `late` begins no earlier than `early` or, if `strictly`, after it.
    After { late: String, early: String, strictly: bool },
}

/// The components that the proof knows only by their lemmas.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Composition")]
pub struct StoredComposition {
    pub premises: Vec<StoredPremise>,
    /// The components' outputs, each after those that it reads within a step.
    pub order: Vec<TermIndex>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Premise")]
pub struct StoredPremise {
    /// The call's path from the main node, with `/` between its parts.
    pub component: String,
    /// Places in `lemmas`, from 0.
    pub lemmas: Vec<usize>,
}

/// While `assume` has held, so does `guarantee`. Both read a component's ports and the ghosts.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Lemma")]
pub struct StoredLemma {
    pub origin: StoredOrigin,
    pub assume: TermIndex,
    pub guarantee: TermIndex,
    pub ghosts: Vec<Ghost>,
    pub proof: StoredProof,
}

/// Where the idea for a lemma came from. It has no bearing on its truth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "Origin")]
pub enum StoredOrigin {
    Contract,
    Assumed,
    Limit,
    Exact,
    Refinement,
}

/// Memory of a lemma's own.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Ghost {
    pub var: TermIndex,
    /// Null for any value.
    pub init: Option<TermIndex>,
    pub next: TermIndex,
}

/// The claim and the invariants hold together, by induction over `depth` steps.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Proof")]
pub struct StoredProof {
    pub depth: usize,
    pub invariants: Vec<TermIndex>,
}

/// A run in which exactly these faults occur, and whose last step breaks the property.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Witness")]
pub struct StoredWitness {
    pub faults: Vec<String>,
    pub run: StoredRun,
}

/// Why a set, and so each of its supersets, is unknown.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Open")]
pub struct StoredOpen {
    pub faults: Vec<String>,
    pub reason: String,
    /// A run that fails only if a node without a body behaves as in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub abstract_run: Option<StoredRun>,
}

impl Evidence {
    pub fn of(model: &FaultModel, findings: &[Finding]) -> Evidence {
        let (covers, lemmas, terms) = Default::default();
        let mut writer =
            Writer { model, vocabulary: Vocabulary::new(model), covers, lemmas, terms };
        Evidence {
            properties: findings.iter().map(|finding| writer.finding(finding)).collect(),
            covers: writer.covers.into_values().collect(),
            lemmas: writer.lemmas.into_iter().collect(),
            terms: writer.terms.table,
        }
    }
}

/// The name under which a call is stored.
pub fn path(instance: &Instance) -> &str {
    instance.prefix.trim_end_matches('/')
}

struct Writer<'a> {
    model: &'a FaultModel,
    vocabulary: Vocabulary<'a>,
    covers: Map<*const Cover, StoredCover>,
    lemmas: Set<StoredLemma>,
    terms: TermWriter,
}

impl Writer<'_> {
    fn finding(&mut self, finding: &Finding) -> StoredFinding {
        let covers = finding.covers.iter().map(|cover| self.shared_cover(cover)).collect();
        let witness = |witness: &Witness| StoredWitness {
            faults: self.model.names(&witness.faults),
            run: self.vocabulary.write(&witness.trace),
        };
        let open = finding.open.iter().map(|open| StoredOpen {
            faults: self.model.names(&open.faults),
            reason: open.reason.clone(),
            abstract_run: open.abstract_run.as_ref().map(|run| self.vocabulary.write(run)),
        });
        StoredFinding {
            name: finding.property.name.clone(),
            covers,
            witnesses: finding.witnesses.iter().map(witness).collect(),
            sequences: finding.sequences.iter().map(witness).collect(),
            open: open.collect(),
            stopped: finding.stopped.clone(),
        }
    }

    fn shared_cover(&mut self, cover: &Arc<Cover>) -> usize {
        self.covers.get_index_of(&Arc::as_ptr(cover)).unwrap_or_else(|| {
            let stored = self.cover(cover);
            self.covers.insert_full(Arc::as_ptr(cover), stored).0
        })
    }

    fn cover(&mut self, cover: &Cover) -> StoredCover {
        let (model, region) = (self.model, &cover.scope.region);
        let rule = match cover.scope.rule {
            Rule::Lasting => StoredRule::Lasting,
            Rule::Concurrent => StoredRule::Concurrent,
            Rule::After { late, early, strictly } => {
                let [late, early] = [late, early].map(|id| model.fault(id).name.clone());
                StoredRule::After { late, early, strictly }
            }
        };
        let composition = match &cover.argument {
            Argument::Monolithic(_) => None,
            Argument::Compositional(composition) => Some(StoredComposition {
                premises: (composition.premises.iter())
                    .map(|premise| StoredPremise {
                        component: path(model.circuit.instance(premise.instance)).into(),
                        lemmas: premise.lemmas.iter().map(|lemma| self.lemma(lemma)).collect(),
                    })
                    .collect(),
                order: composition.order.iter().map(|&output| self.terms.add(output)).collect(),
            }),
        };
        StoredCover {
            goal: cover.goal.clone(),
            rule,
            among: model.names(&region.among),
            at_most: region.at_most,
            excluding: region.excluding.iter().map(|set| model.names(set)).collect(),
            composition,
            proof: self.proof(cover.proof()),
        }
    }

    fn lemma(&mut self, ProvedLemma { lemma, proof }: &ProvedLemma) -> usize {
        let ghosts = lemma.ghosts.iter().map(|(&var, register)| Ghost {
            var: self.terms.add(var),
            init: register.init.map(|init| self.terms.add(init)),
            next: self.terms.add(register.next),
        });
        let stored = StoredLemma {
            ghosts: ghosts.collect(),
            assume: self.terms.add(lemma.assume),
            guarantee: self.terms.add(lemma.guarantee),
            proof: self.proof(proof),
            origin: match lemma.origin {
                Origin::Contract => StoredOrigin::Contract,
                Origin::Assumed => StoredOrigin::Assumed,
                Origin::Limit => StoredOrigin::Limit,
                Origin::Exact => StoredOrigin::Exact,
                Origin::Refinement => StoredOrigin::Refinement,
            },
        };
        self.lemmas.insert_full(stored).0
    }

    fn proof(&mut self, proof: &Proof) -> StoredProof {
        let invariants = proof.invariants.iter().map(|&invariant| self.terms.add(invariant));
        StoredProof { depth: proof.depth, invariants: invariants.collect() }
    }
}
