//! A typed script language, for settings whose mistakes should show before the work starts.
//!
//! A host puts its classes, enums and functions in a [`Registry`], loads a [`Script`], and reads its
//! members as Rust values. Every [`Value`] remembers where it was written, so the host's own
//! complaints point into the script as the checker's do.
//!
//! ```
//! use terrapage::config::{ClassType, FromValue, Registry, Script, Type};
//!
//! struct Grid { side: u32 }
//! impl FromValue for Grid {}
//!
//! let grid = ClassType::builder("Grid")
//!     .required("side", Type::Number)
//!     .configurator(|grid| Ok(Grid { side: grid.get("side")? }))
//!     .build()?;
//! let mut registry = Registry::new();
//! registry.add(&grid)?;
//!
//! let mut script = Script::parse("n = 8; grid = {Grid: 2 ** n + 1};", &registry)?;
//! assert_eq!(script.get::<Grid>("grid")?.side, 257);
//!
//! script.set_from_arguments(["n=-1"])?;
//! let errors = script.get::<Grid>("grid").err().unwrap();
//! assert_eq!(errors.iter().next().unwrap().span().unwrap().text(), "2 ** n + 1");
//! # Ok::<(), terrapage::Error>(())
//! ```
//!
//! `docs/recipes.md` teaches the language, and [`limits`] bounds what a script can cost. Text goes
//! through `syntax` to a tree, through `check` to code, and through `eval` to a value.

pub mod api;
mod check;
mod diagnostic;
pub mod document;
mod eval;
mod flaw;
mod function;
pub mod limits;
pub mod manual;
mod scope;
mod script;
mod source;
mod syntax;
mod types;
mod value;

pub use diagnostic::{Diagnostic, Diagnostics, Gather};
pub use function::Function;
pub use scope::Scope;
pub use script::{Member, Script};
pub use source::{Source, Span};
pub use syntax::Expression;
pub use types::{
    ClassBuilder, ClassType, Convertible, ElementType, EnumType, Field, FieldKind, Registry, Type,
};
pub use value::{FromValue, Value};
