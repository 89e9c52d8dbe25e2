//! From text to tokens. `<` opens a path wherever a value may start, and is an operator elsewhere.

use std::ops::Range;

use crate::config::{
    diagnostic::Diagnostic,
    limits::NAME_LEN_MAX,
    source::{LINE_ENDS, Span},
    types::{KEYWORDS, continues_name, starts_name},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Name,
    Number,
    String,
    Path,
    /// Punctuation, an operator or a keyword.
    Symbol,
    Bad(Fault),
    End,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fault {
    Character,
    LongName,
    OpenComment,
    OpenPath,
    OpenString,
}

#[derive(Clone, Copy)]
pub(super) struct Token {
    pub class: Class,
    start: u32,
    end: u32,
}

impl Token {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The tokens of `span`. The last is an `End`, which stands right after the one before it.
pub(super) fn tokens(span: &Span) -> Vec<Token> {
    let (mut tokens, mut rest) = (Vec::<Token>::new(), span.text());
    let mut follows_value = false;
    loop {
        rest = without_blanks(rest);
        let Some(first) = rest.chars().next() else {
            break;
        };
        let (class, len) = scan(rest, first, follows_value);
        follows_value = match class {
            Class::Symbol => matches!(&rest[..len], ")" | "]" | "}" | "true" | "false" | "null"),
            _ => true,
        };
        let start = (span.range().end - rest.len()) as u32;
        let end = start + len as u32;
        tokens.push(Token { class, start, end });
        rest = &rest[len..];
    }
    let end = tokens.last().map_or(span.range().start as u32, |t| t.end);
    let (class, start) = (Class::End, end);
    tokens.push(Token { class, start, end });
    tokens
}

fn without_blanks(mut rest: &str) -> &str {
    // Joining files leaves byte-order marks within the text, and DOS's end-of-file mark.
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{1A}');
    loop {
        rest = rest.trim_start_matches(is_blank);
        if rest.starts_with("//") {
            rest = &rest[line_len(rest)..];
        } else if let Some((_, after)) = rest.strip_prefix("/*").and_then(|c| c.split_once("*/")) {
            rest = after;
        } else {
            return rest;
        }
    }
}

fn line_len(text: &str) -> usize {
    text.find(LINE_ENDS).unwrap_or(text.len())
}

fn scan(text: &str, first: char, follows_value: bool) -> (Class, usize) {
    const PAIRS: [&str; 10] = ["||", "&&", "==", "!=", "<=", ">=", "<<", ">>", "**", "=>"];

    let starts_fraction = || text[1..].starts_with(|c: char| c.is_ascii_digit());
    match first {
        '0'..='9' => (Class::Number, number_len(text)),
        '.' if starts_fraction() => (Class::Number, number_len(text)),
        '"' | '\'' => enclosed(text, first, Class::String, Fault::OpenString),
        '<' if !follows_value => enclosed(text, '>', Class::Path, Fault::OpenPath),
        '/' if text.starts_with("/*") => (Class::Bad(Fault::OpenComment), text.len()),
        '(' | ')' | '[' | ']' | '{' | '}' | ',' | ';' | ':' | '.' | '?' => (Class::Symbol, 1),
        _ if starts_name(first) => word(text, follows_value),
        _ if text.get(..2).is_some_and(|two| PAIRS.contains(&two)) => (Class::Symbol, 2),
        _ if "=+-*/%!~&|^<>".contains(first) => (Class::Symbol, 1),
        _ => (Class::Bad(Fault::Character), first.len_utf8()),
    }
}

fn word(text: &str, follows_value: bool) -> (Class, usize) {
    let len = text.find(|c| !continues_name(c)).unwrap_or(text.len());
    let class = match &text[..len] {
        // Anywhere else, this good name for a folder is free to use.
        "root" if follows_value => Class::Symbol,
        word if KEYWORDS.contains(&word) => Class::Symbol,
        _ if len > NAME_LEN_MAX => Class::Bad(Fault::LongName),
        _ => Class::Name,
    };
    (class, len)
}

/// Letters are taken along, so that `30m` is one bad number.
fn number_len(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_hex = matches!(bytes, [b'0', b'x' | b'X', ..]);
    let continues = |at: &usize| match bytes[*at] {
        b'.' => bytes.get(at + 1).is_some_and(u8::is_ascii_digit),
        b'+' | b'-' => !is_hex && matches!(bytes[at - 1], b'e' | b'E'),
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    1 + (1..bytes.len()).take_while(continues).count()
}

/// A token that `close` must end within the line.
fn enclosed(text: &str, close: char, class: Class, fault: Fault) -> (Class, usize) {
    let mut is_escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        if LINE_ENDS.contains(&c) {
            break;
        }
        if c == close && !is_escaped {
            return (class, at + 1);
        }
        is_escaped = close == '"' && c == '\\' && !is_escaped;
    }
    (Class::Bad(fault), line_len(text))
}

impl Fault {
    /// The error for the bad token `text`.
    pub fn error(self, text: &str) -> Diagnostic {
        match self {
            Self::Character => stray(text.chars().next().unwrap_or_default()),
            Self::LongName => {
                Diagnostic::limit(format!("a name may have at most {NAME_LEN_MAX} bytes"))
            }
            Self::OpenComment => Diagnostic::new("this comment has no closing `*/`"),
            Self::OpenPath => Diagnostic::new("this path has no closing `>` on its line"),
            Self::OpenString => Diagnostic::new("this string has no closing quote on its line")
                .with_any_help(text.contains("\\\"").then_some(BACKSLASH_HELP)),
        }
    }
}

pub(super) const BACKSLASH_HELP: &str =
    r"write a path as <C:\terrain>, or use single quotes, within which `\` is plain";

/// The error for a character that cannot stand where it does.
pub(super) fn stray(c: char) -> Diagnostic {
    let help = match c {
        char::REPLACEMENT_CHARACTER => {
            return Diagnostic::new("these bytes are not valid Unicode")
                .with_help("save the file as UTF-8");
        }
        '#' => Some("a comment starts with `//`"),
        '\\' => Some(r"write a path in angle brackets, as <C:\terrain>"),
        '“' | '”' | '„' | '‘' | '’' => Some("use straight quotes"),
        '−' | '–' | '—' => Some("did you mean `-`?"),
        _ => None,
    };
    let shown = match c {
        '\\' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    Diagnostic::new(format!("unexpected character `{shown}`")).with_any_help(help)
}
