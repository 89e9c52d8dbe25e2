//! The one root of all integration tests.

mod cached;
