//! Files that appear whole or not at all.

use std::time::{Duration, SystemTime};
use std::{fs, io::ErrorKind, path::Path};

use terrapage::fs::{Draft, Existing};
use terrapage::{DiskFile, File, FileFlags};

use super::io_kind;

fn draft_of(target: &Path, existing: Existing) -> Draft {
    let draft = Draft::create(target, existing).unwrap();
    draft.file().write_all_at(b"new", 0).unwrap();
    draft
}

#[test]
fn draft_and_writer_exclude_each_other() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("alps.tpg");
    let writer = DiskFile::open(&target, FileFlags::CREATE).unwrap();
    assert_eq!(
        io_kind(Draft::create(&target, Existing::Replace)),
        ErrorKind::ResourceBusy
    );
    assert_eq!(
        io_kind(Draft::create(&target, Existing::Refuse)),
        ErrorKind::AlreadyExists
    );
    drop(writer);
    let draft = draft_of(&target, Existing::Replace);
    assert_eq!(
        io_kind(DiskFile::open(&target, FileFlags::WRITE)),
        ErrorKind::ResourceBusy
    );
    assert_eq!(
        DiskFile::open(&target, FileFlags::READ)
            .unwrap()
            .len()
            .unwrap(),
        0
    );
    draft.publish().unwrap();
    assert_eq!(
        DiskFile::open(&target, FileFlags::WRITE)
            .unwrap()
            .len()
            .unwrap(),
        3
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn finished_file_is_kept_if_its_name_has_been_taken_meanwhile() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("alps.tpg");
    let drafts = [Existing::Refuse, Existing::Replace].map(|it| draft_of(&target, it));
    let writer = DiskFile::open(&target, FileFlags::CREATE).unwrap();
    writer.write_all_at(b"theirs", 0).unwrap();
    for (draft, kept) in drafts.into_iter().zip(["alps.tpg.new1", "alps.tpg.new2"]) {
        let message = draft.publish().unwrap_err().to_string();
        assert!(message.ends_with(kept), "{message}");
        assert_eq!(fs::read(folder.path().join(kept)).unwrap(), b"new");
    }
    assert_eq!(fs::read(&target).unwrap(), b"theirs");
}

#[test]
fn only_abandoned_drafts_are_swept() {
    let folder = tempfile::tempdir().unwrap();
    let live = draft_of(&folder.path().join("live"), Existing::Refuse);
    let own = &live.temporary_path().file_name().unwrap().to_str().unwrap()[..19];
    let cases = [
        (format!("{own}-0123456789abcdef"), 0, false),
        (".terrapage-00000000-0123456789abcdef".into(), 6, true),
        (".terrapage-00000000-fedcba9876543210".into(), 8, false),
        (format!("{own}-notes"), 8, true),
    ];
    for (name, days, _) in &cases {
        let file = fs::File::create(folder.path().join(name)).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_hours(24 * days))
            .unwrap();
    }
    let next = draft_of(&folder.path().join("next"), Existing::Refuse);
    for (name, _, stays) in cases {
        assert_eq!(folder.path().join(&name).exists(), stays, "{name}");
    }
    live.publish().unwrap();
    drop(next);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}
