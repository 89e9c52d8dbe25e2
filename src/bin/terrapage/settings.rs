//! What the library's settings are called on the command line and in a recipe.

use terrapage::Setting;

/// Each with its flag, and with an example of its field in a recipe's source.
const NAMES: [(Setting, &str, Option<&str>); 19] = [
    (Setting::Band, "band", Some("band = 1")),
    (Setting::RawSize, "size", Some("size = [1024, 512]")),
    (
        Setting::PngEncoding,
        "encoding",
        Some("encoding = Terrarium"),
    ),
    (Setting::Entry, "entry", Some("entry = \"N46E007.hgt\"")),
    (Setting::Void, "void", Some("void = -9999")),
    (Setting::RawType, "type", Some("type = \"uint8\"")),
    (
        Setting::RawByteOrder,
        "byte-order",
        Some("byte_order = \"big\""),
    ),
    (Setting::SourceUnit, "source-unit", Some("unit = \"ft\"")),
    (
        Setting::SourceCrs,
        "source-crs",
        Some("crs = \"EPSG:32632\""),
    ),
    (
        Setting::Geoid,
        "geoid",
        Some("geoid = <./egm96_15.gtx>, heights = \"geoid\""),
    ),
    (Setting::Crs, "crs", None),
    (Setting::Step, "step", None),
    (Setting::Range, "range", None),
    (Setting::Zoom, "zoom", None),
    (Setting::Order, "order", None),
    (Setting::Level, "level", None),
    (Setting::ExpansionLimit, "max-unpacked", None),
    (Setting::Offline, "offline", None),
    (Setting::Validator, "validator", None),
];

/// The setting that a logged warning names.
pub fn named(name: &str) -> Option<Setting> {
    NAMES
        .iter()
        .map(|it| it.0)
        .find(|setting| format!("{setting:?}") == name)
}

/// The flag for `setting`, if `command` has it.
pub fn flag(setting: Setting, command: &clap::Command) -> Option<String> {
    let (_, flag, _) = NAMES.iter().find(|it| it.0 == setting)?;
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
    let field = NAMES.iter().find(|it| it.0 == setting)?.2?;
    Some(format!("`{{Source: ..., {field}}}`"))
}

/// The field for `setting` in a recipe's output, if it is about the grid or the values.
pub fn output_field(setting: Setting) -> Option<String> {
    let is_one = matches!(
        setting,
        Setting::Crs | Setting::Step | Setting::Range | Setting::Zoom
    );
    NAMES
        .iter()
        .find(|it| is_one && it.0 == setting)
        .map(|it| format!("the output's `{}`", it.1))
}

/// How a user of `command` changes `setting`.
pub fn hint(setting: Setting, command: &clap::Command) -> Option<String> {
    match (command.get_name(), setting) {
        ("run", Setting::Order) => Some("`order = \"finest\";`".to_owned()),
        ("run", Setting::Crs | Setting::Step | Setting::Range) => output_field(setting),
        ("run", _) => source_with(setting).map(|source| format!("as in {source}")),
        _ => flag(setting, command),
    }
}
