//! Z3, in this thread's context. No logic is set, so no term can be misread.
//!
//! Debian's Z3 4.8.12 numbers `DeclKind` otherwise than the bindings do, so that must not be used.

use std::sync::Once;

use rustc_hash::FxHashMap;
use z3::ast::{Ast, Bool, Dynamic, Int, Real};
use z3::{FuncDecl, Model, Params, SatResult};

use super::watchdog;
use crate::budget::{Budget, StopReason};
use crate::model::{Number, Op, Sort, Term, Value, parse_number};

/// An incremental solver. It stays on the thread that made it.
pub struct Solver {
    solver: z3::Solver,
    budget: Budget,
    translated: FxHashMap<Term, Dynamic>,
    assumed: Vec<Term>,
    model: Option<Model>,
}

pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").to_owned()
}

impl Solver {
    /// A call is interrupted once the budget ends. Non-linear work also needs [`super::shield`].
    pub fn new(budget: &Budget) -> Solver {
        static CONFIGURE: Once = Once::new();
        CONFIGURE.call_once(|| {
            // Only the incremental solver is used, and Z3's default tactic takes 9 ms to build.
            z3::set_global_param("tactic.default_tactic", "smt");
            z3::set_global_param("combined_solver.ignore_solver1", "true");
        });
        let solver = z3::Solver::new();
        let mut params = Params::new();
        // Z3 would otherwise take over the process's handler for the length of each call.
        params.set_bool("ctrl_c", false);
        solver.set_params(&params);
        let (translated, assumed) = Default::default();
        Solver { solver, budget: budget.clone(), translated, assumed, model: None }
    }

    pub fn assert(&mut self, term: Term) {
        if !term.is_true() {
            let formula = self.formula(term);
            self.solver.assert(formula);
        }
    }

    /// Whether the assertions and the assumptions, which are any Boolean terms, can all hold.
    pub fn check(&mut self, assumptions: &[Term]) -> Result<bool, StopReason> {
        self.budget.check()?;
        self.model = None;
        self.assumed = assumptions.to_vec();
        let formulas: Vec<Bool> = assumptions.iter().map(|&term| self.formula(term)).collect();
        let (answer, interrupted) =
            watchdog::watch(&self.budget, || self.solver.check_assumptions(&formulas));
        if interrupted {
            // An interrupt lingers in the context until the next call, and would spoil other solvers.
            Solver::new(&self.budget).solver.check();
            self.budget.check()?;
        }
        match answer {
            SatResult::Sat => Ok(true),
            SatResult::Unsat => Ok(false),
            SatResult::Unknown => {
                let reason = self.solver.get_reason_unknown().unwrap_or_default();
                Err(StopReason::GaveUp(format!("Z3 gave up: {reason}")))
            }
        }
    }

    /// After an unsatisfiable check: assumptions that are enough to make it so.
    pub fn core(&mut self) -> Vec<Term> {
        // Z3 leaves the constant `false` out of its core.
        if self.assumed.contains(&Term::bool(false)) {
            return vec![Term::bool(false)];
        }
        let core: Vec<Dynamic> =
            self.solver.get_unsat_core().iter().map(|part| Dynamic::from_ast(part)).collect();
        self.assumed.iter().copied().filter(|term| core.contains(&self.translated[term])).collect()
    }

    /// After a satisfiable check: the value of any term in the model.
    pub fn value(&mut self, term: Term) -> Result<Value, StopReason> {
        let ast = self.translate(term);
        if self.model.is_none() {
            self.model = self.solver.get_model();
        }
        let value = self.model.as_ref().and_then(|model| model.eval(&ast, true));
        let value = value.and_then(|value| match term.sort() {
            Sort::Bool => value.as_bool()?.as_bool().map(Value::Bool),
            Sort::Int | Sort::Real => read_number(&value).map(Value::Num),
        });
        value
            .ok_or_else(|| StopReason::GaveUp("Z3's model has a value that is not rational".into()))
    }

    fn formula(&mut self, term: Term) -> Bool {
        self.translate(term).as_bool().expect("a Boolean term")
    }

    fn translate(&mut self, root: Term) -> Dynamic {
        let mut stack = vec![(root, false)];
        while let Some((term, operands_done)) = stack.pop() {
            if operands_done {
                let args: Vec<_> = term.args().iter().map(|arg| &self.translated[arg]).collect();
                let ast = build(term, &args);
                self.translated.insert(term, ast);
            } else if !self.translated.contains_key(&term) {
                stack.push((term, true));
                stack.extend(term.args().iter().map(|&arg| (arg, false)));
            }
        }
        self.translated[&root].clone()
    }
}

fn build(term: Term, args: &[&Dynamic]) -> Dynamic {
    let bool = |i: usize| args[i].as_bool().expect("a Boolean operand");
    let int = |i: usize| args[i].as_int().expect("an integer operand");
    let real = |i: usize| args[i].as_real().expect("a real operand");
    let all = 0..args.len();
    let on_integers = term.args().first().is_some_and(|arg| arg.sort() == Sort::Int);
    match term.op() {
        Op::Const(Value::Bool(value)) => Bool::from_bool(*value).into(),
        Op::Const(Value::Num(number)) => numeral(number, term.sort()),
        Op::Var(name) => Dynamic::new_const(symbol(name), &sort(term.sort())),
        Op::Not => bool(0).not().into(),
        Op::And => Bool::and(&all.map(bool).collect::<Vec<_>>()).into(),
        Op::Or => Bool::or(&all.map(bool).collect::<Vec<_>>()).into(),
        Op::Ite => bool(0).ite(args[1], args[2]),
        Op::Eq => Ast::eq(args[0], args[1]).into(),
        Op::Le if on_integers => int(0).le(int(1)).into(),
        Op::Le => real(0).le(real(1)).into(),
        Op::Add if on_integers => Int::add(&all.map(int).collect::<Vec<_>>()).into(),
        Op::Add => Real::add(&all.map(real).collect::<Vec<_>>()).into(),
        Op::Mul if on_integers => Int::mul(&[int(0), int(1)]).into(),
        Op::Mul => Real::mul(&[real(0), real(1)]).into(),
        Op::Div => real(0).div(real(1)).into(),
        Op::IntDiv => int(0).div(int(1)).into(),
        Op::Mod => int(0).modulo(int(1)).into(),
        Op::ToReal => int(0).to_real().into(),
        Op::Floor => real(0).to_int().into(),
        Op::Apply(name) => {
            let domain: Vec<z3::Sort> = term.args().iter().map(|arg| sort(arg.sort())).collect();
            let domain: Vec<&z3::Sort> = domain.iter().collect();
            let args: Vec<&dyn Ast> = args.iter().map(|&arg| arg as &dyn Ast).collect();
            FuncDecl::new(symbol(name), &domain, &sort(term.sort())).apply(&args)
        }
    }
}

/// Z3 takes names as C strings. Distinct names stay distinct.
fn symbol(name: &str) -> String {
    name.replace('\\', "\\\\").replace('\0', "\\0")
}

fn sort(sort: Sort) -> z3::Sort {
    match sort {
        Sort::Bool => z3::Sort::bool(),
        Sort::Int => z3::Sort::int(),
        Sort::Real => z3::Sort::real(),
    }
}

fn numeral(number: &Number, sort: Sort) -> Dynamic {
    let above = number.numerator().to_string();
    if sort == Sort::Int {
        return above.parse::<Int>().expect("a numeral").into();
    }
    Real::from_rational_str(&above, &number.denominator().to_string()).expect("a numeral").into()
}

/// Reads `12`, `(- 12.0)` or `(- (/ 1.0 3.0))`. An algebraic number is `None`.
fn read_number(value: &Dynamic) -> Option<Number> {
    if let Some(small) = value.as_int().and_then(|int| int.as_i64()) {
        return Some(small.into());
    }
    let text = value.to_string();
    let words = text.split(|c: char| c.is_whitespace() || "()".contains(c));
    let (signs, digits): (Vec<&str>, Vec<&str>) =
        words.filter(|word| !["", "/"].contains(word)).partition(|&word| word == "-");
    let number = parse_number(&digits.join("/"))?;
    Some(if signs.len() % 2 == 1 { -number } else { number })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn values_are_exact() {
        let mut solver = Solver::new(&Budget::unlimited());
        let huge = "-123456789012345678901234567890";
        for (text, sort) in [("-1/3", Sort::Real), ("7", Sort::Real), (huge, Sort::Int)] {
            let (x, number) = (Term::var("x", sort), parse_number(text).unwrap());
            assert_eq!(solver.check(&[x.equals(Term::num(number.clone(), sort))]), Ok(true));
            assert_eq!(solver.value(x), Ok(Value::Num(number)));
        }
    }

    #[test]
    fn a_core_names_the_terms_that_clash() {
        let (x, p) = (Term::var("x", Sort::Int), Term::var("p", Sort::Bool));
        let (low, high) = (x.below(Term::int(0)), x.above(Term::int(3)) & x.below(Term::int(9)));
        let mut solver = Solver::new(&Budget::unlimited());
        assert_eq!(solver.check(&[p, low, high]), Ok(false));
        assert_eq!(solver.core(), [low, high]);
        assert_eq!(solver.check(&[p, Term::bool(false)]), Ok(false));
        assert_eq!(solver.core(), [Term::bool(false)]);
    }

    #[test]
    fn pitfall_12_an_irrational_model_is_no_answer() {
        let x = Term::var("x", Sort::Real);
        let mut solver = Solver::new(&Budget::unlimited());
        solver.assert((x * x).equals(Term::num(2, Sort::Real)));
        assert!(solver.check(&[]).and_then(|_| solver.value(x)).is_err());
    }

    #[test]
    fn a_budget_ends_a_call_and_spares_other_solvers() {
        let seat = |pigeon, hole| Term::var(format!("seat{pigeon}_{hole}"), Sort::Bool);
        let mut other = Solver::new(&Budget::unlimited());
        let mut solver = Solver::new(&Budget::unlimited().at_most(Duration::from_millis(100)));
        for pigeon in 0..=14 {
            solver.assert(Term::any((0..14).map(|hole| seat(pigeon, hole))));
            for (rival, hole) in (0..pigeon).flat_map(|rival| (0..14).map(move |h| (rival, h))) {
                solver.assert(!(seat(pigeon, hole) & seat(rival, hole)));
            }
        }
        assert_eq!(solver.check(&[]), Err(StopReason::Timeout));
        other.assert(seat(0, 0));
        assert_eq!(other.check(&[!seat(0, 0)]), Ok(false));
    }
}
