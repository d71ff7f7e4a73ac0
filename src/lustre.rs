//! Lustre text to checked nodes.
//!
//! Reading a design checks its syntax. A node is checked, and reduced to scalars, when it is first
//! compiled or called, since its sizes and types may depend on its caller.

mod ast;
mod causality;
mod keywords;
mod lexer;
mod library;
mod limits;
mod lower;
mod parse;
mod precedence;
mod print;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use library::{Includes, Library};
use lower::Cache;
pub use print::expression;

use crate::diagnostic::{Diagnostic, Result, Source, Warning};
use crate::model::Node;

/// A design, with the files that it includes.
pub struct Program {
    library: Library,
    cache: Mutex<Cache>,
}

impl Program {
    /// Reads a design, and gives each of the `constants` its new value.
    pub fn read(source: Arc<Source>, constants: &[(String, String)]) -> Result<Program> {
        let (mut library, mut cache) = (Library::default(), Cache::default());
        library.add(&source, Includes::Followed(0))?.into_iter().for_each(|w| cache.warn(w));
        if library.nodes.is_empty() {
            return Err(Diagnostic::at(&source.span(0..0), "the design has no node")
                .hint("begin with `node Main(x: int) returns (ok: bool);`"));
        }
        for (name, value) in constants {
            library.set(name, value)?;
        }
        Ok(Program { library, cache: Mutex::new(cache) })
    }

    pub fn node_names(&self) -> Vec<String> {
        self.library.nodes.keys().cloned().collect()
    }

    /// The `--%MAIN` nodes, else those that nothing calls.
    pub fn default_mains(&self) -> Vec<String> {
        self.library.default_mains()
    }

    /// A node as a main node. All calls of one specialisation share one callee.
    pub fn compile(&self, node: &str) -> Result<Arc<Node>> {
        lower::main_node(&self.library, &mut self.cache(), node)
    }

    /// Compiles a node of another source, which sees this design's declarations.
    pub fn compile_extra(&self, source: Arc<Source>, node: &str) -> Result<Arc<Node>> {
        let (mut library, mut cache) = (self.library.clone(), Cache::default());
        let warnings = library.add(&source, Includes::Refused)?;
        let node = lower::main_node(&library, &mut cache, node)?;
        warnings.into_iter().chain(cache.warnings()).for_each(|warning| self.cache().warn(warning));
        Ok(node)
    }

    /// The warnings about all that has been compiled so far.
    pub fn warnings(&self) -> Vec<Warning> {
        self.cache().warnings()
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
