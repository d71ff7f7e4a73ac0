//! Terms as Lustre text, with the parentheses that make every dialect read it alike.

use crate::model::{Number, Op, Sort, Term, Value, display_name, show_number};

/// Writes a term. `name` is asked first for every subterm, and may stand in for it.
pub fn expression(term: Term, name: &dyn Fn(Term) -> Option<String>) -> String {
    let mut printer = Printer { name, text: String::new() };
    printer.term(term, Level::Whole);
    printer.text
}

/// How tightly a term holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Whole,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Not,
    Atom,
}

struct Printer<'a> {
    name: &'a dyn Fn(Term) -> Option<String>,
    text: String,
}

impl Printer<'_> {
    fn term(&mut self, term: Term, needed: Level) {
        if let Some(name) = (self.name)(term) {
            return self.text.push_str(&name);
        }
        let args = term.args();
        match term.op() {
            Op::Const(Value::Num(number)) => self.number(number, term.sort(), needed),
            Op::Const(value) => self.text.push_str(&value.to_string()),
            Op::Var(_) => self.text.push_str(&display_name(term)),
            Op::Not => match (args[0].op(), (self.name)(args[0])) {
                (Op::Eq, None) => self.comparison(args[0].args(), "<>", "<>", needed),
                (Op::Le, None) => self.comparison(args[0].args(), ">", "<", needed),
                // Lustre V6 would take `not a = b` for `not (a = b)`.
                _ => self.group(Level::And, needed.min(Level::Not), |this| {
                    this.text.push_str("not ");
                    this.term(args[0], Level::Not);
                }),
            },
            Op::And => self.row(args, " and ", Level::And, Level::And, needed),
            Op::Or => self.row(args, " or ", Level::Or, Level::Or, needed),
            Op::Eq => self.comparison(args, "=", "=", needed),
            Op::Le => self.comparison(args, "<=", ">=", needed),
            Op::Add => self.group(Level::Sum, needed, |this| this.sum(args)),
            Op::Mul if self.negated(term).is_some() => {
                self.group(Level::Comparison, needed, |this| {
                    this.text.push('-');
                    this.term(this.negated(term).unwrap_or(term), Level::Not);
                })
            }
            Op::Mul => self.row(args, " * ", Level::Product, Level::Not, needed),
            Op::Div => self.row(args, " / ", Level::Product, Level::Not, needed),
            Op::IntDiv => self.row(args, " div ", Level::Product, Level::Not, needed),
            Op::Mod => self.row(args, " mod ", Level::Product, Level::Not, needed),
            Op::Ite => self.group(Level::Whole, needed, |this| {
                let levels = [Level::Or, Level::Or, Level::Whole];
                for ((word, &arg), level) in
                    ["if ", " then ", " else "].iter().zip(args).zip(levels)
                {
                    this.text.push_str(word);
                    this.term(arg, level);
                }
            }),
            Op::ToReal => self.call("real", args),
            Op::Floor => self.call("floor", args),
            Op::Apply(function) => self.call(function, args),
        }
    }

    fn group(&mut self, own: Level, needed: Level, write: impl FnOnce(&mut Self)) {
        let (open, close) = if own < needed { ("(", ")") } else { ("", "") };
        self.text.push_str(open);
        write(self);
        self.text.push_str(close);
    }

    fn row(&mut self, args: &[Term], between: &str, own: Level, inner: Level, needed: Level) {
        self.group(own, needed, |this| {
            for (index, &arg) in args.iter().enumerate() {
                this.text.push_str(if index > 0 { between } else { "" });
                this.term(arg, inner);
            }
        });
    }

    fn call(&mut self, function: &str, args: &[Term]) {
        self.text.push_str(function);
        self.row(args, ", ", Level::Whole, Level::Whole, Level::Atom);
    }

    /// A constant goes on the right.
    fn comparison(&mut self, args: &[Term], sign: &str, mirrored: &str, needed: Level) {
        let (args, sign) = match args[0].value() {
            Some(_) => ([args[1], args[0]], mirrored),
            None => ([args[0], args[1]], sign),
        };
        self.row(&args, &format!(" {sign} "), Level::Comparison, Level::Sum, needed);
    }

    fn sum(&mut self, args: &[Term]) {
        self.term(args[0], Level::Sum);
        for &arg in &args[1..] {
            let negated = self.negated(arg);
            self.text.push_str(if negated.is_some() { " - " } else { " + " });
            self.term(negated.unwrap_or(arg), Level::Product);
        }
    }

    /// The `x` of a term that reads best as `-x`.
    fn negated(&self, term: Term) -> Option<Term> {
        match (term.op(), term.args()) {
            _ if (self.name)(term).is_some() => None,
            (Op::Mul, [factor, rest]) if factor.number() == Some(&Number::NEG_ONE) => Some(*rest),
            _ => term.number().filter(|&number| *number < Number::ZERO).map(|_| -term),
        }
    }

    fn number(&mut self, number: &Number, sort: Sort, needed: Level) {
        let shown = show_number(number);
        let (text, own) = match shown.split_once('/') {
            Some((above, below)) => (format!("{above}.0 / {below}.0"), Level::Product),
            None if sort == Sort::Real && number.is_int() => (shown + ".0", Level::Atom),
            None => (shown, Level::Atom),
        };
        let own = if *number < Number::ZERO { Level::Sum } else { own };
        self.group(own, needed, |this| this.text.push_str(&text));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_read_as_one_would_write_them() {
        let [x, y] = ["x", "a/y"].map(|name| Term::var(name, Sort::Int));
        let (p, r) = (Term::var("p", Sort::Bool), Term::var("r", Sort::Real));
        for (term, text) in [
            ((x - y).at_least(Term::int(-1)) | !p, "x - a.y >= -1 or not p"),
            ((-x).int_div(Term::int(2)), "(-x) div 2"),
            (x - (y + Term::int(-1)), "x - (a.y - 1)"),
            (p.ite(x, y) * Term::int(-3), "(-3) * (if p then x else a.y)"),
            ((!p).equals(x.below(y)), "(not p) = (a.y > x)"),
            (r.divide(Term::num(3, Sort::Real)), "(1.0 / 3.0) * r"),
        ] {
            assert_eq!(expression(term, &|_| None), text);
        }
    }
}
