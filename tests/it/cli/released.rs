//! Every JSON key of a release is still there, with the same type.

use std::{collections::BTreeSet, fs};

use serde_json::Value;

use super::{Sandbox, convert::asc};

/// In order, since later ones read what earlier ones write.
const RUNS: &[&str] = &[
    "convert a.asc -o a.tpg",
    "convert a.asc -o a.png",
    "convert a.asc --crs local --engine unity --split 2x1 -o a.raw",
    "update a.tpg a.asc",
    "sample a.tpg --points a.csv",
    "verify a.tpg",
    "info a.tpg --stats",
    "info a.asc",
    "sample a.tpg 5 5",
    "run r.tps --check",
    "run r.tps",
    "recipe eval 1",
    "recipe api --diff api.txt",
    "fly a.tpg --frames 2 --resolution 8x8 --out a-fly.png",
    "fly a.tpg --frames 2 --resolution 8x8 --realtime",
    "replay --flight alone --slots 64 --limit 1000",
    "bench --quick --size 1MiB --simulate ssd --report a.html",
    "bench --quick --size 1MiB --simulate ssd --dataset a.tpg",
    "convert a.asc -o a.pmtiles --zoom 0-17 --source-crs 32632",
    "copy a.asc b.asc --disk-cache kept",
    "cache info kept",
];

/// Adds a line for each key at any depth. Whether a number is whole, or a value null, varies.
fn describe(value: &Value, path: &str, facts: &mut BTreeSet<String>) {
    facts.insert(path.to_owned());
    let kind = match value {
        Value::Null => return,
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(items) => {
            items
                .iter()
                .for_each(|item| describe(item, &format!("{path}[]"), facts));
            "array"
        }
        Value::Object(members) => {
            members
                .iter()
                .for_each(|(key, it)| describe(it, &format!("{path}.{key}"), facts));
            "object"
        }
    };
    facts.insert(format!("{path}: {kind}"));
}

#[test]
fn released_json_keys_are_unchanged() {
    let sandbox = Sandbox::with("a.asc", &asc(0, 0, &["1 2", "3 4"]));
    let api = sandbox.text("recipe api");
    let older = Vec::from_iter(api.lines().filter(|line| !line.contains(" entry @")));
    for (name, text) in [
        ("a.csv", "x,y\n5,5"),
        ("a.prj", r#"PROJCS["UTM 32N",AUTHORITY["EPSG","32632"]]"#),
        (
            "r.tps",
            "sources = [<./a.asc>]; outputs = [<./r.tpg>, <./r.png>];",
        ),
        ("api.txt", &older.join("\n")),
    ] {
        fs::write(sandbox.path(name), text).unwrap();
    }
    let mut facts = BTreeSet::new();
    for run in RUNS {
        let words = if run.starts_with("recipe") { 2 } else { 1 };
        let command = Vec::from_iter(run.split(' ').take(words)).join(" ");
        let report = if run.contains("crs") {
            sandbox.noted(run)
        } else {
            sandbox.json(run)
        };
        describe(&report, &format!("{command} $"), &mut facts);
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/json-keys.txt");
    let released = fs::read_to_string(path).unwrap();
    let is_lost = |line: &&str| {
        let key = line.split(':').next().unwrap();
        !(facts.remove(*line) | (facts.remove(key) && key == *line))
    };
    let lost = Vec::from_iter(released.lines().filter(is_lost));
    assert!(lost.is_empty(), "removed or changed: {lost:#?}");
    let is_typed = |key: &String| facts.iter().any(|it| it.starts_with(&format!("{key}: ")));
    let new = Vec::from_iter(facts.iter().filter(|it| !is_typed(it)).cloned()).join("\n");
    assert!(new.is_empty(), "add these lines to {path}:\n{new}\n");
}
