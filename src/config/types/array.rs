//! The types of arrays, and the limit on their nesting.

use std::{mem, ops::Deref, sync::Arc};

use super::Type;
use crate::config::{diagnostic::Diagnostic, limits::VALUE_DEPTH_MAX, value::too_deep};

/// What a [`Type::Array`] holds. It dereferences to the type of the elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ElementType(Arc<Type>);

impl ElementType {
    fn take_unshared(&mut self) -> Option<Type> {
        Arc::get_mut(&mut self.0).map(|ty| mem::replace(ty, Type::Void))
    }
}

impl Deref for ElementType {
    type Target = Type;

    fn deref(&self) -> &Type {
        &self.0
    }
}

/// In a loop, so that a type that is refused for its depth can be dropped.
impl Drop for ElementType {
    fn drop(&mut self) {
        let mut next = self.take_unshared();
        while let Some(Type::Array(mut element)) = next {
            next = element.take_unshared();
        }
    }
}

impl Type {
    /// The type of arrays of this type.
    ///
    /// Classes, scopes and scripts refuse more than [`VALUE_DEPTH_MAX`] arrays within each other.
    /// Printing and comparing types recurse, and are meant for those within that limit.
    #[must_use]
    pub fn array(&self) -> Self {
        Self::Array(ElementType(Arc::new(self.clone())))
    }

    /// This type within `rank` arrays.
    pub(super) fn with_rank(self, rank: usize) -> Result<Self, Diagnostic> {
        match rank <= VALUE_DEPTH_MAX {
            true => Ok((0..rank).fold(self, |ty, _| ty.array())),
            false => Err(too_deep()),
        }
    }

    pub(super) fn check_rank(&self) -> Result<(), Diagnostic> {
        match self.levels().nth(VALUE_DEPTH_MAX + 1) {
            Some(_) => Err(too_deep()),
            None => Ok(()),
        }
    }
}
