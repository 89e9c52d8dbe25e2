//! Reads tags and text, for mini-HTML and for the XML around it.
//!
//! The tokenizer below opens nothing and skips a DTD unread, so the only entities are the five
//! of XML and numbered characters, and no text grows by being read.

use std::{fmt, mem, ops::Range};

use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use crate::config::{
    diagnostic::Diagnostic,
    flaw::{Flaw, quoted},
    limits::DIAGNOSTICS_MAX,
};

/// Above what the deepest lists need: two for each, and a few around and within them.
const DEPTH_MAX: usize = 2 * super::List::DEPTH_MAX + 16;

/// Longer than any entity that is known, or that somebody might take for known.
const ENTITY_LEN_MAX: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    MiniHtml,
    Xml,
}

pub enum Token {
    Open(Tag),
    Text(String),
    /// The inside of a CDATA section.
    Verbatim(String),
}

pub struct Tag {
    pub name: String,
    pub span: Range<usize>,
    attributes: Vec<(String, String)>,
}

/// Flaws are collected, so that one run shows several. After one that leaves the structure in
/// doubt, every open element seems to end.
pub struct Markup<'a> {
    reader: Reader<&'a [u8]>,
    dialect: Dialect,
    /// The elements that the reader is within, each with its start tag's place.
    open: Vec<(String, Range<usize>)>,
    /// Whether the innermost element was written as `<name/>`.
    is_empty_element: bool,
    /// The place of the last token.
    span: Range<usize>,
    flaws: Vec<Flaw>,
    has_stopped: bool,
}

impl<'a> Markup<'a> {
    /// `text` has no byte-order mark, which the tokenizer would leave out of its offsets.
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        let mut reader = Reader::from_str(text);
        // These are checked here, where the message can say more.
        let config = reader.config_mut();
        config.allow_dangling_amp = true;
        config.allow_unmatched_ends = true;
        config.check_end_names = false;
        Self {
            reader,
            dialect,
            open: Vec::new(),
            is_empty_element: false,
            span: 0..0,
            flaws: Vec::new(),
            has_stopped: false,
        }
    }

    /// The next token within the innermost element, or `None` as that or the text ends. After an
    /// `Open`, the caller reads that element up to its own `None`.
    pub fn token(&mut self) -> Option<Token> {
        if mem::take(&mut self.is_empty_element) {
            self.open.pop();
            return None;
        }
        if self.has_stopped {
            return None;
        }
        self.read().unwrap_or_else(|flaw| {
            self.report(flaw);
            self.has_stopped = true;
            None
        })
    }

    /// The next child of an element that holds only elements, which are `expected`.
    pub fn child(&mut self, expected: &[&str]) -> Option<Tag> {
        // Text comes in pieces, and is worth one message.
        let mut has_complained = false;
        loop {
            match self.token()? {
                Token::Open(tag) if expected.contains(&&*tag.name) => return Some(tag),
                Token::Open(tag) => self.refuse(&tag, expected),
                Token::Text(text) | Token::Verbatim(text) => {
                    if !text.trim_ascii().is_empty() && !mem::replace(&mut has_complained, true) {
                        let blanks = text.len() - text.trim_ascii_start().len();
                        let start = (self.span.start + blanks).min(self.span.end);
                        let message = format!("expected {}, found text", one_of(expected));
                        self.report(Flaw::new(start..self.span.end, message));
                    }
                }
            }
        }
    }

    /// Reports the element that `tag` has just opened as out of place, and skips it.
    pub fn refuse(&mut self, tag: &Tag, expected: &[&str]) {
        let found = quoted(&format!("<{}>", tag.name));
        let message = format!("expected {}, found {found}", one_of(expected));
        self.report(Flaw::new(tag.span.clone(), message).suggest(&tag.name, expected));
        let depth = self.open.len();
        while self.open.len() >= depth && !self.has_stopped {
            self.token();
        }
    }

    /// The value of `name`, which is the only attribute that `tag` may have.
    pub fn optional(&mut self, tag: &Tag, name: Option<&str>) -> Option<String> {
        let mut found = None;
        for (key, value) in &tag.attributes {
            // Editors add these to find a schema, which is not followed.
            let is_hint = key.starts_with("xmlns") || key.starts_with("xsi:");
            let flaw = |message| Flaw::new(tag.span.clone(), message);
            if name == Some(key) {
                if found.replace(value.clone()).is_some() {
                    self.report(flaw(format!("`{key}` is given twice")));
                }
            } else if !(is_hint && self.dialect == Dialect::Xml) {
                let message = format!("`<{}>` has no attribute {}", tag.name, quoted(key));
                self.report(flaw(message).suggest(key, name.as_slice()));
            }
        }
        found
    }

    /// As [`Self::optional`], and reports its absence.
    pub fn required(&mut self, tag: &Tag, name: &str) -> Option<String> {
        let value = self.optional(tag, Some(name));
        if value.is_none() {
            let message = format!("`<{}>` needs the attribute `{name}`", tag.name);
            self.report(Flaw::new(tag.span.clone(), message));
        }
        value
    }

    pub fn report(&mut self, flaw: Flaw) {
        if !self.has_stopped {
            self.flaws.push(flaw);
            self.has_stopped = self.flaws.len() > DIAGNOSTICS_MAX;
        }
    }

    pub fn is_flawless(&self) -> bool {
        self.flaws.is_empty()
    }

    /// `value`, if nothing was reported.
    pub fn finish<T>(&mut self, value: T) -> Result<T, Vec<Flaw>> {
        match self.is_flawless() {
            true => Ok(value),
            false => Err(mem::take(&mut self.flaws)),
        }
    }

    fn read(&mut self) -> Result<Option<Token>, Flaw> {
        loop {
            let start = self.reader.buffer_position() as usize;
            let event = self.reader.read_event().map_err(|error| {
                let at = self.reader.error_position() as usize;
                Flaw::new(at..at + 1, error)
            })?;
            self.span = start..self.reader.buffer_position() as usize;
            return Ok(Some(match event {
                Event::Start(tag) => self.open(&tag)?,
                Event::Empty(tag) => {
                    let token = self.open(&tag)?;
                    self.is_empty_element = true;
                    token
                }
                Event::End(tag) => return self.close(&string(&tag)).map(|()| None),
                Event::Text(text) => Token::Text(self.unescape(&string(&text))),
                Event::GeneralRef(name) => {
                    Token::Text(self.unescape(&format!("&{};", string(&name))))
                }
                Event::CData(text) => Token::Verbatim(string(&text)),
                Event::Comment(_) | Event::PI(_) => continue,
                Event::Decl(_) | Event::DocType(_) => {
                    if self.dialect == Dialect::Xml && self.open.is_empty() {
                        continue;
                    }
                    return Err(self.flaw("a declaration belongs at the start of an XML file"));
                }
                Event::Eof => match self.open.pop() {
                    Some((name, span)) => {
                        let tag = quoted(&format!("<{name}>"));
                        return Err(Flaw::new(span, format!("{tag} is never closed")));
                    }
                    None => return Ok(None),
                },
            }));
        }
    }

    fn open(&mut self, start: &BytesStart<'_>) -> Result<Token, Flaw> {
        let name = string(start.name().as_ref());
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return Err(self.flaw("expected the name of an element; write `&lt;` for a `<`"));
        }
        if self.open.len() == DEPTH_MAX {
            let message = format!("elements nest deeper than the limit of {DEPTH_MAX}");
            return Err(Flaw::of(self.span.clone(), Diagnostic::limit(message)));
        }
        let mut attributes = Vec::new();
        for attribute in start.attributes().with_checks(false) {
            let attribute = (attribute.ok())
                .filter(|attribute| !attribute.value.contains(&b'<'))
                .ok_or_else(|| self.flaw("expected `name=\"value\"`, with `&lt;` for a `<`"))?;
            let value = self.unescape(&string(&attribute.value));
            attributes.push((string(attribute.key.as_ref()), value));
        }
        self.open.push((name.clone(), self.span.clone()));
        Ok(Token::Open(Tag {
            name,
            span: self.span.clone(),
            attributes,
        }))
    }

    fn close(&mut self, name: &str) -> Result<(), Flaw> {
        let end = |name: &str| quoted(&format!("</{name}>"));
        match self.open.pop() {
            Some((open, _)) if open == name => Ok(()),
            Some((open, span)) if open == "br" || open == "hr" => {
                Err(Flaw::new(span, format!("write `<{open}/>`, with a slash")))
            }
            Some((open, _)) => {
                Err(self.flaw(format!("expected {}, found {}", end(&open), end(name))))
            }
            None => Err(self.flaw(format!("{} closes nothing", end(name)))),
        }
    }

    fn unescape(&mut self, raw: &str) -> String {
        let mut pieces = raw.split('&');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let reference = (piece.split_once(';'))
                .filter(|(name, _)| name.len() <= ENTITY_LEN_MAX && !name.contains([' ', '\n']));
            let known = reference.and_then(|(name, rest)| Some((entity(name)?, rest)));
            // Mini-HTML also has this one without its semicolon.
            let short = (piece.strip_prefix("apos")).filter(|_| self.dialect == Dialect::MiniHtml);
            if let Some((character, rest)) = known.or(short.map(|rest| ('\'', rest))) {
                text.push(character);
                text.push_str(rest);
                continue;
            }
            self.report(self.flaw(match reference {
                Some((name, _)) => format!(
                    "expected `&lt;`, `&gt;`, `&amp;`, `&quot;`, `&apos;` or a character such as \
                     `&#160;`, found {}; other entities are never expanded",
                    quoted(&format!("&{name};"))
                ),
                None => "write `&amp;` for a `&`".to_owned(),
            }));
        }
        text
    }

    fn flaw(&self, message: impl fmt::Display) -> Flaw {
        Flaw::new(self.span.clone(), message)
    }
}

fn entity(name: &str) -> Option<char> {
    let reference = format!("&{name};");
    let text = quick_xml::escape::unescape(&reference).ok()?;
    text.chars().next().filter(|&c| is_xml_character(c))
}

pub fn is_xml_character(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Tokens end at ASCII characters, so nothing is lost.
fn string(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn one_of(names: &[&str]) -> String {
    let tags: Vec<_> = names.iter().map(|name| format!("`<{name}>`")).collect();
    match &*tags {
        [] => "the end of the element".to_owned(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    }
}
