//! Decides from its neighbours whether a word is a keyword or a name.
//!
//! Kind 2 and Lustre V6 reserve many ordinary words, which older designs use as names. Such a word is
//! a keyword only where a name could not stand, so the grammar needs to know none of this.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::ast::machine_type;
use super::lexer::Lexeme;
use super::lexer::Token::{self, *};
use crate::diagnostic::{Diagnostic, Result, Source};

pub fn classify(source: &Arc<Source>, raw: &[Lexeme]) -> Result<Vec<Lexeme>> {
    let declared = raw.windows(2).filter(|pair| matches!(pair[0].0, Node | Function | Type));
    let declared = declared.map(|pair| &source.text[pair[1].1.clone()]).collect();
    let mut reader = Reader { source, raw, declared, at: 0, done: Vec::with_capacity(raw.len()) };
    let (mut is_extern, mut is_unsafe) = (false, false);
    for (at, (token, range)) in raw.iter().enumerate() {
        reader.at = at;
        let token = match token {
            Word if reader.is_modifier() => {
                is_extern |= reader.text(0) == "extern";
                is_unsafe |= reader.text(0) == "unsafe";
                continue;
            }
            Word => reader.word()?,
            // An unsafe function has side effects, so equal inputs need not give equal outputs.
            Function if is_unsafe => Node,
            _ => *token,
        };
        reader.done.push((token, range.clone()));
        if matches!(token, Node | Function) {
            if is_extern || (token == Function && reader.lacks_body()) {
                reader.done.push((Imported, range.clone()));
            }
            (is_extern, is_unsafe) = (false, false);
        }
    }
    Ok(reader.done)
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    raw: &'a [Lexeme],
    /// The names of this file's nodes and types.
    declared: FxHashSet<&'a str>,
    at: usize,
    done: Vec<Lexeme>,
}

impl Reader<'_> {
    fn word(&self) -> Result<Token> {
        if let Some(construct) = self.unsupported() {
            let span = self.source.span(self.raw[self.at].1.clone());
            return Err(Diagnostic::at(&span, format!("{construct} is unsupported"))
                .hint("docs/lustre.md lists what is read, and what to write in its place"));
        }
        let keyword = self.between_operands().or_else(|| self.opening_statement());
        Ok(keyword.or_else(|| self.before_operand()).unwrap_or(Word))
    }

    /// Words that change nothing about what is to be proved, or are folded into the next token.
    fn is_modifier(&self) -> bool {
        match self.text(0) {
            "opaque" | "transparent" | "extern" | "unsafe" => {
                self.starts_statement()
                    && (matches!(self.ahead(1), Some(Node | Function)) || self.text(1) == "extern")
            }
            "weakly" => matches!(self.text(1), "assume" | "guarantee"),
            "invariant" => self.behind(1) == Some(Property) && self.operand_follows(),
            _ => false,
        }
    }

    fn unsupported(&self) -> Option<String> {
        let word = self.text(0);
        let construct = match word {
            "package" | "model" | "automaton" | "assumption_vars"
                if self.starts_statement() && self.ahead(1) == Some(Word) =>
            {
                "the declaration"
            }
            "map" | "red" | "fill" | "fillred" | "boolred" if self.ahead(1) == Some(OpenStatic) => {
                "the array iterator"
            }
            "history" | "map" | "set"
                if self.behind(1) == Some(Colon) && matches!(self.ahead(1), Some(Open | Less)) =>
            {
                "the type"
            }
            _ => return None,
        };
        (!self.declared.contains(word)).then(|| format!("{construct} `{word}`"))
    }

    fn between_operands(&self) -> Option<Token> {
        let keyword = infix(self.text(0))?;
        let fits = match (self.behind(1)?, keyword) {
            (Initial, Default) | (Restart, Every) | (Int | Real | Bool, When) => true,
            (Word | Number | True | False | Close | CloseBracket | CloseBrace | CloseStatic, _) => {
                match keyword {
                    With => matches!(self.ahead(1), Some(Dot | DotPercent | OpenBracket)),
                    Restart => self.text(1) == "every",
                    Initial => self.text(1) == "default",
                    _ => self.ahead(1).is_some_and(starts_operand),
                }
            }
            _ => false,
        };
        fits.then_some(keyword)
    }

    fn opening_statement(&self) -> Option<Token> {
        let opens_mode = self.behind(1) == Some(Open) && self.behind(3) == Some(Mode);
        if !self.starts_statement() && !opens_mode {
            return None;
        }
        let is_defined =
            matches!(self.ahead(1), Some(Equal | Comma | Colon | OpenBracket | Dot | Semicolon));
        let names_something = self.ahead(1) == Some(Word);
        Some(match self.text(0) {
            _ if is_defined || self.ahead(1) == Some(Close) => return None,
            "fi" => Fi,
            "elsif" => Elsif,
            "noc" => ContractClose,
            "con" if matches!(self.ahead(1), Some(Word | Const | Var)) => ContractOpen,
            "include" if self.ahead(1) == Some(Text) => Include,
            "frame" if self.ahead(1) == Some(Open) => Frame,
            "contract" if names_something => Contract,
            "import" if names_something => Import,
            "mode" if names_something && self.ahead(2) == Some(Open) => Mode,
            "param" if names_something => Const,
            _ if !self.operand_follows() => return None,
            "check" => Property,
            "assume" => Assume,
            "guarantee" => Guarantee,
            "require" => Require,
            "ensure" => Ensure,
            _ => return None,
        })
    }

    fn before_operand(&self) -> Option<Token> {
        let (word, previous) = (self.text(0), self.behind(1)?);
        let keyword = match word {
            "imported" if matches!(previous, Node | Function) => Imported,
            "reachable" if previous == Property => Reachable,
            "activate" if previous == Open => Activate,
            "restart" if previous == Open => Restart,
            "subtype" if self.ahead(1) == Some(OpenBrace) => Subtype,
            "fby" if self.ahead(1) == Some(Open) => Delay,
            "forall" => Forall,
            "exists" => Exists,
            "any" => Any,
            "merge" => Merge,
            "current" => Current,
            "with" => StaticIf,
            _ if machine_type(word).is_some() && !matches!(previous, Colon | Any) => MachineCast,
            _ => return None,
        };
        // After a name these two would go on with the expression.
        let goes_on = matches!(self.ahead(1), Some(Minus | OpenBracket))
            && !matches!(keyword, MachineCast | Reachable)
            && !matches!(self.ahead(2), Some(Bool | Int | Real) if keyword == Any && self.ahead(3) == Some(Comma));
        let is_named =
            matches!(previous, Dot | Colons | Mode | Contract | Import | Imported | Merge);
        let is_name = goes_on || is_named || self.declared.contains(word);
        (keyword == Imported && self.ahead(1) == Some(Word) || !is_name && self.operand_follows())
            .then_some(keyword)
    }

    /// JKind's functions have no body, and no keyword that says so.
    fn lacks_body(&self) -> bool {
        let rest = (1..).map_while(|n| Some((self.ahead(n)?, n)));
        let mut rest = rest.skip_while(|&(token, _)| !matches!(token, Returns | Function));
        rest.next();
        let ends = |&(token, n): &(Token, usize)| {
            matches!(token, Let | Node | Function | Type)
                || (self.text(n) == "contract" && self.ahead(n + 1) == Some(Word))
        };
        self.text(1) != "imported" && rest.find(ends).is_none_or(|(token, _)| token != Let)
    }

    fn starts_statement(&self) -> bool {
        match self.behind(1) {
            Some(Dot) => self.behind(2) == Some(Tel),
            Some(Text) => self.behind(2) == Some(Include),
            None | Some(Semicolon | Let | Tel | Fi | Close | Main) => true,
            Some(token) => matches!(token, ContractOpen | ContractClose),
        }
    }

    fn operand_follows(&self) -> bool {
        let is_operator =
            infix(self.text(1)).is_some() && matches!(self.ahead(2), Some(Word | Number | Not));
        self.ahead(1).is_some_and(starts_operand) && !is_operator
    }

    fn ahead(&self, n: usize) -> Option<Token> {
        self.raw.get(self.at + n).map(|(token, _)| *token)
    }

    fn behind(&self, n: usize) -> Option<Token> {
        Some(self.done[self.done.len().checked_sub(n)?].0)
    }

    fn text(&self, n: usize) -> &str {
        self.raw.get(self.at + n).map_or("", |(_, range)| &self.source.text[range.clone()])
    }
}

fn infix(word: &str) -> Option<Token> {
    Some(match word {
        "assuming" => Assuming,
        "at" => At,
        "default" => Default,
        "every" => Every,
        "fby" => Fby,
        "from" => From,
        "initial" => Initial,
        "lsh" => Lsh,
        "provided" => Provided,
        "restart" => Restart,
        "rsh" => Rsh,
        "step" => Step,
        "when" => When,
        "with" => With,
        "within" => Within,
        _ => return None,
    })
}

fn starts_operand(token: Token) -> bool {
    matches!(token, Word | Number | Text | True | False | Open | OpenBracket | OpenBrace | Colons)
        || matches!(token, Not | BitNot | Minus | Pre | If | Condact | Hash)
        || matches!(token, Int | Real | Bool | Subrange)
}
