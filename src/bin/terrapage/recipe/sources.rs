//! A recipe's sources: found, corrected and merged, with each failure laid at the source it is due to.

use std::{mem, path::PathBuf, sync::Arc};

use terrapage::config::{Diagnostic, Diagnostics, Gather, Value};
use terrapage::fs::Path;
use terrapage::terrain::job::{Conversion, ConversionBuilder, Order};
use terrapage::terrain::{Adjusted, Found, Geoid, Heightmap, Opener, Raster};
use terrapage::{Error, FileCache, Remedy};

use super::shape;
use super::types::{one_or_more, parsed, whole_in};
use super::units::{self, Scaling};
use crate::access;
use crate::flags::read::{GivenCrs, ReadFlags, parse_byte_order, parse_type, parse_unit};
use crate::flags::shape::parse_surface;
use crate::{progress, settings};

type Map = Arc<dyn Heightmap>;

/// What could be found of the sources.
#[derive(Default)]
pub struct Inputs {
    /// `None` after any mistake, since the merge of the rest has another size.
    pub conversion: Option<Conversion>,
    /// What no output may replace.
    pub files: Vec<PathBuf>,
}

struct Source {
    path: Value,
    found: Found,
    /// One for each map.
    scalings: Vec<Scaling>,
}

/// Reads the headers of all files that the array `sources` stands for. They may be in several systems if an output
/// `reprojects` them.
pub fn find(
    sources: &Value,
    cache: &FileCache,
    (threads, order): (usize, Order),
    reprojects: bool,
    mistakes: &mut Diagnostics,
) -> Inputs {
    // One for all, as it is what bounds the open files.
    let opener = access::opener(cache);
    let listed = mistakes.keep(one_or_more(sources, "source"));
    let listed = listed.unwrap_or_default();
    let (mut inputs, mut sound, mut values) = (Inputs::default(), Vec::new(), Vec::new());
    for source in &listed {
        if mistakes.has_more() {
            break;
        }
        let Some((path, mut found)) = mistakes.keep(search(source, &opener)) else {
            continue;
        };
        inputs.files.extend(found.local_files());
        if let Some(maps) = mistakes.keep(adjusted(source, mem::take(&mut found.maps))) {
            values.push(source);
            let scalings;
            (scalings, found.maps) = maps.into_iter().unzip();
            sound.push(Source {
                path,
                found,
                scalings,
            });
        }
    }
    let maps = sound
        .iter_mut()
        .flat_map(|it| it.scalings.iter().copied().zip(&mut it.found.maps));
    units::settle(&mut Vec::from_iter(maps));
    // Once the units are settled, since the geoid's heights are metres.
    let mut is_sound = sound.len() == listed.len();
    for (source, value) in sound.iter_mut().zip(values) {
        match mistakes.keep(on_surface(value, source.found.maps.clone(), &opener)) {
            Some(maps) => source.found.maps = maps,
            None => is_sound = false,
        }
    }
    if !sound.is_empty() {
        let empty = Conversion::builder(&opener).threads(threads).order(order);
        let merged = merge(
            if reprojects {
                empty.allow_mixed_crs()
            } else {
                empty
            },
            &sound,
            reprojects,
        );
        let merged = mistakes.keep(merged.map_err(|errors| errors.at(sources.span())));
        inputs.conversion = merged.filter(|_| is_sound);
    }
    inputs
}

/// The source's path, and what is there.
fn search(source: &Value, opener: &Opener) -> Result<(Value, Found), Diagnostics> {
    let path = source.field("path")?;
    let opener = read_flags(source)?
        .applied_to(opener.clone())
        .map_err(|error| source.error(error))?;
    let (input, is_list) = (path.as_path()?, source.get("list")?);
    let found = progress::shown(|progress| match is_list {
        true => opener.find(&opener.read_list(input)?, progress),
        false => opener.find(std::slice::from_ref(input), progress),
    });
    let found = found.map_err(|error| with_help(error, input).at(path.span()))?;
    Ok((path, found))
}

fn read_flags(source: &Value) -> Result<ReadFlags, Diagnostics> {
    let band = source.field("band")?;
    // A field that the script leaves out has the place of its object.
    let is_band_given = band.span() != source.span();
    let (band, size, encoding, entry) = (
        whole_in(&band, 1..=u32::from(u16::MAX)),
        shape::size(&source.field("size")?),
        source.get::<Option<super::types::NamedEncoding>>("encoding"),
        source.get("entry"),
    )
        .gather()?;
    let (source_unit, sample_type, byte_order) = (
        parsed(&source.field("unit")?, parse_unit),
        parsed(&source.field("type")?, parse_type),
        parsed(&source.field("byte_order")?, parse_byte_order),
    )
        .gather()?;
    Ok(ReadFlags {
        band: band.filter(|&band| is_band_given || band > 1),
        size,
        encoding: encoding.map(|it| it.0),
        entry,
        source_unit,
        sample_type,
        byte_order,
        source_crs: shape::crs(source)?.map(GivenCrs::Stated),
        base: source.get("base")?,
        interval: source.get("interval")?,
        voids: Vec::from_iter(source.get::<Option<f64>>("void")?),
        ..ReadFlags::default()
    })
}

/// `maps` with their heights above the surface that `source` asks for, if it does.
fn on_surface(source: &Value, maps: Vec<Map>, opener: &Opener) -> Result<Vec<Map>, Diagnostics> {
    let (grid, surface) = (
        source.field("geoid")?,
        parsed(&source.field("heights")?, parse_surface)?,
    );
    match (grid.is_null(), surface) {
        (true, None) => Ok(maps),
        (false, Some(surface)) => {
            let converted = opener
                .open(grid.as_path()?)
                .and_then(|grid| Geoid::new(grid).convert(&maps, surface));
            Ok(converted.map_err(|error| grid.error(error))?)
        }
        _ => Err(source
            .error("`geoid` and `heights` go together; give both or neither")
            .into()),
    }
}

/// Names the field that the error's remedy is about.
fn field_for(error: &Error) -> Option<String> {
    let setting = error.remedy().and_then(Remedy::setting)?;
    let of_source = settings::source_with(setting)
        .map(|source| format!("a field of the source, as in {source}"));
    Some(format!(
        "that is {}",
        of_source.or_else(|| settings::output_field(setting))?
    ))
}

/// `error` at `value`, with the field that mends it.
pub fn refusal(value: &Value, error: Error) -> Diagnostic {
    field_for(&error)
        .into_iter()
        .fold(value.error(error), Diagnostic::with_help)
}

/// Shows the field that the error's remedy is about, or how to write the path that was meant.
fn with_help(error: Error, input: &Path) -> Diagnostic {
    let in_home = (input.first() == Some("~"))
        .then(Path::home)
        .and_then(Result::ok)
        .map(|home| {
            let rest = input.as_str().trim_start_matches('~');
            format!(
                "only a shell knows `~`; write the folder out, as in `<{}{rest}>`",
                home.without_trailing_separator()
            )
        });
    let help = field_for(&error).or(in_home);
    help.into_iter()
        .fold(Diagnostic::from(error), Diagnostic::with_help)
}

fn adjusted(source: &Value, maps: Vec<Map>) -> Result<Vec<(Scaling, Map)>, Diagnostics> {
    let (scale, offset) = (source.field("scale")?, source.field("offset")?);

    check_void(&source.field("void")?, &maps)?;
    let (factor, shift): (f64, f64) = (scale.to()?, offset.to()?);
    if factor == 0.0 {
        super::warn_at(
            scale.span(),
            "a `scale` of 0 makes all of this source flat; 1 keeps its heights",
        );
    }
    let keeps_unit = factor.abs() == 1.0 || !source.field("unit")?.is_null();
    let adjust = |map: Map| {
        if (factor, shift) == (1.0, 0.0) {
            return Ok((Scaling::None, map));
        }
        let before = map.description().unit;
        let map = Adjusted::new(map).with_heights(factor, shift)?;
        let scaling = match map.description().unit == before {
            false => Scaling::Conversion,
            true if keeps_unit => Scaling::None,
            true => Scaling::Other,
        };
        Ok((scaling, Arc::new(map) as Map))
    };
    let maps: terrapage::Result<_> = maps.into_iter().map(adjust).collect();
    Ok(maps.map_err(|error| source.error(error))?)
}

/// Refuses a value that no sample can equal.
fn check_void(value: &Value, maps: &[Map]) -> Result<(), Diagnostics> {
    let Some(void) = value.to::<Option<f64>>()? else {
        return Ok(());
    };
    let sample = Raster::from_samples(1, 1, &[void])?;
    let can_hold = |map: &Map| {
        let sample_type = map.description().sample_type;
        let stored = sample.clone().converted(sample_type, 1.0, 0.0);
        sample_type.is_float() || stored.is_ok_and(|stored| stored.get(0, 0) == Some(void))
    };
    match maps.first().filter(|_| !maps.iter().any(can_hold)) {
        None => Ok(()),
        Some(map) => {
            let (name, sample_type) = (&map.description().name, map.description().sample_type);
            let message = format!("{name}: no sample of {sample_type} can be {value}");
            let help = "`void` is a sample as the file stores it, before `scale` and `offset`";
            Err(value.error(message).with_help(help).into())
        }
    }
}

/// If the sources do not go together, the errors point at those that clash with the first map that
/// says where it lies.
fn merge(
    empty: ConversionBuilder,
    sources: &[Source],
    reprojects: bool,
) -> Result<Conversion, Diagnostics> {
    let maps = || sources.iter().flat_map(|source| &source.found.maps);
    let all = sources
        .iter()
        .fold(empty, |all, source| all.found(source.found.clone()));
    let error = match progress::shown(|progress| all.build(progress)) {
        Ok(merged) => return Ok(merged),
        Err(error) if reprojects => {
            let help = field_for(&error);
            return Err(help
                .into_iter()
                .fold(Diagnostic::new(error), Diagnostic::with_help)
                .into());
        }
        Err(error) => error,
    };
    let anchor = maps().min_by_key(|map| {
        let description = map.description();
        (
            description.georeference.is_none(),
            description.crs.is_none(),
        )
    });
    let anchor = anchor.filter(|map| map.description().georeference.is_some());
    Diagnostics::gather(sources.iter().map(|source| {
        // Without an anchor, a map is merged with itself, to have it say what it lacks.
        let maps = (anchor.or(source.found.maps.first()).into_iter()).chain(&source.found.maps);
        let merged = crate::terrain_input::merge(maps.cloned().collect());
        Ok(merged
            .map(drop)
            .map_err(|error| refusal(&source.path, error))?)
    }))?;
    Err(Diagnostic::new(error).into())
}
