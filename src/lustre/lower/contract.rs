//! Contracts: ghost variables, assumptions, guarantees, modes and imports.

use std::sync::Arc;

use super::call::check_count;
use super::value::Value;
use super::{Binding, Builder, Context, Scope};
use crate::diagnostic::{Diagnostic, Result};
use crate::lustre::ast::{
    Clause, Expr, Name, NodeDefinition, Parameter, Statement, StaticArgument,
};
use crate::lustre::library::declare;
use crate::model::{ClaimKind, Map, Role, Set, Sort, Term};

/// Where one copy of a contract stands among the imports of a node.
#[derive(Default)]
struct Site {
    /// Of its wires: `Spec#`.
    wires: String,
    /// Of its claims: `Spec: `.
    claims: String,
}

impl Builder<'_> {
    /// Adds the node's contract, and returns its modes. `locals` are names that a ghost must avoid.
    pub(super) fn contract(
        &mut self,
        clauses: &[Clause],
        locals: &Set<&str>,
    ) -> Result<Map<String, Term>> {
        let scope = Arc::clone(&self.scope);
        let modes = self.within(scope, |this| this.clauses(clauses, &Site::default(), locals))?;
        let span = self.node.span.clone();
        if !modes.is_empty() {
            // A guarantee of a missing body would be assumed.
            let kind = if self.node.has_body { ClaimKind::Guarantee } else { ClaimKind::Property };
            self.claim_as_main(
                kind,
                "some mode is active".into(),
                Term::any(modes.values().copied()),
                &span,
            );
        }
        for (path, &wire) in &modes {
            self.claim_as_main(ClaimKind::Reachable, format!("reachable {path}"), !wire, &span);
        }
        Ok(modes)
    }

    fn clauses(
        &mut self,
        clauses: &[Clause],
        site: &Site,
        locals: &Set<&str>,
    ) -> Result<Map<String, Term>> {
        let constants =
            clauses.iter().filter_map(|c| if let Clause::Constant(c) = c { Some(c) } else { None });
        self.local_constants(&constants.collect::<Vec<_>>())?;
        let mut modes = Map::default();
        self.find_modes(clauses, "", &site.wires, &mut modes)?;
        Arc::make_mut(&mut self.scope).modes = modes.clone();

        let mut ghosts = Vec::new();
        for clause in clauses {
            if let Clause::Ghosts(declared, _) = clause {
                for ghost in declared {
                    let clash = if locals.contains(ghost.name.as_str()) { "#ghost" } else { "" };
                    let name = format!("{}{}{clash}", site.wires, ghost.name);
                    ghosts.push((self.variable(ghost, &name, Role::Ghost)?, name, ghost));
                }
            }
        }
        for (declared, name, ghost) in &ghosts {
            let value = self.lookup(&ghost.name, false)?;
            self.claim_range(
                self.promise(declared),
                name,
                declared,
                &value,
                Term::bool(true),
                &ghost.name.0,
            )?;
        }
        let mut imports = Map::default();
        for clause in clauses {
            match clause {
                Clause::Constant(_) => {}
                Clause::Ghosts(declared, value) => self.ghosts(declared, value, site)?,
                Clause::Assume(s) => {
                    self.state(ClaimKind::Assumption, &format!("{}assume ", site.claims), s)?
                }
                Clause::Guarantee(s) => {
                    self.state(ClaimKind::Guarantee, &format!("{}guarantee ", site.claims), s)?
                }
                Clause::Mode { name, requires, ensures } => {
                    self.mode_clause(name, modes[&format!("::{name}")], requires, ensures, site)?;
                }
                Clause::Import { name, statics, inputs, outputs } => {
                    let label = import_label(name, &mut imports);
                    let inner = Site {
                        wires: format!("{}{label}#", site.wires),
                        claims: format!("{}{label}: ", site.claims),
                    };
                    self.import(name, statics, inputs, outputs, &inner)?;
                }
            }
        }
        Ok(modes)
    }

    /// The wire of each mode by its path, since a mode may be named before its declaration.
    fn find_modes(
        &mut self,
        clauses: &[Clause],
        path: &str,
        wires: &str,
        found: &mut Map<String, Term>,
    ) -> Result<()> {
        let (mut imports, mut own) = (Map::default(), Map::default());
        for clause in clauses {
            match clause {
                Clause::Mode { name, .. } => {
                    declare(&mut own, name, ())?;
                    found.insert(
                        format!("{path}::{name}"),
                        Term::var(format!("{wires}{name}#mode"), Sort::Bool),
                    );
                }
                Clause::Import { name, .. } => {
                    let (contract, label) =
                        (self.contract_named(name)?, import_label(name, &mut imports));
                    let (path, wires) = (format!("{path}::{label}"), format!("{wires}{label}#"));
                    self.spend(path.len() + contract.contract.len(), &name.0)?;
                    self.expanding("contract", name, |this| {
                        this.find_modes(&contract.contract, &path, &wires, found)
                    })?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn contract_named(&self, name: &Name) -> Result<Arc<NodeDefinition>> {
        self.library.contracts.get(name.as_str()).cloned().ok_or_else(|| {
            Diagnostic::at(&name.0, format!("unknown contract `{name}`"))
                .hint("declare it with `contract`")
                .suggest(name.as_str(), self.library.contracts.keys())
        })
    }

    fn ghosts(&mut self, declared: &[Parameter], expr: &Expr, site: &Site) -> Result<()> {
        let left = declared.iter().map(|ghost| self.lookup(&ghost.name, false));
        let left = Value::list(left.collect::<Result<Vec<_>>>()?);
        self.owner = format!("{}{}#ghost", site.wires, declared[0].name);
        self.check_clock(expr, Term::bool(true))?;
        let value = self.expression(expr, Context::default())?;
        value.check_like(&left, &expr.span)?;
        self.node.wires.extend(left.leaves().into_iter().zip(value.leaves()));
        Ok(())
    }

    fn mode_clause(
        &mut self,
        name: &Name,
        wire: Term,
        requires: &[Statement],
        ensures: &[Statement],
        site: &Site,
    ) -> Result<()> {
        let prefix = format!("{}mode {name}: ", site.claims);
        let required = requires.iter().map(|s| Ok(self.statement(ClaimKind::Range, &prefix, s)?.1));
        let required = Term::all(required.collect::<Result<Vec<_>>>()?);
        self.node.wires.insert(wire, required);
        for ensure in ensures {
            let (name, term) = self.provided(wire, true, |this| {
                this.statement(ClaimKind::Guarantee, &prefix, ensure)
            })?;
            self.claim(ClaimKind::Guarantee, name, wire.implies(term), &ensure.expr.span);
        }
        Ok(())
    }

    fn import(
        &mut self,
        name: &Name,
        statics: &[StaticArgument],
        inputs: &[Expr],
        outputs: &[Name],
        site: &Site,
    ) -> Result<()> {
        let contract = self.contract_named(name)?;
        let scope: Scope = self.static_scope(name, &contract.statics, statics)?;
        self.owner = format!("{}import", site.wires);
        inputs.iter().try_for_each(|input| self.check_clock(input, Term::bool(true)))?;
        let mut values = self.values(inputs, Context::default())?;
        check_count(name, "inputs", contract.inputs.len(), values.len())?;
        check_count(name, "outputs", contract.outputs.len(), outputs.len())?;
        for output in outputs {
            values.push((self.lookup(output, false)?, &output.0));
        }
        if contract.notes.has_clocks {
            self.clocks.get_or_insert_default();
        }
        let parameters =
            || contract.inputs.iter().chain(&contract.outputs).zip(&values).enumerate();
        let expand = |this: &mut Self| {
            for (index, (parameter, (value, _))) in parameters() {
                let is_input = index < contract.inputs.len();
                this.declare(
                    &parameter.name,
                    Binding { value: value.clone(), clock: Some(Term::bool(true)), is_input },
                )?;
            }
            for (index, (parameter, (value, span))) in parameters() {
                let declared = this.resolve(&parameter.ty)?;
                value.check_type(&declared.ty, span)?;
                let kind = if index < contract.inputs.len() {
                    ClaimKind::Assumption
                } else {
                    ClaimKind::Guarantee
                };
                let name = format!("{}{}", site.wires, parameter.name);
                this.claim_range(
                    kind,
                    &name,
                    &declared,
                    value,
                    Term::bool(true),
                    &parameter.name.0,
                )?;
            }
            this.clauses(&contract.contract, site, &Set::default()).map(drop)
        };
        self.nested(4, &name.0, |this| this.within(Arc::new(scope), expand))
    }
}

/// The contract's name, and from its second import on `Name#2`.
fn import_label(name: &Name, seen: &mut Map<String, usize>) -> String {
    let count = seen.entry(name.to_string()).or_default();
    *count += 1;
    if *count == 1 { name.to_string() } else { format!("{name}#{count}") }
}
