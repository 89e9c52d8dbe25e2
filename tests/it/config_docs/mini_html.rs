//! The grammar of mini-HTML.

use proptest::prelude::*;
use terrapage::ErrorKind;
use terrapage::config::document::{Blocks, Inline, Inlines, Link, escape, escape_attribute};

use super::{assert_printable, mutants, seeded, trees};
use crate::support::assert_fails;

#[track_caller]
fn check(input: &str, expected: &str) {
    let printed = input.parse::<Blocks>().unwrap().to_mini_html();
    assert_eq!(printed.replace(">\n<", "><"), expected);
}

#[test]
fn every_rule_of_the_grammar_parses() {
    check("", "");
    check(
        "a <b>b</b><i>i</i><c >c</c ><br />",
        "<p>a <b>b</b><i>i</i><c>c</c><br/></p>",
    );
    check("one<p>two</p>three", "<p>one</p><p>two</p><p>three</p>");
    check(
        "<ol> <li>a<ul><li/></ul></li> </ol>",
        "<ol><li><p>a</p><ul><li></li></ul></li></ol>",
    );
    check(
        r#"<a href = "a&amp;b"/><a href="c">d</a>"#,
        r#"<p><a href="a&amp;b"/><a href="c">d</a></p>"#,
    );
    check("a<![CDATA[<b>&]]>b", "<p>a</p><![CDATA[<b>&]]><p>b</p>");
    check(
        "&lt;&amp;&gt;&quot;&apos;&apos &aposs; &#xB0;&#176;",
        "<p>&lt;&amp;&gt;\"'' 's; °°</p>",
    );
}

#[test]
fn the_layout_of_the_source_makes_no_difference() {
    check("\u{FEFF}\r\n  a\r\n\tb <!-- c --> d\r\n", "<p>a b d</p>");
    check(
        "<![CDATA[\r\n    a \r\n\r\n      b\r\n  ]]>",
        "<![CDATA[a\n\n  b]]>",
    );
}

#[test]
fn inline_content_keeps_its_outer_blanks_and_refuses_blocks() {
    assert_eq!(" a ".parse::<Inlines>().unwrap(), Inlines::from(" a "));
    assert_fails(
        "<p>a</p>".parse::<Inlines>(),
        ErrorKind::InvalidInput,
        "found `<p>`",
    );
}

#[test]
fn a_mistake_is_named_with_its_place() {
    for (input, place, cause) in [
        ("a\n<p>é<b>x</i>", "2:9", "expected `</b>`, found `</i>`"),
        ("<p>open", "1:1", "`<p>` is never closed"),
        ("a</p>", "1:2", "`</p>` closes nothing"),
        ("<p>a<br>b</p>", "1:5", "write `<br/>`"),
        ("x <B>y</B>", "1:3", "found `<B>`"),
        ("<b><i>x</i></b>", "1:4", "expected the end of the element"),
        ("<ul> x</ul>", "1:6", "expected `<li>`, found text"),
        ("<a>x</a>", "1:1", "needs the attribute `href`"),
        ("<a hraf=\"x\"/>", "1:1", "did you mean `href`?"),
        ("<a href=x/>", "1:1", "expected `name=\"value\"`"),
        ("<p onclick=\"x\"/>", "1:1", "no attribute `onclick`"),
        ("R & D", "1:3", "write `&amp;`"),
        ("1 < 2 > 0", "1:3", "write `&lt;`"),
        ("a&nbsp;", "1:2", "found `&nbsp;`"),
        ("&#27;", "1:1", "found `&#27;`"),
        ("ab<![CDATA[x", "1:3", "CDATA"),
    ] {
        let message = input.parse::<Blocks>().unwrap_err().to_string();
        let has_place = message.contains(&format!("mini-HTML:{place}\n"));
        assert!(has_place && message.contains(cause), "{input}: {message}");
    }
}

#[test]
fn a_message_holds_no_control_character_of_the_input() {
    let error = "\x1B[2J\u{9B}\u{202E}<x\x07\u{9B}/>"
        .parse::<Blocks>()
        .unwrap_err();
    assert_printable(&error.to_string());
}

#[test]
fn nesting_and_size_past_the_limits_are_refused() {
    let lists = |depth| "<ul><li>".repeat(depth) + &*"</li></ul>".repeat(depth);
    assert!(lists(16).parse::<Blocks>().is_ok());
    for input in [lists(17), lists(100_000), " ".repeat((4 << 20) + 1)] {
        assert_fails(input.parse::<Blocks>(), ErrorKind::TooLarge, "limit of");
    }
    for piece in ["<", "<b>", "&", "<x/>"] {
        let error = piece.repeat(100_000).parse::<Blocks>().unwrap_err();
        assert!(error.to_string().len() < 20_000);
    }
}

#[test]
fn damaged_text_is_refused_or_survives_printing() {
    let (start, end) = (
        super::XML.find("A layer").unwrap(),
        super::XML.find("</ol>").unwrap(),
    );
    let valid = format!("{}</ol>", &super::XML[start..end]);
    let parse = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).parse::<Blocks>().ok();
    let parsed: Vec<_> = mutants(valid.as_bytes(), 500).filter_map(parse).collect();
    assert!(parsed.len() > 50);
    for blocks in parsed {
        assert_eq!(blocks.to_mini_html().parse::<Blocks>().unwrap(), blocks);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_printed_tree_parses_to_itself(tree in trees::tidy()) {
        prop_assert_eq!(tree.to_mini_html().parse::<Blocks>()?, tree);
    }

    #[test]
    fn any_tree_prints_as_text_that_parses_and_then_stays_the_same(tree in trees::wild()) {
        let tidy: Blocks = tree.to_mini_html().parse()?;
        prop_assert_eq!(tidy.to_mini_html().parse::<Blocks>()?, tidy);
    }

    #[test]
    fn escaped_text_parses_to_itself(text in "[<>&\"';#a-z\u{FEFF}]{1,12}") {
        let source = format!("{0}<a href=\"{1}\">{0}</a>", escape(&text), escape_attribute(&text));
        let nodes = [Inline::Text(text.clone()), Inline::Link(Link::new(&text, &text))];
        prop_assert_eq!(source.parse::<Inlines>()?, nodes.into());
    }
}
