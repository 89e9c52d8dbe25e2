//! The C library of terrapage. `include/terrapage.h` is generated from this crate, and opens with the rules for callers.
//!
//! Those rules are the safety conditions of every function here: each pointer is null or valid for what its type and its
//! count say, and each handle came from this library and has not been freed.

#![expect(non_camel_case_types, reason = "the types have the names that C sees")]
#![expect(
    clippy::missing_safety_doc,
    reason = "all functions have the conditions above"
)]

pub mod cache;
pub mod callbacks;
pub mod file;
pub mod frame;
pub mod logging;
pub mod map;
mod pointer;
pub mod ray;
pub mod status;
pub mod streamer;
