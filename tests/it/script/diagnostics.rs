//! What errors say, and how they look.

use terrapage::config::{Script, Source, limits::DIAGNOSTICS_MAX};

use super::{gives, host, script, shown};

fn rendered(text: &str) -> String {
    let parsed = Script::parse(Source::new("alps.tps", text), &host::registry());
    parsed.unwrap_err().to_string()
}

#[test]
fn errors_show_file_line_span_and_help_in_the_order_of_the_text() {
    let text = "größe = 1 + tiel + later;\r\ntile = 2;\rlater : number = <a>;\n";
    let expected = "\
error: there is nothing called `tiel`
 --> alps.tps:1:13
  |
1 | größe = 1 + tiel + later;
  |             ^^^^
  |
  = help: did you mean `tile`?

error: expected `number`, found `path`
 --> alps.tps:3:18
  |
3 | later : number = <a>;
  |                  ^^^";
    assert_eq!(rendered(text), expected);
}

#[test]
fn every_kind_of_name_gets_a_suggestion() {
    gives(
        "flor(1)",
        "[flor] there is no function `flor` (did you mean `floor`?)",
    );
    gives(
        "Source(<a>)",
        "[Source] there is no function `Source` (did you mean `{Source: ...}`?)",
    );
    gives(
        "{source: <a>}",
        "[source] there is no type `source` (did you mean `Source`?)",
    );
    gives(
        "{Source: pth = <a>}",
        "[pth] `Source` has no field `pth` (did you mean `path`?)",
    );
    gives(
        "{Source: <a>}.z",
        "[z] `Source` has no field `z` (expected one of `path`, `offset`, `void`)",
    );
    gives(
        "Reduce.Maen",
        "[Maen] `Reduce` has no item `Maen` (did you mean `Mean`?)",
    );
    gives(
        "{Dataset: <a>, reduce = mean}",
        "[mean] there is nothing called `mean` (did you mean `Mean`?)",
    );
    gives(
        "Max",
        "[Max] there is nothing called `Max` (did you mean `Reduce.Max`?)",
    );
    gives(
        "True",
        "[True] there is nothing called `True` (did you mean `true`?)",
    );
    gives(
        "[1].length",
        "[length] `number[]` has no field `length` (did you mean `len(...)`?)",
    );
    assert_eq!(
        shown(script("a : int = 1;")),
        "[int] there is no type `int` (did you mean `number`?)"
    );
}

#[test]
fn arguments_must_match() {
    gives(
        "{Output: <a>}",
        "[Output] `Output` is abstract (use `Dataset` or `Image`)",
    );
    gives("{Reduce}", "[Reduce] `Reduce` is no class");
    gives(
        "{Source}",
        "[{Source}] `Source` needs its field `path : path`",
    );
    gives(
        "{Source: <a>, path = <b>}",
        "[path] the field `path` is given twice",
    );
    gives(
        "{Source: void = 1, <a>}",
        "[<a>] a value after a named one needs a name",
    );
    gives(
        "{Source: <a>, 1, 2, 3}",
        "[3] `Source` has no field left for this value",
    );
    let help = "expected `range(start : number, end? : number, step? : number) : number[]`";
    gives(
        "range()",
        &format!("[range()] `range` cannot take () ({help})"),
    );
    gives(
        "len(1)",
        "[len(1)] `len` cannot take (number) (expected `len(T[] or string) : number`)",
    );
}

#[test]
fn a_wrong_type_comes_with_its_fix() {
    let expected = "[<a>] expected `Source[]`, found `path` (did you mean `[{Source: <a>}]`?)";
    assert_eq!(shown(script("a : Source[] = <a>;")), expected);
    let wrapped = shown(script("a : number[] = [for x in [1] => x];"));
    assert!(wrapped.ends_with("with no `[]` around it)"));
}

#[test]
fn a_bad_literal_shows_without_evaluation() {
    assert_eq!(
        shown(script("a : number = 'x';")),
        r#"['x'] expected `number`, found `"x"`"#
    );
}

#[test]
fn a_mistake_has_no_echoes() {
    let text = "a = nope; b = [a.x[0] + 1, len(a)]; c : path = a; d : Wrong = Max; e = d * 2;";
    assert_eq!(script(text).unwrap_err().iter().count(), 2);
}

#[test]
fn cycles_and_doubles_are_named() {
    let expected = "[a] `a` depends on itself: a -> b -> c -> a\n[d] `d` depends on itself: d -> d";
    assert_eq!(
        shown(script("a = b; b = [c]; c : number = 1 + a; d = d;")),
        expected
    );
    assert_eq!(
        shown(script("\na = 1;\na = 2;")),
        "[a] `a` is defined already, on line 2"
    );
}

#[test]
fn a_huge_line_prints_little_and_keeps_its_column() {
    let filler = "é".repeat(50_000);
    let text = format!("/*{filler}*/ a = [{}]; /*{filler}*/", "nope, ".repeat(100));
    let printed = rendered(&text);
    assert!(printed.len() < 20_000 && printed.contains("alps.tps:1:50011\n"));
    assert_eq!(printed.matches(" ^^^^").count(), DIAGNOSTICS_MAX);
    assert!(printed.ends_with("error: stopped after 20 errors"));
    assert!(rendered(&format!("a : bool[] = {{Source: '{filler}'}};")).len() < 2000);
    assert!(rendered(&format!("a = {{{}B}};", "a.".repeat(20_000))).len() < 2000);
}

#[test]
fn an_empty_span_or_an_odd_line_can_be_shown() {
    assert!(rendered("a = 1").ends_with("1 | a = 1\n  |      ^"));
    let empty = super::evaluate("").unwrap_err().to_string();
    assert!(empty.contains("--> input:1:1"));
    for filler in ["\t", "山", "e\u{301}", "\u{202e}", "\0"] {
        let filler = filler.repeat(300);
        assert!(rendered(&format!("/*{filler}*/a = '{filler}' * 2;/*{filler}*/")).contains('^'));
    }
}

#[test]
fn neither_secrets_nor_terminal_codes_are_printed() {
    let printed = rendered("a : number = <https://me:secret@h/a?key=secret>; // \u{1b}[2J");
    assert!(
        printed.contains("@h/a?") && !printed.contains("secret") && !printed.contains('\u{1b}')
    );
}
