//! Any bytes as text: the size of the buffer changes nothing, and what is read can be written back.

#![no_main]

use terrapage::stream::{DataStream, Encoding};

const LABELS: [&str; 10] = [
    "utf-8",
    "utf-16le",
    "utf-16be",
    "utf-32le",
    "utf-32be",
    "ascii",
    "latin1",
    "shift_jis",
    "gb18030",
    "iso-2022-jp",
];

/// The first so many of the labels give every text one form.
const REVERSIBLE: usize = 7;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [choice, buffer_len, bytes @ ..] = bytes else {
        return;
    };
    let choice = usize::from(*choice) % LABELS.len();
    let fallback: Encoding = LABELS[choice].parse().unwrap();
    let reader = |buffer_len| {
        let stream = DataStream::from_bytes(bytes).with_buffer_len(buffer_len);
        stream.read_bom(fallback).unwrap()
    };
    let small = || reader(usize::from(*buffer_len));
    let lossy = reader(1 << 13).lossy().into_string().unwrap();
    assert_eq!(small().lossy().into_string().unwrap(), lossy);

    let (mut by_line, mut lines) = (small().lossy(), Vec::new());
    while let Some(line) = by_line.next_line().unwrap() {
        lines.push(line.to_owned());
    }
    assert!(
        lossy
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .lines()
            .eq(lines)
    );

    match small().into_string() {
        Err(_) => assert!(lossy.contains(char::REPLACEMENT_CHARACTER)),
        Ok(text) if choice < REVERSIBLE => {
            let bom = Encoding::from_bom(bytes).map_or(&[][..], Encoding::bom);
            assert_eq!(
                [bom, &small().encoding().encode(&text).unwrap()].concat(),
                bytes
            );
        }
        Ok(text) => assert_eq!(text, lossy),
    }
});
