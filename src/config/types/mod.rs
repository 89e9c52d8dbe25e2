//! The types of the language, and which of them fit or convert to which.

mod array;
mod class;
mod class_builder;
mod enumeration;
mod registry;

use std::{fmt, sync::Arc};

pub use array::ElementType;
pub(super) use class::Supply;
pub use class::{ClassType, Field, FieldKind};
pub use class_builder::ClassBuilder;
pub use enumeration::EnumType;
pub use registry::Registry;

use super::{limits::NAME_LEN_MAX, value::Value};
use crate::error::{Error, Result};

/// The type of a value. Enums and classes are equal if their full names are.
///
/// It prints as a script spells it, and with `{:#}` leaves out the modules.
///
/// ```
/// use terrapage::config::{Convertible, Type};
///
/// let (numbers, strings) = (Type::Number.array(), Type::String.array());
/// assert_eq!(numbers.to_string(), "number[]");
/// assert!(!numbers.is_assignable_to(&strings));
/// assert_eq!(numbers.convertible_to(&strings), Convertible::Always);
/// assert_eq!(strings.convertible_to(&numbers), Convertible::Sometimes);
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub enum Type {
    /// `true` or `false`.
    Bool,
    /// A 64-bit floating-point number.
    Number,
    /// Text.
    String,
    /// A path or URL.
    Path,
    /// One of a list of names.
    Enum(EnumType),
    /// Any number of values of one type.
    Array(ElementType),
    /// An object of this class or a subclass.
    Class(ClassType),
    /// An object of any class.
    Object,
    /// The enum or class of this full name, which need not exist yet. See [`Registry::resolve`].
    Lazy(Arc<str>),
    /// The type of `null` alone.
    Null,
    /// The type that has no value, and so fits everywhere: that of the elements of `[]`.
    Void,
}

/// Whether the values of one type convert to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Convertible {
    /// None does.
    Never,
    /// It depends on the value, as from a string to a number.
    Sometimes,
    /// All do.
    Always,
}

impl Type {
    /// The types that a script can name without a registry.
    pub(super) const BUILT_IN: [(&str, Self); 5] = [
        ("bool", Self::Bool),
        ("number", Self::Number),
        ("object", Self::Object),
        ("path", Self::Path),
        ("string", Self::String),
    ];

    /// Refers to an enum or class by its full name, as a class must that contains itself.
    pub fn lazy(name: &str) -> Self {
        Self::Lazy(name.into())
    }

    /// The type of an array's elements.
    pub fn element(&self) -> Option<&Self> {
        match self {
            Self::Array(element) => Some(element),
            _ => None,
        }
    }

    /// This type, then that of its elements, and so on.
    pub(super) fn levels(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |ty| ty.element())
    }

    /// The class, if this is one.
    pub fn as_class(&self) -> Option<&ClassType> {
        match self {
            Self::Class(class) => Some(class),
            _ => None,
        }
    }

    /// The enum, if this is one.
    pub fn as_enum(&self) -> Option<&EnumType> {
        match self {
            Self::Enum(items) => Some(items),
            _ => None,
        }
    }

    /// The full name of an enum, a class or a lazy type, such as `terrain.Source`.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Enum(items) => Some(items.name()),
            Self::Class(class) => Some(class.name()),
            Self::Lazy(name) => Some(name),
            _ => None,
        }
    }

    /// The [name](Self::name) up to its last dot.
    pub fn module(&self) -> Option<&str> {
        Some(self.name()?.rsplit_once('.')?.0)
    }

    /// Whether this is bool, number, string or path.
    pub fn is_simple(&self) -> bool {
        matches!(self, Self::Bool | Self::Number | Self::String | Self::Path)
    }

    /// Whether `null` fits. It does for strings, paths, arrays and objects.
    pub fn can_be_null(&self) -> bool {
        !matches!(self, Self::Bool | Self::Number | Self::Enum(_) | Self::Void)
    }

    /// `false`, 0, the empty string or array, an enum's first item, or else `null`.
    pub fn default_value(&self) -> Value {
        match self {
            Self::Bool => false.into(),
            Self::Number => 0.0.into(),
            Self::String => "".into(),
            Self::Enum(items) => items.value_at(0).unwrap_or_default(),
            Self::Array(_) => Value::array([]).unwrap_or_default(),
            _ => Value::NULL,
        }
    }

    /// Whether every value of this type is one of `other` as it stands.
    pub fn is_assignable_to(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Void, _) | (Self::Class(_), Self::Object) => true,
            (Self::Null, _) => other.can_be_null(),
            (Self::Array(from), Self::Array(to)) => from.is_assignable_to(to),
            (Self::Class(class), _) => class.lineage().any(|c| Some(c.name()) == other.name()),
            _ => self == other,
        }
    }

    /// Whether [`Value::convert`] can take a value of this type to `other`.
    pub fn convertible_to(&self, other: &Self) -> Convertible {
        use Convertible::{Always, Never, Sometimes};
        match (self, other) {
            _ if self.is_assignable_to(other) => Always,
            (Self::Array(from), Self::Array(to)) => from.convertible_to(to),
            (Self::Array(from), Self::String) => from.convertible_to(other).max(Sometimes),
            (Self::Array(_) | Self::Class(_) | Self::Object, Self::Bool)
            | (Self::Number | Self::Path | Self::String, Self::Bool)
            | (Self::Bool | Self::Enum(_), Self::Number)
            | (Self::Bool | Self::Enum(_) | Self::Number | Self::Path, Self::String) => Always,
            (Self::Number | Self::String, Self::Enum(_))
            | (Self::String, Self::Number | Self::Path) => Sometimes,
            (_, Self::Class(class)) if self.is_simple() => {
                (class.shorthand()).map_or(Never, |field| self.convertible_to(field.ty()))
            }
            _ => Never,
        }
    }

    /// The narrowest type to which both are assignable.
    pub fn common(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            _ if self.is_assignable_to(other) => Some(other.clone()),
            _ if other.is_assignable_to(self) => Some(self.clone()),
            (Self::Array(a), Self::Array(b)) => Some(a.common(b)?.array()),
            (Self::Class(a), Self::Class(b)) => {
                let shared = a.lineage().find(|base| b.is_a(base));
                Some(shared.map_or(Self::Object, ClassType::ty))
            }
            _ => None,
        }
    }
}

impl PartialEq for Type {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Array(a), Self::Array(b)) => a == b,
            _ if self.name().is_some() => self.name() == other.name(),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl Eq for Type {}

impl From<&Self> for Type {
    fn from(ty: &Self) -> Self {
        ty.clone()
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Array(element) => return element.fmt(f).and_then(|()| f.write_str("[]")),
            Self::Bool => "bool",
            Self::Number => "number",
            Self::String => "string",
            Self::Path => "path",
            Self::Object => "object",
            Self::Null => "null",
            Self::Void => "void",
            Self::Enum(items) => items.name(),
            Self::Class(class) => class.name(),
            Self::Lazy(name) => name,
        };
        f.write_str(if f.alternate() { last_part(name) } else { name })
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

/// A full name without its module.
pub(super) fn last_part(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

pub(super) fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(super) fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) const KEYWORDS: [&str; 6] = ["false", "for", "if", "in", "null", "true"];

/// Fails unless a script can spell `name`.
pub(super) fn check_name(name: &str) -> Result<()> {
    let is_word = name.starts_with(starts_name) && name.chars().all(continues_name);
    if is_word && name.len() <= NAME_LEN_MAX && !KEYWORDS.contains(&name) {
        return Ok(());
    }
    Err(Error::invalid_input(format!(
        "{name:?} is no name: a name has letters, digits and `_`, starts with no digit, and is no keyword"
    )))
}
