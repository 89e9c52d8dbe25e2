//! A registry as an [`ApiEntry`]: all of it that a script can come to rely on.

use super::{ApiEntry, ApiName};
use crate::{
    config::{
        ClassType, EnumType, Field, FieldKind, Function, Registry, Type, function::Signature,
        manual::Reference,
    },
    error::Result,
};

impl ApiEntry {
    /// The functions, short names, enums and classes of `registry`, under a root called `name`.
    ///
    /// ```
    /// use terrapage::config::{ClassType, Registry, Type, api::ApiEntry};
    ///
    /// let mut registry = Registry::new();
    /// let before = ApiEntry::describe("Recipes", &registry)?;
    /// registry.add(&ClassType::builder("Grid").required("side", Type::Number).build()?)?;
    /// let after = ApiEntry::describe("Recipes", &registry)?;
    /// assert_eq!(after.diff(&before).to_string(), "breaking: removed Grid @class\n");
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn describe(name: &str, registry: &Registry) -> Result<Self> {
        let functions = adopt(
            named(Reference::FUNCTIONS)?,
            registry.functions().map(function),
        );
        let children = [functions, short_names(registry)]
            .into_iter()
            .chain(registry.enums().map(enumeration))
            .chain(registry.classes().map(class));
        adopt(Self::new(name.parse()?), children)
    }
}

/// A call gives arguments by their place alone, so that is what parameters are named for.
fn function(function: &Function) -> Result<ApiEntry> {
    let entry = named(function.name())?.with_tag("function")?;
    let Signature::Fixed {
        parameters,
        required,
        result,
    } = &function.signature
    else {
        return entry.with_value(&function.to_string());
    };
    let parameter = |(at, (_, ty)): (usize, &(String, Type))| {
        let tag = if at < *required {
            ApiEntry::REQUIRED
        } else {
            "optional"
        };
        typed(named(&format!("argument{}", at + 1))?.with_tag(tag)?, ty)
    };
    adopt(
        typed(entry, result)?,
        parameters.iter().enumerate().map(parameter),
    )
}

/// Each ending of a full name that finds its type. A second type with that ending takes it away.
fn short_names(registry: &Registry) -> Result<ApiEntry> {
    let mut entries = Vec::new();
    for full in registry.types().filter_map(Type::name) {
        let endings = full.match_indices('.').map(|(at, _)| &full[at + 1..]);
        let finds_it = |name: &&str| registry.find(name).is_ok_and(|ty| ty.name() == Some(full));
        for ending in endings.filter(finds_it) {
            entries.push(named(ending)?.with_value(full)?);
        }
    }
    named("short_names")?.with_children(entries)
}

/// An item converts to its ordinal, so that is its value.
fn enumeration(items: &EnumType) -> Result<ApiEntry> {
    let item = |(ordinal, name): (usize, &str)| named(name)?.with_value(&ordinal.to_string());
    let entry = named(items.name())?.with_tag("enum")?;
    adopt(entry, items.items().enumerate().map(item))
}

/// Inherited fields are listed too, since a script cannot tell them from others.
fn class(class: &ClassType) -> Result<ApiEntry> {
    let mut entry = named(class.name())?.with_tag("class")?;
    if class.is_abstract() {
        entry = entry.with_tag("abstract")?;
    }
    if let Some(base) = class.base() {
        entry = entry.with_type(&identifier(base.name()))?;
    }
    let shorthand = class.shorthand().map(Field::name);
    let fields = (1..).zip(class.fields()).map(|(place, own)| {
        let entry = field((place, own))?;
        match shorthand == Some(own.name()) {
            true => entry.with_tag("shorthand"),
            false => Ok(entry),
        }
    });
    adopt(entry, fields)
}

/// A script may give fields without their names, so the place of one is part of its value.
fn field((place, field): (usize, &Field)) -> Result<ApiEntry> {
    let with_default = |default| format!("field {place}, default {default}");
    let (tag, value) = match field.kind() {
        FieldKind::Required => (ApiEntry::REQUIRED, Some(format!("field {place}"))),
        FieldKind::Optional => ("optional", field.default_value().map(with_default)),
        FieldKind::Virtual => ("virtual", None),
    };
    let entry = typed(named(field.name())?.with_tag(tag)?, field.ty())?;
    match value {
        Some(value) => entry.with_value(&value),
        None => Ok(entry),
    }
}

fn typed(entry: ApiEntry, ty: &Type) -> Result<ApiEntry> {
    ty.levels().try_fold(entry, |entry, level| match level {
        Type::Array(_) => entry.with_type("array"),
        _ => entry.with_type(&identifier(&level.to_string())),
    })
}

fn adopt(parent: ApiEntry, children: impl Iterator<Item = Result<ApiEntry>>) -> Result<ApiEntry> {
    parent.with_children(children.collect::<Result<Vec<_>>>()?)
}

fn named(name: &str) -> Result<ApiEntry> {
    let parts: Vec<_> = name.split('.').map(identifier).collect();
    let parts: Vec<_> = parts.iter().map(String::as_str).collect();
    ApiName::new(&[], &parts).map(ApiEntry::new)
}

/// The format has no dots in types, and no letters beyond ASCII.
fn identifier(name: &str) -> String {
    let spelled = |c: char| match c {
        '.' | '_' => "_".to_owned(),
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ => format!("_u{:04X}", u32::from(c)),
    };
    name.chars().map(spelled).collect()
}
