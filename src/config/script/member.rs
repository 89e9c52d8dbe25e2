//! One member of a script.

use std::fmt;

use crate::config::{
    check::Variables,
    eval::Code,
    source::Span,
    syntax::{Declaration, Expression},
    types::Type,
};

/// One `name : type = value;` of a [`Script`](super::Script). It prints as source text.
#[derive(Clone)]
pub struct Member {
    pub(super) declaration: Declaration,
    pub(super) code: Code,
    /// The members that the value names, and where.
    pub(super) references: Vec<(usize, Span)>,
}

impl Member {
    /// One that is yet to be checked.
    pub(super) fn new(declaration: Declaration, members: &Variables) -> Self {
        let names = declaration.value.free_names().into_iter();
        let known = names.filter_map(|name| Some((members.number(&name.text)?, name.span.clone())));
        Self {
            references: known.collect(),
            code: Code::broken(declaration.value.span()),
            declaration,
        }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.declaration.name.text
    }

    /// Where the name is written.
    pub fn span(&self) -> &Span {
        &self.declaration.name.span
    }

    /// The type that the script or the host states, or else that of the value.
    pub fn ty(&self) -> &Type {
        &self.code.ty
    }

    /// What stands after the `=`, or what was [set](super::Script::set_from_arguments) in its place.
    pub fn expression(&self) -> &Expression {
        &self.declaration.value
    }

    /// The other members that the value names, from left to right, and as often as it does.
    pub fn references(&self) -> impl Iterator<Item = &str> {
        self.references.iter().map(|(_, span)| span.text())
    }
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.declaration.fmt(f)
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
