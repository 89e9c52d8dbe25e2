//! Any edit of a conversion's plan, and of a part's record under a right checksum, gives an error or an output.

#![no_main]

mod elevation;

use std::{fs, path::PathBuf, sync::LazyLock};

use elevation::edited;
use tempfile::TempDir;
use terrapage::terrain::{options::Options, parts::Parts};
use terrapage::{fs::Path, progress::Progress};
use twox_hash::XxHash3_64;

/// The lengths of the headers in docs/format.md.
const FILE_HEADER: usize = 20;
const RECORD_HEADER: usize = 13;

struct Built {
    parts: Parts,
    files: Vec<(PathBuf, Vec<u8>)>,
    _folder: TempDir,
}

static BUILT: LazyLock<[Built; 2]> = LazyLock::new(|| {
    let tiles = Options::new().with("tile_size", "64").with("zoom", "3-5");
    [
        built("a.tpg", Options::new().with("tile_size", "16")),
        built("a.pmtiles", tiles),
    ]
});

fn built(output: &str, options: Options) -> Built {
    let (folder, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    let [input, output, shared] = ["a.asc", output, "parts"].map(|it| folder.path().join(it));
    let heights = String::from_iter((0..40 * 40).map(|n| format!("{} ", n % 97)));
    let header = "ncols 40\nnrows 40\nxllcorner 8\nyllcorner 8\ncellsize 0.125\n";
    fs::write(&input, format!("{header}{heights}")).unwrap();
    let options = options.with("source_crs", "4326").with("cache", "4MiB");
    let parts = (Parts::builder(options, &shared).side(32))
        .plan(&[Path::from_std(input)], &output, &progress)
        .unwrap();
    for index in parts.pending().unwrap().concat() {
        parts.build(index, &progress).unwrap();
    }
    drop(parts.join(&progress).unwrap());
    let paths = fs::read_dir(shared).unwrap().map(|it| it.unwrap().path());
    let mut files = Vec::from_iter(paths.map(|path| (path.clone(), fs::read(path).unwrap())));
    files.retain(|(_, bytes)| bytes.starts_with(b"TPG-PART"));
    files.sort();
    Built {
        parts,
        files,
        _folder: folder,
    }
}

fn with_edited_record(file: &[u8], choice: u8, edits: &[u8]) -> Vec<u8> {
    let (mut records, mut rest) = (Vec::new(), &file[FILE_HEADER..]);
    while let Some(header) = rest.split_off(..RECORD_HEADER) {
        let len = u32::from_be_bytes(header[1..5].try_into().unwrap());
        records.push((header[0], rest.split_off(..len as usize).unwrap().to_vec()));
    }
    let chosen = usize::from(choice) % records.len();
    records[chosen].1 = edited(&records[chosen].1[..], edits);
    let mut out = file[..FILE_HEADER].to_vec();
    for (section, record) in records {
        let start = out.len() as u64;
        out[FILE_HEADER - 8..FILE_HEADER].copy_from_slice(&start.to_be_bytes());
        out.push(section);
        out.extend((record.len() as u32).to_be_bytes());
        out.extend(XxHash3_64::oneshot_with_seed(section.into(), &record).to_be_bytes());
        out.extend(record);
    }
    out
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let &[kind, file, record, ref edits @ ..] = bytes else {
        return;
    };
    let Built { parts, files, .. } = &BUILT[usize::from(kind & 1)];
    if kind & 2 == 0 {
        // An edited plan may name any path, so it is only read.
        let plain = zstd::decode_all(&parts.to_bytes().unwrap()[..]).unwrap();
        let _ = Parts::from_bytes(&zstd::bulk::compress(&edited(plain, edits), 1).unwrap());
        return;
    }
    let (path, whole) = &files[usize::from(file) % files.len()];
    let changed = with_edited_record(whole, record, edits);
    fs::write(path, &changed).unwrap();
    let joined = parts.join(&Progress::default());
    assert!(joined.is_ok() || changed != *whole);
    fs::write(path, whole).unwrap();
});
