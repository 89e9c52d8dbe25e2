//! Decoding a PNG or JPEG tile of a known size into the caller's pixels.

use std::{fmt, io::Cursor};

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions};

use crate::error::{Error, Result, corrupt};

/// The largest texture of common GPUs, and far above any tile.
const SIDE_MAX: usize = 16384;

/// What is done about an image's gamma. Alpha is never changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Gamma {
    /// Colours become linear light. An image that does not state its colour space is sRGB.
    #[default]
    AssumeSrgb,
    /// Colours become linear light. An image that does not state its colour space is so already.
    AssumeLinear,
    /// Samples stay as stored, whatever the image states. For heights that are coded as colours.
    Keep,
}

/// A rectangle within a buffer of pixels, for [`Client::get_image`](super::Client::get_image).
///
/// A pixel is red, green, blue and alpha, from 0 to 65535, not premultiplied. An 8-bit sample is
/// scaled by 257, so with [`Gamma::Keep`] its high byte is the stored one.
///
/// ```
/// use terrapage::http::Pixels;
///
/// // The lower right quarter of an atlas.
/// let mut atlas = vec![[0; 4]; 512 * 512];
/// let quarter = Pixels::new(&mut atlas[256 * 512 + 256..], 256, 256, 512)?;
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Pixels<'a> {
    buffer: &'a mut [[u16; 4]],
    width: usize,
    height: usize,
    stride: usize,
}

impl<'a> Pixels<'a> {
    /// The top left pixel is the first of `buffer`, and each row starts `stride` pixels after the
    /// one above.
    ///
    /// Fails unless each side has 1 to 16384 pixels, and the rows fit without overlapping.
    pub fn new(
        buffer: &'a mut [[u16; 4]],
        width: usize,
        height: usize,
        stride: usize,
    ) -> Result<Self> {
        let needed = (height.saturating_sub(1).saturating_mul(stride)).saturating_add(width);
        let complaint = if ![width, height]
            .iter()
            .all(|side| (1..=SIDE_MAX).contains(side))
        {
            format!("a side has 1 to {SIDE_MAX}")
        } else if stride < width {
            format!("a stride of {stride} makes the rows overlap")
        } else if needed > buffer.len() {
            format!(
                "a stride of {stride} needs a buffer of {needed}, not {}",
                buffer.len()
            )
        } else {
            return Ok(Self {
                buffer,
                width,
                height,
                stride,
            });
        };
        let message = format!("an image of {width} x {height} pixels: {complaint}");
        Err(Error::invalid_input(message))
    }

    /// Tells the format by content, since servers mislabel. It writes every pixel or none.
    pub(super) fn decode(&mut self, encoded: &[u8], gamma: Gamma) -> Result<()> {
        let image = match encoded {
            [0x89, b'P', b'N', b'G', ..] => self.decode_png(encoded)?,
            [0xFF, 0xD8, ..] => self.decode_jpeg(encoded)?,
            _ => {
                return Err(corrupt("the answer is neither a PNG nor a JPEG image"));
            }
        };
        let curve = match gamma {
            Gamma::AssumeSrgb => image.curve.unwrap_or(Curve::Srgb),
            Gamma::AssumeLinear => image.curve.unwrap_or(Curve::Linear),
            Gamma::Keep => Curve::Linear,
        };
        self.fill(&image, curve);
        Ok(())
    }

    fn fill(&mut self, image: &Decoded, curve: Curve) {
        let of_byte: [u16; 256] = std::array::from_fn(|byte| curve.to_linear(byte as u16 * 257));
        let pixel_bytes = image.channels * image.sample_bytes;
        let rows = image.samples.chunks_exact(self.width * pixel_bytes);
        for (row, target) in rows.zip(self.buffer.chunks_mut(self.stride)) {
            for (bytes, target) in row.chunks_exact(pixel_bytes).zip(target) {
                let stored = |channel: usize| match image.sample_bytes {
                    1 => u16::from(bytes[channel]) * 257,
                    _ => u16::from_be_bytes([bytes[2 * channel], bytes[2 * channel + 1]]),
                };
                let light = |channel: usize| match image.sample_bytes {
                    1 => of_byte[usize::from(bytes[channel])],
                    _ => curve.to_linear(stored(channel)),
                };
                let [red, green, blue] = match image.channels {
                    1 | 2 => [light(0); 3],
                    _ => [light(0), light(1), light(2)],
                };
                let alpha = match image.channels {
                    2 | 4 => stored(image.channels - 1),
                    _ => u16::MAX,
                };
                *target = [red, green, blue, alpha];
            }
        }
    }

    /// Comes before anything is allocated for pixels, so the caller's buffer bounds that.
    fn expect_size(&self, width: usize, height: usize) -> Result<()> {
        if (width, height) == (self.width, self.height) {
            return Ok(());
        }
        let expected = format!("{} x {}", self.width, self.height);
        Err(corrupt(format!(
            "the image has {width} x {height} pixels, not {expected}"
        )))
    }

    fn decode_png(&self, encoded: &[u8]) -> Result<Decoded> {
        let damaged = |cause| corrupt(format!("the PNG image is damaged: {cause}"));
        let mut decoder = png::Decoder::new(Cursor::new(encoded));
        decoder.set_transformations(png::Transformations::EXPAND);
        decoder.set_ignore_text_chunk(true);
        let header = decoder.read_header_info().map_err(damaged)?;
        self.expect_size(header.width as usize, header.height as usize)?;
        let mut reader = decoder.read_info().map_err(damaged)?;
        let info = reader.info();
        let curve = match info.gamma().map(|gamma| gamma.into_value()) {
            _ if info.srgb.is_some() => Some(Curve::Srgb),
            Some(gamma) if gamma > 0.0 => Some(Curve::Power(gamma.recip())),
            _ => info.icc_profile.as_ref().map(|_| Curve::Srgb),
        };
        let mut samples = vec![0; reader.output_buffer_size().unwrap_or(0)];
        let frame = reader.next_frame(&mut samples).map_err(damaged)?;
        // The first frame of an animation could be smaller than its header.
        self.expect_size(frame.width as usize, frame.height as usize)?;
        Ok(Decoded {
            samples,
            channels: frame.color_type.samples(),
            sample_bytes: frame.bit_depth as usize / 8,
            curve,
        })
    }

    fn decode_jpeg(&self, encoded: &[u8]) -> Result<Decoded> {
        let damaged = |cause| corrupt(format!("the JPEG image is damaged: {cause}"));
        // Unless it is strict, it paints over what is missing.
        let options = (DecoderOptions::default().set_strict_mode(true))
            .set_max_width(usize::MAX)
            .set_max_height(usize::MAX)
            .jpeg_set_out_colorspace(ColorSpace::RGB);
        let mut decoder = JpegDecoder::new_with_options(ZCursor::new(encoded), options);
        decoder.decode_headers().map_err(damaged)?;
        let (width, height) = decoder.dimensions().unwrap_or_default();
        self.expect_size(width, height)?;
        let samples = decoder.decode().map_err(damaged)?;
        if samples.len() != width * height * 3 {
            return Err(corrupt("the JPEG image cannot be turned into RGB"));
        }
        Ok(Decoded {
            samples,
            channels: 3,
            sample_bytes: 1,
            curve: decoder.icc_profile().map(|_| Curve::Srgb),
        })
    }
}

impl fmt::Debug for Pixels<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Pixels"))
            .field("width", &self.width)
            .field("height", &self.height)
            .field("stride", &self.stride)
            .finish_non_exhaustive()
    }
}

/// Packed rows of big-endian samples: grey or RGB, with or without alpha.
struct Decoded {
    samples: Vec<u8>,
    channels: usize,
    sample_bytes: usize,
    /// As the image states it. An ICC profile is not read, and counts as sRGB.
    curve: Option<Curve>,
}

/// How stored samples stand for light.
#[derive(Clone, Copy)]
enum Curve {
    Linear,
    Srgb,
    Power(f32),
}

impl Curve {
    fn to_linear(self, sample: u16) -> u16 {
        let stored = f32::from(sample) / 65535.0;
        let light = match self {
            Self::Linear => return sample,
            // The two pieces of IEC 61966-2-1.
            Self::Srgb if stored <= 0.04045 => stored / 12.92,
            Self::Srgb => ((stored + 0.055) / 1.055).powf(2.4),
            Self::Power(exponent) => stored.powf(exponent),
        };
        (light * 65535.0).round() as u16
    }
}
