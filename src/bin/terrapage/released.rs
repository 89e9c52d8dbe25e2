//! Checks that every command, flag and value of a release is still there, and means the same.

use std::collections::BTreeSet;

use clap::Command;

/// Adds one line for each thing that a script may rely on.
fn describe(command: &Command, path: &str, facts: &mut BTreeSet<String>) {
    let mut required = Vec::new();
    for argument in command.get_arguments() {
        let name = match (argument.get_long(), argument.get_index()) {
            (Some(long), _) => format!("--{long}"),
            (None, index) => format!("argument {}", index.unwrap_or(0)),
        };
        let mut add = |fact: String| facts.insert(format!("{path} {name}: {fact}"));
        let count = argument.get_num_args().unwrap_or_default();
        add(format!("{:?}, takes {count}", argument.get_action()));
        argument
            .get_short()
            .map(|short| add(format!("also -{short}")));
        for value in argument
            .get_possible_values()
            .iter()
            .filter(|_| count.takes_values())
        {
            add(format!("may be {}", value.get_name()));
        }
        for value in argument
            .get_default_values()
            .iter()
            .filter(|_| count.takes_values())
        {
            add(format!("defaults to {}", value.display()));
        }
        required.extend(argument.is_required_set().then_some(name));
    }
    facts.insert(format!("{path} requires [{}]", required.join(", ")));
    for inner in command
        .get_subcommands()
        .filter(|it| it.get_name() != "help")
    {
        describe(inner, &format!("{path} {}", inner.get_name()), facts);
    }
}

/// Whether `line` lists what a command required, and the command now requires only a part of that.
fn is_loosened(line: &str, facts: &mut BTreeSet<String>) -> bool {
    let Some((command, then)) = line
        .strip_suffix(']')
        .and_then(|it| it.split_once(" requires ["))
    else {
        return false;
    };
    let is_part = |fact: &String| {
        let now = fact
            .strip_prefix(&format!("{command} requires ["))
            .and_then(|it| it.strip_suffix(']'));
        now.is_some_and(|now| {
            now.split_terminator(", ")
                .all(|name| then.split(", ").any(|it| it == name))
        })
    };
    facts.extract_if(.., is_part).count() == 1
}

#[test]
fn released_flags_are_unchanged() {
    let (mut command, mut facts) = (crate::command(), BTreeSet::new());
    command.build();
    describe(&command, "terrapage", &mut facts);
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/flags.txt");
    let released = std::fs::read_to_string(path).unwrap();
    let lost = Vec::from_iter(
        released
            .lines()
            .filter(|&line| !facts.remove(line) && !is_loosened(line, &mut facts)),
    );
    assert!(lost.is_empty(), "removed or changed: {lost:#?}");
    let new = Vec::from_iter(facts).join("\n");
    assert!(new.is_empty(), "add these lines to {path}:\n{new}\n");
}
