//! `--adaptive` and `--max-error`, and the warning that they are the way out of.

use std::fs;

use super::Sandbox;

fn grid(side: usize, corner: u32, step: f64, height: &str) -> String {
    let values = format!("{height} ").repeat(side * side);
    format!(
        "ncols {side}\nnrows {side}\nxllcorner {corner}\nyllcorner {corner}\ncellsize {step}\n{values}"
    )
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with("wide.asc", grid(40, 0, 32.0, "100.37").as_bytes());
    fs::write(sandbox.path("fine.asc"), grid(8, 640, 1.0, "207.77")).unwrap();
    sandbox
}

fn warnings(sandbox: &Sandbox, arguments: &str) -> String {
    let output = sandbox.command(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_merge_that_multiplies_the_samples_is_warned_of_with_its_size_and_the_ways_out() {
    let sandbox = sandbox();
    let warning = warnings(&sandbox, "convert wide.asc fine.asc -o all.tpg");
    for words in [
        "warning: all.tpg: at the step of ",
        "fine.asc, it will",
        "985 times",
        "roughly 1.",
        "--adaptive",
        "--level 5",
    ] {
        assert!(warning.contains(words), "{warning}");
    }
    assert_eq!(sandbox.json("info all.tpg")["version"], 1);
    sandbox.text("convert wide.asc fine.asc --level 5 -o coarse.tpg");

    fs::write(
        sandbox.path("a.tps"),
        "sources = [<wide.asc>, <fine.asc>]; outputs = [<b.tpg>];",
    )
    .unwrap();
    assert!(warnings(&sandbox, "run a.tps --check").contains("`adaptive = true`"));
}

#[test]
fn flags_and_recipes_make_the_same_dataset_and_info_shows_how() {
    let sandbox = sandbox();
    sandbox.text("convert wide.asc fine.asc --adaptive --max-error 0.05 -o a.tpg");
    let recipe = "sources = [<wide.asc>, <fine.asc>]; outputs = [{Output: <b.tpg>, adaptive = true, max_error = 0.05}];";
    fs::write(sandbox.path("b.tps"), recipe).unwrap();
    sandbox.text("run b.tps");
    for name in ["a.tpg", "b.tpg"] {
        let info = sandbox.json(&format!("info {name}"));
        assert!(
            info["version"] == 2 && info["adaptive"] == true && info["max_error"] == 0.05,
            "{info}"
        );
        for (place, height) in [("644 644", 207.77), ("100 1200", 100.37)] {
            let found = sandbox.json(&format!("sample {name} {place}"))["height"]
                .as_f64()
                .unwrap();
            assert!((found - height).abs() <= 0.05, "{found}");
        }
        sandbox.text(&format!("verify {name}"));
    }
    assert!(
        sandbox
            .text("info a.tpg")
            .contains("Error     at most 0.05")
    );
}

#[test]
fn an_update_makes_an_adaptive_dataset_finer_and_leaves_a_plain_one_at_version_1() {
    let sandbox = sandbox();
    sandbox.text("convert wide.asc --adaptive -o a.tpg");
    sandbox.text("convert wide.asc -o plain.tpg");
    assert!(
        sandbox
            .text("update a.tpg fine.asc")
            .contains("32 times as fine, with 5 more levels")
    );
    assert!(
        sandbox
            .text("sample a.tpg 640.5 647.5")
            .starts_with("207.77")
    );
    fs::write(sandbox.path("mid.asc"), grid(8, 640, 8.0, "1")).unwrap();
    assert_eq!(sandbox.noted("update plain.tpg mid.asc")["levels_added"], 0);
    assert_eq!(sandbox.json("info plain.tpg")["version"], 1);
}

#[test]
fn both_are_only_for_datasets_and_an_error_is_a_plain_number() {
    let sandbox = sandbox();
    for flags in ["--adaptive", "--max-error 1"] {
        sandbox.refuses(
            &format!("convert wide.asc {flags} -o a.tif"),
            2,
            "only for a .tpg",
        );
    }
    for error in ["-1", "nan", "inf", "0,5", "5cm"] {
        sandbox.refuses(
            &format!("convert wide.asc --max-error {error} -o a.tpg"),
            2,
            "such as 0.05",
        );
    }
    for (output, cause) in [
        (
            "<a.tif>, adaptive = true",
            "only a .tpg dataset has `adaptive`",
        ),
        ("<a.tpg>, max_error = -1", "0 or more"),
    ] {
        fs::write(
            sandbox.path("a.tps"),
            format!("sources = [<wide.asc>]; outputs = [{{Output: {output}}}];"),
        )
        .unwrap();
        sandbox.refuses("run a.tps", 1, cause);
    }
}
