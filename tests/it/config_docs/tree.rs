//! Editing and walking a tree.

use terrapage::config::document::{
    Block, Blocks, Content, Document, List, ListKind, Node, Position, Section, Step, Visitor,
};
use terrapage::{Error, ErrorKind, Result};

use super::trees::nested;
use crate::support::assert_fails;

#[test]
fn nodes_are_found_from_any_start() {
    let content = Content::from([7, 8, 7]);
    assert_eq!(
        (content.position(&7), content.position(&9)),
        (Some(0), None)
    );
    assert_eq!(content.position_from(1, |&node| node == 7), Some(2));
    assert_eq!(content.position_from(usize::MAX, |_| true), None);
}

#[test]
fn an_insertion_is_clamped_and_a_bad_removal_changes_nothing() {
    let mut content = Content::from([1, 2, 3, 4]);
    content.insert(99, 5);
    content.insert(0, 0);
    assert_eq!(content.remove(6), None);
    assert!(
        !content.remove_range(6..) && !content.remove_range(..=6) && !content.remove_range(2..2)
    );
    assert_eq!(*content, [0, 1, 2, 3, 4, 5]);
    assert_eq!(content.remove(2), Some(2));
    assert!(content.remove_range(..=1) && content.remove_range(1..));
    assert_eq!(*content, [3]);
}

#[test]
fn code_cannot_build_a_tree_deeper_than_the_limit() {
    assert_fails(nested(100_000), ErrorKind::TooLarge, "limit of 16");
    let mut list = List::new(ListKind::Numbered, [nested(List::DEPTH_MAX - 1).unwrap()]).unwrap();
    let before = list.clone();
    assert_fails(
        list.push(nested(List::DEPTH_MAX).unwrap()),
        ErrorKind::TooLarge,
        "nest",
    );
    assert_eq!(list, before);

    let wrap = |list: &List| List::new(ListKind::Bulleted, [[Block::List(list.clone())].into()]);
    assert!(wrap(&list).is_err());
    list.remove(0).unwrap();
    assert!(wrap(&list).is_ok());
}

#[test]
fn the_deepest_tree_fits_a_small_stack() {
    let work = || {
        let tree = nested(List::DEPTH_MAX).unwrap();
        assert_eq!(tree.to_mini_html().parse::<Blocks>().unwrap(), tree.clone());
        for output in [
            tree.to_text(80),
            tree.to_markdown(),
            tree.to_html(),
            format!("{tree:?}"),
        ] {
            assert!(output.contains("core"));
        }
    };
    let thread = std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(work);
    thread.unwrap().join().unwrap();
}

/// Writes a letter for each node: upper case for the last of its kind, with its children in brackets.
struct Outline(String, Option<char>);

impl Visitor<'_> for Outline {
    fn enter(&mut self, node: Node<'_>, position: Position) -> Result<Step> {
        let letter = match node {
            Node::Document(_) => 'd',
            Node::Section(_) => 's',
            Node::Block(Block::Rule) => return Err(Error::new(ErrorKind::Cancelled, "a rule")),
            Node::Block(_) => 'b',
            Node::Item(_) => 'i',
            _ => 't',
        };
        assert_eq!(position.is_first(), position.index() == 0);
        let shown = if position.is_last() {
            letter.to_ascii_uppercase()
        } else {
            letter
        };
        self.0.extend([shown, '(']);
        Ok(if self.1 == Some(letter) {
            Step::Over
        } else {
            Step::Into
        })
    }

    fn leave(&mut self, _: Node<'_>, _: Position) -> Result<()> {
        self.0.push(')');
        Ok(())
    }
}

#[test]
fn a_visitor_sees_nodes_in_order_and_can_skip_or_stop() {
    let mut document = Document::new("");
    document.intro = "a<b>b</b><ul><li/><li>c</li></ul>".parse().unwrap();
    document.sections.push(Section::new("d", Blocks::new()));
    let walk = |document: &Document, skipped| {
        let mut outline = Outline(String::new(), skipped);
        let is_whole = document.accept(&mut outline).is_ok();
        (outline.0.replace("()", ""), is_whole)
    };
    assert_eq!(
        walk(&document, None),
        ("D(b(tT)B(iI(B(T)))S(T))".into(), true)
    );
    assert_eq!(walk(&document, Some('b')), ("D(bBS(T))".into(), true));
    document.intro.insert(1, Block::Rule);
    assert_eq!(walk(&document, None), ("D(b(tT)".into(), false));
}
