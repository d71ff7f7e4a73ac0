//! The design with its faults injected, as one node that both Kind 2 and JKind read.
//!
//! Nothing in it depends on the dialect: each `pre` is guarded, each division has a nonzero divisor
//! or a result of its own, and whatever is free is an input.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::faults::{FaultModel, Region};
use crate::lustre::expression;
use crate::model::{
    Circuit, ClaimKind, Map, Number, Op, Purpose, Register, Role, Sort, Substitution, Term,
    display_name, post_order, variables,
};
use crate::text::printable;

/// A term is given a name at this depth, to spare the other tools' parsers.
const MAX_DEPTH: usize = 40;

/// The words that Kind 2 or JKind reserves.
const RESERVED: &str = "activate and any assert assume assuming assumption_vars at bool check \
    choose con condact const contract current default div else elsif end ensure enum every exists \
    false fby fi floor forall frame from function guarantee history if import imported in include \
    initial int int16 int32 int64 int8 invariant last let lsh map merge mod mode noc node not of \
    opaque or otherwise param pre provided reachable real require restart returns rsh set sint struct \
    subrange subtype tel then transparent true type uint uint16 uint32 uint64 uint8 var weakly when \
    with within xor";

/// Each property of the text holds exactly if it tolerates every fault set in `allowed`.
pub fn write(model: &FaultModel, allowed: &Region) -> String {
    let flat = Flat::new(model, allowed);
    let mut names = Names::default();
    RESERVED.split(' ').for_each(|word| drop(names.fresh(word)));
    let node = names.fresh(&model.circuit.main().node.name);
    let properties: Vec<String> = flat.properties.iter().map(|p| names.property(p)).collect();
    let terms = post_order(flat.terms());
    names.name_all(&flat, &terms);

    let (mut inputs, mut locals, mut body) = (Vec::new(), Vec::new(), String::new());
    for (&term, name) in &names.of_terms {
        let definition = names.definition(&flat, term);
        let list = if definition.is_some() { &mut locals } else { &mut inputs };
        list.push(format!("{name}: {}", type_name(term.sort())));
        let _ = match definition {
            Some(definition) => writeln!(body, "  {name} = {definition};"),
            None if *term.op() == Op::Floor => {
                let real = names.operand(term.args()[0]);
                writeln!(body, "  assert real({name}) <= {real} and {real} < real({name}) + 1.0;")
            }
            None => Ok(()),
        };
    }
    for (about, term) in &flat.assumptions {
        let _ = write!(body, "\n  -- {}\n  assert {};\n", printable(about), names.show(*term));
    }
    for (property, name) in flat.properties.iter().zip(&properties) {
        if names.of_terms.get(&property.term) != Some(name) {
            locals.push(format!("{name}: bool"));
            let _ = write!(body, "\n  {name} = {};", names.show(property.term));
        }
        let _ = write!(body, "\n  -- {}\n  --%PROPERTY {name};\n", printable(&property.about));
    }

    let mut text = heading(model, allowed) + &names.functions(&terms);
    let inputs: Vec<String> = inputs.iter().map(|input| format!("\n  {input}")).collect();
    let _ = writeln!(text, "node {node}({}\n) returns ();", inputs.join(";"));
    if !locals.is_empty() {
        let _ = writeln!(text, "var\n  {};", locals.join(";\n  "));
    }
    text + "let\n  --%MAIN;\n" + &body + "tel;\n"
}

/// The part of a circuit that matters, without the wires that are constants or mere aliases.
struct Flat {
    wires: Map<Term, Term>,
    registers: Map<Term, Register>,
    assumptions: Vec<(String, Term)>,
    properties: Vec<Property>,
    /// The main node's inputs and outputs, which are kept even if nothing reads them.
    ports: Vec<Term>,
}

struct Property {
    name: String,
    about: String,
    term: Term,
}

impl Flat {
    fn new(model: &FaultModel, allowed: &Region) -> Flat {
        let circuit = &model.circuit;
        let mut simplified = simplification(model, allowed);
        let mut simple = |term| simplified.apply(term);
        let mut assumptions: Vec<(String, Term)> = (circuit.conditions(Purpose::Assume))
            .map(|condition| (condition.name.clone(), simple(condition.term)))
            .collect();
        let few = Term::all(allowed.formula(|id| model.fault(id).occurred));
        assumptions.push(("no more faults occur than are allowed".into(), simple(few)));
        assumptions.retain(|(_, term)| !term.is_true());
        let properties = circuit.conditions(Purpose::Prove).map(|condition| {
            let about = match condition.kind {
                ClaimKind::Reachable => format!("{} (met if this is falsified)", condition.name),
                _ => condition.name.clone(),
            };
            Property { name: condition.name.clone(), about, term: simple(condition.term) }
        });
        let properties = properties.collect();
        let main = &circuit.main().node;
        let ports =
            main.leaves(Role::Input).chain(main.leaves(Role::Output)).map(&mut simple).collect();
        let mut flat = Flat {
            wires: Map::default(),
            registers: Map::default(),
            assumptions,
            properties,
            ports,
        };

        let (mut seen, mut waiting) = (FxHashSet::default(), flat.terms().collect::<Vec<_>>());
        while let Some(term) = waiting.pop() {
            if !seen.insert(term) {
                continue;
            }
            waiting.extend(term.args());
            if let Some(&definition) = circuit.wires.get(&term) {
                flat.wires.insert(term, simple(definition));
                waiting.push(simple(definition));
            } else if let Some(&Register { init, next }) = circuit.registers.get(&term) {
                flat.registers.insert(term, Register { init, next: simple(next) });
                waiting.push(simple(next));
            }
        }
        flat
    }

    fn terms(&self) -> impl Iterator<Item = Term> + '_ {
        (self.ports.iter().chain(self.wires.values()).copied())
            .chain(self.registers.values().map(|register| register.next))
            .chain(self.assumptions.iter().map(|(_, term)| *term))
            .chain(self.properties.iter().map(|property| property.term))
    }
}

/// Switches off the faults that are not allowed, and replaces what the other tools would trip over:
/// JKind takes a product with a constant variable for non-linear, and refuses a negative divisor.
fn simplification(model: &FaultModel, allowed: &Region) -> Substitution {
    let wires = &model.circuit.wires;
    let is_off = |id| allowed.at_most == Some(0) || !allowed.among.contains(id);
    let off = model
        .all_faults()
        .iter()
        .filter(|&id| is_off(id))
        .map(|id| model.fault(id))
        .collect::<Vec<_>>();
    let off = off.iter().flat_map(|fault| [fault.trigger, fault.active, fault.occurred]);
    let mut done: FxHashMap<Term, Term> = off.map(|var| (var, Term::bool(false))).collect();
    let mut waiting: Vec<(Term, bool)> =
        everything(&model.circuit).map(|term| (term, false)).collect();
    while let Some((term, is_ready)) = waiting.pop() {
        let operands = wires.get(&term).map_or(term.args(), std::slice::from_ref);
        if done.contains_key(&term) {
            continue;
        }
        if !is_ready {
            waiting.push((term, true));
            waiting.extend(operands.iter().map(|&operand| (operand, false)));
            continue;
        }
        let args: Vec<Term> = operands.iter().map(|operand| done[operand]).collect();
        let is_negative = |divisor: Term| divisor.number().is_some_and(|n| *n < Number::ZERO);
        let simple = match (term.op(), &args[..]) {
            (Op::Var(_), &[constant]) if constant.value().is_some() => constant,
            (Op::Var(name), &[alias]) if alias.is_var() && name.contains('#') => alias,
            (Op::Var(_), _) => term,
            (Op::IntDiv, &[x, divisor]) if is_negative(divisor) => -x.int_div(-divisor),
            (Op::Mod, &[x, divisor]) if is_negative(divisor) => x.modulo(-divisor),
            _ => term.with_args(&args),
        };
        done.insert(term, simple);
    }
    Substitution::new(done)
}

fn everything(circuit: &Circuit) -> impl Iterator<Item = Term> + '_ {
    (circuit.wires.keys().copied())
        .chain(circuit.registers.values().map(|register| register.next))
        .chain(circuit.conditions.iter().map(|condition| condition.term))
}

#[derive(Default)]
struct Names {
    /// Each name that is taken, with the last number that was tried after it.
    taken: FxHashMap<String, usize>,
    of_terms: Map<Term, String>,
    of_functions: Map<&'static str, String>,
}

impl Names {
    fn fresh(&mut self, wish: &str) -> String {
        let words = wish.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let mut stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            stem.insert(0, 'v');
        }
        let mut name = stem.clone();
        while self.taken.contains_key(&name) {
            let tried = self.taken.entry(stem.clone()).or_default();
            *tried += 1;
            name = format!("{stem}_{tried}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }

    /// A property that is a variable keeps that variable's name.
    fn property(&mut self, property: &Property) -> String {
        let name = self.fresh(&property.name);
        if property.term.is_var() && display_name(property.term) == property.name {
            self.of_terms.entry(property.term).or_insert_with(|| name.clone());
        }
        name
    }

    /// Names each variable, and each term that is shared, deep, or has no common spelling.
    fn name_all(&mut self, flat: &Flat, terms: &[Term]) {
        let mut vars = variables(flat.terms());
        // The user's own names are served first.
        vars.sort_by_key(|var| var.var_name().is_some_and(|name| name.contains(['#', '/'])));
        for var in vars {
            self.name(var, var.var_name().unwrap_or_default());
            if flat.registers.get(&var).is_some_and(|register| register.init.is_none()) {
                self.name(start_of(var), start_of(var).var_name().unwrap_or_default());
            }
        }
        let (mut uses, mut depths) = (FxHashMap::<Term, usize>::default(), FxHashMap::default());
        for used in terms.iter().flat_map(|term| term.args()).copied().chain(flat.terms()) {
            *uses.entry(used).or_default() += 1;
        }
        for &term in terms {
            let depth = term.args().iter().map(|arg| depths[arg] + 1).max().unwrap_or(0);
            let is_named =
                *term.op() == Op::Floor || depth > MAX_DEPTH || (depth > 2 && uses[&term] > 1);
            if is_named {
                self.name(term, "t");
            }
            if let Op::Apply(function) = term.op()
                && !self.of_functions.contains_key(&**function)
            {
                let name = self.fresh(function);
                self.of_functions.insert(function, name);
            }
            depths.insert(term, if is_named { 0 } else { depth });
        }
    }

    fn name(&mut self, term: Term, wish: &str) {
        if !self.of_terms.contains_key(&term) {
            let name = self.fresh(wish);
            self.of_terms.insert(term, name);
        }
    }

    fn show(&self, term: Term) -> String {
        self.of_terms.get(&term).cloned().unwrap_or_else(|| self.spell(term))
    }

    fn operand(&self, term: Term) -> String {
        self.of_terms.get(&term).cloned().unwrap_or_else(|| format!("({})", self.spell(term)))
    }

    /// Writes out a term even if it has a name.
    fn spell(&self, whole: Term) -> String {
        expression(whole, &|term| match (self.of_terms.get(&term), term.op()) {
            (Some(name), _) if term != whole => Some(name.clone()),
            (_, Op::Apply(function)) => {
                let args: Vec<String> = term.args().iter().map(|&arg| self.show(arg)).collect();
                Some(format!("{}({})", self.of_functions[&**function], args.join(", ")))
            }
            _ => None,
        })
    }

    /// `None` for an input.
    fn definition(&self, flat: &Flat, term: Term) -> Option<String> {
        match (flat.wires.get(&term), flat.registers.get(&term)) {
            (Some(&definition), _) => Some(self.show(definition)),
            (_, Some(register)) => {
                let start = self.show(register.init.unwrap_or_else(|| start_of(term)));
                Some(format!("{start} -> pre {}", self.operand(register.next)))
            }
            _ if term.is_var() || *term.op() == Op::Floor => None,
            _ => Some(self.spell(term)),
        }
    }

    fn functions(&self, terms: &[Term]) -> String {
        let mut declarations = Map::default();
        for term in terms {
            if let Op::Apply(function) = term.op() {
                let name = &self.of_functions[&**function];
                let args = term.args().iter().enumerate();
                let args: Vec<_> =
                    args.map(|(i, arg)| format!("x{i}: {}", type_name(arg.sort()))).collect();
                let (args, result) = (args.join("; "), type_name(term.sort()));
                declarations
                    .insert(name, format!("function {name}({args}) returns (y: {result});\n"));
            }
        }
        if declarations.is_empty() {
            return String::new();
        }
        let declarations: String = declarations.into_values().collect();
        format!(
            "-- This is JKind's spelling. For Kind 2, write `function imported`.\n{declarations}\n"
        )
    }
}

/// The input that gives a register its free first value.
fn start_of(register: Term) -> Term {
    Term::var(format!("{}#start", register.var_name().unwrap_or_default()), register.sort())
}

fn type_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Bool => "bool",
        Sort::Int => "int",
        Sort::Real => "real",
    }
}

fn heading(model: &FaultModel, allowed: &Region) -> String {
    let main = &model.circuit.main().node;
    let file = main.span.source.file_name();
    let mut text = format!("-- The node {} of {}, written by siv.\n", main.name, printable(&file));
    if !allowed.among.is_empty() {
        let count = allowed.at_most.map_or("Any".into(), |most| format!("At most {most}"));
        let _ = writeln!(
            text,
            "-- {count} of these faults may occur, each through its input `fault_NAME`:"
        );
    }
    for fault in allowed.among.iter().map(|id| model.fault(id)) {
        let effects: Vec<_> =
            fault.effects.iter().map(|e| format!("{} {}", e.target, e.summary)).collect();
        let _ = writeln!(
            text,
            "--   {}",
            printable(&format!("{}: {}", fault.name, effects.join("; ")))
        );
    }
    text + "\n"
}
