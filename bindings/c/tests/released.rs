//! Every function, constant and field of a release is still in the header, and means the same.

use std::{collections::BTreeSet, fs};

/// One line for each thing that a compiled program relies on.
fn facts_of(header: &str) -> BTreeSet<String> {
    let (mut facts, mut code) = (BTreeSet::new(), String::new());
    for line in header.lines().map(str::trim) {
        if line.starts_with("#define TP_") {
            facts.insert(line.to_owned());
        } else if !line.starts_with(['#', '/']) && !line.contains("extern \"C\"") {
            code += line;
            code += " ";
        }
    }
    let mut rest = code.trim();
    while let Some(end) = rest.find([';', '{']) {
        let (head, after) = (rest[..end].trim(), &rest[end + 1..]);
        if rest[end..].starts_with(';') {
            facts.insert(head.to_owned());
            rest = after;
            continue;
        }
        let (body, after) = after.split_once('}').unwrap();
        let (name, after) = after.split_once(';').unwrap();
        let (name, is_enum) = (name.trim(), head.contains("enum"));
        let members = body
            .trim()
            .split_terminator(if is_enum { ',' } else { ';' });
        let members = Vec::from_iter(members.map(str::trim));
        for (at, member) in members.iter().enumerate() {
            facts.insert(match is_enum {
                true => format!("{name}: {member}"),
                false => format!("{name} field {at}: {member}"),
            });
        }
        if !is_enum && members[0] != "size_t size" {
            facts.insert(format!("{name} has {} fields", members.len()));
        }
        rest = after;
    }
    facts
}

#[test]
fn released_declarations_are_unchanged() {
    let mut facts = facts_of(&fs::read_to_string("include/terrapage.h").unwrap());
    let released = fs::read_to_string("tests/released.txt").unwrap();
    let lost = Vec::from_iter(released.lines().filter(|&line| !facts.remove(line)));
    assert!(lost.is_empty(), "removed or changed: {lost:#?}");
    let new = Vec::from_iter(facts).join("\n");
    assert!(
        new.is_empty(),
        "add these lines to tests/released.txt:\n{new}\n"
    );
}
