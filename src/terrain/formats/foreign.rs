//! Formats of elevation data that are not read, so that a file of one is named with the way to convert it.

use super::{Context, unsupported};
use crate::error::{Error, Result};

/// The first bytes of a format, and its name.
const SIGNATURES: [(&[u8], &str); 12] = [
    (b"DSAA", "a Surfer grid"),
    (b"DSBB", "a Surfer grid"),
    (b"DSRB", "a Surfer grid"),
    (b"GRID1.2", ARC_INFO),
    (b"EXP  0", "an ArcInfo export file"),
    (b"LBLSIZE=", "a VICAR image"),
    (b"Object = IsisCube", "an ISIS cube"),
    (b"\0\0\0\x0CjP  ", "a JPEG 2000 image"),
    (b"\xFF\x4F\xFF\x51", "a JPEG 2000 image"),
    (b"TERRAGENTERRAIN", "a Terragen terrain"),
    (b"HF2\0", "an HF2 heightfield"),
    (b"LASF", POINT_CLOUD),
];

const ARC_INFO: &str = "an ArcInfo binary grid";
const POINT_CLOUD: &str = "a LAS or LAZ point cloud";
const PDS: &str = "a PDS image";

/// Whether it starts with the fixed columns of a USGS DEM's first record.
pub(super) fn is_usgs_dem(start: &[u8]) -> bool {
    let Some(record) = start
        .get(..800)
        .filter(|record| record.iter().all(|&byte| byte >= b' '))
    else {
        return false;
    };
    let field = |at: usize| record[at..at + 6].trim_ascii();
    let exponents = record
        .windows(3)
        .filter(|it| matches!(it, [b'D' | b'd' | b'E' | b'e', b'+', b'0']));
    matches!(field(150), b"1" | b"4") && matches!(field(156), b"0" | b"1" | b"2" | b"3" | b"-9999")
        || exponents.count() >= 8
}

/// The error to refuse the file with, if it has a format that is not read. If such a format has several files,
/// only one of them counts in a folder.
pub(super) fn refusal(context: &Context) -> Result<Option<Error>> {
    let (start, extension) = (context.start(), context.extension());
    let has = |text: &[u8]| {
        start[..start.len().min(256)]
            .windows(text.len())
            .any(|it| it == text)
    };
    let signed = SIGNATURES
        .iter()
        .find(|(signature, _)| start.starts_with(signature));
    let format = match extension.as_str() {
        _ if let Some(&(_, format)) = signed => format,
        _ if is_usgs_dem(start) => "a USGS ASCII DEM",
        _ if start.starts_with(b"SQLite format 3")
            && (extension == "gpkg" || start.get(68..70) == Some(b"GP")) =>
        {
            "a GeoPackage"
        }
        "lbl" if !context.is_named => return Ok(None),
        _ if has(b"PDS_VERSION_ID") || has(b"ODL_VERSION_ID") => PDS,
        "img" if context.sidecar("lbl")?.is_some() => PDS,
        "img"
            if context
                .sidecar("xml")?
                .is_some_and(|label| label.start_text().contains("pds.nasa.gov")) =>
        {
            PDS
        }
        "sdat" => "a SAGA grid",
        "sgrd" if context.is_named => "a SAGA grid",
        "adf" if context.is_named => ARC_INFO,
        "rst" if context.sidecar("rdc")?.is_some() => "an Idrisi raster",
        "ers" => "an ER Mapper raster",
        _ => return Ok(None),
    };
    let (stem, own) = (context.stem(), context.file_name());
    let input = quoted(&match extension.as_str() {
        "sgrd" => format!("{stem}.sdat"),
        "img" if let Some(label) = context.sidecar("lbl")? => label.file_name().to_owned(),
        _ => own.to_owned(),
    });
    let output = quoted(&format!("{stem}.tif"));
    let command = match format {
        POINT_CLOUD => format!(
            "pdal translate {input} {output} --writers.gdal.resolution=1 --writers.gdal.output_type=min"
        ),
        _ => format!("gdal_translate {input} {output}"),
    };
    Ok(Some(
        unsupported(format!("it is {format}, which is not read"))
            .with_remedy(format!("convert it first, as with `{command}`")),
    ))
}

/// `name` as one word of a shell's command, which no program takes for a flag.
fn quoted(name: &str) -> String {
    let name = format!(
        "{}{}",
        if name.starts_with('-') { "./" } else { "" },
        name.replace(char::is_control, "?")
    );
    match name
        .chars()
        .all(|c| c.is_alphanumeric() || "./_-+".contains(c))
    {
        true => name,
        false => format!("'{}'", name.replace('\'', r"'\''")),
    }
}
