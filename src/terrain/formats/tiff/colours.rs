//! Tells a TIFF of heights from a picture, whose first band is only its red.

use std::sync::Arc;

use super::{band_count, directory::Directory, tag};
use crate::error::{ErrorKind, Result};
use crate::terrain::formats::colours::{self, Channels};
use crate::terrain::formats::{Context, refuse_or_skip, skip_picture, unsupported};
use crate::terrain::model::{Heightmap, SampleType};

const RGB: u64 = 2;
const PALETTE: u64 = 3;
const Y_CB_CR: u64 = 6;

/// What the heights of a TIFF are made of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// Counted from 0.
    Band(u64),
    /// Red, green and blue.
    Channels,
}

impl Reading {
    /// `None` for a picture that was not named outright.
    pub fn choose(first: &Directory, context: &Context) -> Result<Option<Self>> {
        let (bands, kind) = (band_count(first)?, first.integer(tag::PHOTOMETRIC)?);
        let bits = first.integer(tag::BITS_PER_SAMPLE)?.unwrap_or(1);
        let is_unsigned = matches!(first.integer(tag::SAMPLE_FORMAT)?, None | Some(1));
        let has_channels = bands >= 3 && is_unsigned && (bits == 8 || bits == 16);
        let (settings, is_rgb) = (&context.settings, kind == Some(RGB));
        let is_picture = matches!(kind, Some(RGB | PALETTE | Y_CB_CR)) && bits <= 8;
        if settings.colours.is_some() && has_channels && bits == 8 && kind != Some(Y_CB_CR) {
            return Ok(Some(Self::Channels));
        }
        if settings.band.is_none() && is_rgb && has_channels {
            return Ok(Some(Self::Channels));
        }
        if is_picture && !context.is_named && settings.band.is_none_or(|band| band == 1) {
            return Ok(None);
        }
        if settings.band.is_none() {
            if kind == Some(PALETTE) && settings.colours.is_some() {
                return Err(unsupported("its colours are a palette")
                    .with_remedy("expand them to RGB first"));
            }
            if kind == Some(PALETTE) {
                colours::warn_of_first_band(
                    context,
                    "it has a palette of colours, whose numbers are read as heights",
                );
            } else if is_rgb || has_channels && bits == 8 && bands <= 4 {
                colours::warn_of_first_band(context, colours::RED);
            }
        }
        Ok(Some(Self::Band(context.band(bands)?.into())))
    }

    /// The map, from the bands that `open` gives. It is `None` for a picture that was not named outright.
    pub fn open(
        self,
        context: &Context,
        open: impl Fn(u64) -> Result<Arc<dyn Heightmap>>,
    ) -> Result<Option<Arc<dyn Heightmap>>> {
        if let Self::Band(band) = self {
            return open(band).map(Some);
        }
        let is_encoded = context.settings.colours.is_some();
        let red = match open(0) {
            // Previews and aerial photos are mostly JPEG.
            Err(error) if !context.is_named && !is_encoded => return skip_picture(context, error),
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return refuse_or_skip(context, error);
            }
            red => red?,
        };
        let is_wide = red.description().sample_type != SampleType::U8;
        match Channels::new([red, open(1)?, open(2)?], context)? {
            Some(_) if !is_encoded && !is_wide && colours::passes_over_grey(context) => Ok(None),
            Some(map) => Ok(Some(Arc::new(map))),
            None if is_wide => refuse_or_skip(context, colours::wide_colours()),
            None if context.is_named => Err(colours::colour_picture()),
            None => Ok(None),
        }
    }
}
