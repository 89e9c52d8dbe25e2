//! What the outputs share. All text reaches them through [`lines`], [`code_lines`] or
//! [`one_line`], which settle blanks, control characters and links once for all three.

mod html;
mod markdown;
mod text;

use super::{Block, Blocks, Inline, Inlines};

/// As most editors show a tab.
const TAB: &str = "    ";

#[derive(Clone, PartialEq, Eq)]
enum Style {
    Plain,
    Bold,
    Italic,
    Code,
    /// With a URL that is safe.
    Link(String),
}

/// Printable text in one style. Only a plain run starts or ends with a space.
struct Run {
    style: Style,
    text: String,
}

/// `c`, unless it would steer a terminal, end a line or reorder the text around it.
pub fn printable(c: char) -> char {
    match c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
        true => char::REPLACEMENT_CHARACTER,
        false => c,
    }
}

/// Printable, with one space between words and none at the ends.
fn one_line(text: &str) -> String {
    let words: Vec<_> = text.split_ascii_whitespace().collect();
    words.join(" ").chars().map(printable).collect()
}

/// The runs between the breaks of `inlines`. No line has a space at an end or two in a row, and
/// neither the first nor the last is empty.
fn lines(inlines: &Inlines) -> Vec<Vec<Run>> {
    let lines = inlines.split(|inline| *inline == Inline::Break).map(runs);
    let mut lines: Vec<_> = lines.skip_while(Vec::is_empty).collect();
    while lines.pop_if(|line| line.is_empty()).is_some() {}
    lines
}

/// The runs of `inlines`, with a break as a space.
fn runs(inlines: &[Inline]) -> Vec<Run> {
    let is_blank = |c: char| c.is_ascii_whitespace();
    let (mut runs, mut owes_space) = (Vec::new(), false);
    for inline in inlines {
        let (style, text) = match inline {
            Inline::Text(text) => (Style::Plain, &**text),
            Inline::Bold(text) => (Style::Bold, &**text),
            Inline::Italic(text) => (Style::Italic, &**text),
            Inline::Code(text) => (Style::Code, &**text),
            Inline::Link(link) => (link.url().map_or(Style::Plain, Style::Link), link.label()),
            Inline::Break => (Style::Plain, " "),
        };
        owes_space |= text.starts_with(is_blank);
        let words = one_line(text);
        if !words.is_empty() {
            if owes_space && !runs.is_empty() {
                append(&mut runs, Style::Plain, " ".to_owned());
            }
            append(&mut runs, style, words);
            owes_space = text.ends_with(is_blank);
        }
    }
    runs
}

fn append(runs: &mut Vec<Run>, style: Style, text: String) {
    match runs.last_mut() {
        Some(last) if last.style == Style::Plain && style == Style::Plain => last.text += &text,
        _ => runs.push(Run { style, text }),
    }
}

/// Printable, with each line ended.
fn code_lines(code: &str) -> String {
    let mut lines = String::new();
    for line in code.lines() {
        let line = line.trim_ascii_end().replace('\t', TAB);
        lines.extend(line.chars().map(printable).chain(['\n']));
    }
    lines
}

/// The lines of `body` after `marker`, and the later ones indented to match.
fn hang(marker: &str, body: &str) -> String {
    let (first, rest) = body.split_once('\n').unwrap_or((body, ""));
    let first = format!("{marker}{first}");
    format!("{}\n{}", first.trim_ascii_end(), indent(marker.len(), rest))
}

fn indent(columns: usize, lines: &str) -> String {
    let line = |line| match line {
        "" => "\n".to_owned(),
        _ => format!("{:columns$}{line}\n", ""),
    };
    lines.lines().map(line).collect()
}

/// Those of `parts` that are not empty, with an empty line between them.
fn spaced(parts: impl IntoIterator<Item = String>) -> String {
    let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    parts.join("\n")
}

/// The one paragraph of an item that has nothing else. A list of such items is set tight.
fn sole_paragraph(item: &Blocks) -> Option<&Inlines> {
    match &**item {
        [Block::Paragraph(inlines)] => Some(inlines),
        _ => None,
    }
}

/// The items of a list, each as `show` gives it from its number.
fn stack(items: &[Blocks], show: impl Fn(usize, &Blocks) -> String) -> String {
    let shown = (1..).zip(items).map(|(number, item)| show(number, item));
    match items.iter().all(|item| sole_paragraph(item).is_some()) {
        true => shown.collect(),
        false => spaced(shown),
    }
}
