//! Formatted text as a tree, which is written in mini-HTML and shown as terminal text, Markdown
//! or HTML.
//!
//! A [`Document`] has [`Section`]s, which have [`Blocks`], whose paragraphs have [`Inlines`].
//!
//! ```
//! use terrapage::config::document::{Document, Section};
//!
//! let mut document = Document::new("Voids");
//! document.intro = "A void is <b>not</b> a height of 0.".parse()?;
//! let steps = "<ol><li>Find them.</li><li>Fill them.</li></ol>".parse()?;
//! document.sections.push(Section::new("Repair", steps));
//!
//! assert!(document.to_text(80).ends_with("1. Find them.\n2. Fill them.\n"));
//! assert!(document.to_markdown().contains("A void is **not** a height of 0."));
//! assert!(document.to_html_page().contains("<title>Voids</title>"));
//! # Ok::<(), terrapage::Error>(())
//! ```
//!
//! Whatever a tree holds, its text stays text in each output, control characters come out as
//! U+FFFD, and a link that is not [safe](Link::is_safe) comes out as its words alone.

mod content;
mod link;
mod list;
pub(super) mod markup;
mod node;
pub(super) mod parse;
mod print;
mod render;
mod visit;

pub use content::Content;
pub use link::Link;
pub use list::{List, ListKind};
pub use node::{Block, Blocks, Document, Inline, Inlines, Section};
pub use print::{escape, escape_attribute};
pub(super) use render::printable;
pub use visit::{Node, Position, Step, Visitor};
