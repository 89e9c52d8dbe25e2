//! `terrapage sample`: the height at one place, or at each of a file of them.

mod columns;
mod gpx;
mod listing;
mod points;
mod profile;
mod table;

use std::ffi::{OsStr, OsString};
use std::{fmt, fs, io, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail};
use serde::Serialize;
use terrapage::file::Cursor;
use terrapage::terrain::{Heightmap, HeightmapExt, Sampler};

use crate::flags::convert::Overwrite;
use crate::flags::read::{ReadFlags, parse_number};
use crate::input::Input;
use crate::output::OutputFile;
use crate::report::{Format, counted};
use crate::{flags::parse_path, resources::Resources, terrain_input};
use listing::Listing;
use points::{Batch, Points};
use profile::Profile;

/// Print the height at a place, or at each point of a CSV or GPX file, bilinear between the nearest samples
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// An elevation file, a folder, a wildcard or a URL
    input: OsString,
    /// The longitude or easting; without a georeference, columns from the left edge
    #[arg(allow_hyphen_values = true, value_parser = parse_coordinate, required_unless_present = "points", conflicts_with = "points")]
    x: Option<f64>,
    /// The latitude or northing; without a georeference, rows from the top edge
    #[arg(allow_hyphen_values = true, value_parser = parse_coordinate, required_unless_present = "points")]
    y: Option<f64>,
    /// A CSV or GPX file, or - for standard input; its rows are printed with a height each
    #[arg(long, value_name = "FILE")]
    points: Option<OsString>,
    /// Places are longitudes and latitudes, as those of GPX and of columns so named always are
    #[arg(long)]
    lonlat: bool,
    /// Draw distance against height along the points
    #[arg(
        long,
        value_name = "OUT.svg",
        requires = "points",
        conflicts_with = "x"
    )]
    profile: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    read: ReadFlags,
}

const EXAMPLES: &str = "\
Examples:
  terrapage sample N27E086.hgt 86.925 27.988
  terrapage sample andes.tpg -71.2 -28.5 --json
  terrapage sample lidar.tif --points wells.csv --lonlat > wells-with-heights.csv
  terrapage sample alps.tpg --points hike.gpx --profile hike.svg";

/// A coordinate may start with a hyphen, so an unknown option arrives here.
fn parse_coordinate(text: &str) -> Result<f64, &'static str> {
    let is_option = text.starts_with('-')
        && text
            .trim_start_matches('-')
            .starts_with(char::is_alphabetic);
    parse_number(text).map_err(|cause| {
        if is_option {
            "this command has no such option"
        } else {
            cause
        }
    })
}

#[derive(Serialize)]
struct Answer {
    input: String,
    x: f64,
    y: f64,
    height: Option<f64>,
}

pub fn run(args: Args) -> Result<()> {
    let points = args
        .points
        .as_ref()
        .map(|name| open_points(name, args.lonlat))
        .transpose()?;
    let drawing = args
        .profile
        .as_ref()
        .map(|name| profile::check_output(name, args.overwrite))
        .transpose()?;
    let map = terrain_input::open(&args.input, &args.read, &args.resources.build_cache()?)?;
    let mut sampler = Sampler::new(Arc::clone(&map))?.threads(args.resources.threads());
    if points.as_ref().map_or(args.lonlat, Points::is_lonlat) {
        sampler = sampler.lonlat()?;
    }
    let input = parse_path(&args.input)?.to_string();
    if let Some(points) = points {
        let listing = Listing::new(args.format, &input, &points);
        return list(points, &*map, &sampler, listing, drawing);
    }
    let (x, y) = args.x.zip(args.y).context("give X and Y, or --points")?;
    let place = sampler
        .to_map_coordinates((x, y))
        .with_context(|| format!("({x}, {y}) is no longitude and latitude in the map's system"))?;
    args.format.print_with_warnings(&Answer {
        input,
        x,
        y,
        height: map.height_at(place.0, place.1)?,
    })
}

fn list(
    mut points: Points,
    map: &dyn Heightmap,
    sampler: &Sampler,
    mut listing: Listing,
    drawing: Option<OutputFile>,
) -> Result<()> {
    let is_in_degrees = points.is_lonlat()
        || map
            .description()
            .crs
            .as_ref()
            .is_some_and(|crs| crs.is_geographic());
    let mut profile = drawing.as_ref().map(|_| Profile::new(is_in_degrees));
    let mut is_first = true;
    while let Some(batch) =
        points.next_batch(|point| profile.iter_mut().for_each(|it| it.add(point, sampler)))?
    {
        if std::mem::take(&mut is_first) {
            check_places(&batch, &points, map, sampler)?;
        }
        let heights = sampler.heights(&batch.places)?;
        listing.add(batch, heights, points.has_decimal_commas())?;
    }
    if let Some((profile, file)) = profile.zip(drawing) {
        let svg = profile
            .draw(sampler, map.description())
            .with_context(|| file.to_string())?;
        file.write(|out| Ok(out.write_all(svg.as_bytes())?))?;
    }
    listing.finish()
}

/// Refuses places that lie in the map only the other way round, and warns if none lies in it either way.
fn check_places(
    batch: &Batch,
    points: &Points,
    map: &dyn Heightmap,
    sampler: &Sampler,
) -> Result<()> {
    let (places, own) = (
        || {
            batch
                .places
                .iter()
                .copied()
                .filter(|place| !place.0.is_nan())
        },
        map.description(),
    );
    if places().next().is_none() || places().any(|place| sampler.contains(place)) {
        return Ok(());
    }
    let miss = format!(
        "{points}: none of its {} lies in {}, whose bounds are {}",
        counted(places().count() as u64, "point"),
        own.name,
        own.bounds()
    );
    if places().any(|(x, y)| sampler.contains((y, x))) {
        bail!(
            "{miss}, and latitude and longitude (or y and x) look swapped; name the columns, or put the longitude first"
        );
    }
    let may_be_degrees =
        !points.is_lonlat() && places().all(|(x, y)| x.abs() <= 360.0 && y.abs() <= 90.0);
    let is_projected = own.crs.as_ref().is_some_and(|crs| !crs.is_geographic());
    log::warn!(
        "{miss}{}",
        if may_be_degrees && is_projected {
            "; if they are degrees, add --lonlat"
        } else {
            ""
        }
    );
    Ok(())
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.height {
            Some(height) => writeln!(f, "{}", crate::report::brief(height)),
            None => writeln!(f, "void"),
        }
    }
}

/// The points of a file, a pipe, a URL, or for `-` standard input.
fn open_points(name: &OsStr, lonlat: bool) -> Result<Points> {
    if name == "-" {
        return Points::new("standard input".into(), Box::new(io::stdin()), lonlat);
    }
    let input = Input::parse(name)?;
    // A pipe has no offsets to read at.
    let pipe = (input.local_path()).filter(|it| it.exists() && !it.is_file() && !it.is_dir());
    let bytes: Box<dyn io::Read> = match pipe {
        Some(pipe) => Box::new(fs::File::open(pipe).with_context(|| input.to_string())?),
        None => Box::new(Cursor::new(input.open()?)),
    };
    Points::new(input.to_string(), bytes, lonlat)
}
