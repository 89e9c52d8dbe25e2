//! The packing of one tile, which loses nothing: any rounding comes before it. docs/format.md has the bytes.

use std::cell::RefCell;

use zstd::zstd_safe::{self, CCtx, CParameter, DCtx};

use super::predictor::{self, Word};
use super::quantizer::Quantizer;
use super::{decimal, modelled};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::model::{Raster, SampleType};

/// The first byte says what is predicted: the samples' bits, or from here on, counts of a decimal
/// unit with 0, 1, ... digits.
const BITS: u8 = 0;
const DECIMAL: u8 = 1;

/// In a dataset that has an error, counts are [modelled]: those of its steps, or from the next number on those of a
/// decimal unit.
const STEPS: u8 = 6;
const MODELLED_DECIMAL: u8 = 7;

/// Residuals are noise, in which long matches are the only ones worth their cost. With a table
/// this small, zstd spends its time on Huffman coding, and still finds runs.
const PARAMETERS: [CParameter; 3] = [
    CParameter::CompressionLevel(1),
    CParameter::MinMatch(7),
    CParameter::HashLog(6),
];

/// A thread's buffers and zstd contexts, which cost more to set up than a tile does to pack.
#[derive(Default)]
struct Scratch {
    packer: Option<CCtx<'static>>,
    unpacker: Option<DCtx<'static>>,
    planes: Vec<u8>,
    frame: Vec<u8>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// Evaluates `$body` with `$W` naming the [`Word`] of a sample type's size.
macro_rules! with_word {
    ($sample_type:expr, $W:ident => $body:expr) => {
        with_word!(@ $sample_type, $W, $body, 1 => u8, 2 => u16, 4 => u32, _ => u64)
    };
    (@ $sample_type:expr, $W:ident, $body:expr, $($size:pat => $type:ty),*) => {
        match $sample_type.size() {
            $($size => {
                type $W = $type;
                $body
            })*
        }
    };
}

/// The most bytes that [`encode`] makes of `samples` samples.
pub(super) fn encoded_len_max(samples: usize, sample_type: SampleType) -> usize {
    1 + (1 + sample_type.size().max(size_of::<i32>())) * (4 + zstd_safe::compress_bound(samples))
}

/// Packs a tile that is not empty.
pub(super) fn encode(mut tile: Raster, quantizer: Option<Quantizer>) -> Result<Vec<u8>> {
    if let Some(bytes) = quantizer
        .map(|quantizer| encode_modelled(&tile, quantizer))
        .transpose()?
        .flatten()
    {
        return Ok(bytes);
    }
    let counts = decimal::to_counts(&tile, decimal::DIGITS_MAX);
    let (width, sample_type, len) = (tile.width() as usize, tile.sample_type(), tile.len());
    let voids = tile.take_voids();
    SCRATCH.with_borrow_mut(|scratch| {
        let mut out = Vec::with_capacity(len);
        out.push(counts.as_ref().map_or(BITS, |(digits, _)| DECIMAL + digits));
        scratch.pack_plane(bytemuck::cast_slice(&voids), &mut out)?;
        match counts {
            Some((_, mut counts)) => scratch.pack(&mut counts, &voids, width, &mut out)?,
            None => with_word!(sample_type, W => {
                if sample_type.is_float() {
                    predictor::order_floats(tile.typed_mut::<W>());
                }
                scratch.pack(tile.typed_mut::<W>(), &voids, width, &mut out)?;
            }),
        }
        Ok(out)
    })
}

/// Packs a tile with the [modelled] coder. It is `None` if the samples are no whole counts, or are such noise
/// that the result would be longer than [`encoded_len_max`], which byte planes never are.
fn encode_modelled(tile: &Raster, quantizer: Quantizer) -> Result<Option<Vec<u8>>> {
    let decimal = quantizer.to_coarser_decimals(tile).map(|(digits, counts)| {
        (
            MODELLED_DECIMAL + digits,
            bytemuck::cast_slice(&counts).to_vec(),
        )
    });
    let Some((method, counts)) = decimal.or_else(|| Some((STEPS, quantizer.to_counts(tile)?)))
    else {
        return Ok(None);
    };
    let (mut out, voids) = (vec![method], tile.voids().unwrap_or_default());
    SCRATCH.with_borrow_mut(|scratch| scratch.pack_plane(bytemuck::cast_slice(voids), &mut out))?;
    modelled::pack(counts, voids, tile.width() as usize, &mut out);
    Ok(Some(out).filter(|out| out.len() <= encoded_len_max(tile.len(), tile.sample_type())))
}

/// Unpacks a tile of this size, which is not empty.
pub(super) fn decode(
    bytes: &[u8],
    width: u32,
    height: u32,
    sample_type: SampleType,
    quantizer: Option<Quantizer>,
) -> Result<Raster> {
    let mut tile = Raster::zeroed(width, height, sample_type)?;
    let (&method, mut rest) = bytes.split_first().ok_or_else(|| damaged("it is empty"))?;
    let (width, len) = (width as usize, tile.len());
    SCRATCH.with_borrow_mut(|scratch| {
        let mask = take_frame(&mut rest)?;
        if !mask.is_empty() {
            scratch.unpack_planes(&[mask], len)?;
            tile.set_voids(scratch.planes.iter().map(|&byte| byte != 0).collect());
        }
        match method.checked_sub(DECIMAL) {
            None => with_word!(sample_type, W => {
                scratch.unpack(rest, width, tile.typed_mut::<W>())?;
                if sample_type.is_float() {
                    predictor::order_floats(tile.typed_mut::<W>());
                }
            }),
            Some(digits @ ..=decimal::DIGITS_MAX) if sample_type.is_float() => {
                let mut counts = vec![0; len];
                scratch.unpack(rest, width, &mut counts)?;
                decimal::fill(&mut tile, digits, &counts);
            }
            _ if let Some(quantizer) = quantizer
                && (method == STEPS
                    || sample_type.is_float()
                        && (MODELLED_DECIMAL..=MODELLED_DECIMAL + decimal::DIGITS_MAX)
                            .contains(&method)) =>
            {
                let counts = modelled::unpack(rest, tile.voids().unwrap_or_default(), width, len);
                let counts =
                    counts.ok_or_else(|| damaged("its counts do not end with its bytes"))?;
                match method.checked_sub(MODELLED_DECIMAL) {
                    Some(digits) => decimal::fill(&mut tile, digits, bytemuck::cast_slice(&counts)),
                    None => quantizer.fill(&mut tile, &counts),
                }
            }
            _ => {
                return Err(damaged(&format!(
                    "there is no method {method} for {sample_type}"
                )));
            }
        }
        Ok(tile.with_nodata(None))
    })
}

impl Scratch {
    fn pack<W: Word>(
        &mut self,
        words: &mut [W],
        voids: &[bool],
        width: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        predictor::fill_voids(words, voids, width);
        let mut planes = std::mem::take(&mut self.planes);
        planes.resize(size_of_val(words), 0);
        predictor::split(words, width, &mut planes);
        (planes.chunks(words.len())).try_for_each(|plane| self.pack_plane(plane, out))?;
        self.planes = planes;
        Ok(())
    }

    /// Each plane is a frame of its own, so that it gets its own Huffman code.
    fn pack_plane(&mut self, plane: &[u8], out: &mut Vec<u8>) -> Result<()> {
        self.frame.clear();
        let is_zero = |run: &[u8]| run.iter().fold(0, |any, byte| any | byte) == 0;
        if !plane.chunks(256).all(is_zero) {
            let packer = self.packer.get_or_insert_with(CCtx::create);
            self.frame.reserve(zstd_safe::compress_bound(plane.len()));
            (PARAMETERS.into_iter())
                .try_for_each(|parameter| packer.set_parameter(parameter).map(drop))
                .and_then(|()| packer.compress2(&mut self.frame, plane))
                .map_err(|code| Error::new(ErrorKind::Io, zstd_safe::get_error_name(code)))?;
        }
        out.extend((self.frame.len() as u32).to_be_bytes());
        out.extend_from_slice(&self.frame);
        Ok(())
    }

    fn unpack<W: Word>(&mut self, mut bytes: &[u8], width: usize, words: &mut [W]) -> Result<()> {
        let frames = (0..size_of::<W>()).map(|_| take_frame(&mut bytes));
        let frames = frames.collect::<Result<Vec<_>>>()?;
        if !bytes.is_empty() {
            return Err(damaged("bytes follow its last plane"));
        }
        self.unpack_planes(&frames, words.len())?;
        predictor::join(&self.planes, width, words);
        Ok(())
    }

    fn unpack_planes(&mut self, frames: &[&[u8]], plane_len: usize) -> Result<()> {
        self.planes.resize(frames.len() * plane_len, 0);
        let unpacker = self.unpacker.get_or_insert_with(DCtx::create);
        for (frame, plane) in frames.iter().zip(self.planes.chunks_mut(plane_len)) {
            if frame.is_empty() {
                plane.fill(0);
                continue;
            }
            let unpacked = unpacker.decompress(plane, frame);
            if unpacked.map_err(|code| damaged(zstd_safe::get_error_name(code)))? != plane_len {
                return Err(damaged("a plane is too short"));
            }
        }
        Ok(())
    }
}

fn take_frame<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let parts = (bytes.split_first_chunk())
        .and_then(|(len, rest)| rest.split_at_checked(u32::from_be_bytes(*len) as usize));
    let frame;
    (frame, *bytes) = parts.ok_or_else(|| damaged("it is cut short"))?;
    Ok(frame)
}

fn damaged(flaw: &str) -> Error {
    Error::new(ErrorKind::Corrupt, format!("cannot be unpacked: {flaw}"))
}
