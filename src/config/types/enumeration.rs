//! Enums: lists of names, each of which may stand for a Rust value.

use std::{any::Any, fmt, sync::Arc};

use super::{Type, check_name};
use crate::{
    config::value::{Data, Value},
    error::{Error, Result},
};

/// A type whose values are a list of names. It is cheap to clone.
///
/// ```
/// use terrapage::config::EnumType;
///
/// #[derive(Clone, Debug, PartialEq)]
/// enum Reduce { Mean, Max }
///
/// let reduce = EnumType::of("terrain.Reduce", [("Mean", Reduce::Mean), ("Max", Reduce::Max)])?;
/// assert_eq!(reduce.ordinal("Max"), Some(1));
/// assert_eq!(reduce.value("Max").unwrap().configure::<Reduce>()?, Reduce::Max);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct EnumType(Arc<Items>);

struct Items {
    name: String,
    items: Vec<String>,
    meanings: Box<dyn Meanings>,
}

/// The Rust values of the items, whatever their type.
trait Meanings: Send + Sync {
    fn at(&self, ordinal: usize) -> Box<dyn Any>;
    fn ordinal_of(&self, object: &dyn Any) -> Option<usize>;
}

impl<T: Any + Clone + PartialEq + Send + Sync> Meanings for Vec<T> {
    fn at(&self, ordinal: usize) -> Box<dyn Any> {
        Box::new(self[ordinal].clone())
    }

    fn ordinal_of(&self, object: &dyn Any) -> Option<usize> {
        let object = object.downcast_ref::<T>()?;
        self.iter().position(|meaning| meaning == object)
    }
}

impl EnumType {
    /// An enum of the full name `name`. Fails if it has no item, one twice, or a bad name.
    pub fn new<'a>(name: &str, items: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        #[derive(Clone, PartialEq)]
        struct Meaningless;
        Self::of(name, items.into_iter().map(|item| (item, Meaningless)))
    }

    /// As [`new`](Self::new), with the Rust value that [`Value::configure`] gives for each item.
    pub fn of<'a, T: Any + Clone + PartialEq + Send + Sync>(
        name: &str,
        items: impl IntoIterator<Item = (&'a str, T)>,
    ) -> Result<Self> {
        let (items, meanings): (Vec<_>, Vec<_>) = items.into_iter().unzip();
        let mut names = name.split('.').chain(items.iter().copied());
        names.try_for_each(check_name)?;
        let is_repeated = |at: usize| items[..at].contains(&items[at]);
        if items.is_empty() || (0..items.len()).any(is_repeated) {
            let message = "an enum needs at least one item, and no two of the same name";
            return Err(Error::invalid_input(message).context(name));
        }
        Ok(Self(Arc::new(Items {
            name: name.into(),
            items: items.into_iter().map(String::from).collect(),
            meanings: Box::new(meanings),
        })))
    }

    /// The full name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// This enum as a [`Type`].
    pub fn ty(&self) -> Type {
        Type::Enum(self.clone())
    }

    /// The items, by their ordinals.
    pub fn items(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.0.items.iter().map(String::as_str)
    }

    /// The place of `item` among the items, from 0.
    pub fn ordinal(&self, item: &str) -> Option<usize> {
        self.items().position(|name| name == item)
    }

    /// The item of this name.
    pub fn value(&self, item: &str) -> Option<Value> {
        self.value_at(self.ordinal(item)?)
    }

    /// The item of this ordinal.
    pub fn value_at(&self, ordinal: usize) -> Option<Value> {
        (ordinal < self.0.items.len()).then(|| Data::Item(self.clone(), ordinal).into())
    }

    pub(in crate::config) fn item(&self, ordinal: usize) -> &str {
        &self.0.items[ordinal]
    }

    pub(in crate::config) fn meaning<T: Any>(&self, ordinal: usize) -> Option<T> {
        Some(*self.0.meanings.at(ordinal).downcast().ok()?)
    }

    pub(super) fn value_of(&self, object: &dyn Any) -> Option<Value> {
        self.value_at(self.0.meanings.ordinal_of(object)?)
    }
}

impl PartialEq for EnumType {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for EnumType {}

impl From<&EnumType> for Type {
    fn from(items: &EnumType) -> Self {
        items.ty()
    }
}

impl fmt::Debug for EnumType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "enum {} {:?}", self.name(), self.0.items)
    }
}
