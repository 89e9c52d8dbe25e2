//! The limits on scripts. Past any of them, the error is of
//! [`ErrorKind::TooLarge`](crate::ErrorKind::TooLarge).

/// The bytes of a script, as UTF-8: room to list every one-degree tile of the Earth by name.
pub const SOURCE_LEN_MAX: usize = 4 << 20;

/// The bytes of a name. Messages quote names, and suggestions compare them.
pub const NAME_LEN_MAX: usize = 256;

/// The levels of an expression. A bracket is one, and so is each operator of a chain.
///
/// Every pass over a tree recurses, and this many levels fit a 2 MiB stack without optimisation.
pub const NESTING_MAX: usize = 128;

/// The members in a chain where each refers to the next. Only a generator gone wrong writes more.
pub const REFERENCE_CHAIN_MAX: usize = 10_000;

/// The levels of arrays and objects in a value, which are dropped and printed by recursion.
pub const VALUE_DEPTH_MAX: usize = 32;

/// The classes in a chain where each extends the next, or has a field of it. They are dropped by
/// recursion, and a hierarchy that somebody designed has a handful.
pub const CLASS_DEPTH_MAX: usize = 128;

/// The bytes of a value: its text, plus 32 for itself and each value within it.
///
/// What is shared counts each time, so this also bounds the work of printing and comparing. An
/// object for every one-degree tile of the Earth takes about a third of it.
pub const VALUE_SIZE_MAX: usize = 64 << 20;

/// The steps of one script or expression, unless set otherwise. A step is an operation, or 32 bytes
/// that one reads or writes. This is about 75 for every one-degree tile of the Earth.
///
/// A call whose result is too large is charged as if it had written the largest value.
pub const DEFAULT_STEPS_MAX: u64 = 5_000_000;

/// The errors that are reported at a time. Nobody reads more, and each suggestion costs a search.
pub const DIAGNOSTICS_MAX: usize = 20;
