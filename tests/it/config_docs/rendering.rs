//! Terminal text, Markdown and HTML. A CommonMark parser is the judge of the Markdown.

use proptest::prelude::*;
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};
use terrapage::config::document::{Block, Blocks, Document, Inline, Inlines, Link, Section};

use super::{assert_printable, seeded, trees};

fn blocks(source: &str) -> Blocks {
    source.parse().unwrap()
}

const SAMPLE: &str = r#"<b>Voids </b> are <i>not</i>  zero:<br/> see <a href="https://example.org/a b">the FAQ</a>.
    <ol><li>Run <c>fill</c> on each of the tiles that has one.<![CDATA[fill <a>]]></li><li>Rest.</li></ol><hr/>"#;

#[test]
fn text_is_wrapped_and_hangs_under_its_marks() {
    let expected = "Voids are not zero:\nsee the FAQ\n(https://example.org/a%20b).\n\n\
        1. Run `fill` on each of\n   the tiles that has\n   one.\n\n       fill <a>\n\n\
        2. Rest.\n\n------------------------\n";
    assert_eq!(blocks(SAMPLE).to_text(24), expected);
}

#[test]
fn wrapping_counts_columns_and_takes_any_width() {
    let wide = blocks(&"山".repeat(15));
    assert_eq!(
        wide.to_text(20),
        format!("{}\n{}\n", "山".repeat(10), "山".repeat(5))
    );
    assert_eq!(wide.to_text(0), wide.to_text(20));
    assert!(blocks(SAMPLE).to_text(usize::MAX).len() < 300);
}

#[test]
fn markdown_and_html_are_as_one_would_write_them() {
    let markdown = "**Voids** are *not* zero:\\\nsee [the FAQ](https://example.org/a%20b).\n\n\
        1. Run `fill` on each of the tiles that has one.\n\n   ```\n   fill <a>\n   ```\n\n\
        2. Rest.\n\n___\n";
    assert_eq!(blocks(SAMPLE).to_markdown(), markdown);
    let html = "<p><strong>Voids</strong> are <em>not</em> zero:<br/>\n\
        see <a href=\"https://example.org/a%20b\">the FAQ</a>.</p>\n<ol>\n\
        <li><p>Run <code>fill</code> on each of the tiles that has one.</p>\n\
        <pre><code>fill &lt;a&gt;\n</code></pre>\n</li>\n<li>Rest.</li>\n</ol>\n<hr/>\n";
    assert_eq!(blocks(SAMPLE).to_html(), html);
}

fn outputs_of_link(target: &str) -> [String; 3] {
    let link = Inline::Link(Link::new(target, "here"));
    let text = Blocks::from([Block::Paragraph([link].into())]);
    [text.to_text(80), text.to_markdown(), text.to_html()]
}

#[test]
fn an_unsafe_link_is_only_its_words() {
    for target in [
        "javascript:alert(1)",
        "JaVaScRiPt:alert(1)",
        " javascript:x",
        "java\tscript:x",
        "java\nscript:x",
        "\x01javascript:x",
        "java\0script:x",
        "javascript :x",
        "javascript&colon;x",
        "javascript&#58;x",
        "&#106;avascript:x",
        "javascript%3Ax",
        "javascript：x",
        "data:text/html,x",
        "vbscript:x",
        "file:///etc",
        "//example.org",
        "\\\\example.org",
        "/\\example.org",
        "C:\\x",
        "",
    ] {
        assert_eq!(
            outputs_of_link(target),
            ["here\n", "here\n", "<p>here</p>\n"],
            "{target:?}"
        );
    }
    assert_eq!(
        blocks("<a href=\"&#106;ava&#9;script&#58;x\">here</a>").to_html(),
        "<p>here</p>\n"
    );
}

#[test]
fn markdown_leaves_no_address_for_github_to_link() {
    for (source, markdown) in [
        ("<a href='ftp://host/x'/>", "ftp\\://host/x\n"),
        ("See: WWW.host.example.", "See: WWW\\.host.example.\n"),
        ("www<a href='ftp://x'>.a ftp:</a>//b", "www\\.a ftp\\://b\n"),
    ] {
        assert_eq!(blocks(&source.replace('\'', "\"")).to_markdown(), markdown);
    }
}

#[test]
fn a_safe_link_cannot_leave_its_quotes_or_brackets() {
    for (target, url) in [
        (
            " HTTPS://example.org/\"><x>)\x1B",
            "HTTPS://example.org/%22%3E%3Cx%3E%29%1B",
        ),
        ("mailto:maps@example.org", "mailto:maps@example.org"),
        ("../a.html?b&c", "../a.html?b&amp;c"),
        ("#é", "#%C3%A9"),
    ] {
        let [_, markdown, html] = outputs_of_link(target);
        assert_eq!(markdown, format!("[here]({url})\n"));
        assert_eq!(html, format!("<p><a href=\"{url}\">here</a></p>\n"));
    }
}

#[test]
fn titles_anchors_and_the_language_stay_text() {
    let hostile = "\"></title><script>\x1B\n# x";
    let section = Section::new(hostile, Blocks::new()).with_anchor(hostile);
    let mut document = Document::new(hostile);
    document.language = Some(hostile.into());
    document
        .sections
        .extend([section.clone(), section.clone().minor(), section]);
    let (page, markdown) = (document.to_html_page(), document.to_markdown());
    assert!(page.contains("<nav>") && page.matches("</title>").count() == 1);
    assert_eq!(markdown.lines().filter(|line| !line.is_empty()).count(), 4);
    assert!(!page.contains("<script") && !markdown.contains("<script"));
    for output in [page, markdown, document.to_text(80)] {
        assert_printable(&output);
    }
}

#[test]
fn a_page_refers_to_no_other_file() {
    let page = Document::new("Empty").to_html_page();
    assert!(page.starts_with("<!DOCTYPE html>") && page.ends_with("</html>\n"));
    assert!(
        ["src=", "href=", "url(", "@import"]
            .iter()
            .all(|fetch| !page.contains(fetch))
    );
}

/// The HTML that `markdown` stands for, with GitHub's extensions on.
fn html_of(markdown: &str) -> String {
    let escape = terrapage::config::document::escape;
    let options =
        Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS;
    let piece = |event| match event {
        Event::Text(text) => escape(&text),
        Event::Code(text) => format!("<code>{}</code>", escape(&text)),
        Event::InlineHtml(tag) => tag.to_string(),
        Event::Start(Tag::Link { dest_url, .. }) => format!("<a href=\"{}\">", escape(&dest_url)),
        other => match other {
            Event::Start(Tag::Paragraph) | Event::End(TagEnd::Paragraph) => "",
            Event::Start(Tag::Strong) => "<strong>",
            Event::End(TagEnd::Strong) => "</strong>",
            Event::Start(Tag::Emphasis) => "<em>",
            Event::End(TagEnd::Emphasis) => "</em>",
            Event::End(TagEnd::Link) => "</a>",
            Event::Start(Tag::CodeBlock(_)) => "<pre><code>",
            Event::End(TagEnd::CodeBlock) => "</code></pre>",
            Event::Start(Tag::List(None)) => "<ul>",
            Event::End(TagEnd::List(false)) => "</ul>",
            Event::Start(Tag::List(Some(1))) => "<ol>",
            Event::End(TagEnd::List(true)) => "</ol>",
            Event::Start(Tag::Item) => "<li>",
            Event::End(TagEnd::Item) => "</li>",
            Event::HardBreak => "<br/>",
            Event::Rule => "<hr/>",
            _ => panic!("{other:?} in {markdown:?}"),
        }
        .to_owned(),
    };
    Parser::new_ext(markdown, options).map(piece).collect()
}

/// Markdown has no empty list, fills an empty item, and decides by itself where a `<p>` goes.
fn comparable(html: &str) -> String {
    let ignored = ["\n", "<p>", "</p>", "\u{A0}", "<ul></ul>", "<ol></ol>"];
    ignored
        .iter()
        .fold(html.to_owned(), |html, part| html.replace(part, ""))
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn markdown_means_what_the_html_does(tree in trees::wild()) {
        let markdown = tree.to_markdown();
        prop_assert_eq!(comparable(&html_of(&markdown)), comparable(&tree.to_html()), "{}", markdown);
    }

    #[test]
    fn no_output_has_a_control_character_or_a_tag_from_the_text(tree in trees::wild()) {
        let html = tree.to_html();
        for tag in html.split('<').skip(1) {
            let name = tag.trim_start_matches('/').split(['>', ' ', '/']).next().unwrap();
            prop_assert!("p ul ol li pre code hr br strong em a".split(' ').any(|own| own == name));
        }
        prop_assert!(!html.contains("href=\"javascript:"));
        for output in [html, tree.to_markdown(), tree.to_text(30)] {
            assert_printable(&output);
        }
    }

    #[test]
    fn wrapping_keeps_every_word_and_fills_each_line(text in "([a-z]{1,9} ){1,30}", width in 20..50_usize) {
        let wrapped = Blocks::from([Block::Paragraph(Inlines::from(&*text))]).to_text(width);
        prop_assert_eq!(wrapped.replace('\n', " "), text);
        let lines: Vec<_> = wrapped.lines().collect();
        prop_assert!(lines.iter().all(|line| line.len() <= width));
        for pair in lines.windows(2) {
            prop_assert!(pair[0].len() + 1 + pair[1].split(' ').next().unwrap().len() > width);
        }
    }
}
