//! The text of a `.prj` file.

use crate::terrain::model::Crs;

/// The text that `crs` came as. For one that came as a code, ESRI's text for the systems of most
/// elevation data: degrees and UTM zones on WGS 84, NAD83 and ETRS89.
pub(super) fn text(crs: &Crs) -> Option<String> {
    if let Some(text) = crs.wkt() {
        return Some(text.to_owned());
    }
    const WGS_84: [&str; 3] = [
        "WGS_1984",
        "WGS_1984",
        r#""WGS_1984",6378137.0,298.257223563"#,
    ];
    const GRS_80: &str = r#""GRS_1980",6378137.0,298.257222101"#;
    let code = crs.epsg()?;
    let [short, datum, spheroid] = match code {
        4326 | 32601..=32660 | 32701..=32760 => WGS_84,
        4269 | 26901..=26923 => ["NAD_1983", "North_American_1983", GRS_80],
        4258 | 25828..=25838 => ["ETRS_1989", "ETRS_1989", GRS_80],
        _ => return None,
    };
    let geographic = format!(
        r#"GEOGCS["GCS_{datum}",DATUM["D_{datum}",SPHEROID[{spheroid}]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#
    );
    let (side, northing) = match code {
        ..5000 => return Some(geographic),
        32701.. => ('S', 10_000_000),
        _ => ('N', 0),
    };
    let zone = code as i32 % 100;
    let meridian = 6 * zone - 183;
    Some(format!(
        r#"PROJCS["{short}_UTM_Zone_{zone}{side}",{geographic},PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",{northing}.0],PARAMETER["Central_Meridian",{meridian}.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]"#
    ))
}
