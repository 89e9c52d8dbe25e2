//! What the library's settings are called on the command line and in a recipe.

use terrapage::Setting;

use crate::flags;

/// An example of the field for each setting that a recipe's source has.
const SOURCE_FIELDS: [(Setting, &str); 10] = [
    (Setting::Band, "band = 1"),
    (Setting::RawSize, "size = [1024, 512]"),
    (Setting::PngEncoding, "encoding = Terrarium"),
    (Setting::Entry, "entry = \"N46E007.hgt\""),
    (Setting::Void, "void = -9999"),
    (Setting::RawType, "type = \"uint8\""),
    (Setting::RawByteOrder, "byte_order = \"big\""),
    (Setting::SourceUnit, "unit = \"ft\""),
    (Setting::SourceCrs, "crs = \"EPSG:32632\""),
    (
        Setting::Geoid,
        "geoid = <./egm96_15.gtx>, heights = \"geoid\"",
    ),
];

/// The flag for `setting`, if `command` has it.
pub fn flag(setting: Setting, command: &clap::Command) -> Option<String> {
    let (_, flag) = flags::for_setting(setting)?;
    let value = if setting == Setting::Order {
        " finest"
    } else {
        ""
    };
    command
        .get_arguments()
        .any(|it| it.get_long() == Some(flag))
        .then(|| format!("--{flag}{value}"))
}

/// A recipe's source with the field for `setting`, if there is one.
pub fn source_with(setting: Setting) -> Option<String> {
    let (_, field) = SOURCE_FIELDS.iter().find(|it| it.0 == setting)?;
    Some(format!("`{{Source: ..., {field}}}`"))
}

/// The field for `setting` in a recipe's output, if it is about the grid or the values.
pub fn output_field(setting: Setting) -> Option<String> {
    let is_one = matches!(
        setting,
        Setting::Crs | Setting::Step | Setting::BoundsLonLat | Setting::Range | Setting::Zoom
    );
    flags::for_setting(setting)
        .filter(|_| is_one)
        .map(|(_, name)| format!("the output's `{}`", name.replace('-', "_")))
}

/// How a user of `command` changes `setting`.
pub fn hint(setting: Setting, command: &clap::Command) -> Option<String> {
    match (command.get_name(), setting) {
        ("run", Setting::Order) => Some("`order = \"finest\";`".to_owned()),
        ("run", _) => output_field(setting)
            .or_else(|| source_with(setting).map(|source| format!("as in {source}"))),
        _ => flag(setting, command),
    }
}
