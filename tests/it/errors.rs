//! Errors are values: a caller finds place, cause and remedy without reading the text.

use std::io;

use terrapage::testing::{Fault, OperationKind};
use terrapage::{DiskFile, Error, ErrorKind, File, FileFlags};

use crate::support::*;

#[test]
fn failed_read_has_its_file_its_action_and_its_cause_apart() {
    let (disk, file) = open(&cache(4), 1);
    disk.inject(Fault::error_of(io::ErrorKind::StorageFull).on(OperationKind::Read));
    let passed_on = file.read_at(&mut [0], 0).unwrap_err();
    assert_eq!(passed_on.kind(), io::ErrorKind::StorageFull);
    let error = Error::from(passed_on);
    let places = ["faulty file", "cannot read 512 bytes at offset 0"];
    assert_eq!(Vec::from_iter(error.places()), places);
    assert_eq!((error.message(), error.remedy()), ("injected fault", None));
    assert!(error.causes().next().unwrap().is::<io::Error>());
}

#[test]
fn cause_of_another_kind_does_not_change_the_errors_own() {
    let cause = io::Error::from(io::ErrorKind::NotFound);
    let error = Error::new(ErrorKind::Corrupt, "a part is missing").with_cause(cause);
    assert_eq!(error.io_error().unwrap().kind(), io::ErrorKind::NotFound);
    assert_eq!(io::Error::from(error).kind(), io::ErrorKind::InvalidData);
}

#[test]
fn clone_keeps_its_places_when_the_original_gains_one() {
    let error = DiskFile::open("no such file", FileFlags::READ).unwrap_err();
    let outer = error.clone().context("recipe").context("recipe");
    assert_eq!((error.places().len(), outer.places().len()), (2, 3));
}

#[cfg(feature = "config")]
#[test]
fn diagnostic_keeps_its_io_cause_and_hands_it_back() {
    let error = DiskFile::open("no such file", FileFlags::READ).unwrap_err();
    let diagnostic = terrapage::config::Diagnostic::from(error);
    assert_eq!(diagnostic.cause().unwrap().place(), Some("no such file"));
    let back = Error::from(diagnostic);
    assert_eq!(back.io_error().unwrap().kind(), io::ErrorKind::NotFound);
}

#[cfg(feature = "terrain")]
#[test]
fn readers_name_the_setting_to_change_and_no_flag() {
    use std::sync::Arc;
    use terrapage::terrain::Opener;
    use terrapage::{MemoryFile, Setting};

    let opener = || Opener::new(&cache(64)).raw_size(2, 2);
    for (opener, setting) in [
        (opener().band(2), Setting::Band),
        (opener().raw_size(3, 3), Setting::RawSize),
        (opener().entry("a.r16"), Setting::Entry),
    ] {
        let opened = opener.open_file(Arc::new(MemoryFile::from(vec![1; 8])));
        let error = opened.err().unwrap();
        assert_eq!(error.remedy().unwrap().setting(), Some(setting));
        assert!(!error.to_string().contains("--"), "{error}");
    }
}
