//! Writes the body of a `.bcd` file.

use super::tag;
use crate::config::{
    document::{Block, Blocks, Inline, ListKind},
    manual::{ConfigDoc, TypeDoc},
};

pub fn body(doc: &ConfigDoc) -> Vec<u8> {
    let mut writer = Writer(Vec::new());
    writer.each(doc.module().into_iter(), |writer, module| {
        writer.0.extend(module.to_bytes());
    });
    writer.each(doc.types(), Writer::type_doc);
    writer.0
}

struct Writer(Vec<u8>);

impl Writer {
    fn type_doc(&mut self, doc: &TypeDoc) {
        self.string(doc.name());
        self.text((doc.language(), doc.text()));
        self.each(doc.members(), |writer, member| {
            writer.string(member.name());
            writer.each(member.texts(), Self::text);
        });
    }

    fn text(&mut self, (language, blocks): (&str, &Blocks)) {
        self.string(language);
        self.blocks(blocks);
    }

    fn blocks(&mut self, blocks: &Blocks) {
        self.each(blocks.iter(), |writer, block| match block {
            Block::Paragraph(inlines) => writer
                .tag(tag::PARAGRAPH)
                .each(inlines.iter(), Self::inline),
            Block::List(list) => {
                let tag = match list.kind() {
                    ListKind::Bulleted => tag::BULLETED_LIST,
                    ListKind::Numbered => tag::NUMBERED_LIST,
                };
                writer.tag(tag).each(list.items().iter(), Self::blocks);
            }
            Block::Code(code) => writer.tag(tag::CODE_BLOCK).string(code),
            Block::Rule => writer.tag(tag::RULE).count(0),
        });
    }

    fn inline(&mut self, inline: &Inline) {
        match inline {
            Inline::Text(text) => self.tag(tag::TEXT).string(text),
            Inline::Bold(text) => self.tag(tag::BOLD).string(text),
            Inline::Italic(text) => self.tag(tag::ITALIC).string(text),
            Inline::Code(text) => self.tag(tag::CODE).string(text),
            Inline::Link(link) => {
                self.tag(tag::LINK).string(&link.target);
                self.string(&link.text);
            }
            Inline::Break => self.tag(tag::BREAK).count(0),
        }
    }

    fn each<T>(&mut self, items: impl ExactSizeIterator<Item = T>, write: impl Fn(&mut Self, T)) {
        self.count(items.len());
        items.for_each(|item| write(self, item));
    }

    fn tag(&mut self, tag: u8) -> &mut Self {
        self.0.push(tag);
        self
    }

    fn string(&mut self, text: &str) {
        self.count(text.len());
        self.0.extend(text.as_bytes());
    }

    /// A count that does not fit is in a body that is refused for its length.
    fn count(&mut self, count: usize) {
        self.0.extend((count as u32).to_be_bytes());
    }
}
