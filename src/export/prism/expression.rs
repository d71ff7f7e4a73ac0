//! Terms in PRISM's syntax. A term that is used more than once becomes a formula.

use std::fmt::Write;

use crate::faults::FaultModel;
use crate::model::{Map, Number, Op, Sort, Term, Value, post_order};
use crate::risk::names;

/// A longer expression becomes a formula too, which keeps lines readable and nesting shallow.
const LONG: usize = 100;

pub struct Printer {
    variables: Map<Term, String>,
    /// For each real variable, the values whose place it holds.
    reals: Map<Term, Vec<Value>>,
    shown: Map<Term, String>,
    pub formulas: String,
}

impl Printer {
    pub fn new(
        model: &FaultModel,
        variables: impl Iterator<Item = Term>,
        reals: Map<Term, Vec<Value>>,
    ) -> Printer {
        // The number keeps names apart from each other, and from the language's words.
        let name = |(at, var): (usize, Term)| {
            let words = names::of(model, var);
            let words = words
                .split(|c: char| !c.is_ascii_alphanumeric())
                .filter(|w| !["", "the", "of"].contains(w));
            (var, format!("v{at}_{}", Vec::from_iter(words.take(6)).join("_")))
        };
        let variables: Map<Term, String> = variables.enumerate().map(name).collect();
        let mut printer =
            Printer { shown: variables.clone(), variables, reals, formulas: String::new() };
        for (var, values) in &printer.reals {
            let name = &printer.variables[var];
            let cases = values
                .iter()
                .enumerate()
                .map(|(at, value)| format!("({name}={at} ? {} : ", constant(value, Sort::Real)));
            let (cases, ends) = (cases.collect::<String>(), ")".repeat(values.len()));
            let _ = writeln!(printer.formulas, "formula {name}_value = {cases}0.0{ends};");
            printer.shown.insert(*var, format!("{name}_value"));
        }
        printer
    }

    pub fn variable(&self, var: Term) -> &str {
        &self.variables[&var]
    }

    /// What is stored in a variable to give it a value.
    pub fn stored(&self, var: Term, value: Term) -> Term {
        let Some(values) = self.reals.get(&var) else { return value };
        let numbers: Vec<&Number> = values.iter().filter_map(Value::number).collect();
        // The nearest value is taken, so that the other tool's rounding does not matter.
        let place = |value: Term| {
            numbers.windows(2).enumerate().rfold(
                Term::int(numbers.len() - 1),
                |above, (at, pair)| {
                    let middle = Term::num((pair[0] + pair[1]) / Number::from(2), Sort::Real);
                    value.at_most(middle).ite(Term::int(at), above)
                },
            )
        };
        let mut places: Map<Term, Term> = Map::default();
        for term in post_order([value]).into_iter().filter(|term| term.sort() == Sort::Real) {
            let found = match (term.op(), term.args()) {
                (Op::Ite, [condition, yes, no]) => condition.ite(places[yes], places[no]),
                _ => place(term),
            };
            places.insert(term, found);
        }
        places[&value]
    }

    /// Prepares these terms for [`Printer::show`].
    pub fn share(&mut self, roots: impl Iterator<Item = Term>) {
        let roots: Vec<Term> = roots.collect();
        let order = post_order(roots.iter().copied());
        let mut uses: Map<Term, usize> = Map::default();
        for &used in order.iter().flat_map(|term| term.args()).chain(&roots) {
            *uses.entry(used).or_default() += 1;
        }
        let mut count = 0;
        for term in order.into_iter().filter(|term| !term.args().is_empty()) {
            let mut text = self.show(term);
            if text.len() > if uses[&term] > 1 { LONG / 4 } else { LONG } {
                let _ = writeln!(self.formulas, "formula f{count} = {text};");
                (text, count) = (format!("f{count}"), count + 1);
            }
            self.shown.insert(term, text);
        }
    }

    pub fn show(&self, term: Term) -> String {
        if let Some(text) = self.shown.get(&term) {
            return text.clone();
        }
        let args: Vec<String> = term.args().iter().map(|&arg| self.show(arg)).collect();
        let infix = |operator: &str| format!("({})", args.join(operator));
        // The two tools' own `mod` differ on negative numbers.
        let size = |divisor: &String| match term.args()[1].number() {
            Some(number) if *number > Number::ZERO => divisor.clone(),
            _ => format!("max({divisor}, -{divisor}, 1)"),
        };
        match (term.op(), &args[..]) {
            (Op::Const(value), _) => constant(value, term.sort()),
            (Op::Not, [a]) => format!("(!{a})"),
            (Op::And, _) => infix(" & "),
            (Op::Or, _) => infix(" | "),
            (Op::Ite, [a, b, c]) => format!("({a} ? {b} : {c})"),
            (Op::Eq, _) => infix(" = "),
            (Op::Le, _) => infix(" <= "),
            (Op::Add, _) => infix(" + "),
            (Op::Mul, _) => infix(" * "),
            (Op::Div, _) => infix(" / "),
            (Op::IntDiv, [a, b]) if size(b) == *b => format!("floor((1.0 * {a}) / {b})"),
            (Op::IntDiv, [a, b]) => {
                format!("(({b} < 0 ? -1 : 1) * floor((1.0 * {a}) / {}))", size(b))
            }
            (Op::Mod, [a, b]) => format!("({a} - {0} * floor((1.0 * {a}) / {0}))", size(b)),
            (Op::ToReal, [a]) => format!("(1.0 * {a})"),
            (Op::Floor, [a]) => format!("floor({a})"),
            _ => unreachable!("{term:?} is a variable of the model, or was given a value"),
        }
    }
}

fn constant(value: &Value, sort: Sort) -> String {
    let text = match value.number() {
        Some(number) if sort == Sort::Real => format!("{:?}", number.to_f64().value()),
        _ => value.to_string(),
    };
    if text.starts_with('-') { format!("({text})") } else { text }
}
