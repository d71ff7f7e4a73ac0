//! An obligation as a script in SMT-LIB 2.6. Its size is linear in the number of distinct subterms.

use rustc_hash::FxHashMap;

use crate::certificate::FileNames;
use crate::model::{Map, Number, Obligation, Op, Sort, Term, Value, post_order};
use crate::text::printable;

/// A term that is nested deeper gets a name, so that no reader's stack overflows.
const MAX_NESTING: usize = 12;

/// A file name for each obligation, in their order.
pub fn file_names(obligations: &[Obligation]) -> impl Iterator<Item = String> {
    let (mut names, digits) = (FileNames::default(), obligations.len().to_string().len());
    obligations.iter().enumerate().map(move |(index, obligation)| {
        let words = obligation.name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let words = Vec::from_iter(words.filter(|word| !word.is_empty())).join("-");
        format!("{}.smt2", names.claim(&format!("{:0digits$}-{words}", index + 1)))
    })
}

pub fn script(obligation: &Obligation) -> String {
    let terms = post_order(obligation.formulas.iter().copied());
    let mut uses: FxHashMap<Term, usize> = FxHashMap::default();
    for &used in terms.iter().flat_map(|term| term.args()).chain(&obligation.formulas) {
        *uses.entry(used).or_default() += 1;
    }
    let mut symbols = Symbols::default();
    let mut definitions = String::new();
    // Each term's text, and how deeply that is nested.
    let mut spelt: FxHashMap<Term, (String, usize)> = FxHashMap::default();
    for (index, &term) in terms.iter().enumerate() {
        let head = match term.op() {
            Op::Const(Value::Bool(value)) => value.to_string(),
            Op::Const(Value::Num(number)) => numeral(number, term.sort()),
            Op::Var(name) | Op::Apply(name) => symbols.declare(name, term),
            op => op.name().into(),
        };
        let args = || term.args().iter().map(|arg| &spelt[arg]);
        let nesting = args().map(|(_, nesting)| nesting + 1).max().unwrap_or(0);
        let call = || args().fold(format!("({head}"), |text, (arg, _)| text + " " + arg) + ")";
        let entry = if nesting == 0 {
            (head, 0)
        } else if uses[&term] > 1 || nesting > MAX_NESTING {
            definitions += &format!("(define-fun t{index} () {} {})\n", sort(term.sort()), call());
            (format!("t{index}"), 0)
        } else {
            (call(), nesting)
        };
        spelt.insert(term, entry);
    }
    let assertions = obligation.formulas.iter().map(|f| format!("(assert {})\n", spelt[f].0));
    format!(
        "; {}\n; The answer must be unsat.\n(set-info :smt-lib-version 2.6)\n(set-logic ALL)\n\
         {}{definitions}{}(check-sat)\n(exit)\n",
        printable(&obligation.name),
        symbols.declarations,
        String::from_iter(assertions)
    )
}

/// One name may be in use with several signatures, and each is a symbol of its own.
#[derive(Default)]
struct Symbols {
    known: Map<(&'static str, Vec<Sort>, Sort), String>,
    declarations: String,
}

impl Symbols {
    /// The number keeps symbols apart, so the name need only stay readable.
    fn declare(&mut self, name: &'static str, term: Term) -> String {
        let domain: Vec<Sort> = term.args().iter().map(|arg| arg.sort()).collect();
        let number = self.known.len();
        let symbol = self.known.entry((name, domain, term.sort())).or_insert_with_key(|key| {
            let keep =
                |c: char| if c.is_ascii_alphanumeric() || "./@".contains(c) { c } else { '_' };
            let symbol = format!("v{number}_{}", String::from_iter(name.chars().map(keep)));
            let domain = Vec::from_iter(key.1.iter().copied().map(sort)).join(" ");
            self.declarations += &format!("(declare-fun {symbol} ({domain}) {})\n", sort(key.2));
            symbol
        });
        symbol.clone()
    }
}

fn sort(sort: Sort) -> &'static str {
    match sort {
        Sort::Bool => "Bool",
        Sort::Int => "Int",
        Sort::Real => "Real",
    }
}

/// The standard has no negative numerals, and a real one needs its point.
fn numeral(number: &Number, sort: Sort) -> String {
    let (above, below) = (number.numerator().to_string(), number.denominator());
    let digits = above.trim_start_matches('-');
    let size = match sort {
        Sort::Real if number.is_int() => format!("{digits}.0"),
        Sort::Real => format!("(/ {digits}.0 {below}.0)"),
        _ => digits.to_owned(),
    };
    if above.starts_with('-') { format!("(- {size})") } else { size }
}
