//! The language's part of `docs/recipes.md` tells the truth.

use terrapage::config::{Registry, Script, Source};

use super::{host, shown};

fn section() -> String {
    let page = include_str!("../../../docs/recipes.md").replace('\r', "");
    let (_, rest) = page.split_once("\n## The language\n").unwrap();
    rest.split("\n## ").next().unwrap().into()
}

/// A comment `// = value` states the value of its line's member. A `text` block right after a script
/// states its errors.
#[test]
fn every_example_does_what_the_page_says() {
    let section = section();
    let mut blocks = section.split("```").skip(1).step_by(2).peekable();
    let mut claims = 0;
    while let Some(block) = blocks.next() {
        let text = block.strip_prefix("tps\n").unwrap();
        let script = Script::parse(Source::new("alps.tps", text), &host::registry());
        if let Some(errors) = blocks.next_if(|next| next.starts_with("text\n")) {
            assert_eq!(format!("text\n{}\n", script.unwrap_err()), errors);
            continue;
        }
        let script = script.unwrap();
        script.evaluate_all().unwrap();
        for (member, value) in text.lines().filter_map(|line| line.split_once("// = ")) {
            assert_eq!(
                shown(script.evaluate(member.split(' ').next().unwrap())),
                value
            );
            claims += 1;
        }
    }
    assert_eq!(claims, section.matches("// = ").count());
    assert!(claims > 0);
}

#[test]
fn every_built_in_function_is_listed() {
    let section = section();
    for name in Registry::new().functions().map(|function| function.name()) {
        let is_listed = ["`", "("]
            .iter()
            .any(|end| section.contains(&format!("`{name}{end}")));
        assert!(is_listed, "{name}");
    }
}
