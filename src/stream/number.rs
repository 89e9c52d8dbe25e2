//! Integers and floats in a stream, singly and in bulk, in either byte order.

use std::fmt::Debug;

use bytemuck::{bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};

use super::DataStream;
use crate::{
    error::Result,
    sys::vector::{map_from, map_in_place},
};

/// The order of the bytes in a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    /// The least significant byte comes first.
    #[default]
    Little,
    /// The most significant byte comes first, as in SRTM tiles.
    Big,
}

impl ByteOrder {
    /// The order of this machine.
    pub const NATIVE: Self = if cfg!(target_endian = "big") {
        Self::Big
    } else {
        Self::Little
    };

    /// Turns `values` from this order into the machine's, or back.
    pub fn convert<T: Number>(self, values: &mut [T]) {
        if self.swaps::<T>() {
            map_in_place(values, T::swapped);
        }
    }

    #[inline]
    pub(super) fn converted<T: Number>(self, value: T) -> T {
        if self.swaps::<T>() {
            value.swapped()
        } else {
            value
        }
    }

    #[inline]
    fn swaps<T>(self) -> bool {
        self != Self::NATIVE && size_of::<T>() > 1
    }
}

/// An integer of 8 to 128 bits, signed or not, or an `f32` or `f64`.
///
/// It is sealed: no other type can implement it.
pub trait Number:
    sealed::Swap + Copy + Debug + Default + PartialOrd + Send + Sync + 'static
{
}

mod sealed {
    pub trait Swap: bytemuck::Pod {
        /// The type's name, which timeline stores record.
        const NAME: &'static str;

        fn swapped(self) -> Self;
    }
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Number for $number {}

        impl sealed::Swap for $number {
            const NAME: &'static str = stringify!($number);

            #[inline]
            fn swapped(self) -> Self {
                Self::from_le_bytes(self.to_be_bytes())
            }
        }
    )*};
}

numbers!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128, f32, f64);

/// Values are read in pieces this long, which are swapped while the second-level cache holds them.
const READ_PIECE_LEN: usize = 256 << 10;

/// Values are swapped for writing in pieces of this many, which stay in the first-level cache.
const VALUES_PER_PIECE: usize = 1024;

/// Swaps as many whole values of `bytes` into `values` as fit, and returns the bytes that they had.
fn copy_swapped<T: Number>(bytes: &[u8], values: &mut [T]) -> usize {
    let count = values.len().min(bytes.len() / size_of::<T>());
    map_from(bytes, &mut values[..count], |bytes| {
        pod_read_unaligned::<T>(bytes).swapped()
    });
    count * size_of::<T>()
}

impl DataStream<'_> {
    /// Reads one number. Fails if the stream ends first.
    #[inline]
    pub fn read_value<T: Number>(&mut self) -> Result<T> {
        match self.try_read_value()? {
            Some(value) => Ok(value),
            None => Err(self.cut_short(self.position(), size_of::<T>() as u64, 0)),
        }
    }

    /// Reads one number, or gives `None` at the end. Fails if the stream ends within the number.
    #[inline]
    pub fn try_read_value<T: Number>(&mut self) -> Result<Option<T>> {
        let size = size_of::<T>();
        if self.end - self.start < size {
            match self.peek(size)?.len() {
                0 => return Ok(None),
                got if got < size => {
                    return Err(self.cut_short(self.position(), size as u64, got as u64));
                }
                _ => {}
            }
        }
        let value = pod_read_unaligned(&self.input[self.start..][..size]);
        self.start += size;
        Ok(Some(self.byte_order().converted(value)))
    }

    /// Fills `values`. Fails if the stream ends first, and their contents are then unspecified.
    pub fn read_values<T: Number>(&mut self, values: &mut [T]) -> Result<()> {
        let (from, len, order) = (self.position(), size_of_val(values), self.byte_order());
        if order.swaps::<T>() && self.at_hand().len() >= len {
            copy_swapped(self.at_hand(), values);
            return self.skip(len as u64);
        }
        let piece_len = if order.swaps::<T>() {
            self.settings.buffer_len.max(READ_PIECE_LEN)
        } else {
            len
        };
        let mut done = 0;
        while done < len {
            if order.swaps::<T>() && done.is_multiple_of(size_of::<T>()) {
                let rest = &mut values[done / size_of::<T>()..];
                let count = self.read_in_place(len - done, |bytes| copy_swapped(bytes, rest));
                done += count;
                if count > 0 {
                    continue;
                }
            }
            let piece = done..len.min(done + piece_len);
            let count = self.read_some(&mut cast_slice_mut(values)[piece])?;
            if count == 0 {
                return Err(self.cut_short(from, len as u64, done as u64));
            }
            order.convert(&mut values[done / size_of::<T>()..(done + count) / size_of::<T>()]);
            done += count;
        }
        Ok(())
    }

    /// Writes one number.
    #[inline]
    pub fn write_value<T: Number>(&mut self, value: T) -> Result<()> {
        self.write_bytes(bytes_of(&self.byte_order().converted(value)))
    }

    /// Writes all of `values`.
    pub fn write_values<T: Number>(&mut self, values: &[T]) -> Result<()> {
        let order = self.byte_order();
        if !order.swaps::<T>() {
            return self.write_bytes(cast_slice(values));
        }
        let mut swapped = [T::default(); VALUES_PER_PIECE];
        for piece in values.chunks(VALUES_PER_PIECE) {
            let swapped = &mut swapped[..piece.len()];
            swapped.copy_from_slice(piece);
            order.convert(swapped);
            self.write_bytes(cast_slice(swapped))?;
        }
        Ok(())
    }
}
