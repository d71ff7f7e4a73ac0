//! The body of a node: equations, `if` blocks and `frame` blocks.

use super::aggregate::elements;
use super::value::Value;
use super::{Builder, Context, hashed, unsupported};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Expr, ExprKind, Item, ItemKind, Name, Selector, Target};
use crate::lustre::lexer::normalised;
use crate::model::{ClaimKind, Map, Term, Type};

/// The definition of each leaf that some equations define.
pub type Definitions = Map<Term, Definition>;

pub struct Definition {
    pub term: Term,
    ty: Type,
    pub span: Span,
}

/// Where an item stands.
#[derive(Clone, Copy, Default)]
struct Place<'f> {
    is_nested: bool,
    /// The leaves of the enclosing `frame`, each with whether it has a first value.
    frame: Option<&'f Map<Term, bool>>,
}

/// A left side, as far as it is known before its indices have values.
struct Side<'e> {
    target: &'e Target,
    whole: Value,
    /// The `i` and `j` of `a[i][j]`.
    indices: Vec<&'e Name>,
}

impl Builder<'_> {
    pub(super) fn body(&mut self, items: &[Item]) -> Result<Definitions> {
        self.items(items, Place::default())
    }

    fn items(&mut self, items: &[Item], place: Place) -> Result<Definitions> {
        let mut all = Definitions::default();
        for item in items {
            self.nested(2, &item.span, |this| this.item(item, place, &mut all))?;
        }
        Ok(all)
    }

    fn item(&mut self, item: &Item, place: Place, all: &mut Definitions) -> Result<()> {
        self.is_specifying = !matches!(item.kind, ItemKind::Equation(..) | ItemKind::If { .. });
        let more = match &item.kind {
            ItemKind::Equation(targets, right) => return self.equation(targets, right, place, all),
            ItemKind::If { branches, otherwise } => self.if_block(branches, otherwise, place)?,
            _ if place.is_nested => {
                let what = "an assertion, property or `frame` inside a block";
                return Err(unsupported(&item.span, what, "move it out of the block"));
            }
            ItemKind::Frame { variables, initial, body } => self.frame(variables, initial, body)?,
            ItemKind::Assertion(statement) => {
                return self.state(ClaimKind::Assertion, "assert ", statement);
            }
            ItemKind::Property { statement, provided } => {
                return self.property(statement, provided.as_ref());
            }
            ItemKind::Reachable { statement, from, within } => {
                return self.reachable(statement, *from, *within);
            }
        };
        more.into_iter().try_for_each(|(leaf, definition)| define(all, leaf, definition))
    }

    fn equation(
        &mut self,
        targets: &[Target],
        right: &Expr,
        place: Place,
        all: &mut Definitions,
    ) -> Result<()> {
        let sides: Vec<Side> =
            targets.iter().map(|target| self.side(target)).collect::<Result<_>>()?;
        let Some(first) = sides.first() else {
            self.owner = owner_of(right);
            return self.right_side(&[], &[], right, place, all);
        };
        let indices =
            |side: &Side| side.indices.iter().map(|name| name.to_string()).collect::<Vec<_>>();
        if sides.iter().all(|side| indices(side) == indices(first)) {
            let parts: Vec<Value> = sides.iter().map(|side| side.whole.clone()).collect();
            return self.indexed(&sides, &parts, &first.indices, right, place, all);
        }
        match &*right.kind {
            ExprKind::List(parts) if parts.len() == targets.len() => (targets.chunks(1).zip(parts))
                .try_for_each(|(target, part)| self.equation(target, part, place, all)),
            _ => Err(unsupported(
                &right.span,
                "one right side for variables with different indices",
                "give each its own equation",
            )),
        }
    }

    fn side<'e>(&mut self, target: &'e Target) -> Result<Side<'e>> {
        let name = &target.name;
        let mut whole = self.defined_variable(name)?;
        let mut indices = Vec::new();
        for selector in &target.path {
            match selector {
                Selector::Index(index) if index.as_name().is_some() => {
                    indices.extend(index.as_name())
                }
                _ if indices.is_empty() => whole = self.fixed_part(&whole, selector, &name.0)?,
                _ => {
                    return Err(unsupported(
                        &name.0,
                        "a selection after an index variable",
                        "define the whole element",
                    ));
                }
            }
        }
        Ok(Side { target, whole, indices })
    }

    fn defined_variable(&mut self, name: &Name) -> Result<Value> {
        let value = self.lookup(name, false)?;
        match self.scope.values.get(name.as_str()) {
            Some(binding) if binding.clock.is_some() && !binding.is_input => Ok(value),
            _ => Err(Diagnostic::at(
                &name.0,
                format!("`{name}` is an input or a constant, and takes no equation"),
            )
            .hint("only outputs and the variables after `var` are defined by equations")),
        }
    }

    /// Expands an equation once for each value of its indices.
    fn indexed(
        &mut self,
        sides: &[Side],
        parts: &[Value],
        indices: &[&Name],
        right: &Expr,
        place: Place,
        all: &mut Definitions,
    ) -> Result<()> {
        let Some((index, rest)) = indices.split_first() else {
            return self.right_side(sides, parts, right, place, all);
        };
        let arrays: Vec<&[Value]> =
            parts.iter().map(|part| elements(part, &index.0)).collect::<Result<_>>()?;
        if arrays.iter().any(|array| array.len() != arrays[0].len()) {
            return Err(unsupported(
                &index.0,
                "one index for arrays of different sizes",
                "give each its own equation",
            ));
        }
        for at in 0..arrays[0].len() {
            let parts: Vec<Value> = arrays.iter().map(|array| array[at].clone()).collect();
            let index_value = Value::int(Term::int(at));
            self.binding(index, index_value, |this| {
                this.indexed(sides, &parts, rest, right, place, all)
            })?;
        }
        Ok(())
    }

    fn right_side(
        &mut self,
        sides: &[Side],
        parts: &[Value],
        right: &Expr,
        place: Place,
        all: &mut Definitions,
    ) -> Result<()> {
        let names: Vec<String> =
            sides.iter().zip(parts).map(|(side, part)| side.name_of(part)).collect();
        if let Some(name) = names.first() {
            self.owner.clone_from(name);
        }
        for side in sides {
            let clock = self.scope.values[side.target.name.as_str()].clock;
            self.check_clock(right, clock.unwrap_or(Term::bool(true)))?;
        }
        let left = Value::list(parts.iter().cloned());
        // A `frame` gives these variables their values in step 0, which a slower clock may miss.
        let has_start =
            |leaf: &Term| place.frame.is_some_and(|frame| frame.get(leaf) == Some(&true));
        let on_base_clock = sides.iter().all(|side| {
            self.scope.values[side.target.name.as_str()].clock.is_none_or(Term::is_true)
        });
        let guarded = place.frame.is_some() && on_base_clock && left.leaves().iter().all(has_start);
        let context = Context { guarded, ..Context::default() };
        let value = match &*right.kind {
            ExprKind::Call(call) => self.call(right, call, &names, context)?,
            _ => self.expression(right, context)?,
        };
        value.check_like(&left, &right.span)?;
        self.spend(value.size(), &right.span)?;
        let mut terms = value.leaves().into_iter();
        for (side, part) in sides.iter().zip(parts) {
            for ((leaf, ty), term) in typed_leaves(part).into_iter().zip(&mut terms) {
                define(all, leaf, Definition { term, ty, span: side.target.name.0.clone() })?;
            }
        }
        Ok(())
    }

    fn if_block(
        &mut self,
        branches: &[(Expr, Vec<Item>)],
        otherwise: &[Item],
        place: Place,
    ) -> Result<Definitions> {
        let place = Place { is_nested: true, ..place };
        let Some(((condition, items), rest)) = branches.split_first() else {
            return self.items(otherwise, place);
        };
        self.owner = owner_of(condition);
        self.check_clock(condition, Term::bool(true))?;
        let test = self.boolean(condition, Context::default())?;
        let mut yes = self.provided(test, true, |this| this.items(items, place))?;
        let mut no = self.provided(test, false, |this| {
            this.nested(1, &condition.span, |this| this.if_block(rest, otherwise, place))
        })?;
        self.spend(yes.len() + no.len(), &condition.span)?;
        for (&leaf, definition) in &mut yes {
            let other = no.swap_remove(&leaf).map(|other| other.term);
            let other = other.unwrap_or_else(|| self.left_out(leaf, definition, place));
            definition.term = test.ite(definition.term, other);
        }
        for (&leaf, definition) in &mut no {
            definition.term = test.ite(self.left_out(leaf, definition, place), definition.term);
        }
        yes.extend(no);
        Ok(yes)
    }

    /// The value of a leaf in a branch that does not define it: its last one in a `frame`, else any.
    fn left_out(&mut self, leaf: Term, like: &Definition, place: Place) -> Term {
        let name = leaf.var_name().unwrap_or_default();
        name.clone_into(&mut self.owner);
        let always = Term::bool(true);
        match place.frame.and_then(|frame| frame.get(&leaf)) {
            Some(true) => self.previous(leaf, None, always),
            Some(false) => self
                .unguarded("pre", &Value::Scalar(leaf, like.ty.clone()), always, &like.span)
                .leaves()[0],
            None => {
                let message =
                    format!("`{name}` has any value in the branches that do not define it");
                let hint = "define it in each branch, or keep its last value with a `frame` block";
                self.cache.warn(
                    Diagnostic::at(&like.span, message).hint(hint).warning("undefined-branch"),
                );
                self.choice(&format!("{name}#undefined"), &like.ty, &like.span).leaves()[0]
            }
        }
    }

    /// Each variable starts with its initial equation, and keeps its value unless the body defines it.
    fn frame(
        &mut self,
        variables: &[Name],
        initial: &[Item],
        body: &[Item],
    ) -> Result<Definitions> {
        let first = self.items(initial, Place { is_nested: true, frame: None })?;
        let mut listed = Definitions::default();
        for name in variables {
            for (leaf, ty) in typed_leaves(&self.defined_variable(name)?) {
                listed.insert(leaf, Definition { term: leaf, ty, span: name.0.clone() });
            }
        }
        if let Some((_, stray)) = first.iter().find(|(leaf, _)| !listed.contains_key(*leaf)) {
            return Err(Diagnostic::at(&stray.span, "the `frame` does not list this variable")
                .hint("add it to the names after `frame`"));
        }
        let leaves = listed.keys().map(|&leaf| (leaf, first.contains_key(&leaf))).collect();
        let place = Place { is_nested: true, frame: Some(&leaves) };
        let mut all = self.items(body, place)?;
        for (leaf, like) in listed {
            let later = all
                .entry(leaf)
                .or_insert_with(|| Definition { term: self.left_out(leaf, &like, place), ..like });
            if let Some(start) = first.get(&leaf) {
                later.term = self.first(Term::bool(true)).ite(start.term, later.term);
            }
        }
        Ok(all)
    }
}

impl Side<'_> {
    /// The name of the part that is being defined: `a`, `a[2]` or `r.x`.
    fn name_of(&self, part: &Value) -> String {
        if self.target.path.is_empty() {
            return self.target.name.to_string();
        }
        let leaf = part.leaves().first().and_then(|leaf| leaf.var_name());
        let suffix =
            part.ty().leaves().into_iter().next().map(|(suffix, _)| suffix).unwrap_or_default();
        let name = leaf.and_then(|leaf| leaf.strip_suffix(&suffix));
        name.unwrap_or(self.target.name.as_str()).to_owned()
    }
}

/// Stands in for a variable's name where an expression defines none.
fn owner_of(expr: &Expr) -> String {
    format!("#{}", hashed(&normalised(&expr.span, usize::MAX)))
}

fn typed_leaves(value: &Value) -> Vec<(Term, Type)> {
    let mut leaves = Vec::new();
    value.each_leaf(&mut |leaf, ty| leaves.push((leaf, ty.clone())));
    leaves
}

fn define(all: &mut Definitions, leaf: Term, definition: Definition) -> Result<()> {
    let span = definition.span.clone();
    all.insert(leaf, definition).map_or(Ok(()), |earlier| {
        Err(Diagnostic::at(&span, format!("`{leaf:?}` is defined twice"))
            .hint(format!("its other equation is on line {}", earlier.span.line())))
    })
}
