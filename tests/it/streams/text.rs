//! Encodings, byte-order marks and lines.

use std::io::{self, Read};

use terrapage::{
    ErrorKind, Result,
    stream::{DataStream, Encoding, TextReader},
};

use super::{assert_fails, trickle};

const UNICODE: [(Encoding, &[u8]); 5] = [
    (Encoding::UTF_8, b"\xEF\xBB\xBFa\xF0\x9F\x97\xBB"),
    (Encoding::UTF_16LE, b"\xFF\xFEa\0\x3D\xD8\xFB\xDD"),
    (Encoding::UTF_16BE, b"\xFE\xFF\0a\xD8\x3D\xDD\xFB"),
    (Encoding::UTF_32LE, b"\xFF\xFE\0\0a\0\0\0\xFB\xF5\x01\0"),
    (Encoding::UTF_32BE, b"\0\0\xFE\xFF\0\0\0a\0\x01\xF5\xFB"),
];

fn lines(mut reader: TextReader<'_>) -> Result<Vec<String>> {
    std::iter::from_fn(|| {
        reader
            .next_line()
            .map(|line| line.map(String::from))
            .transpose()
    })
    .collect()
}

#[test]
fn each_mark_is_written_and_overrules_the_fallback() {
    for (encoding, expected) in UNICODE {
        let mut bytes = Vec::new();
        let mut writer = DataStream::from_writer(&mut bytes)
            .write_bom(encoding)
            .unwrap();
        writer.write_str("a🗻").unwrap();
        writer.finish().unwrap();
        assert_eq!(bytes, expected);

        let reader = trickle(expected).read_bom(Encoding::ASCII).unwrap();
        assert_eq!(reader.encoding(), encoding);
        assert_eq!(reader.into_string().unwrap(), "a🗻");
        let unmarked = trickle(expected).read_text(encoding).unwrap();
        assert_eq!(io::read_to_string(unmarked).unwrap(), "\u{FEFF}a🗻");
    }
}

#[test]
fn a_mark_is_looked_for_at_the_position() {
    let mut stream = trickle(b"\x07\xFE\xFF\0a");
    stream.skip(1).unwrap();
    assert_eq!(
        stream
            .read_bom(Encoding::ASCII)
            .unwrap()
            .into_string()
            .unwrap(),
        "a"
    );
    assert_eq!(Encoding::ASCII.decode(b"").unwrap(), "");
    assert_eq!(Encoding::ASCII.decode(b"\xFF\xFE").unwrap(), "");
}

#[test]
fn lines_end_with_lf_cr_or_both_wherever_the_buffer_ends() {
    for (encoding, _) in UNICODE {
        let bytes = encoding.encode("é\r\n\r\n🗻\rb\n\n\rlast").unwrap();
        for buffer_len in 1..12 {
            let stream = DataStream::from_bytes(&bytes).with_buffer_len(buffer_len);
            let read = lines(stream.read_text(encoding).unwrap()).unwrap();
            assert_eq!(read, ["é", "", "🗻", "b", "", "", "last"]);
        }
    }
    assert_eq!(
        lines(trickle(b"a\r\n").read_bom(Encoding::ASCII).unwrap()).unwrap(),
        ["a"]
    );
}

#[test]
fn legacy_encodings_go_both_ways() {
    for (label, text, bytes) in [
        ("ascii", "K2", &b"K2"[..]),
        ("ISO-8859-1", "\u{80}ü", b"\x80\xFC"),
        ("cp1252", "€ü", b"\x80\xFC"),
        ("Shift_JIS", "富士", b"\x95\x78\x8E\x6D"),
        ("iso-2022-jp", "山", b"\x1B$B;3\x1B(B"),
        ("UTF16", "a", b"a\0"),
    ] {
        let encoding: Encoding = label.parse().unwrap();
        assert_eq!(encoding.encode(text).unwrap(), bytes);
        assert_eq!(encoding.decode(bytes).unwrap(), text);
        assert_eq!(encoding.name().parse::<Encoding>().unwrap(), encoding);
    }
    assert_fails(
        "klingon".parse::<Encoding>(),
        ErrorKind::InvalidInput,
        "\"klingon\"",
    );
    for encoding in [Encoding::ASCII, Encoding::LATIN_1, Encoding::WINDOWS_1252] {
        assert_fails(encoding.encode("a山"), ErrorKind::InvalidInput, "U+5C71");
    }
}

#[test]
fn malformed_bytes_name_their_line_and_offset_or_are_replaced_on_request() {
    for (encoding, bytes, place, replaced) in [
        (
            Encoding::UTF_8,
            &b"a\r\nZ\xFCr"[..],
            "line 2: the bytes at offset 4",
            "a\r\nZ�r",
        ),
        (
            Encoding::UTF_8,
            b"a\xE2\x82",
            "line 1: the bytes at offset 1",
            "a�",
        ),
        (
            Encoding::ASCII,
            b"\r\r\x80b",
            "line 3: the bytes at offset 2",
            "\r\r�b",
        ),
        (
            Encoding::UTF_16LE,
            b"a\0b",
            "offset 2 are not UTF-16LE",
            "a�",
        ),
        (Encoding::UTF_16BE, b"\xD8\x3D\0a", "offset 0", "�a"),
        (
            Encoding::UTF_32BE,
            b"\0\0\xD8\0\0\0\0a\0",
            "offset 0",
            "�a�",
        ),
    ] {
        assert_fails(encoding.decode(bytes), ErrorKind::Corrupt, place);
        let reader = || trickle(bytes).read_text(encoding).unwrap();
        assert_fails(lines(reader()), ErrorKind::Corrupt, place);
        assert_eq!(reader().lossy().into_string().unwrap(), replaced);
    }
}

#[test]
fn an_endless_line_is_refused_for_good() {
    let reader = DataStream::from_reader(io::repeat(b'a')).read_text(Encoding::UTF_8);
    let mut reader = reader.unwrap().with_line_len_max(100_000);
    assert_fails(reader.next_line(), ErrorKind::TooLarge, "100000 bytes");
    assert_fails(reader.next_char(), ErrorKind::TooLarge, "100000 bytes");
}

#[test]
fn text_cannot_be_read_from_within_a_character() {
    let mut reader = trickle("é".as_bytes()).read_text(Encoding::UTF_8).unwrap();
    reader.read_exact(&mut [0]).unwrap();
    assert_fails(
        reader.next_char(),
        ErrorKind::InvalidInput,
        "within a character",
    );
}

#[test]
fn damaged_unicode_reads_as_the_standard_library_has_it_wherever_the_buffer_ends() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let bytes = b"a\x80\x82\x97\x9F\xBB\xC3\xE2\xED\xF0\xFF";
        let bytes: Vec<u8> = (0..12).map(|_| bytes[random.usize(..11)]).collect();
        let units = [0x61, 0x20AC, 0xD83D, 0xDDFB];
        let units: Vec<u16> = (0..6).map(|_| units[random.usize(..4)]).collect();
        let wide: Vec<u8> = units.iter().flat_map(|unit| unit.to_be_bytes()).collect();
        for (encoding, bytes, expected) in [
            (Encoding::UTF_8, &bytes, &*String::from_utf8_lossy(&bytes)),
            (Encoding::UTF_16BE, &wide, &String::from_utf16_lossy(&units)),
        ] {
            let stream = DataStream::from_bytes(bytes).with_buffer_len(random.usize(1..13));
            let reader = stream.read_text(encoding).unwrap().lossy();
            assert_eq!(reader.into_string().unwrap(), expected, "{bytes:x?}");
        }
    }
}
