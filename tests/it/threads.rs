//! Which types of the I/O layers can move between threads, and be shared. These are promises, and a
//! private field could break one unnoticed; then this no longer compiles.

use terrapage::{codec, fs, store, stream};

fn moves<T: Send>() {}
fn is_shared<T: Send + Sync>() {}

const _: &[fn()] = &[
    moves::<stream::DataStream<'_>>,
    moves::<stream::TextReader<'_>>,
    moves::<stream::TextWriter<'_>>,
    is_shared::<stream::Archive<'_>>,
    is_shared::<codec::Aes>,
    is_shared::<fs::Registry>,
    is_shared::<fs::Pattern>,
    moves::<fs::Walk<'_, fs::Registry>>,
    moves::<fs::TreeCopy<'_, fs::Registry>>,
    is_shared::<store::BlockStorage>,
    is_shared::<store::Snapshot>,
    is_shared::<store::Transaction>,
    is_shared::<store::BlockReader<'_>>,
    is_shared::<store::Entries<'_, u64, u64>>,
    #[cfg(feature = "http")]
    is_shared::<terrapage::http::Client>,
    #[cfg(feature = "http")]
    moves::<terrapage::http::Task<String>>,
    #[cfg(feature = "s3")]
    is_shared::<terrapage::http::S3>,
];
