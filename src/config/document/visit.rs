//! Walks over a tree, in reading order.

use super::{Block, Blocks, Content, Document, Inline, Section};
use crate::error::Result;

/// A node of any kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Node<'a> {
    /// Its children are the blocks of its introduction, and then its sections.
    Document(&'a Document),
    /// Its children are the parts of its heading, and then its blocks.
    Section(&'a Section),
    /// A paragraph's children are its parts, and a list's are its items.
    Block(&'a Block),
    /// An item of a list. Its children are its blocks.
    Item(&'a Blocks),
    /// It has no children.
    Inline(&'a Inline),
}

/// Where a node stands in the [`Content`] that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    index: usize,
    len: usize,
}

impl Position {
    /// How many nodes come before it.
    pub fn index(self) -> usize {
        self.index
    }

    /// Whether no node comes before it.
    pub fn is_first(self) -> bool {
        self.index == 0
    }

    /// Whether no node comes after it.
    pub fn is_last(self) -> bool {
        self.index + 1 == self.len
    }
}

/// Whether a walk goes into the node that it has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// Visit its children.
    Into,
    /// Leave them out.
    Over,
}

/// Is shown each node of a tree. An error ends the walk.
///
/// ```
/// use terrapage::config::document::{Blocks, Inline, Node, Position, Step, Visitor};
///
/// struct Targets<'a>(Vec<&'a str>);
///
/// impl<'a> Visitor<'a> for Targets<'a> {
///     fn enter(&mut self, node: Node<'a>, _: Position) -> terrapage::Result<Step> {
///         if let Node::Inline(Inline::Link(link)) = node {
///             self.0.push(&link.target);
///         }
///         Ok(Step::Into)
///     }
/// }
///
/// let text: Blocks = r#"<ul><li>See <a href="Source"/>.</li></ul>"#.parse()?;
/// let mut targets = Targets(Vec::new());
/// text.accept(&mut targets)?;
/// assert_eq!(targets.0, ["Source"]);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub trait Visitor<'a> {
    /// Called before the children of `node`.
    fn enter(&mut self, node: Node<'a>, position: Position) -> Result<Step>;

    /// Called after the children of `node`, also if they were left out.
    fn leave(&mut self, node: Node<'a>, position: Position) -> Result<()> {
        let _ = (node, position);
        Ok(())
    }
}

impl<'a> Node<'a> {
    /// Shows `visitor` this node and all below it.
    pub fn accept(self, visitor: &mut dyn Visitor<'a>) -> Result<()> {
        self.walk(visitor, Position { index: 0, len: 1 })
    }

    fn walk(self, visitor: &mut dyn Visitor<'a>, position: Position) -> Result<()> {
        if visitor.enter(self, position)? == Step::Into {
            match self {
                Self::Document(document) => {
                    document.intro.accept(visitor)?;
                    document.sections.accept(visitor)?;
                }
                Self::Section(section) => {
                    section.heading.accept(visitor)?;
                    section.body.accept(visitor)?;
                }
                Self::Block(Block::Paragraph(inlines)) => inlines.accept(visitor)?,
                Self::Block(Block::List(list)) => list.items().accept(visitor)?,
                Self::Item(blocks) => blocks.accept(visitor)?,
                Self::Block(Block::Code(_) | Block::Rule) | Self::Inline(_) => {}
            }
        }
        visitor.leave(self, position)
    }
}

impl Document {
    /// Shows `visitor` the document and all its nodes.
    pub fn accept<'a>(&'a self, visitor: &mut dyn Visitor<'a>) -> Result<()> {
        Node::Document(self).accept(visitor)
    }
}

impl<T> Content<T> {
    /// Shows `visitor` each of these nodes and all below them.
    pub fn accept<'a>(&'a self, visitor: &mut dyn Visitor<'a>) -> Result<()>
    where
        &'a T: Into<Node<'a>>,
    {
        let len = self.len();
        (self.iter().enumerate())
            .try_for_each(|(index, node)| node.into().walk(visitor, Position { index, len }))
    }
}

macro_rules! node_from {
    ($($variant:ident($node:ty)),*) => {$(
        impl<'a> From<&'a $node> for Node<'a> {
            fn from(node: &'a $node) -> Self {
                Self::$variant(node)
            }
        }
    )*};
}

node_from! { Document(Document), Section(Section), Block(Block), Item(Blocks), Inline(Inline) }
