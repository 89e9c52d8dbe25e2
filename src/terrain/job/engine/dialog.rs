//! The numbers that give an imported landscape its true size and heights.

use super::{Engine, sizes::unreal_sections};
use crate::terrain::export::ExportFormat;
use crate::terrain::model::Description;
use crate::terrain::views::regrid::layout::rounded;

/// A field of a game engine's import dialog, and what to type there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImportSetting {
    /// The field's name, as the engine labels it.
    pub field: String,
    /// The value to type, in the engine's own units.
    pub value: String,
}

impl Engine {
    /// The import settings for `map`, whose samples are `step` metres apart, and which was written in so many
    /// `parts`. `span` has the heights that the file's values span, or is `None` if the values are heights.
    pub(in crate::terrain::job) fn settings(
        self,
        map: &Description,
        step: f64,
        parts: (u32, u32),
        format: ExportFormat,
        span: Option<(f64, f64)>,
    ) -> Vec<ImportSetting> {
        let quads = [(map.width - 1) / parts.0, (map.height - 1) / parts.1];

        let (low, high) = span.unwrap_or((0.0, 1.0));
        // No engine takes a scale of 0, and any will do for level ground.
        let rise = if high > low { high - low } else { 1.0 };
        let size = format!("{} x {}", quads[0] + 1, quads[1] + 1);
        let mut settings = match self {
            Self::Unreal => {
                let (section, count) = unreal_sections(quads).unwrap_or((1, 1));
                let [across, down] =
                    [map.width, map.height].map(|side| (side - 1) / (section * count));
                // In centimetres. At a scale of 100, 128 values are a metre, and 32768 is the actor's own height.
                let (value, side) = (100.0 * rise / f64::from(u16::MAX), brief(100.0 * step));
                vec![
                    ("Section Size", format!("{section}x{section} Quads")),
                    ("Sections Per Component", format!("{count}x{count}")),
                    ("Number of Components", format!("{across} x {down}")),
                    (
                        "Overall Resolution",
                        format!("{} x {}", map.width, map.height),
                    ),
                    (
                        "Scale",
                        format!("X {side}, Y {side}, Z {}", brief(128.0 * value)),
                    ),
                    (
                        "Location",
                        format!("Z {}", brief(100.0 * low + 32_768.0 * value)),
                    ),
                ]
            }
            Self::Unity => {
                let side = brief(step * f64::from(quads[0]));
                vec![
                    ("Depth", "Bit 16".to_owned()),
                    ("Resolution", (quads[0] + 1).to_string()),
                    ("Byte Order", "Windows".to_owned()),
                    ("Flip Vertically", "off".to_owned()),
                    (
                        "Terrain Size",
                        format!("X {side}, Y {}, Z {side}", brief(rise)),
                    ),
                    ("Position", format!("Y {}", brief(low))),
                ]
            }
            Self::Godot if format == ExportFormat::Exr => {
                vec![
                    ("Import Scale", brief(rise)),
                    ("Height Offset", brief(low)),
                    ("Vertex Spacing", brief(step)),
                ]
            }
            Self::Godot => vec![
                (
                    "R16 Range",
                    format!("{}, {}", brief(low), brief(low + rise)),
                ),
                ("R16 Size", size),
                ("Vertex Spacing", brief(step)),
            ],
        };
        if self == Self::Godot && parts != (1, 1) {
            settings.push((
                "Import Position",
                format!("X {} times x, Z {} times y", quads[0], quads[1]),
            ));
        }
        settings
            .into_iter()
            .map(|(field, value)| ImportSetting {
                field: field.to_owned(),
                value,
            })
            .collect()
    }
}

/// `number` as text, rounded to the digits that an engine's floats hold.
fn brief(number: f64) -> String {
    if number == 0.0 {
        "0".to_owned()
    } else {
        rounded(number.abs(), 7, f64::round)
            .copysign(number)
            .to_string()
    }
}
