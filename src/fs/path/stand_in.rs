//! Characters that stand in for what a real name may hold and a path's text may not: a backslash,
//! a line break, a byte that is not UTF-8, or in a URL a `?` or `#`.
//!
//! Byte `b` is written as the private-use character `U+EF00 + b`. There is none for `/` or `.`, so
//! no name can turn into two, or into `..`, on its way to the operating system.

const BASE: u32 = 0xEF00;

fn for_byte(byte: u8) -> char {
    char::from_u32(BASE + u32::from(byte)).expect("the private-use area has no gaps")
}

/// The byte that `c` stands in for, if it does.
pub fn byte_of(c: char) -> Option<u8> {
    let byte = u8::try_from(u32::from(c).checked_sub(BASE)?).ok()?;
    matches!(byte, b'\\' | b'\r' | b'\n' | b'?' | b'#' | 0x80..).then_some(byte)
}

/// How a path spells the real name `bytes`.
pub fn encoded(bytes: &[u8]) -> String {
    let mut name = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            // A name that really holds a stand-in is spelled out too, so that it comes back.
            match matches!(c, '\\' | '\r' | '\n') || byte_of(c).is_some() {
                true => name.extend(c.encode_utf8(&mut [0; 4]).bytes().map(for_byte)),
                false => name.push(c),
            }
        }
        name.extend(chunk.invalid().iter().copied().map(for_byte));
    }
    name
}

/// The real name that `text` spells.
pub fn decoded(text: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    for c in text.chars() {
        match byte_of(c) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    bytes
}

/// `names` with nothing in it that would start a URL's query.
pub fn within_url(names: &str) -> String {
    let spelled = |c| match c {
        '?' | '#' => for_byte(c as u8),
        _ => c,
    };
    names.chars().map(spelled).collect()
}

/// `text` for a message: on one line, and with nothing that a terminal would obey.
pub fn shown(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in String::from_utf8_lossy(&decoded(text)).chars() {
        match c.is_control() {
            true => shown.extend(c.escape_default()),
            false => shown.push(c),
        }
    }
    shown
}
