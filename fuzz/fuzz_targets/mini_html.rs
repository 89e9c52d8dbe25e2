//! Any text as mini-HTML: what parses prints back to the same tree, and stays text in each output.

#![no_main]

use terrapage::config::document::{Blocks, Inlines};

/// One byte of the input can stand for each of these, so that the fuzzer soon builds whole trees.
const PIECES: &str = "<p>|</p>|<ul><li>|</li></ul>|<ol><li>|</li></ol>|</li><li>|<b>|</b>|<i>|</i>|\
    <c>|</c>|<a href=\"|\">|</a>|\"/>|<br/>|<hr/>|<![CDATA[|]]>|&lt;|&amp;|&#x|https://|javascript:|\u{9B}";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let piece = |&byte: &u8| match PIECES.split('|').nth(usize::from(byte ^ 0x80)) {
        Some(piece) => piece.as_bytes().to_vec(),
        None => vec![byte],
    };
    let bytes: Vec<u8> = bytes.iter().flat_map(piece).collect();
    let text = String::from_utf8_lossy(&bytes);
    if let Ok(inlines) = text.parse::<Inlines>() {
        assert_eq!(inlines.to_mini_html().parse::<Inlines>().unwrap(), inlines);
    }
    if let Ok(blocks) = text.parse::<Blocks>() {
        assert_eq!(blocks.to_mini_html().parse::<Blocks>().unwrap(), blocks);
        let html = blocks.to_html();
        assert!(!html.contains("<script") && !html.contains("<a href=\"javascript:"));
        for output in [html, blocks.to_markdown(), blocks.to_text(40)] {
            assert!(!output.contains(|c: char| c.is_control() && c != '\n'));
        }
    }
});
