//! HTML, as a fragment or as a page that needs no other file.

use super::{Run, Style, code_lines, lines, one_line, runs, sole_paragraph};
use crate::config::document::{
    Block, Blocks, Document, Inlines, Section, escape, escape_attribute, link,
};

/// The policy has the browser refuse scripts and fetches, of which the page has none.
const HEAD: &str = r#"<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"#;

const STYLE: &str = include_str!("page.css");

impl Document {
    /// The document as HTML, to stand within a page of yours.
    pub fn to_html(&self) -> String {
        let mut html = format!("<h1>{}</h1>\n", escape(&one_line(&self.title)));
        html += &self.intro.to_html();
        for section in &self.sections {
            let tag = if section.is_minor { "h3" } else { "h2" };
            let id = section.anchor.as_deref().map(id).unwrap_or_default();
            let (heading, body) = (line(&runs(&section.heading)), section.body.to_html());
            html += &format!("<section{id}>\n<{tag}>{heading}</{tag}>\n{body}</section>\n");
        }
        html
    }

    /// A whole page with its own style, light or dark as the reader's system is. If several
    /// sections that are not minor have anchors, a table of contents leads to them.
    pub fn to_html_page(&self) -> String {
        let attribute = |language| format!(" lang=\"{}\"", escape_attribute(&one_line(language)));
        let language = self.language.as_deref().map(attribute).unwrap_or_default();
        let title = escape(&one_line(&self.title));
        let entries: Vec<_> = self.sections.iter().filter_map(contents_entry).collect();
        let contents = match entries.len() {
            0 | 1 => String::new(),
            _ => format!("<nav>\n{}</nav>\n", entries.concat()),
        };
        format!(
            "<!DOCTYPE html>\n<html{language}>\n<head>\n{HEAD}<title>{title}</title>\n\
             <style>\n{STYLE}</style>\n</head>\n<body>\n{contents}<main>\n{}</main>\n\
             </body>\n</html>\n",
            self.to_html()
        )
    }
}

impl Blocks {
    /// The blocks as HTML, to stand within a page of yours.
    pub fn to_html(&self) -> String {
        self.iter().map(block).collect()
    }
}

/// The attribute that a link to `#anchor` finds.
pub(super) fn id(anchor: &str) -> String {
    format!(" id=\"{}\"", escape_attribute(&link::encode(anchor)))
}

fn contents_entry(section: &Section) -> Option<String> {
    let anchor = section.anchor.as_ref().filter(|_| !section.is_minor)?;
    let words = runs(&section.heading).into_iter().map(|run| run.text);
    let entry = Run {
        style: Style::Link(format!("#{}", link::encode(anchor))),
        text: words.collect(),
    };
    Some(line(&[entry]) + "\n")
}

fn block(block: &Block) -> String {
    match block {
        Block::Paragraph(inlines) => match &*flowing(inlines) {
            "" => String::new(),
            text => format!("<p>{text}</p>\n"),
        },
        Block::List(list) => {
            let item = |item: &Blocks| {
                let body = sole_paragraph(item).map_or_else(|| item.to_html(), flowing);
                format!("<li>{body}</li>\n")
            };
            let items: String = list.items().iter().map(item).collect();
            format!("<{0}>\n{items}</{0}>\n", list.kind().tag())
        }
        Block::Code(code) => format!("<pre><code>{}</code></pre>\n", escape(&code_lines(code))),
        Block::Rule => "<hr/>\n".to_owned(),
    }
}

fn flowing(inlines: &Inlines) -> String {
    let lines: Vec<_> = lines(inlines).iter().map(|runs| line(runs)).collect();
    lines.join("<br/>\n")
}

fn line(runs: &[Run]) -> String {
    let run = |run: &Run| {
        let text = escape(&run.text);
        match &run.style {
            Style::Plain => text,
            Style::Bold => format!("<strong>{text}</strong>"),
            Style::Italic => format!("<em>{text}</em>"),
            Style::Code => format!("<code>{text}</code>"),
            Style::Link(url) => format!("<a href=\"{}\">{text}</a>", escape_attribute(url)),
        }
    };
    runs.iter().map(run).collect()
}
