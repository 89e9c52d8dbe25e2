//! What the text of a `.prj` file defines.

use super::definition::{Datum, Definition, VerticalCrs, flattening, meaningful, simplified};
use super::projection::{Method, Parameter, Projection};
use super::registry;
use super::wkt::Node;
use crate::terrain::model::Unit;

/// The longest real texts have a few kilobytes.
const LEN_MAX: usize = 1 << 16;

const PROJECTED: &str = "PROJCS PROJCRS PROJECTEDCRS";
const GEOGRAPHIC: &str = "GEOGCS GEOGCRS GEOGRAPHICCRS GEODCRS GEODETICCRS BASEGEOGCRS BASEGEODCRS";
const LOCAL: &str = "LOCAL_CS ENGCRS ENGINEERINGCRS";
const VERTICAL: &str = "VERT_CS VERTCS VERTCRS VERTICALCRS";

/// `None` if the text cannot be read.
pub(super) fn define(text: &str) -> Option<Definition> {
    if text.len() > LEN_MAX {
        return None;
    }
    match Node::parse(text) {
        Some(root) => from_nodes(&root),
        None => from_keyword_lines(text),
    }
}

fn from_nodes(root: &Node) -> Option<Definition> {
    let system = root.find(&[PROJECTED, GEOGRAPHIC, LOCAL].join(" "))?;
    let base = system.child(GEOGRAPHIC).unwrap_or(system);
    let datum = base.child("DATUM GEODETICDATUM ENSEMBLE");
    let ellipsoid = base.find("SPHEROID ELLIPSOID");
    let meridian = base
        .child("PRIMEM PRIMEMERIDIAN")
        .and_then(|it| Some(it.number(1)? * unit_of(it).map_or(1.0, in_degrees)));
    let mut definition = Definition {
        name: meaningful(system.name()).map(str::to_owned),
        code: system.epsg(),
        is_geographic: system.is(GEOGRAPHIC),
        datum: (base.epsg().map(Datum::of_system)).or_else(|| Datum::named(datum?.name())),
        ellipsoid: ellipsoid.and_then(|it| Some((it.number(1)?, flattening(it.number(2)?)))),
        shift: shift_of(root),
        meridian: meridian.unwrap_or(0.0),
        unit: unit_of(system),
        vertical: root.find(VERTICAL).and_then(|it| {
            let unit = unit_of(it).unwrap_or(1.0);
            // ESRI names ellipsoidal heights after their horizontal datum, and nests its ellipsoid in them.
            let named = || match it.find("SPHEROID ELLIPSOID") {
                Some(_) => Some(VerticalCrs::on_ellipsoid(it.name(), unit)),
                None => VerticalCrs::named(it.name(), unit),
            };
            it.epsg().map(VerticalCrs::Code).or_else(named)
        }),
        height_unit: root.find(VERTICAL).and_then(unit_of),
        is_depth: root.find(VERTICAL).is_some_and(points_down),
        ..Definition::default()
    };
    let conversion = system.child("CONVERSION DERIVINGCONVERSION");
    let angle = unit_of(base)
        .filter(|_| conversion.is_none())
        .map_or(1.0, in_degrees);
    add_projection(&mut definition, conversion.unwrap_or(system), angle);
    if has_turned_axes(system, &definition) {
        definition.rest += "axes that point west or south";
    }
    // People copy a text, change its numbers, and leave its code.
    if let Some(own) = &definition.projection
        && let Some(known) = definition.code.and_then(registry::define)
        && known
            .projection
            .is_some_and(|known| own.contradicts(&known))
    {
        definition.code = None;
    }
    Some(definition)
}

/// The degrees in a unit of so many `radians`, without the error of the digits that it was printed with.
fn in_degrees(radians: f64) -> f64 {
    let degrees = radians.to_degrees();
    [1.0, 0.9]
        .into_iter()
        .find(|usual| (degrees - usual).abs() < 1e-6)
        .unwrap_or(degrees)
}

/// Around a pole both axes point south or north, which says nothing.
fn has_turned_axes(system: &Node, definition: &Definition) -> bool {
    let count = |way| {
        system
            .children
            .iter()
            .filter(|it| it.is("AXIS") && it.has_word(way))
            .count()
    };
    definition.projection.is_some() && (count("west") > 0 || count("south") == 1)
}

/// The Helmert shift to WGS 84 that the text states, with rotations of the position vector.
fn shift_of(root: &Node) -> Option<[f64; 7]> {
    if let Some(node) = root.find("TOWGS84") {
        return Some(std::array::from_fn(|at| node.number(at).unwrap_or(0.0)));
    }
    let node = root.find("ABRIDGEDTRANSFORMATION")?;
    let method = simplified(node.child("METHOD")?.name());
    let sign = if method.starts_with("coordinateframe") {
        -1.0
    } else {
        1.0
    };
    let value = |name: &str| {
        node.children
            .iter()
            .find(|it| simplified(it.name()) == name)?
            .number(1)
    };
    let turn = |name| sign * value(name).unwrap_or(0.0);
    Some([
        value("xaxistranslation")?,
        value("yaxistranslation")?,
        value("zaxistranslation")?,
        turn("xaxisrotation"),
        turn("yaxisrotation"),
        turn("zaxisrotation"),
        value("scaledifference").map_or(0.0, |factor| (factor - 1.0) * 1e6),
    ])
}

/// ESRI says so with a parameter.
fn points_down(vertical: &Node) -> bool {
    vertical.children.iter().any(|it| {
        it.is("AXIS") && it.has_word("down")
            || it.has_word("Direction") && it.number(1) == Some(-1.0)
    })
}

/// `text` without what it says of heights.
pub(super) fn horizontal(text: &str) -> String {
    let Some(root) = Node::parse(text) else {
        return text
            .split_inclusive('\n')
            .filter(|line| z_unit(line).is_none())
            .collect();
    };
    let system = root
        .find(&[PROJECTED, GEOGRAPHIC, LOCAL].join(" "))
        .filter(|_| root.find(VERTICAL).is_some());
    system.map_or_else(|| text.to_owned(), Node::to_text)
}

/// The metres in the unit of ArcInfo's line `Zunits`, which has a name or the units in a metre.
pub(super) fn z_unit(text: &str) -> Option<f64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        let value = words
            .next()
            .filter(|key| key.eq_ignore_ascii_case("zunits"))
            .and(words.next())?;
        let named = value.parse().ok().map(Unit::metres);
        named.or_else(|| value.parse().ok().map(f64::recip))
    })
}

fn unit_of(system: &Node) -> Option<f64> {
    const UNIT: &str = "UNIT LENGTHUNIT ANGLEUNIT";
    let unit = (system.child(UNIT)).or_else(|| system.child("AXIS")?.child(UNIT))?;
    unit.number(1).filter(|&size| size > 0.0)
}

/// Reads the projection under `parent` into `definition`. An angle that states no unit is in a unit of
/// `angle` degrees.
fn add_projection(definition: &mut Definition, parent: &Node, angle: f64) {
    let Some(method) = parent.child("PROJECTION METHOD") else {
        return;
    };
    let mut method = simplified(method.name());
    let (mut known, mut others) = (Vec::new(), Vec::new());
    for node in parent.children.iter().filter(|it| it.is("PARAMETER")) {
        let (name, value) = (simplified(node.name()), node.number(1).unwrap_or(f64::NAN));
        match parameter_named(&name) {
            Some(role @ Parameter::Scale) => known.push((role, value)),
            Some(role @ (Parameter::Easting | Parameter::Northing)) => {
                known.push((
                    role,
                    value * unit_of(node).or(definition.unit).unwrap_or(1.0),
                ));
            }
            Some(role) => known.push((role, value * unit_of(node).map_or(angle, in_degrees))),
            None if value == 0.0 => {}
            None => others.push(format!("{name}={value}")),
        }
    }
    // ESRI turns Krovak's axes to the east and the north with three numbers.
    if method == "krovak"
        && others.iter().any(|it| it == "xscale=-1")
        && known.contains(&(Parameter::GridAngle, 90.0))
    {
        others.retain(|it| it != "xscale=-1" && it != "yscale=1");
        known.retain(|it| it.0 != Parameter::GridAngle);
    }
    // Version 1 has no name for web Mercator, so GDAL adds the sphere that it is computed on.
    let is_on_sphere = parent
        .child("EXTENSION")
        .is_some_and(|it| it.to_text().contains("+b=6378137"));
    if is_on_sphere && Projection::named(&method, &[]).method == Ok(Method::Mercator) {
        "mercatorauxiliarysphere".clone_into(&mut method);
    }
    others.sort();
    definition.rest = others.join(" ");
    definition.projection = Some(Projection::named(&method, &known));
}

fn parameter_named(name: &str) -> Option<Parameter> {
    Some(match name {
        "latitudeoforigin" | "latitudeofcenter" | "latitudeofprojectioncentre" => {
            Parameter::Latitude
        }
        "latitudeofnaturalorigin" | "latitudeoffalseorigin" => Parameter::Latitude,
        "centralmeridian" | "longitudeofcenter" | "longitudeoforigin" => Parameter::Longitude,
        "longitudeofnaturalorigin" | "longitudeoffalseorigin" | "longitudeofprojectioncentre" => {
            Parameter::Longitude
        }
        "standardparallel1" | "latitudeof1ststandardparallel" | "latitudeofstandardparallel" => {
            Parameter::Parallel1
        }
        "pseudostandardparallel1" | "latitudeofpseudostandardparallel" => Parameter::Parallel1,
        "standardparallel2" | "latitudeof2ndstandardparallel" => Parameter::Parallel2,
        "falseeasting" | "eastingatfalseorigin" | "eastingatprojectioncentre" => Parameter::Easting,
        "falsenorthing" | "northingatfalseorigin" | "northingatprojectioncentre" => {
            Parameter::Northing
        }
        "azimuth"
        | "azimuthofinitialline"
        | "azimuthatprojectioncentre"
        | "colatitudeofconeaxis" => Parameter::Azimuth,
        "rectifiedgridangle" | "anglefromrectifiedtoskewgrid" | "xyplanerotation" => {
            Parameter::GridAngle
        }
        _ if name.starts_with("scalefactor") => Parameter::Scale,
        _ => return None,
    })
}

/// If `text` is an ArcInfo `.prj` for longitudes and latitudes in arc seconds, returns the same text for
/// degrees.
pub(super) fn seconds_as_degrees(text: &str) -> Option<String> {
    let line_of = |words: [&str; 2]| {
        (text.lines()).find(|line| line.to_lowercase().split_whitespace().take(2).eq(words))
    };
    line_of(["projection", "geographic"])?;
    Some(text.replacen(line_of(["units", "ds"])?, "Units DD", 1))
}

/// ArcInfo's lines, such as `Projection UTM` and `Zone 10`, for degrees and for UTM zones.
fn from_keyword_lines(text: &str) -> Option<Definition> {
    let text = text.to_lowercase();
    let value = |key: &str| {
        text.lines().find_map(|line| {
            let mut words = line.split_whitespace();
            (words.next()? == key).then(|| words.next())?
        })
    };
    let shift = |key| value(key).map_or(Some(0.0), |shift| shift.parse::<f64>().ok());
    let shifts = (shift("xshift")?, shift("yshift")?);
    let projection = match (value("projection")?, value("units"), shifts) {
        ("geographic", None | Some("dd"), (0.0, 0.0)) => None,
        ("utm", None | Some("meters"), (0.0, north @ (0.0 | 1e7))) => {
            let zone: i32 = value("zone")?.parse().ok()?;
            Some(Projection::utm(
                zone.unsigned_abs(),
                zone < 0 || north > 0.0,
            ))
        }
        _ => return None,
    };
    Some(Definition {
        is_geographic: projection.is_none(),
        datum: Datum::named(value("datum").or(value("spheroid"))?),
        projection,
        ..Definition::default()
    })
}
