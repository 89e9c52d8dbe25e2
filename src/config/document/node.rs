//! The nodes of a document.

use super::{Content, Link, List};

/// A sequence of blocks. It parses from mini-HTML, in which text outside of `<p>` is a paragraph.
pub type Blocks = Content<Block>;

/// The pieces of one paragraph or heading. It parses from mini-HTML that has no blocks.
pub type Inlines = Content<Inline>;

/// A whole text. The [module](super) has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Document {
    /// The title.
    pub title: String,
    /// The language of the text, such as `en`, which a browser is told.
    pub language: Option<String>,
    /// What stands before the first section.
    pub intro: Blocks,
    /// The sections, each followed by its minor ones.
    pub sections: Content<Section>,
}

impl Document {
    /// A document that has only a title.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            language: None,
            intro: Blocks::new(),
            sections: Content::new(),
        }
    }
}

/// Blocks under a heading.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Section {
    /// The heading.
    pub heading: Inlines,
    /// The name by which a link to `#name` leads here.
    pub anchor: Option<String>,
    /// Whether this is a part of the last section before it that is not minor.
    pub is_minor: bool,
    /// The text.
    pub body: Blocks,
}

impl Section {
    /// A section of the document. A `&str` as the `heading` is plain text.
    pub fn new(heading: impl Into<Inlines>, body: Blocks) -> Self {
        Self {
            heading: heading.into(),
            anchor: None,
            is_minor: false,
            body,
        }
    }

    /// Makes this a part of the section before it.
    #[must_use]
    pub fn minor(mut self) -> Self {
        self.is_minor = true;
        self
    }

    /// Lets links to `#anchor` lead here.
    #[must_use]
    pub fn with_anchor(mut self, anchor: impl Into<String>) -> Self {
        self.anchor = Some(anchor.into());
        self
    }
}

/// A part of a text that has lines of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Block {
    /// `<p>`: text that flows.
    Paragraph(Inlines),
    /// `<ul>` or `<ol>`.
    List(List),
    /// `<![CDATA[`: lines that are shown as they are.
    Code(String),
    /// `<hr/>`: a line across the page.
    Rule,
}

/// A part of a paragraph. Blanks and line ends that follow each other are shown as one space,
/// also from one part to the next.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inline {
    /// Plain text.
    Text(String),
    /// `<b>`.
    Bold(String),
    /// `<i>`.
    Italic(String),
    /// `<c>`: a name or a piece of code.
    Code(String),
    /// `<a>`.
    Link(Link),
    /// `<br/>`: the end of a line.
    Break,
}

/// Plain text, in which `<` and `&` mean themselves.
impl From<&str> for Inlines {
    fn from(text: &str) -> Self {
        [Inline::Text(text.to_owned())].into()
    }
}
