//! What depends on what within one step, leaf by leaf and through calls.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::model::{Claim, ClaimKind, Map, Node, Role, Set, Term};

/// A node, with what its callers need to know of it.
pub struct Compiled {
    pub node: Arc<Node>,
    /// One for each of the node's calls.
    pub callees: Vec<Arc<Compiled>>,
    pub has_memory: bool,
    /// It claims and chooses nothing, so its outputs are all that it does.
    pub is_plain: bool,
    /// It is, or calls, a node without a body.
    pub is_open: bool,
    /// The claims that it makes only as a main node.
    pub as_main: Vec<Claim>,
    /// Its size and its depth of calls, once flattened.
    pub size: usize,
    pub depth: usize,
    /// For each leaf of the outputs, the leaves of the inputs that it reads in the same step.
    summary: OnceLock<Vec<Vec<usize>>>,
}

/// The terms of a node, each after those that it reads in the same step.
struct Graph {
    positions: FxHashMap<Term, usize>,
    reads: Vec<Vec<usize>>,
}

impl Compiled {
    pub fn new(
        node: Node,
        callees: Vec<Arc<Compiled>>,
        as_main: Vec<Claim>,
        own_size: usize,
    ) -> Compiled {
        Compiled {
            is_open: (!node.has_body && !node.choices.is_empty())
                || callees.iter().any(|c| c.is_open),
            as_main,
            has_memory: !node.registers.is_empty() || callees.iter().any(|c| c.has_memory),
            is_plain: node.claims.is_empty()
                && node.choices.is_empty()
                && callees.iter().all(|callee| callee.is_plain),
            size: callees.iter().map(|callee| callee.size).fold(own_size, usize::saturating_add),
            depth: 1 + callees.iter().map(|callee| callee.depth).max().unwrap_or(0),
            summary: OnceLock::new(),
            node: Arc::new(node),
            callees,
        }
    }

    /// The variables on an instantaneous cycle, each reading the next, if there is one.
    pub fn cycle(&self) -> Option<Vec<Term>> {
        let roots = self.node.wires.keys().copied();
        self.graph(roots).err()
    }

    fn graph(&self, roots: impl Iterator<Item = Term>) -> Result<Graph, Vec<Term>> {
        const OPEN: usize = usize::MAX;
        let mut through_calls: FxHashMap<Term, Vec<Term>> = FxHashMap::default();
        for (call, callee) in self.node.calls.iter().zip(&self.callees) {
            for (&result, inputs) in call.results.iter().zip(callee.summary()) {
                let args = inputs.iter().map(|&input| call.args[input]);
                through_calls.insert(result, args.chain([call.clock, call.restart]).collect());
            }
        }
        let reads = |term: Term| match term.is_var() {
            false => term.args(),
            true => (self.node.wires.get(&term).map(std::slice::from_ref))
                .or_else(|| through_calls.get(&term).map(Vec::as_slice))
                .unwrap_or_default(),
        };
        let mut graph = Graph { positions: FxHashMap::default(), reads: Vec::new() };
        let mut path: Vec<(Term, &[Term], usize)> = Vec::new();
        for root in roots {
            let mut next = Some(root);
            while next.is_some() || !path.is_empty() {
                if let Some(term) = next.take() {
                    match graph.positions.get(&term) {
                        Some(&OPEN) => {
                            let cycle = path.iter().map(|step| step.0).skip_while(|&t| t != term);
                            return Err(cycle.filter(|term| term.is_var()).collect());
                        }
                        Some(_) => continue,
                        None => graph.positions.insert(term, OPEN),
                    };
                    path.push((term, reads(term), 0));
                }
                let Some((term, operands, done)) = path.last_mut() else { break };
                next = operands.get(*done).copied();
                *done += 1;
                if next.is_none() {
                    graph.reads.push(operands.iter().map(|read| graph.positions[read]).collect());
                    graph.positions.insert(*term, graph.reads.len() - 1);
                    path.pop();
                }
            }
        }
        Ok(graph)
    }

    fn summary(&self) -> &[Vec<usize>] {
        self.summary.get_or_init(|| {
            let outputs: Vec<Term> = self.node.leaves(Role::Output).collect();
            let inputs: Vec<Term> = self.node.leaves(Role::Input).collect();
            let mut summary = self.sources(&outputs, &inputs);
            if !self.node.has_body {
                self.add_ties(&mut summary, &outputs, &inputs);
            }
            summary
        })
    }

    /// For each root, the positions of the sources that it reads. Takes 128 sources in one pass.
    fn sources(&self, roots: &[Term], sources: &[Term]) -> Vec<Vec<usize>> {
        let graph = self.graph(roots.iter().copied()).expect("a callee has no cycle");
        let mut found = vec![Vec::new(); roots.len()];
        for (chunk, sources) in sources.chunks(128).enumerate() {
            let mut masks = vec![0u128; graph.reads.len()];
            for (bit, source) in sources.iter().enumerate() {
                graph.positions.get(source).into_iter().for_each(|&at| masks[at] |= 1 << bit);
            }
            for (at, reads) in graph.reads.iter().enumerate() {
                masks[at] = reads.iter().fold(masks[at], |mask, &read| mask | masks[read]);
            }
            for (root, found) in roots.iter().zip(&mut found) {
                let mut mask = masks[graph.positions[root]];
                while mask != 0 {
                    found.push(128 * chunk + mask.trailing_zeros() as usize);
                    mask &= mask - 1;
                }
            }
        }
        found
    }

    /// Without a body, an output reads the inputs to which some chain of guarantees ties it.
    fn add_ties(&self, summary: &mut [Vec<usize>], outputs: &[Term], inputs: &[Term]) {
        let claims = self.node.claims.iter();
        let claims =
            claims.filter(|c| matches!(c.kind, ClaimKind::Guarantee | ClaimKind::Assertion));
        let claims: Vec<Term> = claims.map(|claim| claim.term).collect();
        let chosen = outputs.iter().map(|output| self.node.wires[output]);
        let signals: Vec<Term> = chosen.chain(inputs.iter().copied()).collect();
        let mut groups = petgraph::unionfind::UnionFind::<usize>::new(outputs.len());
        let ties = self.sources(&claims, &signals);
        let ties = ties.iter().map(|tie| tie.split_at(tie.partition_point(|&s| s < outputs.len())));
        for pair in ties.clone().flat_map(|(tied, _)| tied.windows(2)) {
            groups.union(pair[0], pair[1]);
        }
        let mut read: Map<usize, Set<usize>> = Map::default();
        for (tied, inputs) in ties.filter(|(tied, _)| !tied.is_empty()) {
            let inputs = inputs.iter().map(|signal| signal - outputs.len());
            read.entry(groups.find(tied[0])).or_default().extend(inputs);
        }
        for (output, summary) in summary.iter_mut().enumerate() {
            summary.extend(read.get(&groups.find(output)).into_iter().flatten());
        }
    }
}

/// The error for a cycle, without its place.
pub fn cycle_error(cycle: &[Term]) -> Diagnostic {
    const SHOWN: usize = 12;
    let names = cycle.iter().filter_map(|var| var.var_name());
    let names: Vec<&str> = names.filter(|name| !name.contains("#out#")).collect();
    let mut shown: Vec<&str> = names.iter().copied().take(SHOWN).collect();
    shown.extend((names.len() > SHOWN).then_some("...").into_iter().chain(names.first().copied()));
    let first = shown.first().unwrap_or(&"");
    Diagnostic::new(format!(
        "instantaneous cycle: `{first}` depends on itself within one step ({})",
        shown.join(" -> ")
    ))
    .hint("put a `pre` somewhere on the cycle")
}
