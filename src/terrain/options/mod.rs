//! The command's flags.

#[doc(hidden)]
pub mod flags;
