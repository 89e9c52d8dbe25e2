//! A recipe's outputs: each checked against the disk, the inputs and the others.

use std::{collections::HashMap, path::PathBuf};

use terrapage::FileCache;
use terrapage::config::{Diagnostics, Gather, Span, Value};
use terrapage::terrain::{Dataset, DatasetBuilder, Description, job};

use super::shape::Shape;
use super::sources::{Inputs, refusal};
use super::tiles;
use super::types::{one_or_more, parsed, whole_in};
use crate::flags::{
    convert::{self, Overwrite},
    read::parse_unit,
};
use crate::output::with_force;

/// At this level, one sample is left of the largest map.
const LEVEL_MAX: u8 = Description::SIDE_MAX.ilog2() as u8;

/// An output in which no mistake was found.
pub struct Output {
    pub path: Value,
    pub planned: job::Planned,
}

/// What outputs are checked against.
pub struct Checker<'a> {
    inputs: &'a Inputs,
    cache: &'a FileCache,
    overwrite: Overwrite,
    /// The places of the outputs so far, and where the script names each.
    taken: HashMap<PathBuf, Option<Span>>,
}

impl<'a> Checker<'a> {
    pub fn new(inputs: &'a Inputs, cache: &'a FileCache, overwrite: Overwrite) -> Self {
        Self {
            inputs,
            cache,
            overwrite,
            taken: HashMap::new(),
        }
    }

    /// Checks the array `outputs`. If the inputs could not be merged, it checks what it can and
    /// gives none.
    pub fn check(mut self, outputs: &Value) -> Result<Vec<Output>, Diagnostics> {
        let outputs = one_or_more(outputs, "output")?;
        let checked = Diagnostics::gather(outputs.iter().map(|output| self.output(output)))?;
        Ok(checked.into_iter().flatten().collect())
    }

    fn output(&mut self, output: &Value) -> Result<Option<Output>, Diagnostics> {
        let (path, level) = (output.field("path")?, output.field("level")?);
        let shape = Shape::of(output);
        let target = self.target(output, &path, shape.as_ref().ok());
        let is_dataset = target.as_ref().map_or(true, job::Output::is_dataset);
        let is_web_tiles =
            tiles::is_asked_for(output) || target.as_ref().is_ok_and(job::Output::is_web_tiles);
        let unit = parsed(&output.field("unit")?, parse_unit);
        let (target, number, dataset, unit, _) = (
            target,
            self.level(&level),
            dataset(output, is_dataset, is_web_tiles),
            unit,
            shape,
        )
            .gather()?;
        let target = unit
            .into_iter()
            .fold(target.level(number).dataset(dataset), job::Output::unit);
        let Some(conversion) = &self.inputs.conversion else {
            return Ok(None);
        };
        let planned = conversion
            .plan(target)
            .map_err(|error| refusal(output, error))?;
        convert::warn_of_expansion(conversion, &planned, |level| {
            format!(
                "write a .tpg with `adaptive = true`, or use `level = {level}`, or leave that input out"
            )
        });
        Ok(Some(Output { path, planned }))
    }

    fn target(
        &mut self,
        value: &Value,
        path: &Value,
        shape: Option<&Shape>,
    ) -> Result<job::Output, Diagnostics> {
        let place = path.as_path()?;
        let name = place
            .to_std()
            .map_err(|_| path.error(format!("{place}: cannot write there; give a local file")))?;
        let refusal = |error| path.error(format_args!("{:#}", with_force(error)));
        let output = tiles::output(value, name, self.cache)?.existing(self.overwrite.existing());
        let output = shape
            .into_iter()
            .fold(output, |output, shape| shape.applied_to(output));
        output
            .check_settings()
            .map_err(|error| value.error(error))?;
        let target = output.check(&self.inputs.files).map_err(refusal)?;
        let Some(other) = self
            .taken
            .insert(target.canonical_path(), path.span().cloned())
        else {
            return Ok(output);
        };
        let error = path.error(format!("{target}: two outputs have this name"));
        Err(match other {
            Some(span) if Some(&span) != path.span() => {
                let (file, line) = (span.source().name(), span.line());
                error.with_help(format!("the other is at {file}:{line}:{}", span.column()))
            }
            _ => error.with_help("in a loop, make its variable a part of the name"),
        }
        .into())
    }

    fn level(&self, value: &Value) -> Result<u8, Diagnostics> {
        let level = whole_in(value, 0..=LEVEL_MAX)?.unwrap_or(0);
        if let Some(conversion) = &self.inputs.conversion {
            terrapage::terrain::at_level(conversion.merged().clone(), level)
                .map_err(|error| value.error(error))?;
        }
        Ok(level)
    }
}

/// The dataset settings in the fields of `output`. For web tiles it ignores `tile_size` and `max_error`,
/// which then apply to the tiles.
fn dataset(
    output: &Value,
    is_dataset: bool,
    is_web_tiles: bool,
) -> Result<DatasetBuilder, Diagnostics> {
    let field = |name| -> Result<Value, Diagnostics> {
        let value = output.field(name)?;
        if is_web_tiles && matches!(name, "tile_size" | "max_error") {
            return Ok(Value::NULL);
        }
        if is_dataset || value.is_null() || name == "adaptive" && !value.to::<bool>()? {
            return Ok(value);
        }
        let error = value.error(format!("only a .tpg dataset has `{name}`"));
        Err(match name {
            "levels" => error.with_help("did you mean `level`?").into(),
            _ => error.into(),
        })
    };
    let tiled = field("tile_size").and_then(|value| {
        let size = value.to::<Option<u32>>()?;
        let settings = size
            .into_iter()
            .fold(Dataset::builder(), DatasetBuilder::tile_size);
        settings.check().map_err(|error| value.error(error))?;
        Ok(settings)
    });
    let levels = field("levels").and_then(|value| whole_in(&value, 1..=u8::MAX));
    let adaptive = field("adaptive").and_then(|value| value.to::<bool>());
    let max_error = field("max_error").and_then(|value| {
        let error = value.to::<Option<f64>>()?.unwrap_or(0.0);
        Dataset::builder()
            .max_error(error)
            .check()
            .map_err(|error| value.error(error))?;
        Ok(error)
    });
    let (tiled, levels, adaptive, max_error) = (tiled, levels, adaptive, max_error).gather()?;
    Ok(levels
        .into_iter()
        .fold(tiled, DatasetBuilder::levels_max)
        .adaptive(adaptive)
        .max_error(max_error))
}
