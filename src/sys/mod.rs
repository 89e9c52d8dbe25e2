//! Every call that is specific to an operating system, each with a portable fallback.

pub(crate) mod array;
pub(crate) mod clock;
pub(crate) mod file;
pub(crate) mod lock;
pub(crate) mod mapped_file;
pub(crate) mod memory;
pub(crate) mod oneshot;
pub(crate) mod path;
pub(crate) mod process;
pub(crate) mod queue;
pub(crate) mod racy;
pub(crate) mod sharded;
pub(crate) mod sync;
pub(crate) mod thread;
pub(crate) mod vector;
pub(crate) mod workers;
