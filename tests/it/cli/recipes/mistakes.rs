//! Mistakes show before any work, together, and where they were made.

use super::{Sandbox, asc, downloads};

/// Checks that `recipe` fails alike with and without `--check`, writes nothing, and has just these
/// errors: for each, the text that is underlined and a part of what is said.
#[track_caller]
fn check(sandbox: &Sandbox, recipe: &str, expected: &[(&str, &str)]) {
    sandbox.put("r.tps", recipe);
    let run = |flag| {
        sandbox
            .command(&format!("run r.tps {flag}"))
            .output()
            .unwrap()
    };
    sandbox.refuses("run r.tps", 1, "r.tps");
    let said = String::from_utf8(run("").stderr).unwrap();
    assert_eq!(said.as_bytes(), run("--check").stderr);
    let errors = Vec::from_iter(said.split("\n\n"));
    assert_eq!(errors.len(), expected.len(), "{said}");
    for (error, (text, cause)) in errors.into_iter().zip(expected) {
        assert_eq!(underlined(error), *text, "{said}");
        assert!(error.contains(cause), "{cause}: {said}");
    }
}

fn underlined(error: &str) -> &str {
    let mut pairs = error.lines().zip(error.lines().skip(1));
    let part = pairs.find_map(|(line, marks)| line.get(marks.find('^')?..=marks.rfind('^')?));
    part.unwrap_or("")
}

#[test]
fn mistakes_of_names_and_types_show_together() {
    check(
        &downloads(),
        "sources = [{Source: <in>, ofset = 1}, {Source: <in>, encoding = Terarium}];
         outputs = [{Ouput: <a.tif>}, 7];
         threads = 'many';",
        &[
            ("ofset", "did you mean `offset`?"),
            ("Terarium", "did you mean `Terrarium`?"),
            ("Ouput", "did you mean `Output`?"),
            ("7", "expected `Output`, found `number`"),
            ("'many'", "expected `number`"),
        ],
    );
}

#[test]
fn mistakes_in_every_part_show_together() {
    let sandbox = downloads();
    sandbox.put("N46E007.hgt", [0; 1000]);
    sandbox.put("old.tif", "");
    check(
        &sandbox,
        "cache = {Cache: '64 furlongs', page_size = 1000};
         threads = 0;
         sources = [<in>, <gone.tif>, <N46E007.hgt>, <*.dem>];
         outputs = [<a.jpg>, <old.tif>, <in/a.asc>, <no/a.tif>, <s3://bucket/a.tif>,
                    {Output: <b.tpg>, level = 99, tile_size = 100, levels = 0},
                    <c.tif>, <in/../c.tif>];",
        &[
            ("'64 furlongs'", "is not a unit"),
            ("1000", "power of two"),
            ("0", "from 1 to 1024"),
            ("<gone.tif>", "gone.tif: "),
            ("<N46E007.hgt>", "cut short"),
            ("<*.dem>", "no file matches"),
            ("<a.jpg>", "must end in .tpg"),
            ("<old.tif>", "add --force"),
            ("<in/a.asc>", "this is the input"),
            ("<no/a.tif>", "its folder"),
            ("<s3://bucket/a.tif>", "give a local file"),
            ("99", "from 0 to 30"),
            ("100", "power of two"),
            ("0", "from 1 to 255"),
            ("<in/../c.tif>", "the other is at r.tps:6:21"),
        ],
    );
}

#[test]
fn a_source_is_read_as_its_fields_say_or_not_at_all() {
    check(
        &downloads(),
        "sources = [{Source: <in/a.asc>, band = 2},
                    {Source: <in/b.asc>, entry = 'b'},
                    {Source: <in>, band = 0, size = [4]},
                    {Source: <in>, void = 0.5}];
         outputs = [<a.tif>];",
        &[
            ("<in/a.asc>", "there is no band 2"),
            ("<in/b.asc>", "`{Source: ..., entry = "),
            ("0", "from 1 to"),
            ("[4]", "the columns and the rows"),
            ("0.5", "no sample of int32"),
        ],
    );
}

#[test]
fn each_source_that_does_not_go_with_the_others_is_pointed_out() {
    let sandbox = downloads();
    sandbox.put("N46E007.hgt", vec![0; 2 * 1201 * 1201]);
    sandbox.put("bare.r16", [0; 8]);
    check(
        &sandbox,
        "sources = [<bare.r16>, <N46E007.hgt>, <in>]; outputs = [<a.tif>];",
        &[
            ("<bare.r16>", "no georeference"),
            ("<in>", "the coordinate systems differ"),
        ],
    );
}

#[test]
fn what_an_output_cannot_be_is_known_before_the_first_is_written() {
    let sandbox = downloads();
    sandbox.put("far.asc", asc(2_000_000_000, &["1"]));
    check(
        &sandbox,
        "sources = [<in>, <far.asc>];
         outputs = [<a.tpg>, <wide.png>, {Output: <b.tif>, level = 29},
                    {Output: <c.tif>, tile_size = 512, levels = 2}]
                 + (for level in [20, 21] => {Output: <d.png>, level});",
        &[
            ("<wide.png>", "a side of a .png file"),
            ("29", "there is no level 29"),
            ("512", "only a .tpg"),
            ("2", "did you mean `level`?"),
            ("<d.png>", "two outputs have this name"),
        ],
    );
}

#[test]
fn a_member_that_would_do_nothing_is_a_mistake() {
    check(
        &downloads(),
        "sources = [];
         ouputs = [<a.tif>, {Output: <b.tif>}];
         level = 2;
         spare = 1; kept = 2; _parked = kept;",
        &[
            ("ouputs", "did you mean `outputs`?"),
            ("level", "`{Output: ..., level = ...}`"),
            ("spare", "call it `_spare`"),
            ("[]", "at least one source"),
            ("", "the recipe has no `outputs`"),
        ],
    );
}

#[test]
fn a_bad_assignment_is_wrong_usage() {
    let sandbox = downloads();
    sandbox.put(
        "r.tps",
        "n = 0; sources = [<in>]; outputs = [{Output: <a.tif>, n}];",
    );
    sandbox.refuses("run r.tps --set n", 2, "expected `name=value`");
    sandbox.refuses("run r.tps --set source=in", 2, "did you mean `sources`?");
    sandbox.refuses("run r.tps --set n=-1", 1, "--> --set:1:3");
    sandbox.refuses("run r.tps --cache 1k", 1, "--cache: ");
    sandbox.refuses("run gone.tps", 1, "gone.tps: ");
    sandbox.refuses("run in", 1, "in: ");
    sandbox.text("run r.tps --set outputs=[<b.tif>]");
}

#[test]
fn a_runaway_recipe_is_refused() {
    let sandbox = downloads();
    for (sources, cause) in [
        ("[".repeat(100_000), "128"),
        (format!("[<in>]{}", " + []".repeat(100_000)), "128"),
        ("more; more = sources".into(), "depends on itself"),
        (
            "for a in range(1e4), b in range(1e4) if a < 0 => <in>".into(),
            "steps",
        ),
        (
            "for a in range(1e4) => <gone> + a".into(),
            "stopped after 20 errors",
        ),
    ] {
        sandbox.put(
            "r.tps",
            format!("outputs = [<a.tif>]; sources = {sources};"),
        );
        sandbox.refuses("run r.tps", 1, cause);
    }
}
