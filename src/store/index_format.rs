//! [`IndexFormat`]: values of a fixed width, as bytes that sort as the values do.

use crate::guid::Guid;

/// A type that an index can hold: every value is the same number of bytes.
///
/// An index orders keys by their bytes, so that a file can be verified and compacted without
/// knowing its types. The formats of numbers, byte arrays, GUIDs and tuples sort as their values do;
/// floats sort as by [`f64::total_cmp`]. Build your own from those, and never change one that is in
/// a file.
///
/// ```
/// use terrapage::store::IndexFormat;
///
/// struct Peak {
///     id: u32,
///     height: f32,
/// }
///
/// impl IndexFormat for Peak {
///     const WIDTH: usize = <(u32, f32)>::WIDTH;
///     const KEY_WIDTH: usize = u32::WIDTH;
///
///     fn encode(&self, bytes: &mut [u8]) {
///         (self.id, self.height).encode(bytes);
///     }
///
///     fn decode(bytes: &[u8]) -> Self {
///         let (id, height) = IndexFormat::decode(bytes);
///         Self { id, height }
///     }
/// }
///
/// let mut bytes = [0; Peak::WIDTH];
/// Peak { id: 7, height: 4478.0 }.encode(&mut bytes);
/// assert_eq!(Peak::decode(&bytes).height, 4478.0);
/// ```
pub trait IndexFormat: Sized {
    /// The number of bytes.
    const WIDTH: usize;

    /// How many leading bytes order and identify a key. The others are only carried along.
    const KEY_WIDTH: usize = Self::WIDTH;

    /// Writes the value into `bytes`, which are [`WIDTH`](Self::WIDTH) zeros.
    fn encode(&self, bytes: &mut [u8]);

    /// The value of [`WIDTH`](Self::WIDTH) bytes. They come from a file, so this should not panic
    /// whatever they are.
    fn decode(bytes: &[u8]) -> Self;
}

impl<const N: usize> IndexFormat for [u8; N] {
    const WIDTH: usize = N;

    #[inline]
    fn encode(&self, bytes: &mut [u8]) {
        bytes.copy_from_slice(self);
    }

    #[inline]
    fn decode(bytes: &[u8]) -> Self {
        bytes.try_into().expect("as many bytes as the width")
    }
}

impl IndexFormat for () {
    const WIDTH: usize = 0;

    #[inline]
    fn encode(&self, _: &mut [u8]) {}

    #[inline]
    fn decode(_: &[u8]) -> Self {}
}

impl IndexFormat for Guid {
    const WIDTH: usize = 16;

    #[inline]
    fn encode(&self, bytes: &mut [u8]) {
        self.to_bytes().encode(bytes);
    }

    #[inline]
    fn decode(bytes: &[u8]) -> Self {
        Self::from_bytes(IndexFormat::decode(bytes))
    }
}

/// Big-endian, with the sign bit flipped so that negative numbers come first.
macro_rules! integer_formats {
    ($($integer:ty),*) => {$(
        impl IndexFormat for $integer {
            const WIDTH: usize = size_of::<Self>();

            #[inline]
            fn encode(&self, bytes: &mut [u8]) {
                (self ^ Self::MIN).to_be_bytes().encode(bytes);
            }

            #[inline]
            fn decode(bytes: &[u8]) -> Self {
                Self::from_be_bytes(IndexFormat::decode(bytes)) ^ Self::MIN
            }
        }
    )*};
}

integer_formats!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128);

/// As the signed integer of the same bits, with the magnitude of a negative number inverted.
macro_rules! float_formats {
    ($($float:ty as $integer:ty),*) => {$(
        impl IndexFormat for $float {
            const WIDTH: usize = size_of::<Self>();

            #[inline]
            fn encode(&self, bytes: &mut [u8]) {
                let bits = self.to_bits().cast_signed();
                (if bits < 0 { bits ^ <$integer>::MAX } else { bits }).encode(bytes);
            }

            #[inline]
            fn decode(bytes: &[u8]) -> Self {
                let bits = <$integer>::decode(bytes);
                let bits = if bits < 0 { bits ^ <$integer>::MAX } else { bits };
                Self::from_bits(bits.cast_unsigned())
            }
        }
    )*};
}

float_formats!(f32 as i32, f64 as i64);

/// The members one after the other. All their bytes count towards the order.
macro_rules! tuple_formats {
    ($(($($member:ident $number:tt),*)),*) => {$(
        impl<$($member: IndexFormat),*> IndexFormat for ($($member,)*) {
            const WIDTH: usize = 0 $(+ $member::WIDTH)*;

            #[inline]
            fn encode(&self, mut bytes: &mut [u8]) {
                $(put(&mut bytes, &self.$number);)*
            }

            #[inline]
            fn decode(mut bytes: &[u8]) -> Self {
                ($(take::<$member>(&mut bytes),)*)
            }
        }
    )*};
}

tuple_formats!((A 0, B 1), (A 0, B 1, C 2), (A 0, B 1, C 2, D 3));

/// Encodes `value` at the start of `bytes`, and moves past it.
#[inline]
pub(super) fn put<T: IndexFormat>(bytes: &mut &mut [u8], value: &T) {
    let (field, rest) = std::mem::take(bytes).split_at_mut(T::WIDTH);
    value.encode(field);
    *bytes = rest;
}

/// Decodes a value from the start of `bytes`, and moves past it.
#[inline]
pub(super) fn take<T: IndexFormat>(bytes: &mut &[u8]) -> T {
    let (field, rest) = bytes.split_at(T::WIDTH);
    *bytes = rest;
    T::decode(field)
}
