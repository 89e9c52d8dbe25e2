//! What the numbers of a variable stand for: their type, their voids, their scale and their unit.

use super::variable::{Value, Variable};
use crate::terrain::formats::Context;
use crate::terrain::model::sample::{Number, with_sample_type};
use crate::terrain::model::{Description, Direction, Raster, SampleType, Unit};

/// The type that the `stored` samples are meant as. netCDF 3 has no unsigned ones of its own.
pub(super) fn sample_type(variable: &Variable, stored: SampleType) -> SampleType {
    use SampleType::{I8, I16, I32, I64, U8, U16, U32, U64};
    let is_unsigned = match variable.text("_Unsigned") {
        Some(text) => text.eq_ignore_ascii_case("true"),
        None => stored == I8 && variable.numbers("valid_range") == [0.0, 255.0],
    };
    match stored {
        I8 if is_unsigned => U8,
        I16 if is_unsigned => U16,
        I32 if is_unsigned => U32,
        I64 if is_unsigned => U64,
        _ => stored,
    }
}

/// Sets the scale, the offset, the unit, the direction and the datum.
pub(super) fn apply(context: &Context, variable: &Variable, description: &mut Description) {
    (description.scale, description.offset) = scale_and_offset(variable);
    description.unit = units(variable).and_then(length);
    if let (Some(units), None) = (units(variable), description.unit) {
        let (file, name) = (context.name(), &variable.name);
        log::warn!(
            "{file}: {name} is in {units:?}, which is no known length, and is taken for metres"
        );
    }
    let positive = variable.text("positive").map(str::to_ascii_lowercase);
    let name = variable.text("standard_name").unwrap_or_default();
    description.direction = match positive.as_deref() {
        Some("up") => Some(Direction::Up),
        Some("down") => Some(Direction::Down),
        _ => (name == "depth" || name.starts_with("sea_floor_depth")).then_some(Direction::Down),
    };
    let datum = ["vert_crs_name", "vert_crs_epsg"].map(|name| variable.text(name));
    description.vertical_datum = datum.into_iter().flatten().next().map(str::to_owned);
}

pub(super) fn scale_and_offset(variable: &Variable) -> (f64, f64) {
    let (scale, offset) = (
        variable.number("scale_factor"),
        variable.number("add_offset"),
    );
    (scale.unwrap_or(1.0), offset.unwrap_or(0.0))
}

/// The `units` of `variable`, unless they are what a program writes when it is told none.
pub(super) fn units(variable: &Variable) -> Option<&str> {
    (variable.text("units")).filter(|it| !matches!(*it, "user_z_unit" | "z" | "unknown"))
}

/// The length that `units` name. A datum may follow, as in `m MLLW`, but no other unit, as in `m s-1`.
pub(super) fn length(units: &str) -> Option<Unit> {
    let before_datum = || {
        let (first, rest) = units.split_once(' ')?;
        let is_datum = rest.len() >= 3 && rest.bytes().take(3).all(|it| it.is_ascii_uppercase());
        first.parse().ok().filter(|_| is_datum)
    };
    units.parse().ok().or_else(before_datum)
}

/// The samples that are voids.
#[derive(Clone)]
pub(super) struct Voids {
    values: Vec<f64>,
    /// The lowest and the highest valid sample. Those outside are voids.
    valid: Option<(f64, f64)>,
}

impl Voids {
    pub fn of(variable: &Variable, stored: SampleType, meant: SampleType) -> Self {
        // The attributes of unsigned samples are stored as signed too.
        let turn = if stored == meant {
            0.0
        } else {
            256_f64.powi(stored.size() as i32)
        };
        let as_meant = |value: f64| match meant {
            SampleType::F32 => f64::from(value as f32),
            _ if value < 0.0 => value + turn,
            _ => value,
        };
        let (fill, missing) = (
            variable.number("_FillValue"),
            variable.number("missing_value"),
        );
        let further = variable.numbers("missing_value").iter().skip(1).copied();
        let default = default_fill(stored).filter(|_| fill.is_none());
        let values = fill
            .into_iter()
            .chain(missing)
            .chain(further)
            .chain(default);
        let valid =
            valid_range(variable, stored).map(|(low, high)| (as_meant(low), as_meant(high)));
        Self {
            values: values.map(as_meant).collect(),
            valid: valid.filter(|(low, high)| low <= high),
        }
    }

    pub fn nodata(&self) -> Option<f64> {
        self.values.first().copied()
    }

    pub fn mark(&self, mut raster: Raster) -> Raster {
        with_sample_type!(raster.sample_type(), T => {
            let (samples, voids) = raster.parts_mut::<T>();
            // As doubles, since the fill values of 64-bit integers have been rounded to those.
            for &value in &self.values {
                for (void, sample) in voids.iter_mut().zip(&*samples) {
                    *void |= sample.to_f64() == value;
                }
            }
            if let Some((low, high)) = self.valid {
                for (void, sample) in voids.iter_mut().zip(&*samples) {
                    *void |= !(low..=high).contains(&sample.to_f64());
                }
            }
        });
        raster
    }
}

fn valid_range(variable: &Variable, stored: SampleType) -> Option<(f64, f64)> {
    // CF wants samples here, but floats beside packed integers can only be meant as heights.
    let is_packed = !stored.is_float() && scale_and_offset(variable) != (1.0, 0.0);
    let numbers = |name| match variable.attributes.get(name) {
        Some(Value::Numbers(of, numbers)) if !(is_packed && of.is_float()) => &numbers[..],
        _ => &[],
    };
    let (lowest, highest) = (f64::NEG_INFINITY, f64::INFINITY);
    match ["valid_range", "valid_min", "valid_max"].map(numbers) {
        [&[low, high], _, _] | [_, &[low], &[high]] => Some((low, high)),
        [_, &[low], _] => Some((low, highest)),
        [_, _, &[high]] => Some((lowest, high)),
        _ => None,
    }
}

/// What the netCDF library leaves where nothing was written. Bytes have no value to spare for that.
fn default_fill(of: SampleType) -> Option<f64> {
    Some(match of {
        SampleType::I8 | SampleType::U8 => return None,
        SampleType::I16 => -32767.0,
        SampleType::U16 => u16::MAX.into(),
        SampleType::I32 => (i32::MIN + 1).into(),
        SampleType::U32 => u32::MAX.into(),
        SampleType::I64 => (i64::MIN + 2) as f64,
        SampleType::U64 => (u64::MAX - 1) as f64,
        SampleType::F32 | SampleType::F64 => 9.969_209_968_386_869e36,
    })
}
