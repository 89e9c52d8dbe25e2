//! Every call that is specific to an operating system, each with a portable fallback.

pub(crate) mod file;
pub(crate) mod memory;
pub(crate) mod sync;
