//! A supplier's interface file, read as what is known of a node that has no body here.
//!
//! The file is data from someone else. Its clauses are compiled as expressions, and nothing in it
//! names a file or a command.

use std::sync::Arc;

use super::{
    Clause, Entry, FORMAT, InterfaceFile, Ports, VERSION, declarations, effects_on, faults_on,
};
use crate::diagnostic::{Diagnostic, Result, Source, Span};
use crate::evidence::{Lemma, Origin, Splitter, node_hashes};
use crate::faults::{FaultModel, FaultSet};
use crate::lustre::Program;
use crate::model::{
    Circuit, ClaimKind, Condition, InstanceId, Map, Node, Purpose, Role, Substitution, Term,
};

const REGENERATE: &str =
    "get the file again from its supplier, or make it anew with `siv interface`";

impl InterfaceFile {
    pub fn read(source: &Arc<Source>) -> Result<InterfaceFile> {
        let damaged = |error: toml::de::Error| {
            let span = source.span(error.span().unwrap_or_default());
            Diagnostic::at(&span, format!("this interface file is damaged: {}", error.message()))
                .hint(REGENERATE)
        };
        let table: toml::Table = toml::from_str(&source.text).map_err(damaged)?;
        if table.get("format").and_then(toml::Value::as_str) != Some(FORMAT) {
            return Err(Diagnostic::at(&find(source, "format"), "this is no safety interface")
                .hint(REGENERATE));
        }
        if table.get("version").and_then(toml::Value::as_integer) != Some(VERSION.into()) {
            let message = format!("this release reads interface files of version {VERSION} only");
            return Err(Diagnostic::at(&find(source, "version"), message)
                .hint("use a newer release of siv"));
        }
        let file: InterfaceFile = toml::from_str(&source.text).map_err(damaged)?;
        if file.checksum.as_ref().is_some_and(|checksum| *checksum != file.expected_checksum()) {
            return Err(Diagnostic::at(&find(source, "checksum"), "this interface file is damaged: it was cut short or edited")
                .hint("get the file again; or, if the edit is yours and you vouch for it, delete the checksum line"));
        }
        Ok(file)
    }
}

/// Where some text first stands in the file.
fn find(source: &Arc<Source>, text: &str) -> Span {
    source.span(source.text.find(text).map_or(0..0, |start| start..start + text.len()))
}

/// Adds the file's clauses to the assumptions of each call of its node, if that has no body. Of a node
/// with a body nothing is taken on trust, so the file is only held against it.
pub fn supply(model: &mut FaultModel, program: &Program, source: &Arc<Source>) -> Result<()> {
    let file = InterfaceFile::read(source)?;
    let circuit = &model.circuit;
    let calls: Vec<InstanceId> = (1..circuit.instances.len())
        .map(InstanceId)
        .filter(|&id| circuit.instance(id).node.name == file.node)
        .collect();
    if calls.is_empty() {
        let known = circuit.instances[1..].iter().map(|instance| &instance.node.name);
        let message = format!("the design calls no node `{}`", file.node);
        return Err(Diagnostic::at(&find(source, "node"), message).suggest(&file.node, known));
    }
    let hashes = node_hashes(&circuit.main().node);
    for id in calls {
        let node = Arc::clone(&model.circuit.instance(id).node);
        let other_version = |key: &str, what: String| {
            let message =
                format!("this interface is for another version of `{}`: {what}", node.name);
            Err(Diagnostic::at(&find(source, key), message).hint(REGENERATE))
        };
        for (key, role, declared) in
            [("inputs", Role::Input, &file.inputs), ("outputs", Role::Output, &file.outputs)]
        {
            let squeezed = |list: &[String]| list.join(";").replace(' ', "");
            if squeezed(&declarations(&node, role)) != squeezed(declared) {
                return other_version(
                    key,
                    format!("the design's {key} are ({})", declarations(&node, role).join("; ")),
                );
            }
        }
        if node.has_body {
            if file.hash.as_ref() != hashes.get(&node.name) {
                return other_version("hash", "the body differs".into());
            }
            continue;
        }
        if !file.assertions.is_empty() {
            let message = "this interface rests on the component's own assertions, which a fault here could break";
            return Err(Diagnostic::at(&find(source, "assertions"), message)
                .hint("have the supplier make the file with `siv interface`, which turns them into assumptions"));
        }
        let mut uses: Vec<(&Clause, Option<FaultSet>)> =
            file.nominal.iter().map(|clause| (clause, None)).collect();
        for entry in file.single.iter().chain(&file.double) {
            uses.extend(
                matching_faults(model, id, entry)
                    .iter()
                    .flat_map(|set| entry.clause.iter().map(|clause| (clause, Some(set.clone())))),
            );
        }
        for (number, (clause, faults)) in uses.into_iter().enumerate() {
            let span = find(source, clause.guarantee.lines().next().unwrap_or_default());
            let (lemma, observed) = compile(clause, &node, program).map_err(|cause| {
                Diagnostic::at(
                    &span,
                    format!("this clause does not fit `{}`: {}", node.name, cause.message()),
                )
                .hint(REGENERATE)
            })?;
            assume(model, id, &lemma, &observed, faults.as_ref(), number + 1, span)?;
        }
    }
    Ok(())
}

/// The faults of this design that an entry speaks of: those with its names and the very same effects.
fn matching_faults(model: &FaultModel, id: InstanceId, entry: &Entry) -> Option<FaultSet> {
    let set: FaultSet =
        entry.faults.iter().map(|name| model.find_fault(name)).collect::<Option<_>>()?;
    (entry.ports == Ports::Outer && effects_on(model, id, &set) == entry.effects).then_some(set)
}

/// The clause as a lemma over the node's ports, and the variables that it observes.
fn compile(clause: &Clause, node: &Node, program: &Program) -> Result<(Lemma, Vec<Term>)> {
    let ports = [Role::Input, Role::Output].map(|role| declarations(node, role)).concat();
    let signals = [&ports[..], &clause.observes, &clause.hidden].concat();
    let ghosts: Vec<(&str, &str)> =
        clause.ghosts.iter().map(|ghost| ghost.split_once('=').unwrap_or((ghost, ""))).collect();
    let declared: String =
        ghosts.iter().map(|(declaration, _)| format!("var {declaration};\n")).collect();
    let defined = |&(declaration, value): &(&str, &str)| {
        format!("{} = {value}\n;", declaration.split(':').next().unwrap_or_default())
    };
    let text = format!(
        "node siv_clause({}) returns (siv_assume, siv_guarantee: bool);\n{declared}let\n{}\nsiv_assume = ({}\n);\nsiv_guarantee = ({}\n);\ntel\n",
        signals.join("; "),
        ghosts.iter().map(defined).collect::<String>(),
        clause.assume,
        clause.guarantee,
    );
    let monitor = program.compile_extra(Source::new("clause", text), "siv_clause")?;
    let results: Vec<Term> = monitor.leaves(Role::Output).collect();
    let names = Substitution::new(monitor.leaves(Role::Input).map(|x| (Circuit::free_input(x), x)));
    let (mut system, terms) = Circuit::flatten(&monitor).system_with(&results, [], names);
    let &[assume, guarantee] = &terms[..] else {
        return Err(Diagnostic::new("it is not one expression"));
    };
    system.registers.retain(|var, _| !var.var_name().is_some_and(|name| name.starts_with("::")));
    let observed = monitor.variables.iter().skip(ports.len()).take(clause.observes.len());
    let lemma = Lemma { ghosts: system.registers, assume, guarantee, origin: Origin::Assumed };
    Ok((lemma, observed.flat_map(|variable| variable.leaves.iter().copied()).collect()))
}

/// Assumes a lemma of one call: on the inner ports, or on the outer ones while only `faults` occur there.
fn assume(
    model: &mut FaultModel,
    id: InstanceId,
    lemma: &Lemma,
    observed: &[Term],
    faults: Option<&FaultSet>,
    number: usize,
    span: Span,
) -> Result<()> {
    let (instance, splitter) = (model.circuit.instance(id).clone(), Splitter::new(model));
    let mut signals: Map<Term, Term> = Map::default();
    for (role, before_faults) in [(Role::Input, faults.is_some()), (Role::Output, faults.is_none())]
    {
        let signal = |leaf| {
            if before_faults { splitter.healthy(instance.var(leaf)) } else { instance.var(leaf) }
        };
        signals.extend(instance.node.leaves(role).map(|leaf| (leaf, signal(leaf))));
    }
    signals.extend(
        observed.iter().filter(|var| model.circuit.wires.contains_key(*var)).map(|&var| (var, var)),
    );
    let prefix = format!("{}#clause{number}", instance.prefix);
    // Anything else may have whatever value makes the clause true.
    let unbound = |var: Term| match var.var_name() {
        Some(name) if !name.starts_with("::") => Term::var(format!("{prefix}:{name}"), var.sort()),
        _ => var,
    };
    let monitor = lemma
        .monitor(&prefix, |var| Some(signals.get(&var).copied().unwrap_or_else(|| unbound(var))));
    let monitor = monitor.map_err(|cause| Diagnostic::at(&span, cause).hint(REGENERATE))?;
    let others = faults.map(|set| {
        faults_on(model, id).iter().filter(|&fault| !set.contains(fault)).collect::<Vec<_>>()
    });
    let excused = Term::any(others.into_iter().flatten().map(|fault| model.fault(fault).occurred));
    for (var, register) in monitor.registers {
        model.circuit.add_register(&instance, var, register);
    }
    model.circuit.conditions.push(Condition {
        purpose: Purpose::Assume,
        kind: ClaimKind::Guarantee,
        instance: id,
        name: format!("{}.interface clause {number}", instance.label),
        term: instance.clock.implies(excused | monitor.holds),
        span,
    });
    Ok(())
}
