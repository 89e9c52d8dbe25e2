//! The types that recipes are written in. `reference.xml` has the words on each.
//!
//! Scripts may give fields by their place, so a new field is optional and goes last.

use std::ops::RangeInclusive;

use terrapage::Result;
use terrapage::config::{ClassType, Diagnostics, EnumType, FromValue, Registry, Type, Value};

use crate::{flags::read::Encoding, resources::CACHE_DEFAULT};

/// The class whose fields are the members that `terrapage run` reads.
pub const RECIPE: &str = "terrain.Recipe";

/// Settings that were added after release 0.1. An older recipe may have a variable of the same name, which
/// another member must then use. So these names are settings only if no other member refers to them.
pub const LATER_MEMBERS: [&str; 3] = ["order", "strict", "remote"];

/// An encoding as the value of a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NamedEncoding(pub Encoding);

impl FromValue for NamedEncoding {}

pub fn registry() -> Result<Registry> {
    let encodings = [
        ("Terrarium", Encoding::Terrarium),
        ("TerrainRgb", Encoding::TerrainRgb),
        ("Gsi", Encoding::Gsi),
        ("Custom", Encoding::Custom),
    ];
    let encoding = EnumType::of(
        "terrain.Encoding",
        encodings.map(|(name, it)| (name, NamedEncoding(it))),
    )?;
    let source = ClassType::builder("terrain.Source")
        .required("path", Type::Path)
        .optional("offset", Type::Number, 0)
        .optional("scale", Type::Number, 1)
        .optional("void", Type::Number, Value::NULL)
        .optional("band", Type::Number, 1)
        .optional("size", Type::Number.array(), Value::NULL)
        .optional("encoding", &encoding, Value::NULL)
        .optional("entry", Type::String, Value::NULL)
        .optional("unit", Type::String, Value::NULL)
        .optional("type", Type::String, Value::NULL)
        .optional("byte_order", Type::String, Value::NULL)
        .optional("base", Type::Number, Value::NULL)
        .optional("interval", Type::Number, Value::NULL)
        .optional("list", Type::Bool, false)
        .optional("crs", Type::String, Value::NULL)
        .optional("crs_file", Type::Path, Value::NULL)
        .optional("geoid", Type::Path, Value::NULL)
        .optional("heights", Type::String, Value::NULL)
        .shorthand("path")
        .build()?;
    let output = ClassType::builder("terrain.Output")
        .required("path", Type::Path)
        .optional("level", Type::Number, 0)
        .optional("tile_size", Type::Number, Value::NULL)
        .optional("levels", Type::Number, Value::NULL)
        .optional("adaptive", Type::Bool, false)
        .optional("max_error", Type::Number, Value::NULL)
        .optional("unit", Type::String, Value::NULL)
        .optional("crs", Type::String, Value::NULL)
        .optional("crs_file", Type::Path, Value::NULL)
        .optional("bounds", Type::Number.array(), Value::NULL)
        .optional("bounds_lonlat", Type::Number.array(), Value::NULL)
        .optional("step", Type::Number, Value::NULL)
        .optional("step_y", Type::Number, Value::NULL)
        .optional("samples", Type::Number.array(), Value::NULL)
        .optional("like", Type::Path, Value::NULL)
        .optional("resampling", Type::String, Value::NULL)
        // Both a bool and a number convert to a string, and stay apart.
        .optional("fill", Type::String, Value::NULL)
        .optional("feather", Type::Number, Value::NULL)
        .optional("engine", Type::String, Value::NULL)
        .optional("range", Type::Number.array(), Value::NULL)
        .optional("split", Type::Number.array(), Value::NULL)
        .optional("layer", Type::String, Value::NULL)
        .optional("tiles", Type::String, Value::NULL)
        .optional("zoom", Type::Number.array(), Value::NULL)
        .optional("tile_format", Type::String, Value::NULL)
        .optional("void_height", Type::Number, Value::NULL)
        .optional("attribution", Type::String, Value::NULL)
        .optional("geoid", Type::Path, Value::NULL)
        .shorthand("path")
        .build()?;
    // A number converts to a string, so sizes can be written either way.
    let cache = ClassType::builder("terrain.Cache")
        .optional("size", Type::String, CACHE_DEFAULT)
        .optional("page_size", Type::String, "16KiB")
        .optional("read_ahead", Type::Bool, true)
        .optional("disk_cache", Type::Path, Value::NULL)
        .optional("disk_cache_size", Type::String, Value::NULL)
        .optional("disk_cache_local", Type::Bool, false)
        .optional("direct", Type::Bool, false)
        .shorthand("size")
        .build()?;
    let remote = ClassType::builder("terrain.Remote")
        .optional("offline", Type::Bool, false)
        .optional("immutable", Type::Bool, false)
        .optional("ignore_query", Type::Bool, false)
        .optional("attempts", Type::Number, Value::NULL)
        .optional("timeout", Type::Number, Value::NULL)
        .optional("connections", Type::Number, Value::NULL)
        .optional("headers", Type::String.array(), Value::NULL)
        .optional("validator", Type::String, Value::NULL)
        .build()?;
    let recipe = ClassType::builder(RECIPE)
        .abstract_class()
        .required("sources", source.ty().array())
        .required("outputs", output.ty().array())
        .optional("cache", &cache, cache.instantiate([])?)
        .optional("threads", Type::Number, Value::NULL)
        .optional("order", Type::String, "given")
        .optional("strict", Type::Bool, false)
        .optional("remote", &remote, remote.instantiate([])?)
        .build()?;

    let mut registry = Registry::new();
    registry.add(&encoding)?;
    for class in [&source, &output, &cache, &remote, &recipe] {
        registry.add(class)?;
    }
    Ok(registry)
}

/// A whole number within `range`, or `None` if it is unset.
pub fn whole_in<T>(value: &Value, range: RangeInclusive<T>) -> Result<Option<T>, Diagnostics>
where
    T: FromValue + PartialOrd + std::fmt::Display,
{
    match value.to::<Option<T>>() {
        Ok(number) if number.as_ref().is_none_or(|it| range.contains(it)) => Ok(number),
        _ => {
            let (low, high) = range.into_inner();
            let message = format!("expected a whole number from {low} to {high}, found `{value}`");
            Err(value.error(message).into())
        }
    }
}

/// What `parse` makes of a string, as it does of a flag's value, or `None` if it is unset.
pub fn parsed<T>(
    value: &Value,
    parse: fn(&str) -> Result<T, &'static str>,
) -> Result<Option<T>, Diagnostics> {
    let text = value.to::<Option<String>>()?;
    Ok(text
        .map(|text| {
            parse(&text).map_err(|help| {
                value
                    .error(format!("{text:?} is not known"))
                    .with_help(help)
            })
        })
        .transpose()?)
}

/// The elements of an array that must have some, each of which is a `what`.
pub fn one_or_more(array: &Value, what: &str) -> Result<Vec<Value>, Diagnostics> {
    let elements = Vec::from_iter(array.elements()?);
    match elements.is_empty() {
        true => Err(array
            .error(format!("a recipe needs at least one {what}"))
            .into()),
        false => Ok(elements),
    }
}
