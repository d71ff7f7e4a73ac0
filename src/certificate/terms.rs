//! Terms as one flat table. An entry refers only to earlier ones, so reading needs no recursion.

use dashu_base::BitTest;
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Op, Sort, Term, Value};

/// Each squaring doubles a number's length, so a short table could ask for one that fills the memory.
const MAX_PRODUCT_BITS: usize = 1 << 20;

/// The place of a term in `terms`, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct TermIndex(usize);

/// A constant, a variable, or an operator on earlier terms.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Term")]
pub struct StoredTerm {
    /// `const`, `var`, `apply` (an uninterpreted function), or as in SMT-LIB: `not`, `and`, `or`,
    /// `ite`, `=`, `<=`, `+`, `*`, `/`, `div`, `mod`, `to_real`, `to_int`.
    op: String,
    sort: StoredSort,
    /// The exact value of a constant, or the name of a variable or function.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    text: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    args: Vec<TermIndex>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "Sort")]
enum StoredSort {
    Bool,
    Int,
    Real,
}

#[derive(Default)]
pub struct TermWriter {
    pub table: Vec<StoredTerm>,
    places: FxHashMap<Term, TermIndex>,
}

/// A table that has been read.
pub struct Terms(Vec<Term>);

impl TermWriter {
    pub fn add(&mut self, root: Term) -> TermIndex {
        let mut stack = vec![(root, false)];
        while let Some((term, operands_done)) = stack.pop() {
            if operands_done {
                self.places.insert(term, TermIndex(self.table.len()));
                self.table.push(self.entry(term));
            } else if !self.places.contains_key(&term) {
                stack.push((term, true));
                stack.extend(term.args().iter().rev().map(|&arg| (arg, false)));
            }
        }
        self.places[&root]
    }

    fn entry(&self, term: Term) -> StoredTerm {
        StoredTerm {
            op: term.op().name().into(),
            sort: match term.sort() {
                Sort::Bool => StoredSort::Bool,
                Sort::Int => StoredSort::Int,
                Sort::Real => StoredSort::Real,
            },
            text: match term.op() {
                Op::Const(value) => value.to_string(),
                Op::Var(name) | Op::Apply(name) => name.to_string(),
                _ => String::new(),
            },
            args: term.args().iter().map(|arg| self.places[arg]).collect(),
        }
    }
}

impl Terms {
    pub fn read(table: &[StoredTerm]) -> Result<Terms, String> {
        let (mut terms, mut bits) = (Terms(Vec::new()), Vec::new());
        for (place, entry) in table.iter().enumerate() {
            let fault = |cause: &str| format!("term {place} {cause}");
            let args = terms.all(&entry.args).map_err(|_| fault("refers to no earlier term"))?;
            let op = entry.op().ok_or_else(|| fault("has an unknown operator or value"))?;
            let operands = entry.args.iter().map(|arg| bits[arg.0]);
            bits.push(match &op {
                Op::Const(Value::Num(n)) => n.numerator().bit_len() + n.denominator().bit_len(),
                Op::Mul | Op::Div => operands.sum(),
                _ if matches!(entry.sort, StoredSort::Bool) => 0,
                _ => operands.max().unwrap_or(64),
            });
            if bits[place] > MAX_PRODUCT_BITS {
                return Err(fault("is a product too large to work with"));
            }
            let term = Term::try_build(&op, &args, entry.sort());
            terms.0.push(term.ok_or_else(|| fault("is not well typed"))?);
        }
        Ok(terms)
    }

    pub fn get(&self, index: TermIndex) -> Result<Term, String> {
        self.0.get(index.0).copied().ok_or_else(|| format!("there is no term {}", index.0))
    }

    pub fn all(&self, indices: &[TermIndex]) -> Result<Vec<Term>, String> {
        indices.iter().map(|&index| self.get(index)).collect()
    }
}

impl StoredTerm {
    fn op(&self) -> Option<Op> {
        use Op::*;
        match self.op.as_str() {
            "const" => Value::parse(&self.text).map(Const),
            "var" => Some(Var(self.text.as_str().into())),
            "apply" => Some(Apply(self.text.as_str().into())),
            name => [Not, And, Or, Ite, Eq, Le, Add, Mul, Div, IntDiv, Mod, ToReal, Floor]
                .into_iter()
                .find(|op| op.name() == name),
        }
    }

    fn sort(&self) -> Sort {
        match self.sort {
            StoredSort::Bool => Sort::Bool,
            StoredSort::Int => Sort::Int,
            StoredSort::Real => Sort::Real,
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use serde_json::json;

    use super::*;

    /// A formula that uses every operator.
    pub fn every_operator() -> Term {
        let (p, n) = (Term::var("p", Sort::Bool), Term::var("n|\\ (", Sort::Int));
        let x = Term::var("p", Sort::Real);
        let third = Term::constant(Value::parse("-1/3").unwrap(), Sort::Real);
        let whole = n.int_div(Term::int(-2)) + n.modulo(Term::int(3)) + (third * x).floor();
        let real = p.ite(whole.to_real(), Term::apply("p", &[n, p], Sort::Real)).divide(x);
        (real.at_most(x * x) | !p) & n.equals(Term::int(7))
    }

    fn read(table: serde_json::Value) -> Result<Terms, String> {
        Terms::read(&serde_json::from_value::<Vec<StoredTerm>>(table).unwrap())
    }

    #[test]
    fn what_is_written_reads_back_and_is_stored_once() {
        let x = Term::var("x", Sort::Int);
        let deep = (0..50_000).fold(x, |term, _| term + term);
        let mut writer = TermWriter::default();
        let places = [deep, every_operator(), deep].map(|term| writer.add(term));
        assert!(writer.table.len() < 50_040);
        let terms = Terms::read(&writer.table).unwrap();
        assert_eq!(terms.all(&places).unwrap(), [deep, every_operator(), deep]);
    }

    #[test]
    fn a_malformed_table_is_refused() {
        let x = json!({"op": "var", "sort": "int", "text": "x"});
        for (entry, cause) in [
            (json!({"op": "not", "sort": "bool", "args": [1]}), "no earlier term"),
            (json!({"op": "not", "sort": "bool", "args": [0]}), "not well typed"),
            (json!({"op": "const", "sort": "int", "text": "0.5"}), "not well typed"),
            (json!({"op": "xor", "sort": "bool"}), "unknown operator"),
        ] {
            assert!(read(json!([x, entry])).err().unwrap().contains(cause), "{cause}");
        }
    }

    #[test]
    fn repeated_squaring_is_refused() {
        let square = |n: usize| json!({"op": "*", "sort": "int", "args": [n, n]});
        let table = [json!({"op": "const", "sort": "int", "text": "3"})];
        let table = table.into_iter().chain((0..80).map(square)).collect();
        assert!(read(table).err().unwrap().contains("too large"));
    }
}
