//! Several results of different types, with the errors of all.

use super::Diagnostics;

/// A tuple of up to ten results, turned into a tuple of values or the errors of all of them. It
/// cannot be implemented elsewhere.
///
/// ```
/// use terrapage::config::{Gather, Value};
///
/// let (size, level) = (Value::from(-1.0), Value::from(0.5));
/// let errors = (size.to::<u32>(), level.to::<u8>()).gather().unwrap_err();
/// assert_eq!(errors.len(), 2);
/// ```
#[expect(private_bounds, reason = "they seal it")]
pub trait Gather: Tuple {
    /// The tuple of values.
    type Values;

    /// All the values, or all the errors.
    fn gather(self) -> Result<Self::Values, Diagnostics>;
}

trait Tuple {}

macro_rules! gather_tuples {
    ($last:ident $unused:ident) => {};
    ($first:ident $one:ident $($rest:ident $other:ident)+) => {
        impl<$first, $($rest),+> Tuple for ($first, $($rest),+) {}

        impl<$first, $($rest),+> Gather
            for (Result<$first, Diagnostics>, $(Result<$rest, Diagnostics>),+)
        {
            type Values = ($first, $($rest),+);

            fn gather(self) -> Result<Self::Values, Diagnostics> {
                let mut errors = Diagnostics::new();
                let ($one, $($other),+) = self;
                match (errors.keep($one), $(errors.keep($other)),+) {
                    (Some($one), $(Some($other)),+) => Ok(($one, $($other),+)),
                    _ => Err(errors),
                }
            }
        }
        gather_tuples!($($rest $other)+);
    };
}

gather_tuples!(A a B b C c D d E e F f G g H h I i J j);
