//! What windows, offsets and cursors add to the common contract.

use std::io::{Read, Seek, SeekFrom, Write};

use terrapage::{
    MemoryFile,
    file::FileExt,
    testing::{Fault, FaultyFile, OperationKind},
};

use super::*;

#[test]
fn window_keeps_writes_inside() {
    let file = MemoryFile::from(b"0123456789".to_vec());
    let window = (&file).window(2, 4);
    let mut results = write_batch(&window, [(&b"ab"[..], 0), (b"xyz", 2)]);
    results.extend([window.write_all_at(b"x", 4), window.set_len(1)]);
    results.remove(0).unwrap();
    for result in results {
        assert_fails(
            result,
            ErrorKind::InvalidInput,
            &["from offset 2", "4 bytes"],
        );
    }
    assert_eq!(file.to_vec(), b"01ab456789");
    assert_eq!(contents(&(&file).window(8, u64::MAX)), b"89");
    assert_eq!(contents(&(&file).offset(11)), b"");
    assert_fails(
        file.offset(u64::MAX).read_at(&mut [0], 1),
        ErrorKind::InvalidInput,
        &["overflow"],
    );
}

#[test]
fn views_pass_neighbours_on_as_one_batch() {
    let file = FaultyFile::from(vec![0; 100]);
    let view = (&file).offset(10).window(10, 50);
    write_batch(&view, [1; 20].chunks(5).zip((0..).step_by(5)));
    read_batch(
        &view.read_only(),
        [0; 20].chunks_mut(5).zip((0..).step_by(5)),
    );
    let log: Vec<_> = file
        .log()
        .iter()
        .map(|op| (op.kind, op.offset, op.len))
        .collect();
    assert_eq!(
        log,
        [
            (OperationKind::Write, 20, 20),
            (OperationKind::Read, 20, 20)
        ]
    );
}

#[test]
fn cursor_behaves_as_the_standard_one_over_a_flaky_file() {
    fn exercise(cursor: &mut (impl Read + Write + Seek)) -> Vec<(Option<u64>, Vec<u8>)> {
        let mut rng = fastrand::Rng::with_seed(1);
        let step = |seed| {
            let (delta, mut read) = (rng.i64(-300..100), Vec::new());
            let targets = [
                SeekFrom::Start(rng.u64(..500)),
                SeekFrom::Current(delta),
                SeekFrom::End(delta),
            ];
            let position = cursor.seek(targets[rng.usize(..3)]).ok();
            cursor.write_all(&noise(rng.usize(1..20), seed)).unwrap();
            cursor.take(rng.u64(..50)).read_to_end(&mut read).unwrap();
            (position, read)
        };
        (0..300).map(step).collect()
    }
    let (file, mut standard) = (FaultyFile::new(), io::Cursor::new(Vec::new()));
    file.inject(Fault::short_read(7));
    file.inject(Fault::interrupted());
    assert_eq!(exercise(&mut (&file).cursor()), exercise(&mut standard));
    assert_eq!(file.to_vec(), standard.into_inner());
}
