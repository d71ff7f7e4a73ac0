//! The exact chain as a model in the PRISM language, which PRISM and Storm both load.
//!
//! The commands come from the chain's terms and not from its states, so the other tool explores for
//! itself. The states are explored here only to find each variable's range.

mod commands;
mod expression;

use std::fmt::Write;

use self::commands::{Command, Commands};
use self::expression::Printer;
use crate::budget::Budget;
use crate::diagnostic::{Diagnostic, Result, Warning};
use crate::faults::{FaultModel, FaultSet};
use crate::model::{Condition, Map, Sort, Term, Value};
use crate::risk::exact::{Explorer, Query};
use crate::risk::explore::{Explored, Graph};
use crate::risk::plan::{Plan, Subject};
use crate::risk::{self, Refusal, names};
use crate::text::printable;

const MAX_PROPERTIES: usize = 16;
/// Past this many states, integers are written without a range.
const MAX_STATES: usize = 3_000_000;

pub struct Prism {
    /// It begins with the properties, in comments.
    pub model: String,
    /// The same properties, as a file of their own.
    pub properties: String,
    pub warnings: Vec<Warning>,
}

pub fn write(model: &FaultModel, enabled: &FaultSet, budget: &Budget) -> Result<Prism> {
    let hazards = risk::properties(model);
    if !(1..=MAX_PROPERTIES).contains(&hazards.len()) {
        let problem = format!(
            "a PRISM model takes 1 to {MAX_PROPERTIES} properties, and there are {}",
            hazards.len()
        );
        return Err(Diagnostic::new(problem).hint("name the properties in [[requirement]] entries"));
    }
    let subject = Subject::Hazards(hazards.iter().map(|hazard| hazard.term).collect());
    let mut query = Query { only: Some(enabled.clone()), ..Query::large() };
    (query.limits.states, query.limits.bytes) = (MAX_STATES, 1 << 30);
    let (plan, explored) = match Explorer::default().explore(model, &subject, false, &query, budget)
    {
        Ok((plan, explored)) => (plan, Some(explored)),
        Err(Refusal::TooLarge(_)) => {
            (Plan::new(model, &subject, enabled, (false, false), budget)?.into(), None)
        }
        Err(refusal) => return Err(refusal.into()),
    };
    let graph = match explored.as_deref() {
        Some(Explored::Whole(graph)) => Some(graph),
        _ => None,
    };
    let commands = Commands::new(model, &plan, graph, budget)?;
    let properties = queries(model, &commands, &hazards)?;

    let mut text = format!(
        "// The exact chain of the node {}, written by siv.\n",
        printable(&model.circuit.main().node.name)
    );
    let _ = match commands.phases {
        None => writeln!(text, "// Time is in seconds."),
        Some(phases) => writeln!(text, "// Transitions in one step of the design: {phases}."),
    };
    text += "// Give PRISM -explicit -epsilon 1e-9 -nossdetect, and Storm --prismcompat.\n";
    for line in properties.lines() {
        let _ = writeln!(text, "// {}", line.trim_start_matches("// "));
    }
    text += &body(model, &plan, graph, &commands)?;
    let warnings = too_wide(&text).or(too_wide(&properties)).into_iter().collect();
    Ok(Prism { model: text, properties, warnings })
}

/// PRISM's integers have 32 bits, which must also hold the width of a range.
fn too_wide(text: &str) -> Option<Warning> {
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words = code
        .flat_map(|line| line.split(".."))
        .flat_map(|part| part.split(|c: char| !c.is_alphanumeric() && !"._".contains(c)));
    let wide = words.filter_map(|word| word.parse::<u128>().ok()).find(|&n| n >= 1 << 30)?;
    let problem =
        format!("the export holds the integer {wide}, which may overflow PRISM's 32 bits");
    Some(
        Diagnostic::new(problem).hint("use Storm, whose integers have 64").warning("prism-integer"),
    )
}

fn suffix(index: usize) -> String {
    if index == 0 { String::new() } else { format!("_{}", index + 1) }
}

fn queries(model: &FaultModel, commands: &Commands, hazards: &[&Condition]) -> Result<String> {
    let bound = match commands.phases {
        None => model.schedule.mission_seconds().map(|time| format!("{:?}", time.to_f64().value())),
        Some(phases) => model
            .schedule
            .mission_steps()
            .map(|steps| (u128::from(steps) * phases as u128).to_string()),
    };
    let bound = bound.ok_or_else(|| {
        Diagnostic::new("the mission has no length")
            .hint("give `mission` under [system], or --mission")
    })?;
    let mut text = String::new();
    for (index, hazard) in hazards.iter().enumerate() {
        let (name, suffix) = (printable(&hazard.name), suffix(index));
        let _ = writeln!(text, "// The probability that this is false within the mission: {name}");
        for aim in if commands.kind == "mdp" { &["max", "min"][..] } else { &[""] } {
            let _ = writeln!(text, "P{aim}=? [ F<={bound} \"hazard{suffix}\" ];");
        }
        if commands.hours.is_some() {
            let _ = writeln!(text, "R{{\"hours{suffix}\"}}=? [ F \"hazard{suffix}\" ];");
        }
    }
    Ok(text)
}

fn body(
    model: &FaultModel,
    plan: &Plan,
    graph: Option<&Graph>,
    commands: &Commands,
) -> Result<String> {
    // PRISM has no real variables, so each stands for its place among the values that it takes.
    let mut reals: Map<Term, Vec<Value>> = Map::default();
    let mut ranges = commands.ranges.clone();
    for (field, &var) in plan.registers.iter().enumerate().filter(|(_, v)| v.sort() != Sort::Bool) {
        let Some(mut values) = graph.map(|graph| graph.values(field, var.sort())) else { continue };
        values.push(Value::int(0));
        values.sort_unstable();
        values.dedup();
        ranges.insert(var, values);
    }
    for &var in commands.initial.keys().filter(|var| var.sort() == Sort::Real) {
        let values = ranges.swap_remove(&var).ok_or_else(|| {
            let problem = format!(
                "unsupported: the real {} in a chain that is too large to explore",
                names::of(model, var)
            );
            Diagnostic::new(problem).hint("hold it in an integer")
        })?;
        ranges.insert(var, vec![Value::int(0), Value::int(values.len() - 1)]);
        reals.insert(var, values);
    }

    let mut printer = Printer::new(model, commands.initial.keys().copied(), reals);
    let stored: Vec<Command> = commands
        .list
        .iter()
        .map(|command| command.with(|var, value| printer.stored(var, value)))
        .collect();
    printer.share(stored.iter().flat_map(Command::terms));
    let mut module = String::new();
    for (&var, &first) in &commands.initial {
        let ty = match ranges.get(&var).map(|values| (&values[0], &values[values.len() - 1])) {
            _ if var.sort() == Sort::Bool => "bool".into(),
            // PRISM takes no range of one value.
            Some((low, high)) if low == high => "[0..1]".into(),
            Some((low, high)) => format!("[{low}..{high}]"),
            None => "int".into(),
        };
        let first = printer.stored(var, first);
        let _ =
            writeln!(module, "  {} : {ty} init {};", printer.variable(var), printer.show(first));
    }
    for command in &stored {
        let branch = |(weight, updates): &(Term, Vec<(Term, Term)>)| {
            let update =
                |&(var, value)| format!("({}'={})", printer.variable(var), printer.show(value));
            let updates = if updates.is_empty() {
                vec!["true".into()]
            } else {
                updates.iter().map(update).collect()
            };
            format!("{} : {}", printer.show(*weight), updates.join(" & "))
        };
        let branches: Vec<String> = command.branches.iter().map(branch).collect();
        let (about, guard) = (printable(&command.about), printer.show(command.guard));
        let _ = writeln!(
            module,
            "\n  // {about}\n  [] {guard} ->\n      {};",
            branches.join("\n    + ")
        );
    }

    let mut text = format!(
        "\n{}\n\n{}\nmodule design\n{module}endmodule\n\n",
        commands.kind, printer.formulas
    );
    for (index, &field) in plan.labels.iter().enumerate() {
        let (suffix, failed) = (suffix(index), printer.variable(plan.registers[field]));
        let _ = writeln!(text, "label \"hazard{suffix}\" = {failed};");
        if let Some(hours) = &commands.hours {
            let items = hours[index]
                .iter()
                .map(|&(guard, hours)| format!("  {} : {hours:?};\n", printer.show(guard)));
            let _ = writeln!(
                text,
                "rewards \"hours{suffix}\"\n{}endrewards",
                items.collect::<String>()
            );
        }
    }
    Ok(text)
}
