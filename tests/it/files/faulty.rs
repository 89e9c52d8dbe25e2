//! The faulty file misbehaves exactly as it is told to.

use std::{collections::HashSet, panic, thread, time::Duration};

use terrapage::testing::{Fault, FaultyFile, OperationKind as Kind};

use super::*;

const PATIENCE: Duration = Duration::from_secs(30);

#[test]
fn faults_fire_on_the_chosen_operations() {
    let cases = [
        (Fault::error(), "xxxxxx"),
        (Fault::error().nth(3), "..x..."),
        (Fault::error().from_nth(5), "....xx"),
        (Fault::error().every(2), ".x.x.x"),
        (Fault::error().on(Kind::Sync).on(Kind::Len), "x....x"),
        (
            Fault::error().on(Kind::SetLen).on(Kind::Flush).once(),
            "...x..",
        ),
        (Fault::error().touching(3..5), ".xx..."),
        (Fault::error().touching(4..5), "..x..."),
    ];
    for (fault, expected) in cases {
        let file = FaultyFile::new();
        file.inject(fault);
        let failed = [
            file.len().is_err(),
            file.read_at(&mut [0; 4], 0).is_err(),
            file.write_all_at(&[0; 4], 4).is_err(),
            file.set_len(4).is_err(),
            file.flush().is_err(),
            file.sync().is_err(),
        ];
        assert_eq!(
            String::from_iter(failed.map(|x| if x { 'x' } else { '.' })),
            expected
        );
        assert!(
            file.log()
                .iter()
                .map(|operation| operation.faulted)
                .eq(failed)
        );
        assert_eq!(file.faults_fired(), expected.matches('x').count() as u64);
        assert_eq!((file.count_all(), file.count(Kind::Write)), (6, 1));
    }
}

#[test]
fn failed_writes_store_nothing_half_or_what_fits() {
    let file = FaultyFile::new();
    file.inject(Fault::error().once());
    assert_fails(
        file.write_all_at(b"none", 0),
        ErrorKind::Io,
        &["4 bytes at offset 0"],
    );
    file.inject(Fault::torn_write().once());
    assert_fails(
        file.write_all_at(b"half", 0),
        ErrorKind::Io,
        &["injected fault"],
    );
    file.set_capacity(5);
    for result in [file.write_all_at(b"fits", 2), file.set_len(6)] {
        assert_eq!(result.unwrap_err().kind(), io::ErrorKind::StorageFull);
    }
    assert_eq!((file.to_vec(), file.faults_fired()), (b"hafit".to_vec(), 4));
    file.clear_faults();
    file.set_len(6).unwrap();
}

#[test]
fn bad_spot_fails_only_its_own_request_of_a_batch() {
    let file = FaultyFile::from(vec![1; 12]);
    file.inject(Fault::error().touching(5..6));
    let read = read_batch(&file, [0; 12].chunks_mut(4).zip([0, 4, 8]));
    let written = write_batch(&file, [2; 12].chunks(4).zip([0, 4, 8]));
    assert!(read.iter().map(Result::is_ok).eq([true, false, true]));
    assert!(written.iter().map(Result::is_ok).eq([true, false, true]));
}

#[test]
fn short_and_interrupted_reads_still_add_up() {
    let file = FaultyFile::from(noise(100, 1));
    file.inject(Fault::short_read(3));
    file.inject(Fault::interrupted());
    assert_eq!(file.read_at(&mut [0; 9], 0).unwrap(), 3);
    assert_eq!(
        file.read_at(&mut [0; 9], 0).unwrap_err().kind(),
        io::ErrorKind::Interrupted
    );
    assert_eq!(contents(&file), noise(100, 1));
}

#[test]
fn stalled_write_waits_before_or_after_its_effect_while_reads_go_on() {
    for (stall, meanwhile) in [(Fault::stall(), b"old"), (Fault::stall_after(), b"new")] {
        let file = FaultyFile::from(b"old".to_vec());
        file.inject(stall.on(Kind::Write));
        assert!(!file.wait_until_stalled(1, Duration::from_millis(1)));
        let seen = thread::scope(|scope| {
            scope
                .spawn(|| (0..3).for_each(|offset| file.write_all_at(b"new", offset * 3).unwrap()));
            let first = (file.wait_until_stalled(1, PATIENCE), contents(&file));
            file.step();
            let second = (
                file.wait_until_stalled(1, PATIENCE),
                file.stalled().pop().map(|op| op.offset),
            );
            file.release();
            (first, second)
        });
        assert_eq!(seen, ((true, meanwhile.to_vec()), (true, Some(3))));
        assert_eq!(file.to_vec(), b"newnewnew");
    }
}

#[test]
fn file_is_usable_after_its_panic() {
    let file = FaultyFile::from(vec![1]);
    file.inject(Fault::panic().once());
    assert!(panic::catch_unwind(panic::AssertUnwindSafe(|| file.set_len(0))).is_err());
    assert_eq!(contents(&file), [1]);
}

#[test]
fn power_loss_leaves_every_mix_of_unsynced_sectors_and_resizes_and_no_other() {
    let file = FaultyFile::new();
    file.write_all_at(&[1; 1024], 0).unwrap();
    file.sync().unwrap();
    file.write_all_at(&[2; 200], 400).unwrap();
    file.set_len(2000).unwrap();
    file.inject(Fault::error().on(Kind::Sync));
    file.sync().unwrap_err();

    let mut possible = HashSet::new();
    for (written, len) in [0..0, 400..512, 512..600, 400..600]
        .into_iter()
        .flat_map(|w| [(w.clone(), 1024), (w, 2000)])
    {
        let mut bytes = vec![1; 1024];
        bytes[written].fill(2);
        bytes.resize(len, 0);
        possible.insert(bytes);
    }
    let survivor = |seed| file.after_power_loss(seed).to_vec();
    assert!((0..500).map(survivor).collect::<HashSet<_>>() == possible);
    assert!((0..20).all(|seed| survivor(seed) == survivor(seed)));
    assert_eq!(file.synced_contents(), [1; 1024]);
}
