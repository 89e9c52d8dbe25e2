//! Putting a class together, and the rules of inheritance.

use std::{any::Any, fmt, sync::Arc};

use super::{
    ClassType, Field, FieldKind, Registry, Type, check_name,
    class::{Class, Reader, Supply},
};
use crate::{
    config::{
        diagnostic::{Diagnostic, Diagnostics},
        limits::CLASS_DEPTH_MAX,
        value::Value,
    },
    error::{Error, Result},
};

/// The parts of a [`ClassType`].
#[must_use]
pub struct ClassBuilder(Class);

impl ClassBuilder {
    pub(super) fn new(name: &str) -> Self {
        Self(Class {
            name: name.into(),
            base: None,
            depth: 1,
            is_abstract: false,
            fields: Vec::new(),
            shorthand: None,
            reader: None,
            writer: None,
        })
    }

    /// Inherits the fields of `base`. A virtual one is replaced by a field of the same name.
    pub fn extends(mut self, base: &ClassType) -> Self {
        self.0.base = Some(base.clone());
        self
    }

    /// Lets only subclasses have objects.
    pub fn abstract_class(mut self) -> Self {
        self.0.is_abstract = true;
        self
    }

    /// Adds a field that a script must give.
    pub fn required(self, name: &str, ty: impl Into<Type>) -> Self {
        self.field(name, ty.into(), Supply::Given)
    }

    /// Adds a field that a script may give. `default` is converted to `ty`.
    ///
    /// With the default [`Value::NULL`], a field of any type can be unset. Read it as an `Option`.
    pub fn optional(self, name: &str, ty: impl Into<Type>, default: impl Into<Value>) -> Self {
        self.field(name, ty.into(), Supply::Default(default.into()))
    }

    /// Adds a field that is computed from the object whenever it is read.
    pub fn virtual_field(
        self,
        name: &str,
        ty: impl Into<Type>,
        compute: impl Fn(&Value) -> Result<Value, Diagnostics> + Send + Sync + 'static,
    ) -> Self {
        let supply = Supply::Computed(Arc::new(Box::new(compute)));
        self.field(name, ty.into(), supply)
    }

    fn field(mut self, name: &str, ty: Type, supply: Supply) -> Self {
        self.0.fields.push(Field {
            name: name.into(),
            owner: self.0.name.clone(),
            ty,
            supply,
        });
        self
    }

    /// Lets a script write just the value of `field` where an object of this class is expected, as
    /// `<a.hgt>` for `{Source: <a.hgt>}`. The field must be [simple](Type::is_simple), and no other
    /// may be required.
    pub fn shorthand(mut self, field: &str) -> Self {
        self.0.shorthand = Some(field.into());
        self
    }

    /// Sets how [`Value::configure`] turns an object into a `T`.
    ///
    /// Let the subclasses of one base make the same `T`, such as an enum or a boxed trait object.
    /// [`Value::configure_as`] gives one of them what the configurator of its base makes.
    pub fn configurator<T: Any>(
        mut self,
        read: impl Fn(&Value) -> Result<T, Diagnostics> + Send + Sync + 'static,
    ) -> Self {
        let reader: Reader<T> = Box::new(read);
        self.0.reader = Some(Box::new(reader));
        self
    }

    /// Sets the way back, for [`Registry::value_of`]: the fields of a `T`, or `None` if that `T`
    /// belongs to another class. The registry gives the values of objects within it.
    pub fn inverse<T: Any>(
        mut self,
        write: impl Fn(&T, &Registry) -> Result<Option<Vec<(&'static str, Value)>>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        self.0.writer = Some(Box::new(move |object, registry| {
            object
                .downcast_ref()
                .map_or(Ok(None), |own| write(own, registry))
        }));
        self
    }

    /// Fails on a bad name, a field that is declared twice, a default of the wrong type, a
    /// shorthand that cannot make an object, or types nested past the [limits](crate::config::limits).
    pub fn build(self) -> Result<ClassType> {
        let mut class = self.0;
        class.name.split('.').try_for_each(check_name)?;
        let inherited = class.base.as_ref().map_or(&[][..], ClassType::fields);
        for field in std::mem::replace(&mut class.fields, inherited.to_vec()) {
            let place = format!("{}.{}", class.name, field.name);
            declare(&mut class.fields, field).map_err(|error| error.context(place))?;
        }
        class.fields.sort_by_key(Field::kind);
        check_shorthand(&class).map_err(|error| error.context(&class.name))?;
        class.depth = depth(&class).map_err(|error| error.context(&class.name))?;
        Ok(ClassType(Arc::new(class)))
    }
}

fn depth(class: &Class) -> Result<usize> {
    let levels = class.fields.iter().flat_map(|field| field.ty.levels());
    let held = levels.filter_map(Type::as_class).chain(&class.base);
    let depth = 1 + held.map(|class| class.0.depth).max().unwrap_or(0);
    if depth <= CLASS_DEPTH_MAX {
        return Ok(depth);
    }
    let message = format!("classes extend or hold each other more than {CLASS_DEPTH_MAX} deep");
    Err(Diagnostic::limit(message).into())
}

fn check_shorthand(class: &Class) -> Result<()> {
    let Some(name) = &class.shorthand else {
        return Ok(());
    };
    let is_it = |field: &Field| {
        field.name == *name && field.ty.is_simple() && field.kind() != FieldKind::Virtual
    };
    let is_met = |field: &Field| field.name == *name || field.kind() != FieldKind::Required;
    if !class.is_abstract && class.fields.iter().any(is_it) && class.fields.iter().all(is_met) {
        return Ok(());
    }
    Err(Error::invalid_input(format!(
        "the shorthand `{name}` must be a stored field of a simple type, and enough for an object"
    )))
}

fn declare(fields: &mut Vec<Field>, mut field: Field) -> Result<()> {
    check_name(&field.name)?;
    field.ty.check_rank()?;
    if let Supply::Default(default) = &mut field.supply
        && !default.is_null()
    {
        *default = default.convert(&field.ty)?;
    }
    if let Some(at) = fields.iter().position(|other| other.name == field.name) {
        let old = fields.remove(at);
        if old.kind() != FieldKind::Virtual || old.owner == field.owner {
            let message = format!("`{}` has a field of this name already", old.owner);
            return Err(Error::invalid_input(message));
        }
        if !field.ty.is_assignable_to(&old.ty) {
            let message = format!("it overrides a `{}` with a `{}`", old.ty, field.ty);
            return Err(Error::invalid_input(message));
        }
    }
    fields.push(field);
    Ok(())
}

impl fmt::Debug for ClassBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ClassBuilder({})", self.0.name)
    }
}
