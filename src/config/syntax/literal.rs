//! What the text of a number, a string or a path stands for.

use std::str::Chars;

use super::lexer::{BACKSLASH_HELP, stray};
use crate::config::diagnostic::Diagnostic;

pub(super) fn number(text: &str) -> Result<f64, Diagnostic> {
    let digits = text.replace('_', "").to_ascii_lowercase();
    let number = match digits.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16).ok().map(|whole| whole as f64),
        None => digits.parse().ok(),
    };
    match number {
        Some(number) if f64::is_finite(number) => Ok(number),
        Some(_) => Err(Diagnostic::new("this number is too large")),
        None => Err(Diagnostic::new("this is no number")
            .with_help("numbers look like 1201, 0.5, 1e-3, 65_536 or 0xFF")),
    }
}

/// The text between the delimiters, unless decoding has left a hole in it.
fn inner(text: &str) -> Result<&str, Diagnostic> {
    match text.contains(char::REPLACEMENT_CHARACTER) {
        true => Err(stray(char::REPLACEMENT_CHARACTER)),
        false => Ok(&text[1..text.len() - 1]),
    }
}

pub(super) fn path(text: &str) -> Result<String, Diagnostic> {
    let path = inner(text)?.trim();
    if path.starts_with('"') && path.ends_with('"') {
        // Windows puts them around a path that is copied.
        return Err(Diagnostic::new("a path in angle brackets needs no quotes"));
    }
    Ok(path.into())
}

pub(super) fn string(text: &str) -> Result<String, Diagnostic> {
    let (mut chars, mut string) = (inner(text)?.chars(), String::new());
    while let Some(c) = chars.next() {
        string.push(match c {
            '\\' if text.starts_with('"') => escaped(&mut chars).ok_or_else(|| {
                Diagnostic::new(r#"the escapes in a string are \\ \" \' \n \r \t and \u{20AC}"#)
                    .with_help(BACKSLASH_HELP)
            })?,
            _ => c,
        });
    }
    Ok(string)
}

fn escaped(chars: &mut Chars<'_>) -> Option<char> {
    match chars.next()? {
        c @ ('\\' | '"' | '\'') => Some(c),
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        'u' => {
            let (hex, rest) = chars.as_str().strip_prefix('{')?.split_once('}')?;
            *chars = rest.chars();
            char::from_u32(u32::from_str_radix(hex, 16).ok()?)
        }
        _ => None,
    }
}
