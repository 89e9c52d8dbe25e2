//! Classes and their fields.

use std::{any::Any, fmt, sync::Arc};

use super::{ClassBuilder, Registry, Type, last_part};
use crate::config::{
    diagnostic::{Diagnostic, Diagnostics, did_you_mean},
    value::Value,
};
use crate::error::Error;

pub(in crate::config) type Reader<T> = Box<dyn Fn(&Value) -> Result<T, Diagnostics> + Send + Sync>;
pub(super) type Writer =
    Box<dyn Fn(&dyn Any, &Registry) -> Result<Option<Fields>, Error> + Send + Sync>;
type Fields = Vec<(&'static str, Value)>;

/// A type of objects with named fields, and at most one base class. It is cheap to clone.
///
/// ```
/// use terrapage::config::{ClassType, Type, Value};
///
/// #[derive(Debug, PartialEq)]
/// struct Grid { side: u32, step: f64 }
///
/// let class = ClassType::builder("terrain.Grid")
///     .required("side", Type::Number)
///     .optional("step", Type::Number, 30.0)
///     .configurator(|grid| Ok(Grid { side: grid.get("side")?, step: grid.get("step")? }))
///     .build()?;
/// let value = class.instantiate([("side", Value::from(1201))])?;
/// assert_eq!(value.configure::<Grid>()?, Grid { side: 1201, step: 30.0 });
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct ClassType(pub(super) Arc<Class>);

pub(super) struct Class {
    pub name: String,
    pub base: Option<ClassType>,
    /// 1 more than that of its base or of the class of a field, whichever is deepest.
    pub depth: usize,
    pub is_abstract: bool,
    pub fields: Vec<Field>,
    pub shorthand: Option<String>,
    /// A `Reader<T>` for some `T`.
    pub reader: Option<Box<dyn Any + Send + Sync>>,
    pub writer: Option<Writer>,
}

impl ClassType {
    /// Starts a class of the full name `name`, such as `terrain.Source`.
    pub fn builder(name: &str) -> ClassBuilder {
        ClassBuilder::new(name)
    }

    /// The full name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// This class as a [`Type`].
    pub fn ty(&self) -> Type {
        Type::Class(self.clone())
    }

    /// The class that this one extends.
    pub fn base(&self) -> Option<&Self> {
        self.0.base.as_ref()
    }

    /// This class, its base, and so on.
    pub fn lineage(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |class| class.base())
    }

    /// Whether this is `other` or descends from it.
    pub fn is_a(&self, other: &Self) -> bool {
        self.lineage().any(|class| class == other)
    }

    /// Whether only subclasses have objects.
    pub fn is_abstract(&self) -> bool {
        self.0.is_abstract
    }

    /// Whether the class has a [configurator](ClassBuilder::configurator) of its own.
    pub fn has_configurator(&self) -> bool {
        self.0.reader.is_some()
    }

    /// The required fields, then the optional, then the virtual; in each group the inherited first.
    pub fn fields(&self) -> &[Field] {
        &self.0.fields
    }

    /// The required and optional fields, which are those that an object stores.
    pub fn stored_fields(&self) -> &[Field] {
        let is_stored = |field: &Field| field.kind() != FieldKind::Virtual;
        &self.fields()[..self.fields().partition_point(is_stored)]
    }

    /// The fields of one kind.
    pub fn fields_of(&self, kind: FieldKind) -> impl Iterator<Item = &Field> {
        self.fields().iter().filter(move |f| f.kind() == kind)
    }

    /// The field of this name, of any kind.
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields().iter().find(|field| field.name == name)
    }

    /// The field whose value may [stand for](ClassBuilder::shorthand) a whole object.
    pub fn shorthand(&self) -> Option<&Field> {
        self.field(self.0.shorthand.as_ref()?)
    }

    /// An object with these fields, each converted to its type. The others take their defaults.
    pub fn instantiate<'a>(
        &self,
        fields: impl IntoIterator<Item = (&'a str, Value)>,
    ) -> Result<Value, Diagnostics> {
        self.require_concrete()?;
        let stored = self.stored_fields();
        let mut values = vec![None; stored.len()];
        for (name, value) in fields {
            let at = self.stored_index(name)?;
            values[at] = Some(stored[at].admit(value)?);
        }
        let complete = stored.iter().zip(values).map(|(field, value)| {
            let value = value.or_else(|| field.default_value().cloned());
            Ok(value.ok_or_else(|| self.lacks(field))?)
        });
        Ok(Value::object(self, Diagnostics::gather(complete)?)?)
    }

    pub(in crate::config) fn require_concrete(&self) -> Result<(), Diagnostic> {
        match self.is_abstract() {
            true => Err(Diagnostic::new(format!("`{:#}` is abstract", self.ty()))),
            false => Ok(()),
        }
    }

    pub(in crate::config) fn lacks(&self, field: &Field) -> Diagnostic {
        let (class, name, ty) = (last_part(self.name()), field.name(), field.ty());
        Diagnostic::new(format!("`{class}` needs its field `{name} : {ty:#}`"))
    }

    pub(in crate::config) fn index(&self, name: &str) -> Result<usize, Diagnostic> {
        let names = self.fields().iter().map(Field::name);
        names.clone().position(|own| own == name).ok_or_else(|| {
            Diagnostic::new(format!("`{:#}` has no field `{name}`", self.ty()))
                .with_any_help(did_you_mean(name, names))
        })
    }

    pub(in crate::config) fn stored_index(&self, name: &str) -> Result<usize, Diagnostic> {
        match self.index(name)? {
            at if at < self.stored_fields().len() => Ok(at),
            _ => Err(Diagnostic::new(format!(
                "the field `{name}` is virtual, and can only be read"
            ))),
        }
    }

    /// The nearest configurator in the lineage that makes a `T`.
    pub(in crate::config) fn reader<T: Any>(&self) -> Option<&Reader<T>> {
        let mut lineage = self.lineage();
        lineage.find_map(|class| class.0.reader.as_ref()?.downcast_ref())
    }
}

impl PartialEq for ClassType {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for ClassType {}

impl From<&ClassType> for Type {
    fn from(class: &ClassType) -> Self {
        class.ty()
    }
}

impl fmt::Debug for ClassType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "class {} {:?}", self.name(), self.fields())
    }
}

/// How a field gets its value. Fields are in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FieldKind {
    /// A script must give it.
    Required,
    /// A script may give it.
    Optional,
    /// It is computed from the object.
    Virtual,
}

/// A field of a class.
#[derive(Clone)]
pub struct Field {
    pub(super) name: String,
    pub(super) owner: String,
    pub(super) ty: Type,
    pub(in crate::config) supply: Supply,
}

#[derive(Clone)]
pub(in crate::config) enum Supply {
    Given,
    Default(Value),
    Computed(Arc<Reader<Value>>),
}

impl Field {
    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The full name of the class that declares the field.
    pub fn owner(&self) -> &str {
        &self.owner
    }

    /// The type, which may be [lazy](Type::Lazy).
    pub fn ty(&self) -> &Type {
        &self.ty
    }

    /// Whether it is required, optional or virtual.
    pub fn kind(&self) -> FieldKind {
        match self.supply {
            Supply::Given => FieldKind::Required,
            Supply::Default(_) => FieldKind::Optional,
            Supply::Computed(_) => FieldKind::Virtual,
        }
    }

    /// The default of an optional field.
    pub fn default_value(&self) -> Option<&Value> {
        match &self.supply {
            Supply::Default(value) => Some(value),
            _ => None,
        }
    }

    /// `value` as the field stores it.
    pub(in crate::config) fn admit(&self, value: Value) -> Result<Value, Diagnostic> {
        match value.is_null() && self.may_be_unset() {
            true => Ok(value),
            false => value.convert(&self.ty),
        }
    }

    /// Whether the field takes `null` whatever its type.
    pub(in crate::config) fn may_be_unset(&self) -> bool {
        self.default_value().is_some_and(Value::is_null)
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} : {} ({:?})", self.name, self.ty, self.kind())
    }
}
