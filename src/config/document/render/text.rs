//! Plain text for a terminal.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Run, Style, code_lines, hang, indent, lines, one_line, runs, spaced, stack};
use crate::config::document::{Block, Blocks, Document, ListKind, Section};

/// However deep text is indented, it keeps room for a few words.
const WIDTH_MIN: usize = 20;

/// A rule does not grow with the window, which may be endless.
const RULE_WIDTH_MAX: usize = 40;

/// Of code, and of the body of a minor section.
const INDENT: usize = 4;

impl Document {
    /// As [`Blocks::to_text`], under underlined headings.
    pub fn to_text(&self, width: usize) -> String {
        let start = [
            underlined(&one_line(&self.title), "=", width),
            self.intro.to_text(width),
        ];
        let sections = self.sections.iter().map(|part| section(part, width));
        spaced(start.into_iter().chain(sections))
    }
}

impl Blocks {
    /// Text with no control character but the line feed, wrapped to `width` columns.
    ///
    /// A line is longer only for code, for a word that does not fit, or to keep 20 columns for
    /// text. The address of a link follows its words.
    pub fn to_text(&self, width: usize) -> String {
        spaced(self.iter().map(|part| block(part, width)))
    }
}

fn section(section: &Section, width: usize) -> String {
    let heading = plain(&runs(&section.heading), "");
    match section.is_minor {
        true => {
            let body = section.body.to_text(width.saturating_sub(INDENT));
            wrap(&heading, width) + &indent(INDENT, &body)
        }
        false => spaced([
            underlined(&heading, "-", width),
            section.body.to_text(width),
        ]),
    }
}

fn underlined(heading: &str, stroke: &str, width: usize) -> String {
    match heading.width().min(width.max(WIDTH_MIN)) {
        0 => String::new(),
        columns => format!("{}{}\n", wrap(heading, width), stroke.repeat(columns)),
    }
}

fn block(block: &Block, width: usize) -> String {
    match block {
        Block::Paragraph(inlines) => (lines(inlines).iter())
            .map(|line| wrap(&plain(line, "`"), width))
            .collect(),
        Block::List(list) => stack(list.items(), |number, item| {
            let marker = match list.kind() {
                ListKind::Bulleted => "- ".to_owned(),
                ListKind::Numbered => format!("{number}. "),
            };
            hang(&marker, &item.to_text(width.saturating_sub(marker.len())))
        }),
        Block::Code(code) => indent(INDENT, &code_lines(code)),
        Block::Rule => "-".repeat(width.clamp(WIDTH_MIN, RULE_WIDTH_MAX)) + "\n",
    }
}

fn plain(runs: &[Run], code_quote: &str) -> String {
    let run = |Run { style, text }: &Run| match style {
        Style::Code => format!("{code_quote}{text}{code_quote}"),
        Style::Link(url) if !url.starts_with('#') && url != text => format!("{text} ({url})"),
        _ => text.clone(),
    };
    runs.iter().map(run).collect()
}

/// A line may end at a space, and after a wide character, as those scripts have no spaces.
fn wrap(text: &str, width: usize) -> String {
    let width = width.max(WIDTH_MIN);
    let (mut lines, mut column) = (String::new(), 0);
    let end_line = |lines: &mut String| {
        lines.truncate(lines.trim_end_matches(' ').len());
        lines.push('\n');
    };
    for word in text.split_inclusive(|c: char| c == ' ' || c.width() == Some(2)) {
        let needed = word.trim_end_matches(' ').width();
        if column > 0 && needed > 0 && column + needed > width {
            end_line(&mut lines);
            column = 0;
        }
        lines.push_str(word);
        column += word.width();
    }
    end_line(&mut lines);
    lines
}
