//! Heights as the 24 bits of a colour, rounded no finer than a zoom can show. Finer bits are noise, which does not pack.

use super::TileKind;
use crate::error::{Error, Result, Setting};
use crate::sys::vector::vectorized;
use crate::terrain::model::Raster;

/// Black is left out, since other programs write it for voids.
const CODE_MIN: f64 = 1.0;
const CODE_MAX: f64 = 0xFF_FFFF as f64;

/// Rounding then tilts no pixel by more than a degree, which a hillshade hardly shows.
const STEPS_PER_PIXEL: f64 = 64.0;

/// In metres. Coarser steps would show in tints by height, and save little, as coarse zooms have few tiles.
const STEP_MAX: f64 = 8.0;

#[derive(Clone, Copy)]
pub(super) struct Encoding {
    kind: TileKind,
    /// The code of a height of 0.
    zero: f64,
    codes_per_metre: f64,
}

/// An encoding of which only some codes are used, that of 0 among them.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    encoding: Encoding,
    /// From one used code to the next. A power of two keeps the lowest bits the same.
    step: f64,
}

impl Encoding {
    pub fn of(kind: TileKind) -> Option<Self> {
        let (zero, codes_per_metre) = match kind {
            TileKind::Terrarium => (32_768.0 * 256.0, 256.0),
            TileKind::TerrainRgb => (100_000.0, 10.0),
            TileKind::QuantizedMesh | TileKind::Hillshade => return None,
        };
        Some(Self {
            kind,
            zero,
            codes_per_metre,
        })
    }

    pub fn check(self, max_error: Option<f64>, void_height: f64) -> Result<()> {
        let least = 0.5 / self.codes_per_metre;
        if max_error.is_some_and(|error| error > 0.0 && error < least) {
            let message = format!("{} cannot keep an error below {least} m", self.kind);
            return Err(
                Error::invalid_input(message).with_remedy("give 0 for the least that it can")
            );
        }
        match (CODE_MIN..=CODE_MAX).contains(&self.code_of(void_height)) {
            true => Ok(()),
            false => Err(self.refusal(void_height)),
        }
    }

    /// The rounding that keeps within `max_error`, or without one, that suits pixels which are `spacing` metres
    /// wide.
    pub fn rounding(self, spacing: f64, max_error: Option<f64>) -> Rounding {
        let metres = max_error.map_or((spacing / STEPS_PER_PIXEL).min(STEP_MAX), |error| {
            2.0 * error
        });
        // An error of 0.4 m is 8 codes of a tenth, however that is rounded.
        let bits = (metres * self.codes_per_metre * (1.0 + 1e-9))
            .log2()
            .floor()
            .clamp(0.0, 16.0);
        Rounding {
            encoding: self,
            step: bits.exp2(),
        }
    }

    fn code_of(self, height: f64) -> f64 {
        self.zero + (height * self.codes_per_metre).round()
    }

    #[cold]
    fn refusal(self, height: f64) -> Error {
        let [low, high] =
            [0.0, CODE_MAX + 1.0].map(|code| (code - self.zero) / self.codes_per_metre);
        Error::invalid_input(format!(
            "{} holds heights between {low} and {high} m, and not {height:.1} m",
            self.kind
        ))
    }
}

impl Rounding {
    pub fn max_error(self) -> f64 {
        self.step / self.encoding.codes_per_metre / 2.0
    }

    /// The codes of `heights`, row by row. It fails for a height that has no code.
    pub fn codes(self, heights: &Raster, void_height: f64) -> Result<Vec<u32>> {
        let Self { encoding, step } = self;
        let (steps_per_metre, void) = (
            encoding.codes_per_metre / step,
            encoding.code_of(void_height),
        );
        let code_of = move |height: f64| match height.is_nan() {
            true => void,
            false => encoding.zero + (height * steps_per_metre).round_ties_even() * step,
        };
        let is_held = |code: f64| (CODE_MIN..=CODE_MAX).contains(&code);
        let (mut codes, mut row) = (vec![0; heights.len()], vec![0.0; heights.width() as usize]);
        for (y, line) in codes.chunks_mut(row.len()).enumerate() {
            heights.read_floats(0, y, &mut row);
            let mut are_all_held = true;
            vectorized(
                #[inline(always)]
                || {
                    are_all_held = line.iter_mut().zip(&row).fold(true, |all, (to, &height)| {
                        let code = code_of(height);
                        // A whole number's bits are the lowest of its sum with 2^52. Unlike a cast, this is vectorized.
                        *to = (code + 2_f64.powi(52)).to_bits() as u32;
                        all & is_held(code)
                    })
                },
            );
            if !are_all_held && let Some(&height) = row.iter().find(|&&it| !is_held(code_of(it))) {
                return Err(encoding.refusal(height).settled_by(
                    Setting::Void,
                    "if it comes of a value that stands for no data, name that",
                ));
            }
        }
        Ok(codes)
    }
}
