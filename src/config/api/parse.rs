//! Reads the text of an [`ApiEntry`].

use std::{collections::HashSet, path::Path, str::FromStr};

use super::{ApiEntry, ApiName, name::identifier_len};
use crate::{
    config::flaw::{self, Flaw, quoted},
    error::{Error, Result},
    stream::{DataStream, Encoding},
};

const LINE_ENDS: [char; 2] = ['\r', '\n'];

impl ApiEntry {
    /// As [`read`](Self::read), for a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(flaw::open(path.as_ref())?)
    }

    /// Parses the rest of `stream`, which is in UTF-8, UTF-16 or UTF-32.
    ///
    /// An error has the line and the column. More than 4 MiB of text, or too deep a nesting, is
    /// [`TooLarge`](crate::ErrorKind::TooLarge).
    pub fn read(stream: DataStream<'_>) -> Result<Self> {
        let (name, bytes) = flaw::read(stream)?;
        let text = flaw::decode(&name, &bytes, Encoding::UTF_8)?;
        parse(&name, &text, |parser| parser.entry(1))
    }
}

impl FromStr for ApiEntry {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse("API snapshot", text, |parser| parser.entry(1))
    }
}

impl FromStr for ApiName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse("API name", text, |parser| parser.name())
    }
}

fn parse<T>(name: &str, text: &str, rule: fn(&mut Parser<'_>) -> Result<T, Flaw>) -> Result<T> {
    flaw::parse(name, text, |text| {
        let mut parser = Parser { text, at: 0 };
        let parsed = rule(&mut parser).map_err(|flaw| vec![flaw])?;
        match parser.skip_blanks() {
            "" => Ok(parsed),
            _ => Err(vec![parser.expected("the end of the text")]),
        }
    })
}

#[derive(Clone, Copy)]
struct Parser<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Parser<'a> {
    fn entry(&mut self, depth: usize) -> Result<ApiEntry, Flaw> {
        self.skip_blanks();
        let start = self.at;
        let mut entry = ApiEntry::new(self.name()?);
        if depth > ApiEntry::DEPTH_MAX {
            return self.since(start, Err(ApiEntry::too_deep()));
        }
        let mut has_more = self.eat("@");
        while has_more {
            let tag = self.tag()?;
            entry = self.since(start, entry.with_tag(&tag))?;
            let rest = self.rest().trim_start();
            has_more = rest.starts_with('[') || identifier_len(rest) > 0;
        }
        has_more = self.eat(":");
        while has_more {
            let name = self.identifier("a type")?;
            entry = self.since(start, entry.with_type(name))?;
            has_more = (depth == 1 || self.comma_joins_types()) && self.eat(",");
        }
        if self.eat("=") {
            let (start, line) = (
                self.at - 1,
                self.rest().split(LINE_ENDS).next().unwrap_or(""),
            );
            self.at += line.len();
            entry = self.since(start, entry.with_value(line))?;
        }
        if self.eat("{") {
            let children = self.children(depth + 1)?;
            entry = self.since(start, entry.with_children(children))?;
        }
        Ok(entry)
    }

    fn children(&mut self, depth: usize) -> Result<Vec<ApiEntry>, Flaw> {
        let (mut children, mut names) = (Vec::new(), HashSet::new());
        while !self.eat("}") {
            self.skip_blanks();
            let start = self.at;
            let child = self.entry(depth)?;
            if !names.insert(child.name().clone()) {
                let name = quoted(&child.name().to_string());
                let message = format!("{name} is here twice; give one an ordinal, such as `.#1`");
                return Err(Flaw::new(
                    start..start + child.name().plain().len(),
                    message,
                ));
            }
            if !self.eat(",") && !self.skip_blanks().starts_with('}') {
                return Err(self.expected(match child.value() {
                    Some(_) => "`,` or `}` (a value takes the rest of its line)",
                    None => "`,` or `}`",
                }));
            }
            children.push(child);
        }
        Ok(children)
    }

    /// A comma after a type may also end the entry. It leads to another type if that is on the
    /// same line, and does not go on as only the name of an entry can.
    fn comma_joins_types(mut self) -> bool {
        let start = self.at;
        self.eat(",")
            && self.identifier("").is_ok()
            && !self.text[start..self.at].contains(LINE_ENDS)
            && !self.skip_blanks().starts_with(['.', '-', '@', ':'])
    }

    fn name(&mut self) -> Result<ApiName, Flaw> {
        let start = self.at;
        let (mut prefix, mut suffix) = (Vec::new(), self.parts()?);
        if self.eat(".(") {
            (prefix, suffix) = (suffix, self.parts()?);
            self.expect(")")?;
        }
        let name = self.since(start, ApiName::new(&prefix, &suffix))?;
        if !self.eat(".#") && !self.eat("-#") {
            return Ok(name);
        }
        let digits = self.rest().bytes().take_while(u8::is_ascii_digit).count();
        let ordinal = self.rest()[..digits].parse();
        let ordinal = ordinal.map_err(|_| self.expected("an ordinal of at most 4294967295"))?;
        self.at += digits;
        Ok(name.with_ordinal(ordinal))
    }

    fn parts(&mut self) -> Result<Vec<&'a str>, Flaw> {
        let mut parts = vec![self.identifier("a name")?];
        let starts_other = |rest: &str| rest.starts_with(".(") || rest.starts_with(".#");
        while !starts_other(self.rest().trim_start()) && self.eat(".") {
            parts.push(self.identifier("a name")?);
        }
        Ok(parts)
    }

    fn tag(&mut self) -> Result<String, Flaw> {
        if !self.eat("[") {
            return Ok(self.identifier("a tag")?.to_owned());
        }
        let tag = self.identifier("a tag")?;
        self.expect("]")?;
        Ok(format!("[{tag}]"))
    }

    fn identifier(&mut self, what: &str) -> Result<&'a str, Flaw> {
        let rest = self.skip_blanks();
        match identifier_len(rest) {
            0 => Err(self.expected(what)),
            len => {
                self.at += len;
                Ok(&rest[..len])
            }
        }
    }

    fn expect(&mut self, mark: &str) -> Result<(), Flaw> {
        match self.eat(mark) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{mark}`"))),
        }
    }

    /// Passes `mark` and the blanks before it, or nothing.
    fn eat(&mut self, mark: &str) -> bool {
        let rest = self.rest().trim_start().strip_prefix(mark);
        rest.inspect(|rest| self.at = self.text.len() - rest.len())
            .is_some()
    }

    fn skip_blanks(&mut self) -> &'a str {
        self.eat("");
        self.rest()
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn expected(mut self, what: &str) -> Flaw {
        let rest = self.skip_blanks();
        let word = rest
            .bytes()
            .take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let len = rest.ceil_char_boundary(word.count().max(1));
        let found = match &rest[..len] {
            "" => "the end of the text".to_owned(),
            token => quoted(token),
        };
        Flaw::new(
            self.at..self.at + len,
            format!("expected {what}, found {found}"),
        )
    }

    /// Blames the text from `start` to here for an error in `result`.
    fn since<T>(&self, start: usize, result: Result<T>) -> Result<T, Flaw> {
        result.map_err(|error| Flaw::of(start..self.at, error))
    }
}
