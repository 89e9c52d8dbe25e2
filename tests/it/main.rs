//! The one root of all integration tests.

mod cached;
mod files;
