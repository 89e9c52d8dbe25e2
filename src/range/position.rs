//! [`Position`]: the types that a range can run over.

use std::fmt;

/// A place on a line of whole steps. The integers of up to 64 bits are positions.
///
/// Implement it for dates, or for distances with a fixed spacing. Indices must lie within
/// ±2<sup>96</sup>, which leaves room to compute past both ends.
///
/// ```
/// use terrapage::range::Position;
///
/// /// A sample every 30 m.
/// #[derive(Clone, Copy, Debug, PartialEq)]
/// struct Metres(u32);
///
/// impl Position for Metres {
///     const FIRST: Self = Self(0);
///     const LAST: Self = Self(u32::MAX);
///
///     fn to_index(self) -> i128 {
///         (self.0 / 30).into()
///     }
///
///     fn from_index(index: i128) -> Self {
///         Self(index as u32 * 30)
///     }
/// }
///
/// assert_eq!(Metres::from_index(Metres(100).to_index()), Metres(90));
/// ```
pub trait Position: Copy + fmt::Debug + Send + Sync + 'static {
    /// The position with the lowest index.
    const FIRST: Self;

    /// The position with the highest index.
    const LAST: Self;

    /// This position's place in the line. The indices of neighbours differ by 1.
    fn to_index(self) -> i128;

    /// The position of `index`, which lies from that of [`FIRST`](Self::FIRST) to that of
    /// [`LAST`](Self::LAST).
    fn from_index(index: i128) -> Self;
}

macro_rules! integer_positions {
    ($($integer:ty),*) => {$(
        impl Position for $integer {
            const FIRST: Self = Self::MIN;
            const LAST: Self = Self::MAX;

            fn to_index(self) -> i128 {
                self as i128
            }

            fn from_index(index: i128) -> Self {
                index as Self
            }
        }
    )*};
}

integer_positions!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);
