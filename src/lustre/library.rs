//! The declarations of a design and of all that it includes, by name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::ast::{Constant, Declaration, Name, NodeDefinition, TypeBody, TypeDefinition};
use super::limits;
use super::parse::parse;
use crate::diagnostic::{Diagnostic, Result, Source, Span, Warning};
use crate::model::{Map, Set};

#[derive(Clone, Default)]
pub struct Library {
    pub constants: Map<String, Global>,
    pub types: Map<String, Arc<TypeDefinition>>,
    pub nodes: Map<String, Arc<NodeDefinition>>,
    pub contracts: Map<String, Arc<NodeDefinition>>,
    /// Each file is read once, however often it is included.
    files: Set<PathBuf>,
}

/// What a name stands for outside any node.
#[derive(Clone)]
pub enum Global {
    Constant(Arc<Constant>),
    /// The name of an enumeration, and a position in it.
    Variant(Name, usize),
}

#[derive(Clone, Copy)]
pub enum Includes {
    /// With the number of `include`s that led here.
    Followed(usize),
    Refused,
}

impl Library {
    pub fn add(&mut self, source: &Arc<Source>, includes: Includes) -> Result<Vec<Warning>> {
        self.files.extend(source.path.canonicalize());
        let (declarations, mut warnings) = parse(source)?;
        for declaration in declarations {
            match declaration {
                Declaration::Include(path, span) => {
                    warnings.extend(self.include(&path, &span, includes)?);
                }
                Declaration::Constant(constant) => {
                    let name = constant.name.clone();
                    declare(&mut self.constants, &name, Global::Constant(Arc::new(constant)))?;
                }
                Declaration::Type(ty) => {
                    if let TypeBody::Enum(variants) = &ty.body {
                        for (index, variant) in variants.iter().enumerate() {
                            let global = Global::Variant(ty.name.clone(), index);
                            declare(&mut self.constants, variant, global)?;
                        }
                    }
                    declare(&mut self.types, &ty.name.clone(), Arc::new(ty))?;
                }
                Declaration::Node(node) => {
                    declare(&mut self.nodes, &node.name.clone(), Arc::new(node))?;
                }
                Declaration::Contract(contract) => {
                    declare(&mut self.contracts, &contract.name.clone(), Arc::new(contract))?;
                }
            }
        }
        Ok(warnings)
    }

    fn include(&mut self, path: &str, span: &Span, includes: Includes) -> Result<Vec<Warning>> {
        let Includes::Followed(depth) = includes else {
            return Err(Diagnostic::at(span, "`include` is unsupported here")
                .hint("include the file from the design"));
        };
        limits::INCLUDE_DEPTH.check(depth + 1, span)?;
        let path = span.source.path.parent().unwrap_or(Path::new("")).join(path);
        // A pipe or a device might never end.
        if !path.is_file() {
            return Err(Diagnostic::at(span, format!("there is no file {}", path.display()))
                .hint("the path starts from the folder of the file that includes it"));
        }
        if path.canonicalize().is_ok_and(|path| self.files.contains(&path)) {
            return Ok(Vec::new());
        }
        let source =
            Source::read(&path).map_err(|e| Diagnostic { span: Some(span.clone()), ..e })?;
        self.add(&source, Includes::Followed(depth + 1))
    }

    /// Gives a constant another value, written in Lustre.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let Some(Global::Constant(old)) = self.constants.get(name) else {
            let constants = self.constants.iter().filter(|(_, g)| matches!(g, Global::Constant(_)));
            return Err(Diagnostic::new(format!("--set: the design has no constant `{name}`"))
                .hint("--set takes a constant that is declared outside any node")
                .suggest(name, constants.map(|(name, _)| name)));
        };
        let is_real = |ty: &super::ast::TypeExpr| ty.span.text() == "real";
        let is_real = old.ty.as_ref().is_some_and(is_real)
            || old.value.as_ref().is_some_and(|value| {
                value.span.text().contains('.') && value.span.text().parse::<f64>().is_ok()
            });
        let point = if is_real && value.parse::<i128>().is_ok() { ".0" } else { "" };
        let source = Source::new("--set", format!("const {name} = {value}{point};"));
        match <[Declaration; 1]>::try_from(parse(&source)?.0) {
            Ok([Declaration::Constant(new)]) => {
                let new = Constant { ty: old.ty.clone(), ..new };
                self.constants.insert(name.to_owned(), Global::Constant(Arc::new(new)));
                Ok(())
            }
            _ => Err(Diagnostic::new(format!("--set: `{value}` is not one value"))
                .hint("write NAME=VALUE, as in N=16")),
        }
    }

    /// The `--%MAIN` nodes, else those that nothing calls.
    pub fn default_mains(&self) -> Vec<String> {
        let named = |test: &dyn Fn(&NodeDefinition) -> bool| -> Vec<String> {
            self.nodes.iter().filter(|(_, node)| test(node)).map(|(name, _)| name.clone()).collect()
        };
        let marked = named(&|node| node.notes.is_main);
        if !marked.is_empty() {
            return marked;
        }
        let called = self.called_from(self.nodes.values());
        let is_root = |node: &NodeDefinition| !called.contains(node.name.as_str());
        // Nodes that only call each other would otherwise escape the check for recursion.
        let reached = self.called_from(self.nodes.values().filter(|node| is_root(node)));
        let is_main = |node: &NodeDefinition| !reached.contains(node.name.as_str());
        let can_run = |node: &NodeDefinition| {
            node.body.is_some() && node.statics.iter().all(|parameter| parameter.ty.is_none())
        };
        let mains = named(&|node| is_main(node) && can_run(node));
        if mains.is_empty() { named(&is_main) } else { mains }
    }

    fn called_from<'a>(
        &'a self,
        callers: impl Iterator<Item = &'a Arc<NodeDefinition>>,
    ) -> Set<&'a str> {
        let (mut called, mut imported) = (Set::default(), Set::default());
        let mut stack: Vec<_> = callers.collect();
        while let Some(caller) = stack.pop() {
            let calls = caller.notes.calls.iter().map(Name::as_str).filter(|n| called.insert(*n));
            stack.extend(calls.filter_map(|name| self.nodes.get(name)));
            let imports = caller.notes.imports.iter().map(Name::as_str);
            stack.extend(
                imports.filter(|n| imported.insert(*n)).filter_map(|n| self.contracts.get(n)),
            );
        }
        called
    }
}

pub fn declare<T>(names: &mut Map<String, T>, name: &Name, meaning: T) -> Result<()> {
    match names.insert(name.to_string(), meaning) {
        None => Ok(()),
        Some(_) => Err(Diagnostic::at(&name.0, format!("`{name}` is declared twice"))
            .hint("rename or remove one of the two")),
    }
}
