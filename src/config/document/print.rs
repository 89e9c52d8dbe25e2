//! From nodes to mini-HTML.

use super::{Block, Blocks, Inline, Inlines, ListKind};

/// `text` as mini-HTML or HTML, to stand between tags.
///
/// ```
/// use terrapage::config::document::{escape, escape_attribute};
///
/// assert_eq!(escape(r#"1" < 3""#), r#"1" &lt; 3""#);
/// assert_eq!(escape_attribute(r#"1" < 3""#), "1&quot; &lt; 3&quot;");
/// ```
pub fn escape(text: &str) -> String {
    // At the start of a text, U+FEFF would be taken for a byte-order mark.
    quick_xml::escape::partial_escape(text).replace('\u{FEFF}', "&#xFEFF;")
}

/// `text` as mini-HTML or HTML, to stand between the quotes of an attribute.
pub fn escape_attribute(text: &str) -> String {
    quick_xml::escape::escape(text).into_owned()
}

impl Blocks {
    /// Mini-HTML that parses to these blocks, apart from blanks that make no difference and
    /// blocks that are empty.
    pub fn to_mini_html(&self) -> String {
        let blocks: Vec<_> = self.iter().map(block).collect();
        blocks.join("\n")
    }
}

impl Inlines {
    /// Mini-HTML that parses to these nodes, apart from blanks that make no difference.
    pub fn to_mini_html(&self) -> String {
        self.iter().map(inline).collect()
    }
}

fn block(block: &Block) -> String {
    match block {
        Block::Paragraph(inlines) => format!("<p>{}</p>", inlines.to_mini_html()),
        Block::List(list) => {
            let item = |item: &Blocks| format!("<li>{}</li>\n", item.to_mini_html());
            let items: String = list.items().iter().map(item).collect();
            format!("<{0}>\n{items}</{0}>", list.kind().tag())
        }
        Block::Code(code) => format!("<![CDATA[{}]]>", code.replace("]]>", "]]]]><![CDATA[>")),
        Block::Rule => "<hr/>".to_owned(),
    }
}

fn inline(inline: &Inline) -> String {
    match inline {
        Inline::Text(text) => escape(text),
        Inline::Bold(text) => format!("<b>{}</b>", escape(text)),
        Inline::Italic(text) => format!("<i>{}</i>", escape(text)),
        Inline::Code(text) => format!("<c>{}</c>", escape(text)),
        Inline::Link(link) => match (escape_attribute(&link.target), &*link.text) {
            (target, "") => format!("<a href=\"{target}\"/>"),
            (target, text) => format!("<a href=\"{target}\">{}</a>", escape(text)),
        },
        Inline::Break => "<br/>".to_owned(),
    }
}

impl ListKind {
    pub(super) fn tag(self) -> &'static str {
        match self {
            Self::Bulleted => "ul",
            Self::Numbered => "ol",
        }
    }
}
