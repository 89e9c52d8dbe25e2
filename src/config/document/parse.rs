//! From mini-HTML to nodes. How the source was indented and wrapped leaves no trace in them.

use std::{mem, str::FromStr};

use super::{
    Block, Blocks, Inline, Inlines, Link, List, ListKind,
    markup::{Dialect, Markup, Tag, Token},
};
use crate::{
    config::flaw::{self, Flaw},
    error::{Error, Result},
};

const IN_PARAGRAPH: &[&str] = &["b", "i", "c", "a", "br"];
const AMONG_BLOCKS: &[&str] = &["p", "ul", "ol", "hr", "b", "i", "c", "a", "br"];

impl FromStr for Blocks {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_with(text, blocks)
    }
}

/// A blank at either end is kept, so that the result can be joined to other text.
impl FromStr for Inlines {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_with(text, inlines)
    }
}

fn parse_with<T>(text: &str, rule: fn(&mut Markup<'_>) -> T) -> Result<T> {
    flaw::parse("mini-HTML", text, |text| {
        let mut markup = Markup::new(text, Dialect::MiniHtml);
        let nodes = rule(&mut markup);
        markup.finish(nodes)
    })
}

/// The rest of the innermost element, as blocks.
pub fn blocks(markup: &mut Markup<'_>) -> Blocks {
    let mut blocks = Blocks::new();
    // Text outside of `<p>` and CDATA sections each add up until something else comes.
    let (mut loose, mut code) = (Inlines::new(), String::new());
    while let Some(token) = markup.token() {
        if !matches!(token, Token::Verbatim(_)) {
            blocks.extend(code_block(&mem::take(&mut code)));
        }
        match token {
            Token::Verbatim(text) => {
                blocks.extend(paragraph(mem::take(&mut loose)));
                code.push_str(&text);
            }
            Token::Open(tag) if matches!(&*tag.name, "p" | "ul" | "ol" | "hr") => {
                blocks.extend(paragraph(mem::take(&mut loose)));
                blocks.extend(block(markup, &tag));
            }
            token => add_inline(markup, token, AMONG_BLOCKS, &mut loose),
        }
    }
    blocks.extend(paragraph(loose));
    blocks.extend(code_block(&code));
    blocks
}

fn block(markup: &mut Markup<'_>, tag: &Tag) -> Option<Block> {
    markup.optional(tag, None);
    let kind = match &*tag.name {
        "p" => return paragraph(inlines(markup)),
        "hr" => {
            markup.child(&[]);
            return Some(Block::Rule);
        }
        "ol" => ListKind::Numbered,
        _ => ListKind::Bulleted,
    };
    let mut items = Vec::new();
    while let Some(item) = markup.child(&["li"]) {
        markup.optional(&item, None);
        items.push(blocks(markup));
    }
    let list =
        List::new(kind, items).map_err(|error| markup.report(Flaw::of(tag.span.clone(), error)));
    list.ok().map(Block::List)
}

fn inlines(markup: &mut Markup<'_>) -> Inlines {
    let mut inlines = Inlines::new();
    while let Some(token) = markup.token() {
        add_inline(markup, token, IN_PARAGRAPH, &mut inlines);
    }
    inlines
}

fn add_inline(markup: &mut Markup<'_>, token: Token, expected: &[&str], inlines: &mut Inlines) {
    let tag = match token {
        Token::Open(tag) => tag,
        Token::Text(more) | Token::Verbatim(more) => {
            if !more.is_empty() && !matches!(inlines.last(), Some(Inline::Text(_))) {
                inlines.push(Inline::Text(String::new()));
            }
            if let Some(Inline::Text(text)) = inlines.last_mut() {
                append_collapsed(text, &more);
            }
            return;
        }
    };
    if !IN_PARAGRAPH.contains(&&*tag.name) {
        return markup.refuse(&tag, expected);
    }
    if tag.name == "a" {
        let target = markup.required(&tag, "href").unwrap_or_default();
        return inlines.push(Inline::Link(Link::new(target, text(markup))));
    }
    markup.optional(&tag, None);
    inlines.push(match &*tag.name {
        "b" => Inline::Bold(text(markup)),
        "i" => Inline::Italic(text(markup)),
        "c" => Inline::Code(text(markup)),
        _ => {
            markup.child(&[]);
            Inline::Break
        }
    });
}

/// The rest of an element that holds only text.
fn text(markup: &mut Markup<'_>) -> String {
    let mut text = String::new();
    while let Some(token) = markup.token() {
        match token {
            Token::Text(more) | Token::Verbatim(more) => append_collapsed(&mut text, &more),
            Token::Open(tag) => markup.refuse(&tag, &[]),
        }
    }
    text
}

fn append_collapsed(text: &mut String, more: &str) {
    for character in more.chars() {
        if !character.is_ascii_whitespace() {
            text.push(character);
        } else if !text.ends_with(' ') {
            text.push(' ');
        }
    }
}

/// Without blanks at its ends, and only if something is left.
fn paragraph(mut inlines: Inlines) -> Option<Block> {
    if let Some(Inline::Text(text)) = inlines.first_mut() {
        *text = text.trim_ascii_start().to_owned();
    }
    if let Some(Inline::Text(text)) = inlines.last_mut() {
        text.truncate(text.trim_ascii_end().len());
    }
    let is_left = |inline: &Inline| !matches!(inline, Inline::Text(text) if text.is_empty());
    let inlines: Inlines = inlines.into_iter().filter(is_left).collect();
    (!inlines.is_empty()).then_some(Block::Paragraph(inlines))
}

/// Without the indentation that all lines share, and without blank lines at its ends.
fn code_block(code: &str) -> Option<Block> {
    if code.trim_ascii().is_empty() {
        return None;
    }
    let code = code.replace("\r\n", "\n");
    let lines = code.split(['\n', '\r']).map(str::trim_ascii_end);
    let indent = |line: &str| line.len() - line.trim_ascii_start().len();
    let written = lines.clone().filter(|line| !line.is_empty());
    let shared = written.map(indent).min()?;
    let lines: Vec<_> = lines.map(|line| line.get(shared..).unwrap_or("")).collect();
    Some(Block::Code(lines.join("\n").trim_matches('\n').to_owned()))
}
