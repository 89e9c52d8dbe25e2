//! Which types can move between threads, and be shared. These are promises, and a
//! private field could break one unnoticed; then this no longer compiles.

#[cfg(feature = "config")]
use terrapage::config;
#[cfg(feature = "terrain")]
use terrapage::terrain;
use terrapage::{codec, fs, range, store, stream};

fn moves<T: Send>() {}
fn is_shared<T: Send + Sync>() {}

const _: &[fn()] = &[
    moves::<stream::DataStream<'_>>,
    moves::<stream::TextReader<'_>>,
    moves::<stream::TextWriter<'_>>,
    is_shared::<stream::Archive<'_>>,
    is_shared::<codec::Aes>,
    is_shared::<terrapage::file::AsyncFile>,
    is_shared::<terrapage::fs::Draft>,
    is_shared::<fs::Registry>,
    is_shared::<fs::Pattern>,
    moves::<fs::Walk<'_, fs::Registry>>,
    moves::<fs::TreeCopy<'_, fs::Registry>>,
    is_shared::<store::BlockStorage>,
    is_shared::<store::Snapshot>,
    is_shared::<store::Transaction>,
    is_shared::<store::BlockReader<'_>>,
    is_shared::<store::Entries<'_, u64, u64>>,
    is_shared::<range::WindowCache<u64, f32>>,
    is_shared::<range::Samples<u64, f32>>,
    is_shared::<range::TimelineCache<str, (i64, f32)>>,
    #[cfg(feature = "terrain")]
    is_shared::<(terrain::Dataset, terrain::Opener, terrain::Raster)>,
    #[cfg(feature = "terrain")]
    is_shared::<(terrain::HeightmapGrinder, terrain::TileStreamer)>,
    #[cfg(feature = "config")]
    is_shared::<(
        config::Registry,
        config::Script,
        config::Value,
        config::Diagnostics,
    )>,
    #[cfg(feature = "app")]
    is_shared::<(terrapage::app::HeadlessLoop, terrapage::app::Outcome)>,
    #[cfg(feature = "http")]
    is_shared::<terrapage::http::Client>,
    #[cfg(feature = "http")]
    moves::<terrapage::http::Task<String>>,
    #[cfg(feature = "s3")]
    is_shared::<terrapage::http::S3>,
];
