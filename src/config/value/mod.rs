//! Values: immutable, cheap to clone, bounded in size and depth, and aware of where they were written.

mod convert;
mod print;
mod rust;

use std::{fmt, sync::Arc};

pub(super) use convert::parse_path;
use print::Number;
pub use rust::FromValue;

use super::{
    diagnostic::{Diagnostic, Diagnostics},
    limits::{VALUE_DEPTH_MAX, VALUE_SIZE_MAX},
    source::Span,
    types::{ClassType, EnumType, Supply, Type},
};
use crate::fs::Path;

/// The bytes that a value counts for besides its text: about what it takes in memory.
pub(super) const VALUE_SIZE: usize = 32;

/// What an expression evaluates to. It prints as source text, and is cheap to clone.
///
/// A value from a script remembers where it was written, however it was passed along, so that
/// [`error`](Self::error) points there. Comparisons ignore that place.
///
/// ```
/// use terrapage::config::{Type, Value};
///
/// let sizes = Value::array([Value::from("256"), Value::from("512")])?;
/// let sizes = sizes.convert(&Type::Number.array())?;
/// assert_eq!(sizes.to_string(), "[256, 512]");
/// assert_eq!(sizes.to::<Vec<u32>>()?, [256, 512]);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Value {
    pub(super) data: Data,
    span: Option<Span>,
}

#[derive(Clone, Default, PartialEq)]
pub(super) enum Data {
    #[default]
    Null,
    Bool(bool),
    Number(f64),
    String(Arc<str>),
    Path(Arc<Path>),
    Item(EnumType, usize),
    Array(Arc<Parts>),
    /// The parts are the stored fields.
    Object(ClassType, Arc<Parts>),
}

#[derive(Default, PartialEq)]
pub(super) struct Parts {
    size: usize,
    depth: usize,
    values: Vec<Value>,
}

impl Parts {
    /// Adds `value`, unless the whole would pass a limit.
    pub fn push(&mut self, value: Value) -> Result<(), Diagnostic> {
        value.check_finite()?;
        self.size += value.size();
        check_size(self.size)?;
        self.depth = self.depth.max(value.parts().map_or(0, |p| p.depth + 1));
        if self.depth >= VALUE_DEPTH_MAX {
            return Err(too_deep());
        }
        self.values.push(value);
        Ok(())
    }

    fn of(values: impl IntoIterator<Item = Value>) -> Result<Self, Diagnostic> {
        let mut parts = Self::default();
        values.into_iter().try_for_each(|value| parts.push(value))?;
        Ok(parts)
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn into_array(self) -> Value {
        Data::Array(Arc::new(self)).into()
    }
}

/// Fails if a value cannot have `size` bytes of content.
pub(super) fn check_size(size: usize) -> Result<(), Diagnostic> {
    if size <= VALUE_SIZE_MAX - VALUE_SIZE {
        return Ok(());
    }
    let message = format!("this value is larger than {} MiB", VALUE_SIZE_MAX >> 20);
    Err(Diagnostic::limit(message))
}

pub(super) fn too_deep() -> Diagnostic {
    Diagnostic::limit(format!(
        "arrays and objects are nested more than {VALUE_DEPTH_MAX} deep"
    ))
}

impl Value {
    /// No string, path, array or object; or an optional field that is unset.
    pub const NULL: Self = Self {
        data: Data::Null,
        span: None,
    };

    /// An array. Fails past the [limits](super::limits) on values, and for a number that is not finite.
    pub fn array(elements: impl IntoIterator<Item = Self>) -> Result<Self, Diagnostic> {
        Ok(Parts::of(elements)?.into_array())
    }

    pub(super) fn object(class: &ClassType, fields: Vec<Self>) -> Result<Self, Diagnostic> {
        Ok(Data::Object(class.clone(), Arc::new(Parts::of(fields)?)).into())
    }

    /// Where a script wrote or computed the value.
    pub fn span(&self) -> Option<&Span> {
        self.span.as_ref()
    }

    /// The value with `span` as its place, unless it has one.
    pub(super) fn at<'a>(mut self, span: impl Into<Option<&'a Span>>) -> Self {
        if self.span.is_none() {
            self.span = span.into().cloned();
        }
        self
    }

    /// An error that points at where this value comes from.
    pub fn error(&self, message: impl fmt::Display) -> Diagnostic {
        Diagnostic::new(message).at(self.span())
    }

    pub(super) fn mismatch(&self, expected: impl fmt::Display) -> Diagnostic {
        self.error(format!("expected {expected}, found {}", self.described()))
    }

    /// Any `f64` makes a value, so each way from the host into a script comes by here.
    fn check_finite(&self) -> Result<(), Diagnostic> {
        match self.data {
            Data::Number(number) if !number.is_finite() => Err(self.mismatch("a finite number")),
            _ => Ok(()),
        }
    }

    /// Whether this is `null`.
    pub fn is_null(&self) -> bool {
        matches!(self.data, Data::Null)
    }

    /// The class of an object.
    pub fn class(&self) -> Option<&ClassType> {
        match &self.data {
            Data::Object(class, _) => Some(class),
            _ => None,
        }
    }

    /// The name of an enum's item.
    pub fn item(&self) -> Option<&str> {
        match &self.data {
            Data::Item(items, ordinal) => Some(items.item(*ordinal)),
            _ => None,
        }
    }

    /// The narrowest type of the value, unless it is an array of unlike elements.
    pub fn ty(&self) -> Option<Type> {
        Some(match &self.data {
            Data::Null => Type::Null,
            Data::Bool(_) => Type::Bool,
            Data::Number(_) => Type::Number,
            Data::String(_) => Type::String,
            Data::Path(_) => Type::Path,
            Data::Item(items, _) => items.ty(),
            Data::Object(class, _) => class.ty(),
            Data::Array(parts) => (parts.values.iter())
                .try_fold(Type::Void, |ty, element| ty.common(&element.ty()?))?
                .array(),
        })
    }

    /// Whether the value is of `ty` as it stands.
    pub fn is_of(&self, ty: &Type) -> bool {
        match (&self.data, ty) {
            (Data::Null, _) => ty.can_be_null(),
            (Data::Bool(_), Type::Bool)
            | (Data::Number(_), Type::Number)
            | (Data::String(_), Type::String)
            | (Data::Path(_), Type::Path) => true,
            (Data::Item(items, _), _) => Some(items.name()) == ty.name(),
            (Data::Array(parts), Type::Array(ty)) => parts.values.iter().all(|v| v.is_of(ty)),
            (Data::Object(class, _), _) => class.ty().is_assignable_to(ty),
            _ => false,
        }
    }

    /// The elements of an array. Fails on any other value.
    pub fn elements(&self) -> Result<impl ExactSizeIterator<Item = Self>, Diagnostic> {
        let elements = self.as_slice()?.iter();
        Ok(elements.map(|element| element.clone().at(self.span())))
    }

    pub(super) fn as_slice(&self) -> Result<&[Self], Diagnostic> {
        match &self.data {
            Data::Array(parts) => Ok(&parts.values),
            _ => Err(self.mismatch("an array")),
        }
    }

    /// A field of an object. One that took its default has the object's place.
    pub fn field(&self, name: &str) -> Result<Self, Diagnostics> {
        let Data::Object(class, parts) = &self.data else {
            return Err(self.mismatch("an object").into());
        };
        let at = class.index(name).map_err(|error| error.at(self.span()))?;
        let field = &class.fields()[at];
        let value = match &field.supply {
            Supply::Computed(compute) => compute(self)
                .and_then(|value| Ok(value.convert(field.ty())?))
                .map_err(|errors| errors.at(self.span()))?,
            _ => parts.values[at].clone(),
        };
        Ok(value.at(self.span()))
    }

    /// This array or object with another value as its part `at`.
    pub(super) fn with_part(&self, at: usize, part: Self) -> Result<Self, Diagnostic> {
        let mut values = self.parts().map_or(Vec::new(), |p| p.values.clone());
        values[at] = part;
        let changed = match self.class() {
            Some(class) => Self::object(class, values)?,
            None => Self::array(values)?,
        };
        Ok(changed.at(self.span()))
    }

    fn parts(&self) -> Option<&Parts> {
        match &self.data {
            Data::Array(parts) | Data::Object(_, parts) => Some(parts),
            _ => None,
        }
    }

    /// How many values it has that are neither arrays nor objects.
    pub(super) fn leaf_count(&self) -> usize {
        let count = |parts: &Parts| parts.values.iter().map(Self::leaf_count).sum();
        self.parts().map_or(1, count)
    }

    /// What the value counts for against the limit.
    pub(super) fn size(&self) -> usize {
        let content = match &self.data {
            Data::Null | Data::Bool(_) | Data::Number(_) => 0,
            Data::String(text) => text.len(),
            Data::Path(path) => path.as_str().len(),
            Data::Item(items, ordinal) => items.item(*ordinal).len(),
            Data::Array(parts) | Data::Object(_, parts) => parts.size,
        };
        VALUE_SIZE + content
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.data == other.data
    }
}

impl From<Data> for Value {
    fn from(data: Data) -> Self {
        Self { data, span: None }
    }
}
