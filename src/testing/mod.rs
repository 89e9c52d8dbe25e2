//! A file that misbehaves on request, to test the code above it. Needs the `testing` feature.

mod fault;
mod faulty_file;
mod operation;
mod platter;

pub use fault::Fault;
pub use faulty_file::FaultyFile;
pub use operation::{Operation, OperationKind};
