//! Runs the generated parser, and holds what the grammar's actions share.
//!
//! Every tree is built through [`Parser`], which refuses one too deep to be walked by recursion.

use std::sync::Arc;

use lalrpop_util::{ParseError, lalrpop_mod};

use super::ast::*;
use super::lexer::{Lexeme, Lexer, Token};
use super::{keywords, limits};
use crate::diagnostic::{Diagnostic, Result, Source, Span, Warning};

lalrpop_mod!(
    #[allow(clippy::all, unused)]
    grammar,
    "/grammar.rs"
);

type Failure = ParseError<usize, Token, Diagnostic>;

pub struct Parser {
    source: Arc<Source>,
    pub declarations: Vec<Declaration>,
    pub warnings: Vec<Warning>,
    /// Of the declaration that is being read.
    pub notes: Notes,
}

pub fn parse(source: &Arc<Source>) -> Result<(Vec<Declaration>, Vec<Warning>)> {
    let mut lexer = Lexer::new(source, 0..source.text.len());
    let raw: Vec<Lexeme> = lexer.by_ref().collect::<Result<_>>()?;
    let tokens = keywords::classify(source, &raw)?;
    let mut parser = Parser {
        source: Arc::clone(source),
        declarations: Vec::new(),
        warnings: lexer.warnings,
        notes: Notes::default(),
    };
    let stream = tokens.iter().map(|(token, range)| Ok((range.start, *token, range.end)));
    match grammar::FileParser::new().parse(&mut parser, stream) {
        Ok(()) => Ok((parser.declarations, parser.warnings)),
        Err(failure) => Err(explain(source, &tokens, failure)),
    }
}

fn explain(source: &Arc<Source>, tokens: &[Lexeme], failure: Failure) -> Diagnostic {
    let (start, end, expected) = match failure {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => {
            (start, end, expected)
        }
        ParseError::ExtraToken { token: (start, _, end) } => (start, end, Vec::new()),
        ParseError::UnrecognizedEof { location, expected } => (location, location, expected),
        ParseError::InvalidToken { location } => (location, location, Vec::new()),
    };
    let span = source.span(start..end);
    let found = if start == end { "end of file".into() } else { format!("`{}`", span.text()) };
    let allows = |terminal: &str| expected.iter().any(|e| e.trim_matches('"') == terminal);
    let before = tokens.iter().rfind(|(_, range)| range.end <= start);
    let before = before.map(|(_, range)| source.span(range.clone()));
    let hint = match before {
        Some(before) if allows(";") && before.line() < span.line() => {
            format!("is a `;` missing after `{}` on line {}?", before.text(), before.line())
        }
        _ if allows("pre") => "expected an expression".to_owned(),
        _ if allows("subrange") => "expected a type".to_owned(),
        _ => expectation(&expected, allows("xor")),
    };
    Diagnostic::at(&span, format!("syntax error: unexpected {found}")).hint(hint)
}

fn expectation(terminals: &[String], after_operand: bool) -> String {
    const CLOSERS: [&str; 8] = [";", ",", ")", "]", "}", "then", "else", "every"];
    let terminals = terminals.iter().map(|terminal| terminal.trim_matches('"'));
    let shown = terminals.filter(|t| !after_operand || CLOSERS.contains(t)).map(|t| match t {
        "Word" => "a name".to_owned(),
        "Number" => "a number".to_owned(),
        "Text" => "a quoted text".to_owned(),
        _ => format!("`{t}`"),
    });
    let shown: Vec<String> =
        after_operand.then(|| "an operator".into()).into_iter().chain(shown).collect();
    format!("expected {}", shown.join(" or "))
}

impl Parser {
    pub fn span(&self, start: usize, end: usize) -> Span {
        self.source.span(start..end)
    }

    pub fn expr(&self, start: usize, kind: ExprKind, end: usize) -> Result<Expr> {
        let (span, mut depth) = (self.span(start, end), 0);
        kind.each_operand(&mut |operand| depth = depth.max(operand.depth));
        // The types between an expression and its operands take stack as well.
        depth += 1 + match &kind {
            ExprKind::Any(ty) | ExprKind::Record(ty, _) => ty.depth,
            ExprKind::Quantified(_, bound, _) => deepest(bound.iter().map(|b| &b.ty)),
            ExprKind::Call(call) => deepest(types(&call.statics)),
            _ => 0,
        };
        limits::NESTING.check(depth, &span)?;
        Ok(Expr { kind: Box::new(kind), span, depth, in_parentheses: false })
    }

    pub fn ty(&self, start: usize, kind: TypeKind, end: usize) -> Result<TypeExpr> {
        let span = self.span(start, end);
        let depth = 1 + match &kind {
            TypeKind::Array(inner, _) | TypeKind::Refined(_, inner, _) => inner.depth,
            TypeKind::Tuple(parts) => deepest(parts),
            TypeKind::Named(_, arguments) => deepest(types(arguments)),
            _ => 0,
        };
        limits::TYPE_NESTING.check(depth, &span)?;
        Ok(TypeExpr { kind: Arc::new(kind), span, depth })
    }

    pub fn item(&self, start: usize, kind: ItemKind, end: usize) -> Result<Item> {
        let span = self.span(start, end);
        let deepest = |items: &[Item]| items.iter().map(|item| item.depth).max().unwrap_or(0);
        let depth = 1 + match &kind {
            ItemKind::If { branches, otherwise } => branches
                .iter()
                .map(|(_, items)| deepest(items))
                .fold(deepest(otherwise), usize::max),
            ItemKind::Frame { body, .. } => deepest(body),
            _ => 0,
        };
        limits::NESTING.check(depth, &span)?;
        Ok(Item { kind, span, depth })
    }

    pub fn name_expr(&self, name: Name) -> Expr {
        let span = name.0.clone();
        Expr { kind: Box::new(ExprKind::Name(name)), span, depth: 1, in_parentheses: false }
    }

    /// `(a)` or `(a, b)`.
    pub fn parenthesised(&self, start: usize, mut parts: Vec<Expr>, end: usize) -> Result<Expr> {
        match parts.pop() {
            Some(only) if parts.is_empty() => {
                Ok(Expr { span: self.span(start, end), in_parentheses: true, ..only })
            }
            last => self.expr(start, ExprKind::List(parts.into_iter().chain(last).collect()), end),
        }
    }

    pub fn call(&mut self, node: Name, statics: Vec<StaticArgument>) -> CallExpr {
        self.notes.calls.push(node.clone());
        CallExpr {
            node,
            statics,
            args: Vec::new(),
            clock: None,
            restart: None,
            defaults: Vec::new(),
        }
    }

    /// `condact(clock, call, defaults...)`.
    pub fn condact(&self, span: &Span, args: Vec<Expr>) -> Result<ExprKind> {
        let mut args = args.into_iter();
        match (args.next(), args.next().map(|call| *call.kind)) {
            (clock, Some(ExprKind::Call(call))) if call.clock.is_none() => {
                Ok(ExprKind::Call(CallExpr { clock, defaults: args.collect(), ..call }))
            }
            _ => Err(Diagnostic::at(span, "the second operand of `condact` must be a call")
                .hint("write `condact(clock, Node(inputs), defaults)`")),
        }
    }

    /// `x, y: int`, or `x: int | x > 0` for a refinement.
    pub fn parameters(
        &self,
        names: Vec<Name>,
        ty: TypeExpr,
        predicate: Option<Expr>,
    ) -> Result<Vec<Parameter>> {
        let predicate = predicate.map(Arc::new);
        let parameter = |name: Name| {
            let ty = match &predicate {
                None => ty.clone(),
                Some(predicate) => {
                    let kind = TypeKind::Refined(name.clone(), ty.clone(), Arc::clone(predicate));
                    self.ty(ty.span.range.start, kind, predicate.span.range.end)?
                }
            };
            Ok(Parameter { name, ty, is_const: false, clock: None })
        };
        names.into_iter().map(parameter).collect()
    }

    pub fn on_clock(&mut self, group: Vec<Parameter>, clock: Expr) -> Vec<Parameter> {
        self.notes.has_clocks = true;
        let clock = Some(Arc::new(clock));
        group.into_iter().map(|p| Parameter { clock: clock.clone(), ..p }).collect()
    }

    /// The content of a quoted text.
    pub fn text(&self, start: usize, end: usize) -> String {
        let mut chars = self.source.text[start + 1..end - 1].chars();
        let unescaped = std::iter::from_fn(|| match chars.next()? {
            '\\' => chars.next().map(|c| if matches!(c, 'n' | 'r' | 't') { ' ' } else { c }),
            c => Some(c),
        });
        unescaped.collect()
    }
}

fn deepest<'a>(types: impl IntoIterator<Item = &'a TypeExpr>) -> usize {
    types.into_iter().map(|ty| ty.depth).max().unwrap_or(0)
}

fn types(arguments: &[StaticArgument]) -> impl Iterator<Item = &TypeExpr> {
    arguments.iter().filter_map(|argument| match argument {
        StaticArgument::Type(ty) => Some(ty),
        StaticArgument::Value(_) => None,
    })
}
