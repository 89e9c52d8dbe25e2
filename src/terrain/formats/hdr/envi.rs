//! ENVI's header: lines of `key = value`, where a value in braces may go on for many lines.

use super::{Bands, Interleave};
use crate::error::{Error, Result};
use crate::stream::ByteOrder;
use crate::terrain::formats::header::{Header, missing, number};
use crate::terrain::formats::{Context, corrupt, grid::Layout, rotated, unsupported};
use crate::terrain::model::{Crs, Description, Georeference, SampleType};

pub(super) fn is_envi(text: &str) -> bool {
    let starts = |line: &str, key: &str| {
        (line.trim_start().get(..key.len())).is_some_and(|start| start.eq_ignore_ascii_case(key))
    };
    (text.split(['\n', '\r']))
        .any(|line| line.trim().eq_ignore_ascii_case("envi") || starts(line, "samples"))
}

fn header_of(mut text: &str) -> Result<Header> {
    let mut header = Header::default();
    while !text.is_empty() {
        let (line, mut rest) = text.split_once(['\n', '\r']).unwrap_or((text, ""));
        if let Some((key, mut value)) = line.split_once('=')
            && !key.trim_start().starts_with(';')
        {
            let after = text[key.len() + 1..].trim_start();
            let key = key.to_ascii_lowercase().replace('_', " ");
            let key = Vec::from_iter(key.split_whitespace()).join(" ");
            if let Some(inner) = after.strip_prefix('{') {
                let open = || corrupt(format!("the header's {key} has no closing brace"));
                (value, rest) = inner.split_once('}').ok_or_else(open)?;
            }
            header.insert(&key, value);
        }
        text = rest;
    }
    Ok(header)
}

/// The map, its layout, and the length of the file that the header is for.
pub(super) fn describe(context: &Context, text: &str) -> Result<(Description, Layout, u64)> {
    let header = header_of(text)?;
    let size = header.size(["samples", "lines"])?;
    let bands = Bands::of(context, &header, ["bands", "interleave"], "bsq")?;
    let code = header.count("data type")?;
    let sample_type = sample_type(code.ok_or_else(|| missing("data type"))?)?;
    let mut description = context.describe("ENVI raster", size, sample_type);
    description.nodata = header.number("data ignore value")?;
    let of_band = |key| {
        header.parsed(key, "a number for each band", |list| {
            let items = items(list, |items| items.len() as u64 == bands.count)?;
            number(items[bands.chosen as usize])
        })
    };
    description.scale = of_band("data gain values")?.unwrap_or(1.0);
    description.offset = of_band("data offset values")?.unwrap_or(0.0);
    if let Some(info) = header.text("map info")? {
        let (place, crs) = map_info(&info.to_ascii_lowercase())?;
        (description.georeference, description.crs) = (Some(place), crs);
    }
    if let Some(wkt) = (header.text("coordinate system string")?).filter(|wkt| !wkt.is_empty()) {
        description.crs = Some(Crs::from_wkt(wkt));
    }
    let order = header.parsed("byte order", "0 or 1", |code| match code {
        "0" => Some(ByteOrder::Little),
        "1" => Some(ByteOrder::Big),
        _ => None,
    })?;
    let offset = header.count("header offset")?.unwrap_or(0);
    let mut layout = bands.layout(&description, order.unwrap_or_default(), offset);
    add_frames(&mut layout, &header, &bands)?;
    let units = ["z units", "data units"].map(|key| header.text(key).ok().flatten());
    description.unit = units
        .into_iter()
        .flatten()
        .find_map(|unit| unit.parse().ok());
    let len = bands.file_len(&description, &layout, offset);
    Ok((description, layout, len))
}

/// Takes in the bytes before and after each row of all bands.
fn add_frames(layout: &mut Layout, header: &Header, bands: &Bands) -> Result<()> {
    let pair = |key| {
        let numbers = |list: &str| {
            list.split_once(',')
                .and_then(|(a, b)| Some([a.trim().parse::<u32>().ok()?, b.trim().parse().ok()?]))
        };
        Ok::<_, Error>(
            header
                .parsed(key, "two whole numbers", numbers)?
                .unwrap_or_default()
                .map(u64::from),
        )
    };
    let [before, after] = pair("major frame offsets")?;
    let has_planes = matches!(bands.interleave, Interleave::Band) && bands.count > 1;
    if pair("minor frame offsets")? != [0, 0] || has_planes && before + after > 0 {
        return Err(unsupported("such frame offsets are not read"));
    }
    layout.offset = layout.offset.saturating_add(before);
    layout.line_stride = layout.line_stride.saturating_add(before + after);
    Ok(())
}

fn sample_type(code: u64) -> Result<SampleType> {
    Ok(match code {
        1 => SampleType::U8,
        2 => SampleType::I16,
        3 => SampleType::I32,
        4 => SampleType::F32,
        5 => SampleType::F64,
        12 => SampleType::U16,
        13 => SampleType::U32,
        14 => SampleType::I64,
        15 => SampleType::U64,
        _ => return Err(unsupported(format!("data type {code} holds no heights"))),
    })
}

/// The items of a `list`, if they `fit`. Failing that, commas between digits are decimal ones.
fn items(list: &str, fit: impl Fn(&[&str]) -> bool) -> Option<Vec<&str>> {
    let plain = Vec::from_iter(list.split(',').map(str::trim));
    if fit(&plain) {
        return Some(plain);
    }
    let is_digit = |at: usize| list.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let ends = (list.match_indices(',').map(|(at, _)| at))
        .filter(|&at| !(is_digit(at.wrapping_sub(1)) && is_digit(at + 1)));
    let mut start = 0;
    let item = |end| list[std::mem::replace(&mut start, end + 1)..end].trim();
    Some(Vec::from_iter(ends.chain([list.len()]).map(item))).filter(|items| fit(items))
}

/// The projection's name; a column and a row, counted from 1 at the outer corner; their
/// coordinates; the steps; for some projections a zone; and then words.
fn map_info(info: &str) -> Result<(Georeference, Option<Crs>)> {
    let numbers = |items: &[&str]| Vec::from_iter(items[1..].iter().map_while(|item| number(item)));
    let fit = |items: &[&str]| {
        let numbers = numbers(items);
        // Without either sign of a zone, a seventh number is the rest of a decimal comma.
        let is_zoned = numbers.get(6) == Some(&0.0)
            || items.iter().any(|item| matches!(*item, "north" | "south"));
        let has_zone = items[0].starts_with("utm") || items[0].starts_with("state plane");
        let may_have_zone = has_zone || (items[0] == "arbitrary" && is_zoned);
        (6 + usize::from(has_zone)..=6 + usize::from(may_have_zone)).contains(&numbers.len())
    };
    let fault = || corrupt(format!("the header's map info is malformed: {info:?}"));
    let items = items(info, fit).ok_or_else(fault)?;
    let numbers = numbers(&items);
    let &[column, row, x, y, step_x, step_y] = numbers.first_chunk().ok_or_else(fault)?;
    let words = &items[1 + numbers.len()..];
    let option = |key: &str| {
        let mut options = words.iter().filter_map(|word| word.split_once('='));
        options.find_map(|(own, value)| (own.trim() == key).then_some(value.trim()))
    };
    let step_y = match option("rotation").map(number) {
        None | Some(Some(0.0)) => -step_y,
        // As GDAL writes a grid whose first row is the southernmost.
        Some(Some(180.0 | -180.0)) => step_y,
        Some(_) => return Err(rotated()),
    };
    let per_degree = match option("units").filter(|_| items[0] == "geographic lat/lon") {
        Some("seconds") => 3600.0,
        Some("minutes") => 60.0,
        Some("radians") => 1_f64.to_radians(),
        _ => 1.0,
    };
    let [x, y, step_x, step_y] = [x, y, step_x, step_y].map(|angle| angle / per_degree);
    let (west, top) = (x - (column - 1.0) * step_x, y - (row - 1.0) * step_y);
    let datum = words.iter().find_map(|word| match *word {
        "wgs-84" | "wgs84" | "wgs 84" => Some(4326),
        "wgs-72" => Some(4322),
        "north america 1983" => Some(4269),
        "north america 1927" => Some(4267),
        "european 1950" => Some(4230),
        "geocentric datum of australia 1994" => Some(4283),
        _ => None,
    });
    let crs = datum.and_then(|datum| match (items[0], option("units")) {
        ("geographic lat/lon", None | Some("degrees" | "minutes" | "seconds" | "radians")) => {
            Some(Crs::from_epsg(datum))
        }
        ("utm", None | Some("meters")) => {
            let sign = if words.contains(&"south") { -1.0 } else { 1.0 };
            Crs::utm(datum, (sign * numbers[6]) as i32)
        }
        _ => None,
    });
    Ok((Georeference::new(west, top, step_x, step_y), crs))
}
