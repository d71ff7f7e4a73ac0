//! Lustre as it was written. Spellings that mean the same are already one form here.

use std::fmt;
use std::sync::Arc;

use crate::diagnostic::Span;
use crate::model::Term;

#[derive(Clone)]
pub struct Name(pub Span);

pub enum Declaration {
    Include(String, Span),
    Constant(Constant),
    Type(TypeDefinition),
    Node(NodeDefinition),
    Contract(NodeDefinition),
}

/// Without a value it is free: any one value of its type, for the whole run.
pub struct Constant {
    pub name: Name,
    pub ty: Option<TypeExpr>,
    pub value: Option<Expr>,
}

pub struct TypeDefinition {
    pub name: Name,
    pub parameters: Vec<StaticParameter>,
    pub body: TypeBody,
}

#[derive(Clone)]
pub enum TypeBody {
    Abstract,
    Alias(TypeExpr),
    Enum(Vec<Name>),
    Record(Vec<Parameter>),
}

#[derive(Clone)]
pub struct TypeExpr {
    pub kind: Arc<TypeKind>,
    pub span: Span,
    pub depth: usize,
}

pub enum TypeKind {
    Bool,
    Int,
    Real,
    Subrange(Option<Expr>, Option<Expr>),
    Named(Name, Vec<StaticArgument>),
    Tuple(Vec<TypeExpr>),
    Array(TypeExpr, Expr),
    Refined(Name, TypeExpr, Arc<Expr>),
}

/// Between `<<` and `>>`: a constant if it has a type, and else a type.
#[derive(Clone)]
pub struct StaticParameter {
    pub name: Name,
    pub ty: Option<TypeExpr>,
}

pub enum StaticArgument {
    /// A bare name is parsed as a type, though it may be that of a constant.
    Type(TypeExpr),
    Value(Expr),
}

/// A declared variable or field.
#[derive(Clone)]
pub struct Parameter {
    pub name: Name,
    pub ty: TypeExpr,
    pub is_const: bool,
    pub clock: Option<Arc<Expr>>,
}

/// A node, a function, or a contract that nodes import.
pub struct NodeDefinition {
    pub name: Name,
    pub is_function: bool,
    pub statics: Vec<StaticParameter>,
    pub inputs: Vec<Parameter>,
    pub outputs: Vec<Parameter>,
    pub contract: Vec<Clause>,
    pub body: Option<Body>,
    pub notes: Notes,
}

/// What the parser saw on its way through one definition.
#[derive(Default)]
pub struct Notes {
    pub is_main: bool,
    pub has_clocks: bool,
    /// It has a `pre` of its own.
    pub has_memory: bool,
    pub calls: Vec<Name>,
    pub imports: Vec<Name>,
}

#[derive(Default)]
pub struct Body {
    pub constants: Vec<Constant>,
    pub locals: Vec<Parameter>,
    pub items: Vec<Item>,
}

pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
    pub depth: usize,
}

pub enum ItemKind {
    Equation(Vec<Target>, Expr),
    Assertion(Statement),
    Property { statement: Statement, provided: Option<Expr> },
    Reachable { statement: Statement, from: Option<Term>, within: Option<Term> },
    If { branches: Vec<(Expr, Vec<Item>)>, otherwise: Vec<Item> },
    Frame { variables: Vec<Name>, initial: Vec<Item>, body: Vec<Item> },
}

/// One part of an equation's left side.
pub struct Target {
    pub name: Name,
    pub path: Vec<Selector>,
}

/// A Boolean expression with the name that the user gave it, if any.
pub struct Statement {
    pub label: Option<String>,
    pub expr: Expr,
}

/// One item of a contract.
pub enum Clause {
    Constant(Constant),
    Ghosts(Vec<Parameter>, Expr),
    Assume(Statement),
    Guarantee(Statement),
    Mode { name: Name, requires: Vec<Statement>, ensures: Vec<Statement> },
    Import { name: Name, statics: Vec<StaticArgument>, inputs: Vec<Expr>, outputs: Vec<Name> },
}

pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
    pub depth: usize,
    pub in_parentheses: bool,
}

pub enum ExprKind {
    Literal(Term),
    Name(Name),
    /// `::contract::mode`.
    Mode(Vec<Name>),
    /// `(a, b)`: several values side by side, which is no value itself.
    List(Vec<Expr>),
    Tuple(Vec<Expr>),
    Array(Vec<Expr>),
    Record(TypeExpr, Vec<(Name, Expr)>),
    Select(Expr, Selector),
    Update(Expr, Vec<Selector>, Expr),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    If(Expr, Expr, Expr),
    /// `with c then a else b`: only the chosen branch is expanded.
    StaticIf(Expr, Expr, Expr),
    Quantified(Quantifier, Vec<Parameter>, Expr),
    Any(TypeExpr),
    Call(CallExpr),
    Merge(Expr, Vec<(Expr, Expr)>),
    /// `fby(flow, steps, first)`.
    Delay(Expr, Expr, Expr),
    AtMostOne(Vec<Expr>),
}

pub enum Selector {
    Field(Name),
    Position(Expr),
    Index(Expr),
    Slice(Expr, Expr, Option<Expr>),
}

pub struct CallExpr {
    pub node: Name,
    pub statics: Vec<StaticArgument>,
    pub args: Vec<Expr>,
    pub clock: Option<Expr>,
    pub restart: Option<Expr>,
    /// The outputs before the clock's first tick.
    pub defaults: Vec<Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unary {
    Not,
    Negate,
    BitNot,
    Pre,
    Current,
    ToInt,
    ToReal,
    ToMachine { signed: bool, bits: u32 },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    When,
    Assuming,
    Concatenate,
    Arrow,
    Fby,
    Implies,
    Or,
    Xor,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Div,
    Mod,
    BitOr,
    BitAnd,
    ShiftLeft,
    ShiftRight,
    Repeat,
}

impl Name {
    pub fn as_str(&self) -> &str {
        &self.0.source.text[self.0.range.clone()]
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl Expr {
    pub fn as_name(&self) -> Option<&Name> {
        if let ExprKind::Name(name) = &*self.kind { Some(name) } else { None }
    }

    /// The operator and operands, if this is a binary operation.
    pub fn as_binary(&self) -> Option<(Binary, &Expr, &Expr)> {
        if let ExprKind::Binary(op, a, b) = &*self.kind { Some((*op, a, b)) } else { None }
    }

    /// Whether some name in it passes the test, be it bound or free.
    pub fn mentions(&self, test: &mut dyn FnMut(&str) -> bool) -> bool {
        self.as_name().is_some_and(|name| test(name.as_str())) || {
            let mut found = false;
            self.kind.each_operand(&mut |operand| found = found || operand.mentions(test));
            found
        }
    }
}

impl ExprKind {
    /// Visits the expressions directly below, those within types included.
    pub fn each_operand<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        use ExprKind as E;
        match self {
            E::Literal(_) | E::Name(_) | E::Mode(_) => {}
            E::List(parts) | E::Tuple(parts) | E::Array(parts) | E::AtMostOne(parts) => {
                parts.iter().for_each(visit);
            }
            E::Record(ty, fields) => {
                ty.kind.each_operand(visit);
                fields.iter().for_each(|(_, value)| visit(value));
            }
            E::Select(whole, selector) => {
                visit(whole);
                selector.each_operand(visit);
            }
            E::Update(whole, path, value) => {
                visit(whole);
                path.iter().for_each(|selector| selector.each_operand(visit));
                visit(value);
            }
            E::Unary(_, a) => visit(a),
            E::Binary(_, a, b) => [a, b].into_iter().for_each(visit),
            E::If(a, b, c) | E::StaticIf(a, b, c) | E::Delay(a, b, c) => {
                [a, b, c].into_iter().for_each(visit);
            }
            E::Quantified(_, bound, body) => {
                bound.iter().for_each(|variable| variable.ty.kind.each_operand(visit));
                visit(body);
            }
            E::Any(ty) => ty.kind.each_operand(visit),
            E::Call(call) => {
                call.statics.iter().for_each(|argument| argument.each_operand(visit));
                let controls = call.clock.iter().chain(&call.restart);
                call.args.iter().chain(controls).chain(&call.defaults).for_each(visit);
            }
            E::Merge(clock, cases) => {
                visit(clock);
                cases.iter().for_each(|(_, value)| visit(value));
            }
        }
    }
}

impl TypeKind {
    pub fn each_operand<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            TypeKind::Bool | TypeKind::Int | TypeKind::Real => {}
            TypeKind::Subrange(low, high) => low.iter().chain(high).for_each(visit),
            TypeKind::Named(_, args) => args.iter().for_each(|arg| arg.each_operand(visit)),
            TypeKind::Tuple(types) => types.iter().for_each(|ty| ty.kind.each_operand(visit)),
            TypeKind::Array(ty, size) => {
                ty.kind.each_operand(visit);
                visit(size);
            }
            TypeKind::Refined(_, ty, predicate) => {
                ty.kind.each_operand(visit);
                visit(predicate);
            }
        }
    }
}

impl StaticArgument {
    fn each_operand<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            StaticArgument::Type(ty) => ty.kind.each_operand(visit),
            StaticArgument::Value(value) => visit(value),
        }
    }
}

impl Selector {
    fn each_operand<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            Selector::Field(_) => {}
            Selector::Position(index) | Selector::Index(index) => visit(index),
            Selector::Slice(from, to, step) => [from, to].into_iter().chain(step).for_each(visit),
        }
    }
}

/// Reads `int8` to `uint64`.
pub fn machine_type(word: &str) -> Option<(bool, u32)> {
    let signed = word.strip_prefix('u').unwrap_or(word);
    let bits = signed.strip_prefix("int").filter(|bits| ["8", "16", "32", "64"].contains(bits))?;
    Some((signed == word, bits.parse().ok()?))
}
