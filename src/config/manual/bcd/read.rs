//! Reads the body of a `.bcd` file. Memory is taken only for bytes that are there, and only what
//! the writer would write is accepted.

use super::{corrupt, tag};
use crate::{
    config::{
        document::{Block, Blocks, Inline, Link, List, ListKind},
        manual::{ConfigDoc, MemberDoc, TypeDoc},
    },
    error::{Error, Result},
    guid::Guid,
};

pub struct Reader<'a> {
    rest: &'a [u8],
    file_len: usize,
    /// How many lists are open.
    depth: usize,
}

impl<'a> Reader<'a> {
    pub fn new(file: &'a [u8]) -> Self {
        Self {
            rest: file,
            file_len: file.len(),
            depth: 0,
        }
    }

    pub fn body(mut self) -> Result<ConfigDoc> {
        let mut doc = match self.count()? {
            0 => ConfigDoc::new(),
            1 => ConfigDoc::new().with_module(Guid::from_bytes(self.array()?)),
            _ => return Err(self.damage("there is more than one module")),
        };
        self.named(|reader, name| {
            doc.insert(reader.type_doc(name)?);
            Ok(())
        })?;
        match self.rest {
            [] => Ok(doc),
            _ => Err(self.damage("bytes follow the last type")),
        }
    }

    fn type_doc(&mut self, name: &str) -> Result<TypeDoc> {
        let mut doc = TypeDoc::new(name, self.string()?, self.blocks()?);
        self.named(|reader, name| {
            let mut member = MemberDoc::new(name);
            reader.named(|reader, language| {
                *member.text_mut(language) = reader.blocks()?;
                Ok(())
            })?;
            doc.insert(member);
            Ok(())
        })?;
        Ok(doc)
    }

    fn blocks(&mut self) -> Result<Blocks> {
        self.each(|reader| match reader.array()? {
            [tag::PARAGRAPH] => reader.each(Self::inline).map(Block::Paragraph),
            [tag::BULLETED_LIST] => reader.list(ListKind::Bulleted),
            [tag::NUMBERED_LIST] => reader.list(ListKind::Numbered),
            [tag::CODE_BLOCK] => Ok(Block::Code(reader.string()?.into())),
            [tag::RULE] if reader.count()? == 0 => Ok(Block::Rule),
            _ => Err(reader.damage("a block is of no known kind")),
        })
    }

    fn list(&mut self, kind: ListKind) -> Result<Block> {
        if self.depth == List::DEPTH_MAX {
            return Err(List::too_deep());
        }
        self.depth += 1;
        let items: Vec<_> = self.each(Self::blocks)?;
        self.depth -= 1;
        List::new(kind, items).map(Block::List)
    }

    fn inline(&mut self) -> Result<Inline> {
        Ok(match (self.array()?, self.string()?) {
            ([tag::TEXT], text) => Inline::Text(text.into()),
            ([tag::BOLD], text) => Inline::Bold(text.into()),
            ([tag::ITALIC], text) => Inline::Italic(text.into()),
            ([tag::CODE], text) => Inline::Code(text.into()),
            ([tag::LINK], target) => Inline::Link(Link::new(target, self.string()?)),
            ([tag::BREAK], "") => Inline::Break,
            _ => return Err(self.damage("a part of a paragraph is of no known kind")),
        })
    }

    /// A sequence whose elements start with names, which ascend.
    fn named(&mut self, mut read: impl FnMut(&mut Self, &str) -> Result<()>) -> Result<()> {
        let mut last = None;
        self.each(|reader| {
            let name = reader.string()?;
            if last.replace(name) >= Some(name) {
                return Err(reader.damage("a name is repeated or out of order"));
            }
            read(reader, name)
        })
    }

    fn each<T, C: FromIterator<T>>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<C> {
        (0..self.count()?).map(|_| read(self)).collect()
    }

    fn string(&mut self) -> Result<&'a str> {
        let len = self.count()?;
        let (bytes, rest) = self.rest.split_at(len);
        let text = str::from_utf8(bytes).map_err(|_| self.damage("a text is not UTF-8"))?;
        self.rest = rest;
        Ok(text)
    }

    /// Of things that each take a byte or more.
    fn count(&mut self) -> Result<usize> {
        let count = u32::from_be_bytes(self.array()?) as usize;
        match count <= self.rest.len() {
            true => Ok(count),
            false => Err(self.damage("a count reaches beyond the end")),
        }
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let split = self.rest.split_first_chunk();
        let (bytes, rest) = split.ok_or_else(|| self.damage("the file is cut short"))?;
        self.rest = rest;
        Ok(*bytes)
    }

    fn damage(&self, what: &str) -> Error {
        let offset = self.file_len - self.rest.len();
        corrupt(format!("at offset {offset}, {what}"))
    }
}
