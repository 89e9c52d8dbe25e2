//! Any bytes as a ZIP or gzip archive: each entry is an error, or whole and the same by every way.

#![no_main]

use terrapage::{
    MemoryFile,
    stream::{Archive, DataStream, Framing},
};

const LIMIT: u64 = 1 << 17;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let piped = || {
        DataStream::from_reader(bytes)
            .with_buffer_len(61)
            .with_expanded_len_max(LIMIT)
    };
    for framing in [Framing::Raw, Framing::Zlib] {
        let _ = piped().inflate(framing).and_then(DataStream::into_bytes);
    }
    let Ok(archive) = Archive::open(MemoryFile::from(bytes.to_vec())) else {
        return;
    };
    let archive = archive.with_expanded_len_max(LIMIT);
    for entry in archive.entries().iter().take(4) {
        let name = Some(entry.name());
        let streamed = archive.stream(name).and_then(DataStream::into_bytes).ok();
        let file = archive.file(name).map(DataStream::from_file);
        assert_eq!(file.and_then(DataStream::into_bytes).ok(), streamed);
        if let Some(streamed) = streamed {
            let len = streamed.len() as u64;
            assert_eq!(archive.entry(name).unwrap().len().unwrap_or(len), len);
            // Without a name, as a gzip entry may be called after its stream.
            if archive
                .entry(None)
                .is_ok_and(|first| first.name() == entry.name())
            {
                assert_eq!(piped().unzip(None).unwrap().into_bytes().unwrap(), streamed);
            }
        }
    }
});
