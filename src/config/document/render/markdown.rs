//! CommonMark, in which the extensions of GitHub find nothing to read as markup either.

use super::{Run, Style, code_lines, hang, lines, runs, spaced, stack};
use crate::config::document::{Block, Blocks, Document, Inlines, List, ListKind};

impl Document {
    /// The document as CommonMark.
    pub fn to_markdown(&self) -> String {
        let title = line(&runs(&Inlines::from(&*self.title)));
        let mut parts = vec![format!("# {title}\n"), self.intro.to_markdown()];
        for section in &self.sections {
            let level = if section.is_minor { "###" } else { "##" };
            let id = section.anchor.as_deref().map(super::html::id);
            let anchor = id.map(|id| format!("<a{id}></a>")).unwrap_or_default();
            let heading = line(&runs(&section.heading));
            parts.push(format!("{level} {anchor}{heading}\n"));
            parts.push(section.body.to_markdown());
        }
        spaced(parts)
    }
}

impl Blocks {
    /// The blocks as CommonMark.
    pub fn to_markdown(&self) -> String {
        let (mut parts, mut follows_usual_marks) = (Vec::new(), false);
        for block in self {
            let part = match block {
                Block::Paragraph(inlines) => paragraph(inlines),
                Block::List(items) => list(items, follows_usual_marks),
                Block::Code(code) => fenced(&code_lines(code)),
                // After the mark of an item, hyphens or stars would make the whole line a rule.
                Block::Rule => "___\n".to_owned(),
            };
            if !part.is_empty() {
                follows_usual_marks = matches!(block, Block::List(_)) && !follows_usual_marks;
                parts.push(part);
            }
        }
        spaced(parts)
    }
}

/// Two lists in a row are read as one unless their marks differ.
fn list(list: &List, follows_usual_marks: bool) -> String {
    stack(list.items(), |number, item| {
        let marker = match (list.kind(), follows_usual_marks) {
            (ListKind::Bulleted, false) => "- ".to_owned(),
            (ListKind::Bulleted, true) => "+ ".to_owned(),
            (ListKind::Numbered, false) => format!("{number}. "),
            (ListKind::Numbered, true) => format!("{number}) "),
        };
        // Three bare marks on a line would be a rule.
        match &*item.to_markdown() {
            "" => hang(&marker, "&nbsp;"),
            body => hang(&marker, body),
        }
    })
}

fn fenced(code: &str) -> String {
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}\n{code}{fence}\n")
}

fn paragraph(inlines: &Inlines) -> String {
    let lines: Vec<_> = lines(inlines).iter().map(|runs| line(runs)).collect();
    match lines.is_empty() {
        true => String::new(),
        false => lines.join("\\\n") + "\n",
    }
}

/// Stars and backticks have their meaning only beside certain characters. Elsewhere, a tag does
/// their work.
fn line(runs: &[Run]) -> String {
    let mut line = String::new();
    for Run { style, text } in runs {
        let escaped = escape(text, line.is_empty());
        let takes_stars = !line.ends_with('*')
            && text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text.ends_with(|c: char| c.is_ascii_alphanumeric());
        let takes_backticks = !line.ends_with('`') && !text.contains(['`', '|']);
        line += &match style {
            Style::Plain => escaped,
            Style::Bold if takes_stars => format!("**{escaped}**"),
            Style::Bold => format!("<strong>{escaped}</strong>"),
            Style::Italic if takes_stars => format!("*{escaped}*"),
            Style::Italic => format!("<em>{escaped}</em>"),
            Style::Code if takes_backticks => format!("`{text}`"),
            Style::Code => format!("<code>{escaped}</code>"),
            Style::Link(url) => format!("[{escaped}]({})", url.replace('&', "&amp;")),
        };
    }
    line
}

fn escape(text: &str, starts_line: bool) -> String {
    // Here, some punctuation would start a list, underline a heading or make a table.
    let opening = starts_line.then(|| text.find(|c: char| !c.is_ascii_digit()));
    let mut escaped = String::new();
    for (at, character) in text.char_indices() {
        match character {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            _ => {
                if "\\`*_[]#|~!$".contains(character)
                    || makes_autolink(text, at)
                    || (opening == Some(Some(at)) && "-+=.):".contains(character))
                {
                    escaped.push('\\');
                }
                escaped.push(character);
            }
        }
    }
    escaped
}

/// Whether the character `at` is the one by which GitHub knows `ftp://host` or `www.host`.
fn makes_autolink(text: &str, at: usize) -> bool {
    let (before, rest) = text.as_bytes().split_at(at);
    let follows_www = before
        .last_chunk::<3>()
        .is_some_and(|last| last.eq_ignore_ascii_case(b"www"));
    rest.starts_with(b"://") || (follows_www && rest.starts_with(b"."))
}
