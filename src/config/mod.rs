//! A typed script language, for settings whose mistakes should show before the work starts.

#![allow(dead_code, unused_imports, reason = "the parser is yet to use these")]

mod diagnostic;
mod function;
pub mod limits;
mod source;
mod types;
mod value;

pub use diagnostic::{Diagnostic, Diagnostics, Gather};
pub use function::Function;
pub use source::{Source, Span};
pub use types::{ClassBuilder, ClassType, Convertible, EnumType, Field, FieldKind, Registry, Type};
pub use value::{FromValue, Value};
