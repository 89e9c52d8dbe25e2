//! [`Position`]: the types that a range can run over.

use std::fmt;

/// A place on a line of whole steps. The integers of up to 64 bits are positions.
///
/// Implement it for dates, or for distances with a fixed spacing. Steps must lie within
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
///     fn step(self) -> i128 {
///         (self.0 / 30).into()
///     }
///
///     fn from_step(step: i128) -> Self {
///         Self(step as u32 * 30)
///     }
/// }
///
/// assert_eq!(Metres::from_step(Metres(100).step()), Metres(90));
/// ```
pub trait Position: Copy + fmt::Debug + Send + Sync + 'static {
    /// The position with the lowest step.
    const FIRST: Self;

    /// The position with the highest step.
    const LAST: Self;

    /// This position's number. Those of neighbours differ by 1.
    fn step(self) -> i128;

    /// The position of `step`, which lies from that of [`FIRST`](Self::FIRST) to that of
    /// [`LAST`](Self::LAST).
    fn from_step(step: i128) -> Self;
}

macro_rules! integer_positions {
    ($($integer:ty),*) => {$(
        impl Position for $integer {
            const FIRST: Self = Self::MIN;
            const LAST: Self = Self::MAX;

            fn step(self) -> i128 {
                self as i128
            }

            fn from_step(step: i128) -> Self {
                step as Self
            }
        }
    )*};
}

integer_positions!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);
