//! Terms: quantifier-free formulas over Booleans, integers and reals.
//!
//! Terms are interned for the life of the process, so equal terms are one pointer, a term is `Copy`,
//! and every thread and every system shares them. A variable is its name and sort. The constructors
//! fold constants and drop neutral operands, and do no more: the certificate checker trusts them.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{LazyLock, Mutex, PoisonError};

use hashbrown::HashTable;

use super::{Integer, Number, Op, Set, Sort, Value};

#[derive(Clone, Copy)]
pub struct Term(&'static Interned);

struct Interned {
    op: Op,
    args: Box<[Term]>,
    sort: Sort,
    fingerprint: u64,
}

const SHARDS: usize = 16;
static TABLES: [Mutex<HashTable<Term>>; SHARDS] = [const { Mutex::new(HashTable::new()) }; SHARDS];

/// Reading.
impl Term {
    pub fn op(self) -> &'static Op {
        &self.0.op
    }

    pub fn args(self) -> &'static [Term] {
        &self.0.args
    }

    pub fn sort(self) -> Sort {
        self.0.sort
    }

    /// A hash of the structure that is the same in every run and release: stored names contain it.
    pub fn fingerprint(self) -> u64 {
        self.0.fingerprint
    }

    /// The name, if this is a variable.
    pub fn var_name(self) -> Option<&'static str> {
        if let Op::Var(name) = self.op() { Some(name) } else { None }
    }

    pub fn is_var(self) -> bool {
        self.var_name().is_some()
    }

    pub fn value(self) -> Option<&'static Value> {
        if let Op::Const(value) = self.op() { Some(value) } else { None }
    }

    pub fn number(self) -> Option<&'static Number> {
        self.value()?.number()
    }

    pub fn is_true(self) -> bool {
        matches!(self.value(), Some(Value::Bool(true)))
    }

    pub fn is_false(self) -> bool {
        matches!(self.value(), Some(Value::Bool(false)))
    }
}

/// Building. Operands must have the sorts that the operator takes.
impl Term {
    pub fn var(name: impl Into<Box<str>>, sort: Sort) -> Term {
        Term::intern(Op::Var(name.into()), &[], sort)
    }

    /// The variable of the same sort whose name goes on with `suffix`.
    pub fn suffixed(self, suffix: &str) -> Term {
        Term::var(format!("{}{suffix}", self.var_name().unwrap_or_default()), self.sort())
    }

    pub fn constant(value: Value, sort: Sort) -> Term {
        assert!(value.has_sort(sort), "{value} is no {sort:?}");
        Term::intern(Op::Const(value), &[], sort)
    }

    pub fn bool(value: bool) -> Term {
        static BOTH: LazyLock<[Term; 2]> =
            LazyLock::new(|| [false, true].map(|b| Term::constant(Value::Bool(b), Sort::Bool)));
        BOTH[usize::from(value)]
    }

    pub fn int(value: impl Into<Integer>) -> Term {
        Term::constant(Value::int(value), Sort::Int)
    }

    pub fn num(value: impl Into<Number>, sort: Sort) -> Term {
        Term::constant(Value::Num(value.into()), sort)
    }

    pub fn apply(function: impl Into<Box<str>>, args: &[Term], sort: Sort) -> Term {
        Term::intern(Op::Apply(function.into()), args, sort)
    }

    pub fn all(terms: impl IntoIterator<Item = Term>) -> Term {
        Term::junction(Op::And, true, terms)
    }

    pub fn any(terms: impl IntoIterator<Item = Term>) -> Term {
        Term::junction(Op::Or, false, terms)
    }

    pub fn implies(self, other: Term) -> Term {
        !self | other
    }

    /// `if self then yes else no`.
    pub fn ite(self, yes: Term, no: Term) -> Term {
        assert!(self.sort() == Sort::Bool && yes.sort() == no.sort());
        match () {
            () if self.is_true() || yes == no => yes,
            () if self.is_false() => no,
            () if yes.is_true() => self | no,
            () if yes.is_false() => !self & no,
            () if no.is_true() => !self | yes,
            () if no.is_false() => self & yes,
            () => Term::intern(Op::Ite, &[self, yes, no], yes.sort()),
        }
    }

    pub fn equals(self, other: Term) -> Term {
        assert_eq!(self.sort(), other.sort());
        match (self.value(), other.value()) {
            _ if self == other => Term::bool(true),
            (Some(&Value::Bool(value)), _) => {
                if value {
                    other
                } else {
                    !other
                }
            }
            (_, Some(&Value::Bool(value))) => {
                if value {
                    self
                } else {
                    !self
                }
            }
            _ => Term::fold(Op::Eq, &[self, other], Sort::Bool),
        }
    }

    pub fn at_most(self, other: Term) -> Term {
        self.numeric_with(other);
        if self == other {
            Term::bool(true)
        } else {
            Term::fold(Op::Le, &[self, other], Sort::Bool)
        }
    }

    pub fn at_least(self, other: Term) -> Term {
        other.at_most(self)
    }

    pub fn below(self, other: Term) -> Term {
        !other.at_most(self)
    }

    pub fn above(self, other: Term) -> Term {
        !self.at_most(other)
    }

    pub fn sum(terms: impl IntoIterator<Item = Term>, sort: Sort) -> Term {
        let (mut args, mut constant) = (Vec::new(), Number::ZERO);
        for term in terms {
            assert!(term.sort() == sort && sort != Sort::Bool);
            match term.number() {
                Some(number) => constant += number,
                None => args.push(term),
            }
        }
        if !constant.is_zero() || args.is_empty() {
            args.push(Term::num(constant, sort));
        }
        if let [only] = args[..] { only } else { Term::intern(Op::Add, &args, sort) }
    }

    /// Real division. See [`Op::Div`] on a zero divisor.
    pub fn divide(self, divisor: Term) -> Term {
        assert_eq!(self.numeric_with(divisor), Sort::Real);
        match divisor.number() {
            Some(number) if !number.is_zero() => Term::num(Number::ONE / number, Sort::Real) * self,
            _ => Term::intern(Op::Div, &[self, divisor], Sort::Real),
        }
    }

    pub fn int_div(self, divisor: Term) -> Term {
        self.euclidean(Op::IntDiv, divisor)
    }

    pub fn modulo(self, divisor: Term) -> Term {
        self.euclidean(Op::Mod, divisor)
    }

    pub fn to_real(self) -> Term {
        assert_eq!(self.sort(), Sort::Int);
        Term::fold(Op::ToReal, &[self], Sort::Real)
    }

    pub fn floor(self) -> Term {
        assert_eq!(self.sort(), Sort::Real);
        Term::fold(Op::Floor, &[self], Sort::Int)
    }

    /// The same operator on other operands.
    pub fn with_args(self, args: &[Term]) -> Term {
        if args == self.args() { self } else { Term::build(self.op(), args, self.sort()) }
    }

    /// Builds a term from untrusted parts. `None` if they do not fit together or give another sort.
    pub fn try_build(op: &Op, args: &[Term], sort: Sort) -> Option<Term> {
        use Sort::{Bool, Int, Real};
        let sorts: Vec<Sort> = args.iter().map(|arg| arg.sort()).collect();
        let all = |wanted: Sort| sorts.iter().all(|&s| s == wanted);
        let fits = match (op, &sorts[..]) {
            (Op::Const(value), []) => value.has_sort(sort),
            (Op::Var(_), []) | (Op::Apply(_), [_, ..]) => true,
            (Op::Not, [_]) | (Op::And | Op::Or, _) => all(Bool),
            (Op::Ite, [Bool, a, b]) | (Op::Eq, [a, b]) => a == b,
            (Op::Le | Op::Mul, [_, _]) => all(Int) || all(Real),
            (Op::Add, _) => sort != Bool && all(sort),
            (Op::Div, [Real, Real]) | (Op::IntDiv | Op::Mod, [Int, Int]) => true,
            (Op::ToReal, [Int]) | (Op::Floor, [Real]) => true,
            _ => false,
        };
        fits.then(|| Term::build(op, args, sort)).filter(|term| term.sort() == sort)
    }

    fn build(op: &Op, args: &[Term], sort: Sort) -> Term {
        match op {
            Op::Const(_) | Op::Var(_) | Op::Apply(_) => Term::intern(op.clone(), args, sort),
            Op::Not => !args[0],
            Op::And => Term::all(args.iter().copied()),
            Op::Or => Term::any(args.iter().copied()),
            Op::Ite => args[0].ite(args[1], args[2]),
            Op::Eq => args[0].equals(args[1]),
            Op::Le => args[0].at_most(args[1]),
            Op::Add => Term::sum(args.iter().copied(), sort),
            Op::Mul => args[0] * args[1],
            Op::Div => args[0].divide(args[1]),
            Op::IntDiv => args[0].int_div(args[1]),
            Op::Mod => args[0].modulo(args[1]),
            Op::ToReal => args[0].to_real(),
            Op::Floor => args[0].floor(),
        }
    }

    fn junction(op: Op, neutral: bool, terms: impl IntoIterator<Item = Term>) -> Term {
        let mut args = Set::default();
        for term in terms {
            assert_eq!(term.sort(), Sort::Bool);
            match term.value() {
                Some(value) if value.is_true() == neutral => {}
                Some(_) => return term,
                None => drop(args.insert(term)),
            }
        }
        if args.iter().any(|arg| *arg.op() == Op::Not && args.contains(&arg.args()[0])) {
            return Term::bool(!neutral);
        }
        match Vec::from_iter(args)[..] {
            [] => Term::bool(neutral),
            [only] => only,
            ref args => Term::intern(op, args, Sort::Bool),
        }
    }

    fn euclidean(self, op: Op, divisor: Term) -> Term {
        assert_eq!(self.numeric_with(divisor), Sort::Int);
        let by_zero = divisor.number().is_some_and(Number::is_zero);
        let make = if by_zero { Term::intern } else { Term::fold };
        make(op, &[self, divisor], Sort::Int)
    }

    fn numeric_with(self, other: Term) -> Sort {
        assert!(self.sort() == other.sort() && self.sort() != Sort::Bool);
        self.sort()
    }

    fn fold(op: Op, args: &[Term], sort: Sort) -> Term {
        if args.iter().any(|arg| arg.value().is_none()) {
            return Term::intern(op, args, sort);
        }
        Term::constant(op.evaluate(args.len(), |i| args[i].value().expect("constant")), sort)
    }

    fn intern(op: Op, args: &[Term], sort: Sort) -> Term {
        let fingerprint = fingerprint(&op, args, sort);
        let shard = &TABLES[(fingerprint >> 32) as usize % SHARDS];
        let mut table = shard.lock().unwrap_or_else(PoisonError::into_inner);
        let same = |t: &Term| t.sort() == sort && t.args() == args && *t.op() == op;
        if let Some(&known) = table.find(fingerprint, same) {
            return known;
        }
        let term = Term(Box::leak(Box::new(Interned { op, args: args.into(), sort, fingerprint })));
        table.insert_unique(fingerprint, term, |t| t.fingerprint());
        term
    }
}

fn fingerprint(op: &Op, args: &[Term], sort: Sort) -> u64 {
    let mix = |hash: u64, word: u64| {
        let product = (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        product ^ (product >> 29)
    };
    let text = |hash: u64, text: &str| text.bytes().map(u64::from).fold(hash, mix);
    let hash = text(sort as u64 + 1, op.name());
    let hash = match op {
        Op::Var(name) | Op::Apply(name) => text(hash, name),
        Op::Const(Value::Bool(value)) => mix(hash, u64::from(*value)),
        Op::Const(Value::Num(n)) => {
            match (i64::try_from(n.numerator()), u64::try_from(n.denominator())) {
                (Ok(above), Ok(below)) => mix(mix(hash, above as u64), below),
                _ => text(hash, &format!("{:x}/{:x}", n.numerator(), n.denominator())),
            }
        }
        _ => hash,
    };
    mix(args.iter().map(|arg| arg.fingerprint()).fold(hash, mix), 0)
}

impl std::ops::Not for Term {
    type Output = Term;
    fn not(self) -> Term {
        assert_eq!(self.sort(), Sort::Bool);
        if *self.op() == Op::Not {
            self.args()[0]
        } else {
            Term::fold(Op::Not, &[self], Sort::Bool)
        }
    }
}

impl std::ops::BitAnd for Term {
    type Output = Term;
    fn bitand(self, other: Term) -> Term {
        Term::all([self, other])
    }
}

impl std::ops::BitOr for Term {
    type Output = Term;
    fn bitor(self, other: Term) -> Term {
        Term::any([self, other])
    }
}

impl std::ops::Add for Term {
    type Output = Term;
    fn add(self, other: Term) -> Term {
        Term::sum([self, other], self.sort())
    }
}

impl std::ops::Sub for Term {
    type Output = Term;
    fn sub(self, other: Term) -> Term {
        Term::sum([self, -other], self.sort())
    }
}

impl std::ops::Neg for Term {
    type Output = Term;
    fn neg(self) -> Term {
        Term::num(-1, self.sort()) * self
    }
}

impl std::ops::Mul for Term {
    type Output = Term;
    fn mul(self, other: Term) -> Term {
        let sort = self.numeric_with(other);
        match (self.number(), other.number()) {
            (None, Some(_)) => other * self,
            (Some(factor), _) if factor.is_zero() => self,
            (Some(factor), _) if factor.is_one() => other,
            _ => Term::fold(Op::Mul, &[self, other], sort),
        }
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Term) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.fingerprint());
    }
}

/// The top few levels, as an S-expression.
impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let depth = f.precision().unwrap_or(8);
        let head = match self.op() {
            Op::Const(value) => return write!(f, "{value}"),
            Op::Var(name) => return f.write_str(name),
            _ if depth == 0 => return f.write_str("..."),
            Op::Apply(name) => name,
            op => op.name(),
        };
        write!(f, "({head}")?;
        self.args().iter().try_for_each(|arg| write!(f, " {arg:.*?}", depth - 1))?;
        f.write_str(")")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn division_is_euclidean() {
        for (a, b, quotient, rest) in
            [(-7, 2, -4, 1), (7, -2, -3, 1), (-7, -2, 4, 1), (-1, 100, -1, 99)]
        {
            assert_eq!(Term::int(a).int_div(Term::int(b)), Term::int(quotient));
            assert_eq!(Term::int(a).modulo(Term::int(b)), Term::int(rest));
        }
    }

    #[test]
    fn a_zero_divisor_is_not_folded() {
        assert_eq!(Term::int(1).int_div(Term::int(0)).value(), None);
    }

    #[test]
    fn untrusted_parts_must_fit() {
        let (x, p) = (Term::var("x", Sort::Int), Term::var("p", Sort::Bool));
        assert_eq!(
            Term::try_build(&Op::Le, &[x, Term::int(1)], Sort::Bool),
            Some(x.at_most(Term::int(1)))
        );
        assert_eq!(Term::try_build(&Op::Le, &[x, p], Sort::Bool), None);
        assert_eq!(Term::try_build(&Op::Not, &[p], Sort::Int), None);
        assert_eq!(Term::try_build(&Op::Ite, &[p, x], Sort::Int), None);
    }
}
