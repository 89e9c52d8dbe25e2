//! Random trees, whose text is made of what means something in one output or another.

use proptest::prelude::*;
use proptest::{collection::vec, sample::select};
use terrapage::config::document::{Block, Blocks, Inline, Link, List, ListKind};

const WORDS: &[&str] = &[
    "a", "peak", "é", "山", "1", "1.", "2)", "-", "+", "=", "---", ":", "#", "*", "**", "_", "`",
    "```", "~~", "[", "]", "](x)", "!", "\\", "|", "<", ">", "<script>", "</code>", "<!--", "]]>",
    "&", "&lt;", "&apos", "\"", "'", "(", ")", ".", "\u{FEFF}",
];
const BLANKS_AND_CONTROLS: &[&str] = &[
    " ", " ", "    ", "\n", "\r", "\t", "\x1B[2J", "\u{9B}", "\0", "\u{202E}",
];

fn word() -> impl Strategy<Value = String> {
    vec(select(WORDS), 1..4).prop_map(|pieces| pieces.concat())
}

fn words(between: &'static str) -> BoxedStrategy<String> {
    vec(word(), 1..3)
        .prop_map(move |words| words.join(between))
        .boxed()
}

fn any_text() -> BoxedStrategy<String> {
    let piece = prop_oneof![3 => select(WORDS), 1 => select(BLANKS_AND_CONTROLS)];
    vec(piece, 0..6).prop_map(|pieces| pieces.concat()).boxed()
}

/// Trees as the parser makes them, with no blank to spare.
pub fn tidy() -> impl Strategy<Value = Blocks> {
    blocks(words(" "), words("\n  "))
}

/// All that code can build.
pub fn wild() -> impl Strategy<Value = Blocks> {
    blocks(any_text(), any_text())
}

fn blocks(
    text: BoxedStrategy<String>,
    code: BoxedStrategy<String>,
) -> impl Strategy<Value = Blocks> {
    let start = select(&["", "#", "https://example.org/", "javascript:", "a"][..]);
    let link = (start, text.clone(), text.clone());
    let marked = prop_oneof![
        text.clone().prop_map(Inline::Bold),
        text.clone().prop_map(Inline::Italic),
        text.clone().prop_map(Inline::Code),
        link.prop_map(|(start, rest, text)| Inline::Link(Link::new(
            start.to_owned() + &*rest,
            text
        ))),
        Just(Inline::Break),
    ];
    // Never two plain texts in a row, which would be read back as one.
    let pairs = vec((marked, proptest::option::of(text.clone())), 1..4);
    let paragraph = (proptest::option::of(text), pairs).prop_map(|(first, pairs)| {
        let rest =
            (pairs.into_iter()).flat_map(|(marked, text)| [Some(marked), text.map(Inline::Text)]);
        Block::Paragraph(
            first
                .map(Inline::Text)
                .into_iter()
                .chain(rest.flatten())
                .collect(),
        )
    });
    let leaf = prop_oneof![4 => paragraph, 1 => code.prop_map(Block::Code), 1 => Just(Block::Rule)];
    let block = leaf.prop_recursive(3, 12, 3, |block| {
        let kind = select(&[ListKind::Bulleted, ListKind::Numbered][..]);
        let items = vec(vec(block, 0..3).prop_map(Blocks::from_iter), 0..3);
        (kind, items).prop_map(|(kind, items)| Block::List(List::new(kind, items).unwrap()))
    });
    vec(block, 0..4).prop_map(Blocks::from_iter)
}

/// `depth` lists, each within the one before.
pub fn nested(depth: usize) -> terrapage::Result<Blocks> {
    (0..depth).try_fold("core".parse()?, |inner, _| {
        Ok([Block::List(List::new(ListKind::Bulleted, [inner])?)].into())
    })
}
