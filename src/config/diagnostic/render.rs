//! A diagnostic as text of bounded length, without control characters or the secrets of URLs.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::Diagnostic;
use crate::config::source::{LINE_ENDS, Span};

/// The bytes of a long line that are shown before the span, within it, and after it.
const CONTEXT_LEN: usize = 80;

/// The bytes of a message: room for two long paths and a sentence.
const MESSAGE_LEN_MAX: usize = 1000;

pub(super) fn render(error: &Diagnostic) -> String {
    let snippet = error.span().map(|span| {
        let (excerpt, underlined) = excerpt(span);
        Snippet::source(excerpt)
            .path("script")
            .line_start(span.line())
            .annotation(AnnotationKind::Primary.span(underlined))
    });
    let group = Group::with_title(Level::ERROR.primary_title(error.message()))
        .elements(snippet)
        .elements(error.help().map(|help| Level::HELP.message(help)));
    // Wide enough that the renderer cuts nothing more, even if each byte is a tab.
    let renderer = Renderer::plain().term_width(16 * CONTEXT_LEN);
    let text = renderer.render(&[group]);
    let mut lines: Vec<_> = text.lines().map(String::from).collect();
    // The renderer counts the column within the excerpt, which may start in the middle of a line.
    if let (Some(span), Some(origin)) = (error.span(), lines.get_mut(1)) {
        let indent = &origin[..origin.len() - origin.trim_start().len()];
        let name = printable(span.source().name());
        *origin = format!("{indent}--> {name}:{}:{}", span.line(), span.column());
    }
    lines.join("\n")
}

/// The span's first line, cut short if it is long, and the part of that to underline.
fn excerpt(span: &Span) -> (String, Range<usize>) {
    let start = span.line_before().len();
    let rest = &span.source().text()[span.range().start - start..];
    let line = masked(rest.split(LINE_ENDS).next().unwrap_or(""));
    // A terminal obeys these too. Their stand-in has as many bytes, so the ranges hold.
    let line = line.replace(|c| ('\u{80}'..='\u{9F}').contains(&c), "¿");
    let end = line.floor_char_boundary(start + span.range().len().min(CONTEXT_LEN));
    let from = line.floor_char_boundary(start.saturating_sub(CONTEXT_LEN));
    let to = line.floor_char_boundary(end + CONTEXT_LEN);
    let lead = if from > 0 { "..." } else { "" };
    let tail = if to < line.len() { "..." } else { "" };
    let shifted = |at: usize| at - from + lead.len();
    let shown = format!("{lead}{}{tail}", &line[from..to]);
    (shown, shifted(start)..shifted(end))
}

/// `text` on one line, without its middle if it is long.
pub(super) fn printable(text: &str) -> String {
    let mut text = masked(text);
    if text.len() > MESSAGE_LEN_MAX {
        let from = text.floor_char_boundary(MESSAGE_LEN_MAX / 2);
        let to = text.floor_char_boundary(text.len() - MESSAGE_LEN_MAX / 2);
        text.replace_range(from..to, "...");
    }
    text.replace(char::is_control, " ")
}

/// `text` with a `*` for each byte of a URL's user information and query, so that offsets stay.
fn masked(text: &str) -> String {
    let (mut shown, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(at) = rest.find("://") {
        let (before, after) = rest.split_at(at + "://".len());
        let url_len = after
            .find(['>', '"', '\'', '`', ' '])
            .unwrap_or(after.len());
        let url = &after[..url_len];
        let query = url.find('?').map_or(url_len, |at| at + 1);
        let host = url[..query].rfind('@').unwrap_or(0);
        shown.push_str(before);
        shown.push_str(&"*".repeat(host));
        shown.push_str(&url[host..query]);
        shown.push_str(&"*".repeat(url_len - query));
        rest = &after[url_len..];
    }
    shown + rest
}
