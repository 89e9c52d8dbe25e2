//! The fields of an output that say what becomes of the heights. Each is a flag of `convert`.

use terrapage::config::{Diagnostics, Gather, Value};
use terrapage::terrain::{Bounds, Crs, Description, Regrid, job::Output};

use super::types::{parsed, whole_in};
use crate::flags::shape::{
    GridFlags, ShapeFlags, System, parse_engine, parse_layer, parse_resampling,
};
use crate::{access::small_opener, flags::read::GivenCrs};

/// What the fields of one output say.
pub struct Shape {
    flags: ShapeFlags,
    regrid: Option<Regrid>,
}

impl Shape {
    pub fn of(output: &Value) -> Result<Self, Diagnostics> {
        let (crs, bounds, bounds_lonlat, step, samples) = (
            system(output),
            edges(&output.field("bounds")?),
            edges(&output.field("bounds_lonlat")?),
            step(output),
            size(&output.field("samples")?),
        )
            .gather()?;
        let (like, resampling, fill, feather) = (
            like(&output.field("like")?),
            parsed(&output.field("resampling")?, parse_resampling),
            fill(output),
            whole_in(&output.field("feather")?, 0..=u32::MAX),
        )
            .gather()?;
        let (engine, range, split, layer) = (
            parsed(&output.field("engine")?, parse_engine),
            numbers::<2>(
                &output.field("range")?,
                "the lowest and the highest height, as in `[-50, 3000]`",
            ),
            size(&output.field("split")?),
            parsed(&output.field("layer")?, parse_layer),
        )
            .gather()?;
        if bounds.is_some() && bounds_lonlat.is_some() {
            return Err(output
                .error("`bounds` and `bounds_lonlat` contradict each other; give one")
                .into());
        }
        let range = range.map(Into::into);
        let grid = GridFlags {
            crs,
            bounds,
            bounds_lonlat,
            step,
            samples,
            like: None,
            resampling,
        };
        let regrid = small_opener()
            .and_then(|opener| grid.regrid(like.as_ref(), &opener))
            .map_err(|error| output.error(error))?;
        let flags = ShapeFlags {
            fill,
            feather,
            engine,
            range,
            split,
            layer,
        };
        Ok(Self { flags, regrid })
    }

    pub fn applied_to(&self, output: Output) -> Output {
        self.flags.applied_to(output, self.regrid.clone())
    }
}

/// Whether any of the array `outputs` asks for a system that inputs in several can be merged in.
pub fn any_reprojects(outputs: &Value) -> bool {
    let has = |output: &Value, name| output.field(name).is_ok_and(|value| !value.is_null());
    let is_archive = |output: &Value| {
        let path = output
            .field("path")
            .ok()
            .and_then(|it| it.as_path().ok()?.to_std().ok());
        path.is_some_and(|path| Output::new(path).is_ok_and(|it| it.is_web_tiles()))
    };
    outputs.elements().is_ok_and(|mut all| {
        all.any(|it| {
            is_archive(&it)
                || ["crs", "crs_file", "like", "engine", "tiles"]
                    .into_iter()
                    .any(|name| has(&it, name))
        })
    })
}

/// The coordinate system that a source or an output gives in `crs` or `crs_file`.
pub fn crs(object: &Value) -> Result<Option<Crs>, Diagnostics> {
    let (text, file) = (object.field("crs")?, object.field("crs_file")?);
    Ok(match (text.to::<Option<String>>()?, file.is_null()) {
        (None, true) => None,
        (None, false) => {
            let path = file.as_path()?;
            Some(
                small_opener()
                    .and_then(|opener| opener.read_crs(path))
                    .map_err(|error| file.error(error))?,
            )
        }
        (Some(own), true) => Some(own.parse::<Crs>().map_err(|error| text.error(error))?),
        (Some(_), false) => {
            return Err(object
                .error("`crs` and `crs_file` contradict each other; give one")
                .into());
        }
    })
}

fn system(output: &Value) -> Result<Option<System>, Diagnostics> {
    match output.get::<Option<String>>("crs")? {
        Some(name)
            if name.trim().eq_ignore_ascii_case("local") && output.field("crs_file")?.is_null() =>
        {
            Ok(Some(System::Local))
        }
        _ => Ok(crs(output)?.map(GivenCrs::Stated).map(System::Given)),
    }
}

fn like(value: &Value) -> Result<Option<Description>, Diagnostics> {
    if value.is_null() {
        return Ok(None);
    }
    let path = value.as_path()?;
    let map = small_opener()
        .and_then(|opener| opener.open(path))
        .map_err(|error| value.error(error))?;
    Ok(Some(map.description().clone()))
}

fn fill(output: &Value) -> Result<Option<Option<u32>>, Diagnostics> {
    let fill = output.field("fill")?;
    match fill.to::<Option<String>>()?.as_deref() {
        None | Some("false") => Ok(None),
        Some("true") => Ok(Some(None)),
        Some(text) => match text.parse() {
            Ok(distance) => Ok(Some(Some(distance))),
            Err(_) => Err(fill
                .error(format!(
                    "expected true, false or a number of samples, found `{text}`"
                ))
                .into()),
        },
    }
}

fn numbers<const N: usize>(value: &Value, expected: &str) -> Result<Option<[f64; N]>, Diagnostics> {
    let counted = |all: Vec<f64>| {
        all.try_into()
            .map_err(|_| value.error(format!("expected {expected}")))
    };
    Ok(value.to::<Option<Vec<f64>>>()?.map(counted).transpose()?)
}

fn edges(value: &Value) -> Result<Option<Bounds>, Diagnostics> {
    let edges = numbers(
        value,
        "west, south, east and north, as in `[86.8, 27.9, 87, 28.1]`",
    )?;
    Ok(edges.map(|[west, south, east, north]| Bounds::new(west, south, east, north)))
}

fn step(output: &Value) -> Result<Option<(f64, f64)>, Diagnostics> {
    match (
        output.get::<Option<f64>>("step")?,
        output.get::<Option<f64>>("step_y")?,
    ) {
        (None, Some(_)) => Err(output.error("`step_y` needs a `step` too").into()),
        (x, y) => Ok(x.map(|x| (x, y.unwrap_or(x)))),
    }
}

/// Columns and rows.
pub fn size(size: &Value) -> Result<Option<(u32, u32)>, Diagnostics> {
    if size.is_null() {
        return Ok(None);
    }
    let sides = (size.elements()?).map(|side| whole_in(&side, 1..=Description::SIDE_MAX));
    match Diagnostics::gather(sides)?[..] {
        [Some(columns), Some(rows)] => Ok(Some((columns, rows))),
        _ => Err((size.error("expected the columns and the rows, as in `[1024, 512]`")).into()),
    }
}
