//! Text to tokens. Only the words that every dialect reserves are keywords here; see `keywords`.

use std::ops::Range;
use std::sync::Arc;

use dashu_int::UBig;
use logos::Logos;

use crate::diagnostic::{Diagnostic, Result, Source, Span, Warning};
use crate::model::{Number, Sort, Term, parse_number};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\r\x0b\x0c\u{a0}]+")]
#[rustfmt::skip]
pub enum Token {
    #[regex(r"[A-Za-z_~][A-Za-z0-9_~!']*")] Word,
    #[regex(r"\.?[0-9]")] Number,
    #[token("\"")] Text,
    #[token("--")] #[token("//")] LineComment,
    #[token("(*")] #[token("/*")] CommentOpen,
    #[token("*)")] #[token("*/")] CommentClose,

    #[token("and")] And, #[token("assert")] Assert, #[token("bool")] Bool,
    #[token("condact")] Condact, #[token("const")] Const, #[token("div")] Div,
    #[token("else")] Else, #[token("enum")] Enum, #[token("false")] False,
    #[token("function")] Function, #[token("if")] If, #[token("int")] Int, #[token("let")] Let,
    #[token("mod")] Mod, #[token("node")] Node, #[token("not")] Not, #[token("of")] Of,
    #[token("or")] Or, #[token("pre")] Pre, #[token("real")] Real, #[token("returns")] Returns,
    #[token("struct")] Struct, #[token("subrange")] Subrange, #[token("tel")] Tel,
    #[token("then")] Then, #[token("true")] True, #[token("type")] Type, #[token("var")] Var,
    #[token("xor")] Xor,

    #[token("(")] Open, #[token(")")] Close, #[token("[")] OpenBracket, #[token("]")] CloseBracket,
    #[token("{")] OpenBrace, #[token("}")] CloseBrace, #[token("<<")] OpenStatic,
    #[token(">>")] CloseStatic, #[token(",")] Comma, #[token(";")] Semicolon, #[token(":")] Colon,
    #[token("::")] Colons, #[token(":=")] Assign, #[token(".")] Dot, #[token("..")] Dots,
    #[token(".%")] DotPercent, #[token("->")] Arrow, #[token("=>")] Implies, #[token("=")] Equal,
    #[token("<>")] Unequal, #[token("<")] Less, #[token("<=")] AtMost, #[token(">")] Greater,
    #[token(">=")] AtLeast, #[token("+")] Plus, #[token("-")] Minus, #[token("*")] Star,
    #[token("/")] Slash, #[token("^")] Caret, #[token("|")] Bar, #[token("||")] BitOr,
    #[token("&&")] BitAnd, #[token("!")] BitNot, #[token("#")] Hash,

    // Annotations, which look like comments.
    Property, Main, ContractOpen, ContractClose,

    // Words that are keywords only in their place.
    Activate, Any, Assume, Assuming, At, Contract, Current, Default, Delay, Elsif, Ensure, Every,
    Exists, Fby, Fi, Forall, Frame, From, Guarantee, Import, Imported, Include, Initial, Lsh,
    MachineCast, Merge, Mode, Provided, Reachable, Require, Restart, Rsh, StaticIf, Step, Subtype,
    When, With, Within,
}

pub type Lexeme = (Token, Range<usize>);

/// The tokens of a stretch of text, without its comments.
pub struct Lexer<'a> {
    inner: logos::Lexer<'a, Token>,
    source: &'a Arc<Source>,
    offset: usize,
    previous: Option<Token>,
    /// The block annotation that is open, and where it began.
    open: Option<(Token, Span)>,
    pub warnings: Vec<Warning>,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Arc<Source>, range: Range<usize>) -> Self {
        let (offset, inner) = (range.start, Token::lexer(&source.text[range]));
        Lexer { inner, source, offset, previous: None, open: None, warnings: Vec::new() }
    }

    fn range(&self) -> Range<usize> {
        let Range { start, end } = self.inner.span();
        self.offset + start..self.offset + end
    }

    fn span(&self) -> Span {
        self.source.span(self.range())
    }

    /// Reads the rest of a token of which logos has seen the start. `None` for a comment.
    fn complete(&mut self, token: Token) -> Result<Option<Token>> {
        let rest = self.inner.remainder();
        match token {
            Token::Number => {
                let text = &self.inner.source()[self.inner.span().start..];
                let length = number_length(text, self.previous == Some(Token::DotPercent));
                self.inner.bump(length.saturating_sub(self.inner.slice().len()));
            }
            Token::Text => {
                let mut escaped = false;
                let end = rest.find(|c| {
                    let ends = c == '"' && !escaped;
                    escaped = c == '\\' && !escaped;
                    ends
                });
                self.inner.bump(end.ok_or_else(|| never_closed(&self.span(), "\""))? + 1);
            }
            Token::LineComment => {
                let annotation = (self.inner.slice() == "--").then(|| self.annotation()).flatten();
                if annotation.is_none() {
                    self.inner.bump(rest.find('\n').unwrap_or(rest.len()));
                }
                return Ok(annotation);
            }
            Token::CommentOpen => return self.block_comment(),
            Token::CommentClose => match self.open.take() {
                Some((Token::ContractOpen, _)) => return Ok(Some(Token::ContractClose)),
                Some(_) => return Ok(None),
                None => {
                    return Err(Diagnostic::at(&self.span(), "no comment is open here")
                        .hint("comments do not nest: the first closing mark ends them"));
                }
            },
            _ => {}
        }
        Ok(Some(token))
    }

    fn block_comment(&mut self) -> Result<Option<Token>> {
        let close = if self.inner.slice() == "(*" { "*)" } else { "*/" };
        let rest = self.inner.remainder();
        let Some(annotation) = self.annotation() else {
            let end = rest.find(close).ok_or_else(|| never_closed(&self.span(), close))?;
            self.inner.bump(end + close.len());
            return Ok(None);
        };
        match self.open.replace((annotation, self.span())) {
            Some((_, outer)) => Err(never_closed(&outer, close)),
            None => Ok(Some(annotation)),
        }
    }

    /// Takes a known annotation from the start of a comment, and warns of any other.
    fn annotation(&mut self) -> Option<Token> {
        let rest = self.inner.remainder();
        let after_mark = rest.strip_prefix(['%', '!', '@'])?;
        let trimmed = after_mark.trim_start_matches([' ', '\t']);
        let word = trimmed.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next()?;
        let marked = &rest[..rest.len() - trimmed.len() + word.len()];
        let token = match marked {
            "%PROPERTY" | "!PROPERTY" => Token::Property,
            "%MAIN" | "!MAIN" => Token::Main,
            "@contract" if self.inner.slice() != "--" => Token::ContractOpen,
            _ => {
                let is_prose = !rest.starts_with('%') && trimmed.len() < after_mark.len();
                if !word.is_empty() && !is_prose {
                    let Range { start, end } = self.range();
                    let span = self.source.span(start..end + marked.len());
                    let message = format!("`{}` is no known annotation", span.text());
                    let hint = "it is read as a comment; the annotations are `--%PROPERTY`, \
                                `--%MAIN` and `(*@contract`";
                    let warning = Diagnostic::at(&span, message).hint(hint);
                    self.warnings.push(warning.warning("unknown-annotation"));
                }
                return None;
            }
        };
        self.inner.bump(marked.len());
        Some(token)
    }

    fn stray_character(&self) -> Diagnostic {
        let span = self.span();
        match span.text() {
            "%" => Diagnostic::at(&span, "`%` is unsupported, as a pragma or an operator")
                .hint("write `mod` for a remainder"),
            "@" => Diagnostic::at(&span, "`@` is unsupported")
                .hint("write type arguments as in `N<<int>>(x)`"),
            text => Diagnostic::at(&span, format!("the character `{text}` is no part of Lustre"))
                .hint("names consist of ASCII letters, digits and `_`"),
        }
    }
}

impl Iterator for Lexer<'_> {
    type Item = Result<Lexeme>;

    fn next(&mut self) -> Option<Result<Lexeme>> {
        while let Some(token) = self.inner.next() {
            let token = token.map_err(|()| self.stray_character());
            if let Some(token) = token.and_then(|token| self.complete(token)).transpose() {
                self.previous = token.as_ref().ok().copied();
                return Some(token.map(|token| (token, self.range())));
            }
        }
        let (_, span) = self.open.take()?;
        Some(Err(never_closed(&span, if span.text().starts_with('(') { "*)" } else { "*/" })))
    }
}

fn never_closed(span: &Span, mark: &str) -> Diagnostic {
    Diagnostic::at(span, "this is never closed").hint(format!("end it with `{mark}`"))
}

/// A point belongs to the number except in `1..3` and `t.%0.x`.
fn number_length(text: &str, only_digits: bool) -> usize {
    let (start, radix, exponent) =
        if text.starts_with("0x") { (2, 16, ['p', 'P']) } else { (0, 10, ['e', 'E']) };
    let digits = |from: usize, radix| {
        from + text[from..].find(|c: char| !c.is_digit(radix)).unwrap_or(text.len() - from)
    };
    let mut end = digits(start, radix);
    if only_digits {
        return end;
    }
    if text[end..].starts_with('.') && !text[end..].starts_with("..") {
        end = digits(end + 1, radix);
    }
    let Some(power) = text[end..].strip_prefix(exponent) else { return end };
    let first = end + 1 + usize::from(power.starts_with(['+', '-']));
    if digits(first, 10) > first { digits(first, 10) } else { end }
}

/// The exact value of a number token.
pub fn literal(span: &Span) -> Result<Term> {
    let text = span.text();
    let (number, is_real) = match text.strip_prefix("0x") {
        Some(digits) => (hexadecimal(digits), digits.contains(['.', 'p', 'P'])),
        None => (parse_number(text), text.contains(['.', 'e', 'E'])),
    };
    let number = number.ok_or_else(|| {
        Diagnostic::at(span, "this number is malformed, or past the limit of 10000 digits")
            .hint("its exponent may be at most 10000, too")
    })?;
    Ok(Term::num(number, if is_real { Sort::Real } else { Sort::Int }))
}

fn hexadecimal(text: &str) -> Option<Number> {
    let (mantissa, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent: i32 = exponent.parse().ok()?;
    if mantissa.len() > 10_000 || exponent.unsigned_abs() > 10_000 {
        return None;
    }
    let digits = Number::from(UBig::from_str_radix(&format!("{whole}{fraction}"), 16).ok()?);
    let shift = exponent as isize - 4 * fraction.len() as isize;
    let scale = Number::from(UBig::ONE << shift.unsigned_abs());
    Some(if shift < 0 { digits / scale } else { digits * scale })
}

/// The first tokens of a span, spaced in one way whatever the layout and comments.
pub fn normalised(span: &Span, most_tokens: usize) -> String {
    use Token::*;
    let mut lexemes = Lexer::new(&span.source, span.range.clone()).map_while(Result::ok);
    let (mut text, mut previous, mut glued) = (String::new(), Open, true);
    for (token, range) in lexemes.by_ref().take(most_tokens) {
        let after_operand = matches!(previous, Word | Number | Close | CloseBracket | CloseBrace);
        let attaches = match token {
            Close | CloseBracket | Comma | Semicolon | Colon | Dot | DotPercent => true,
            Open => after_operand || matches!(previous, Condact | Int | Real | Hash),
            OpenBracket => after_operand,
            _ => false,
        };
        if !glued && !attaches {
            text.push(' ');
        }
        text.push_str(&span.source.text[range]);
        glued = matches!(token, Open | OpenBracket | Dot | DotPercent | Colons | BitNot)
            || (token == Minus && !after_operand);
        previous = token;
    }
    if lexemes.next().is_some() { text + " ..." } else { text }
}
