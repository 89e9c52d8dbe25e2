//! Scale, offset and metadata, both ways: GDAL's XML, and the TIFF tags that hold text.
//!
//! GDAL escapes a value twice: once by itself, and again as it writes the XML.

use super::directory::{Directory, corrupt};
use super::geo::AREA_OR_POINT;
use super::tag::{self, Values};
use crate::error::Result;
use crate::terrain::model::Description;

/// Tags of text, and GDAL's names for them.
const TEXT_TAGS: [(u16, &str); 7] = [
    (269, "TIFFTAG_DOCUMENTNAME"),
    (270, "TIFFTAG_IMAGEDESCRIPTION"),
    (305, "TIFFTAG_SOFTWARE"),
    (306, "TIFFTAG_DATETIME"),
    (315, "TIFFTAG_ARTIST"),
    (316, "TIFFTAG_HOSTCOMPUTER"),
    (33432, "TIFFTAG_COPYRIGHT"),
];

/// Items that GDAL takes as properties of a band. The role of each is its name in lower case.
const BAND_ITEMS: [&str; 2] = ["DESCRIPTION", "UNITTYPE"];

/// Sets what the file says of itself and of `band`, which is counted from 0.
pub(super) fn read(directory: &Directory, band: u64, description: &mut Description) -> Result<()> {
    for (tag, name) in TEXT_TAGS {
        let text = directory.text(tag)?;
        if !text.is_empty() {
            description.metadata.insert(name.to_owned(), text);
        }
    }
    let xml = directory.text(tag::GDAL_METADATA)?;
    // One item at a time, so that a bad one costs no other, and no nesting reaches the parser.
    for (start, _) in xml.match_indices("<Item") {
        let item = first_element(&xml[start..]);
        match roxmltree::Document::parse(item) {
            Ok(item) => read_item(item.root_element(), band, description)?,
            Err(error) if item.contains("\"scale\"") || item.contains("\"offset\"") => {
                return Err(corrupt(format!("its scale or offset is damaged: {error}")));
            }
            Err(error) => log::warn!("{}: metadata is left out: {error}", description.name),
        }
    }
    Ok(())
}

/// The item that `xml` starts with, up to the next tag unless that closes it.
fn first_element(xml: &str) -> &str {
    const CLOSE: &str = "</Item>";
    match xml[1..].find('<').map(|at| at + 1) {
        Some(end) if xml[end..].starts_with(CLOSE) => &xml[..end + CLOSE.len()],
        Some(end) => &xml[..end],
        None => xml,
    }
}

fn read_item(item: roxmltree::Node, band: u64, description: &mut Description) -> Result<()> {
    let is_of_other_band = (item.attribute("sample")).is_some_and(|it| it.parse() != Ok(band));
    if is_of_other_band || item.attribute("domain").is_some_and(|it| !it.is_empty()) {
        return Ok(());
    }
    let value = unescaped(item.text().unwrap_or_default());
    let number = |role| {
        let number = value.trim().replace(',', ".").parse();
        number.map_err(|_| corrupt(format!("its {role}, {value:?}, is not a number")))
    };
    match (item.attribute("role"), item.attribute("name")) {
        (Some("scale"), _) => description.scale = number("scale")?,
        (Some("offset"), _) => description.offset = number("offset")?,
        // Statistics would be wrong for whatever is made of the map.
        (_, Some(name)) if name.starts_with("STATISTICS_") || name == AREA_OR_POINT => {}
        (None | Some("description" | "unittype"), Some(name)) => {
            description.metadata.insert(name.to_owned(), value);
        }
        _ => {}
    }
    Ok(())
}

/// Undoes the inner escaping. Other writers than GDAL leave it out, so a bare `&` stays.
fn unescaped(value: &str) -> String {
    let mut pieces = value.split('&');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let known = piece.split_once(';').and_then(|(entity, rest)| {
            let code = match entity {
                "amp" => '&'.into(),
                "lt" => '<'.into(),
                "gt" => '>'.into(),
                "quot" => '"'.into(),
                "apos" => '\''.into(),
                _ => match entity.strip_prefix("#x") {
                    Some(digits) => u32::from_str_radix(digits, 16).ok()?,
                    None => entity.strip_prefix('#')?.parse().ok()?,
                },
            };
            Some((char::from_u32(code)?, rest))
        });
        let (character, rest) = known.unwrap_or(('&', piece));
        text.push(character);
        text.push_str(rest);
    }
    text
}

fn escaped(text: &str) -> String {
    let mut xml = String::new();
    for (at, character) in text.char_indices() {
        match character {
            '&' => xml.push_str("&amp;"),
            '<' => xml.push_str("&lt;"),
            '>' => xml.push_str("&gt;"),
            '"' => xml.push_str("&quot;"),
            // Parsers refuse or change these, and GDAL's drops a space at the start.
            _ if is_unprintable(character) || (at, character) == (0, ' ') => {
                xml.push_str(&format!("&#{};", u32::from(character)));
            }
            _ => xml.push(character),
        }
    }
    xml
}

fn is_unprintable(character: char) -> bool {
    matches!(character, ..' ' | '\u{fffe}' | '\u{ffff}')
}

/// The tags that give the scale, the offset and the metadata of `description`.
pub(in crate::terrain) fn tags(description: &Description) -> Vec<(u16, Values)> {
    let (mut tags, mut items) = (Vec::new(), String::new());
    let mut add = |name: &str, value: &str, is_of_band: bool| {
        // A name is escaped only once, and XML has no way at all to write these.
        let name = escaped(&name.replace(is_unprintable, " "));
        let role = match is_of_band {
            true => format!(" sample=\"0\" role=\"{}\"", name.to_lowercase()),
            false => String::new(),
        };
        let value = escaped(&escaped(value));
        items += &format!("  <Item name=\"{name}\"{role}>{value}</Item>\n");
    };
    for (name, value) in &description.metadata {
        match TEXT_TAGS.iter().find(|(_, own)| own == name) {
            Some(&(tag, _)) if !value.is_empty() && !value.contains('\0') => {
                tags.push((tag, Values::Text(value.clone())));
            }
            _ if name == AREA_OR_POINT => {}
            _ => add(name, value, BAND_ITEMS.contains(&name.as_str())),
        }
    }
    if (description.scale, description.offset) != (1.0, 0.0) {
        add("OFFSET", &format!("{:?}", description.offset), true);
        add("SCALE", &format!("{:?}", description.scale), true);
    }
    if !items.is_empty() {
        let xml = format!("<GDALMetadata>\n{items}</GDALMetadata>\n");
        tags.push((tag::GDAL_METADATA, Values::Text(xml)));
    }
    tags
}
