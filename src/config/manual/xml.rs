//! Reads documentation from XML, and checks its structure on the way.

use quick_xml::{Reader, events::Event};

use super::{ConfigDoc, MemberDoc, TypeDoc};
use crate::{
    config::{
        document::{
            Blocks,
            markup::{Dialect, Markup, Tag, is_xml_character},
            parse,
        },
        flaw::{self, Flaw, quoted},
    },
    error::Result,
    guid::Guid,
    stream::{DataStream, Encoding},
};

impl ConfigDoc {
    /// Reads XML. No DTD, schema or entity that it names is fetched or expanded.
    ///
    /// An error lists several mistakes, each with its line and column. More than 4 MiB, or too
    /// deep a nesting, is [`TooLarge`](crate::ErrorKind::TooLarge).
    pub fn from_xml(xml: &str) -> Result<Self> {
        flaw::parse("XML", xml, read)
    }

    /// As [`from_xml`](Self::from_xml), for the rest of `stream`. That is in the encoding of its
    /// byte-order mark or its declaration, or else in UTF-8.
    pub fn read_xml(stream: DataStream<'_>) -> Result<Self> {
        let (name, bytes) = flaw::read(stream)?;
        let encoding = declared_encoding(&bytes).map_err(|error| error.context(&name))?;
        flaw::parse(&name, &flaw::decode(&name, &bytes, encoding)?, read)
    }
}

fn declared_encoding(bytes: &[u8]) -> Result<Encoding> {
    let mut reader = Reader::from_reader(bytes.trim_ascii_start());
    if Encoding::from_bom(bytes).is_none()
        && let Ok(Event::Decl(declaration)) = reader.read_event()
        && let Some(Ok(label)) = declaration.encoding()
    {
        let encoding: Encoding = String::from_utf8_lossy(&label).parse()?;
        // What could be read byte by byte is not in UTF-16, whatever an editor has left there.
        if encoding.bom().is_empty() {
            return Ok(encoding);
        }
    }
    Ok(Encoding::UTF_8)
}

fn read(xml: &str) -> Result<ConfigDoc, Vec<Flaw>> {
    if let Some((at, found)) = xml.char_indices().find(|&(_, c)| !is_xml_character(c)) {
        let message = format!("XML cannot hold the character U+{:04X}", u32::from(found));
        return Err(vec![Flaw::new(at..at + found.len_utf8(), message)]);
    }
    let markup = &mut Markup::new(xml, Dialect::Xml);
    let doc = match markup.child(&["documentation"]) {
        Some(root) => documentation(markup, &root),
        None if markup.is_flawless() => {
            let message = "expected `<documentation>`, found the end of the file";
            return Err(vec![Flaw::new(xml.len()..xml.len(), message)]);
        }
        None => ConfigDoc::new(),
    };
    markup.child(&[]);
    markup.finish(doc)
}

fn documentation(markup: &mut Markup<'_>, root: &Tag) -> ConfigDoc {
    let mut doc = ConfigDoc::new();
    match (markup.optional(root, Some("guid"))).map(|guid| guid.trim().parse::<Guid>()) {
        Some(Ok(module)) => doc = doc.with_module(module),
        Some(Err(error)) => markup.report(Flaw::new(root.span.clone(), error)),
        None => {}
    }
    while let Some(tag) = markup.child(&["type"]) {
        if let Some(earlier) = type_doc(markup, &tag).and_then(|new| doc.insert(new)) {
            markup.report(twice(&tag, earlier.name()));
        }
    }
    doc
}

fn type_doc(markup: &mut Markup<'_>, tag: &Tag) -> Option<TypeDoc> {
    let name = name(markup, tag, "name");
    let mut doc = TypeDoc::new(name.clone().unwrap_or_default(), "", Blocks::new());
    let mut children = 0;
    while let Some(child) = markup.child(&["text", "field"]) {
        children += 1;
        if (child.name == "text") != (children == 1) {
            let message = "a `<type>` has one `<text>`, and then its fields";
            markup.report(Flaw::new(child.span.clone(), message));
        }
        if child.name == "text" {
            let (language, blocks) = text(markup, &child);
            doc = TypeDoc::new(name.clone().unwrap_or_default(), language, blocks);
        } else if let Some(earlier) = member(markup, &child).and_then(|new| doc.insert(new)) {
            markup.report(twice(&child, earlier.name()));
        }
    }
    if children == 0 {
        markup.report(Flaw::new(tag.span.clone(), "a `<type>` needs a `<text>`"));
    }
    name.map(|_| doc)
}

fn member(markup: &mut Markup<'_>, tag: &Tag) -> Option<MemberDoc> {
    let mut doc = name(markup, tag, "name").map(MemberDoc::new);
    while let Some(child) = markup.child(&["text"]) {
        let (language, blocks) = text(markup, &child);
        doc = doc.map(|doc| doc.with_text(language, blocks));
    }
    doc
}

fn text(markup: &mut Markup<'_>, tag: &Tag) -> (String, Blocks) {
    let language = name(markup, tag, "lang").unwrap_or_default();
    (language, parse::blocks(markup))
}

/// The value of the one attribute of `tag`, which may not be blank.
fn name(markup: &mut Markup<'_>, tag: &Tag, attribute: &str) -> Option<String> {
    let name = markup.required(tag, attribute)?.trim().to_owned();
    if name.is_empty() {
        markup.report(Flaw::new(
            tag.span.clone(),
            format!("`{attribute}` is empty"),
        ));
        return None;
    }
    Some(name)
}

fn twice(tag: &Tag, name: &str) -> Flaw {
    let message = format!("the {} {} is documented twice", tag.name, quoted(name));
    Flaw::new(tag.span.clone(), message)
}
