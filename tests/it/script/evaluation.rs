//! What expressions and the built-in functions give, and assigning to expressions.

use terrapage::config::{Expression, Type, Value};

use super::{evaluate, gives, scope, script, shown, ty};

const UNSET: &str =
    "expected `number`, but this is unset (test for that first, as in `x == null ? other : x`)";

#[test]
fn a_field_that_may_be_unset_takes_null_from_a_branch_or_another_field() {
    gives(
        "for n in range(3) => {Source: <a>, void = n == 0 ? -9999 : n == 1 ? null : '7'}.void == null",
        "[false, true, false]",
    );
    gives(
        "{Source: <a>, void = {Source: <b>}.void}",
        "{terrain.Source: <a>}",
    );
    gives(
        "{Source: <a>, offset = true ? 1 : null}",
        "[null] expected `number`, found `null`",
    );
}

#[test]
fn an_unset_field_is_an_error_where_its_type_is_needed() {
    for (member, culprit) in [
        ("n : number = s.void", "s.void"),
        ("n : number = v", "v"),
        ("n = {Dataset: <a>, tile = s.void}", "s.void"),
        ("n = [1, s.void]", "s.void"),
        ("n = for one in [s] => one.void", "one.void"),
        ("n = abs(s.void)", "s.void"),
        ("n = contains([1], v)", "v"),
    ] {
        let script = script(&format!("s = {{Source: <a>}}; v = s.void; {member};")).unwrap();
        assert_eq!(shown(script.evaluate("n")), format!("[{culprit}] {UNSET}"));
    }
    gives(
        "for s in [{Source: <a>}] => s.void == null ? 5 : s.void",
        "[5]",
    );
}

#[test]
fn operands_that_would_silently_mean_something_else_are_refused() {
    for (text, refusal, help) in [
        (
            "46 <= 50 < 48",
            "`<` cannot take `bool` and `number`",
            "a <= x && x < b",
        ),
        (
            "1 >= true",
            "`>=` cannot take `number` and `bool`",
            "a <= x && x < b",
        ),
        (
            "1 & 2 == 2",
            "`&` cannot take `number` and `bool`",
            "(a & b) == c",
        ),
        (
            "true | 1",
            "`|` cannot take `bool` and `number`",
            "(a & b) == c",
        ),
        (
            "<srtm> / ['a', 'b']",
            "`/` cannot take `path` and `string[]`",
            "for name in names",
        ),
    ] {
        let errors = shown(Expression::parse(text).unwrap().check(&scope(), None));
        assert!(
            errors.contains(refusal) && errors.contains(help),
            "{errors}"
        );
    }
}

#[test]
fn a_cycle_through_the_name_of_an_item_suggests_the_item() {
    assert_eq!(
        shown(script("Max = {Dataset: <a>, reduce = Max};")),
        "[Max] `Max` depends on itself: Max -> Max (for the enum's item, write `Reduce.Max`)"
    );
}

#[test]
fn plus_adds_joins_or_appends_by_the_types() {
    gives("true + 1", "2");
    gives("1 + 2 + 'm' + 3 + Reduce.Max", r#""3m3Max""#);
    gives("[1] + [] + [2]", "[1, 2]");
    gives("<a/b> + '.hgt'", "<a/b.hgt>");
    gives(
        "<https://h/a?key=1> / 7 + '.hgt'",
        "<https://h/a/7.hgt?key=1>",
    );
    gives("[<a> / <b/c>, <a> / </b>]", "[<a/b/c>, </b>]");
    gives(
        "<a> + <b>",
        "[<a> + <b>] `+` cannot take `path` and `path` (`/` joins two paths)",
    );
}

#[test]
fn equality_compares_like_with_like() {
    gives(
        "[[1, 2] == [1, 2], {Source: <a>} == {Source: <a>, 0}, <a/b> == 'a\\b']",
        "[true, true, true]",
    );
    gives(
        "[Reduce.Max == Max, 'Min' == Reduce.Max, {Source: <a>}.void == null]",
        "[true, false, true]",
    );
    gives(
        "1 == '1'",
        "[1 == '1'] `==` cannot take `number` and `string`",
    );
}

#[test]
fn arithmetic_never_gives_a_wrong_or_endless_number() {
    gives("1 % 0", "[1 % 0] division by zero");
    gives("1 + 1e308 * 10", "[1e308 * 10] the result is infinite");
    gives(
        "[sqrt(-1), -4 root 2]",
        "[sqrt(-1)] the result is undefined\n[-4 root 2] the result is undefined",
    );
    gives(
        "1 << 54",
        "[54] expected a whole number from 0 to 53, found `54`",
    );
    gives(
        "2 ** 53 | 1",
        "[2 ** 53 | 1] the result is too large to be exact",
    );
    gives(
        "{Source: <a>}.void * 2",
        &format!("[{{Source: <a>}}.void] {UNSET}"),
    );
}

#[test]
fn an_index_must_be_within_the_array() {
    for bad in ["2", "-1", "0.5"] {
        let help = "indexes are whole numbers, from 0";
        let expected = format!("[{bad}] an array of length 2 has no index {bad} ({help})");
        gives(&format!("[1, 2][{bad}]"), &expected);
    }
}

#[test]
fn for_each_crosses_its_loops_and_filters() {
    gives(
        "for a in range(3), b in range(a) if a + b != 2 => a * 10 + b",
        "[10, 21]",
    );
    gives("for x in [[1], [2]] => for x in x => -x", "[[-1], [-2]]");
    gives("for x in [] => x.any + 1", "[]");
}

#[test]
fn arrays_and_branches_take_the_type_that_their_parts_share() {
    let type_of = |text| shown(Expression::parse(text).unwrap().check(&scope(), None));
    assert_eq!(
        type_of("[{Image: <a>}, null, {Dataset: <b>}]"),
        "terrain.Output[]"
    );
    assert_eq!(type_of("1 ? [{Image: <a>}] : [{Source: <b>}]"), "object[]");
    assert_eq!(type_of("[[], [1]]"), "number[][]");
    assert_eq!(
        type_of("[1, <a>]"),
        "[<a>] expected `number` as before, found `path`"
    );
}

#[test]
fn the_expected_type_reaches_into_arrays_branches_and_loops() {
    let text = "[Max, 'Min', 0] + (for x in [0, 1] => x ? Max : 1)";
    let value = Expression::parse(text)
        .unwrap()
        .evaluate(&scope(), Some(&ty("Reduce[]")));
    assert_eq!(
        shown(value).replace("terrain.Reduce.", ""),
        "[Max, Min, Mean, Min, Max]"
    );
}

#[test]
fn a_member_of_an_items_name_does_not_pass_for_an_ordinal() {
    let script = script("Max = 0; reduce : Reduce = Max;").unwrap();
    assert_eq!(script.evaluate("reduce").unwrap().item(), Some("Max"));
}

#[test]
fn a_virtual_field_is_computed_unless_a_subclass_stores_it() {
    gives(
        "for out in [{Image: <a>}, {Dataset: <b>}] => out.tile",
        "[1, 256]",
    );
    gives(
        "{Image: <a>, tile = 2}",
        "[tile] the field `tile` is virtual, and can only be read",
    );
}

#[test]
fn functions_on_numbers() {
    gives(
        "[abs(-2), floor(-1.5), ceil(1.2), round(2.5), trunc(-1.5), sqrt(9)]",
        "[2, -2, 2, 3, -1, 3]",
    );
    gives(
        "[log2(8), log10(100), ln(1), exp(0), clamp(7, 1, 5), number('08')]",
        "[3, 2, 0, 1, 5, 8]",
    );
    gives(
        "for x in [sin(1), cos(1), tan(1)] => round(x * 100)",
        "[84, 54, 156]",
    );
    let angles = "[asin(1), acos(1), atan(1), atan2(1, -1), pi(), radians(30)]";
    gives(
        &format!("for x in {angles} => round(degrees(x))"),
        "[90, 0, 45, 135, 180, 30]",
    );
    gives(
        "[min(3, [2, 4]), max([1, 5]), sum([1, 2], 3), sum([])]",
        "[2, 5, 6, 0]",
    );
    gives("max([])", "[max([])] there is no number to choose from");
}

#[test]
fn a_range_leaves_out_its_end() {
    gives(
        "[range(3), range(-1, 1), range(3, 0, -2), range(2, 1)]",
        "[[0, 1, 2], [-1, 0], [3, 1], []]",
    );
    gives("len(range(0, 2.1, 0.3))", "7");
    gives("range(0, 1, 0)", "[0] a range's step cannot be 0");
}

#[test]
fn functions_on_strings() {
    gives(
        "'N' + pad(7, 2) + 'E' + pad(8, 3) + pad(-5, 2) + pad(123, 1)",
        r#""N07E008-05123""#,
    );
    gives(
        "[upper('ü'), lower('N'), trim(' a '), string([1, 2])]",
        r#"["Ü", "n", "a", "1,2"]"#,
    );
    gives(
        "[join([1, 2], '-'), replace('aba', 'a', 'xy'), slice('Zürich', 1, 3)]",
        r#"["1-2", "xybxy", "ür"]"#,
    );
    gives("split('a,,b', ',')", r#"["a", "", "b"]"#);
    gives(
        "[starts_with(<ab>, 'a'), ends_with('ab', 'a'), contains('abc', 'b')]",
        "[true, false, true]",
    );
    gives("[len('Zürich'), len([[1, 2]])]", "[6, 1]");
}

#[test]
fn functions_on_arrays() {
    gives(
        "[reverse([1, 2]), sort([10, 9]), flatten([[1], [], [2]])]",
        "[[2, 1], [9, 10], [1, 2]]",
    );
    gives(
        "[sort([<b>, null, <a>]), slice([<a>, <b>], 1)]",
        "[[null, <a>, <b>], [<b>]]",
    );
    gives("[contains([1, 2], 2), contains([], 2)]", "[true, false]");
    gives(
        "slice([1, 2], 1, 0)",
        "[0] expected a whole number from 1 to 2, found `0`",
    );
}

#[test]
fn functions_on_paths() {
    gives(
        "for p in [<a/N07.hgt.zip>] => [file_name(p), stem(p), extension(p)]",
        r#"[["N07.hgt.zip", "N07.hgt", "zip"]]"#,
    );
    gives(
        "[parent(<a/b>), parent(<a>), parent(</>), path('a>b')]",
        r#"[<a>, <.>, </>, path("a>b")]"#,
    );
    gives(
        "[with_extension(<a/b.hgt>, 'tif'), with_extension(<b.c>, '')]",
        "[<a/b.tif>, <b>]",
    );
}

#[test]
fn a_value_prints_as_text_that_gives_it_back() {
    let text = r#"[{Dataset: path("a> b"), "\n", reduce = Max}, {Source: <a>, void = -1e-9}, {Node: "", [null]}]"#;
    let value = evaluate(text).unwrap();
    assert_eq!(evaluate(&value.to_string()).unwrap(), value);
}

#[test]
fn variables_elements_and_fields_can_be_assigned_to() {
    let mut scope = scope();
    let before = evaluate("[{Source: <a>}, {Source: <b>, void = 1}]").unwrap();
    scope.define("all", ty("Source[]"), before.clone()).unwrap();
    scope
        .define("image", ty("Output"), evaluate("{Image: <a>}").unwrap())
        .unwrap();
    scope.declare("n", Type::Number).unwrap();
    let mut assign = |target, value: Value| {
        let done = Expression::parse(target).unwrap().assign(&mut scope, value);
        shown(done.map(|()| "done"))
    };
    assert_eq!(assign("all[n].offset", 1.into()), "[n] `n` has no value");
    assert_eq!(assign("n", "1".into()), "done");
    assert_eq!(assign("all[n].offset", "7".into()), "done");
    assert_eq!(assign("all[n].void", Value::NULL), "done");
    assert_eq!(
        assign("all[0].offset", Value::NULL),
        "[all[0].offset] expected `number`, found `null`"
    );
    assert_eq!(
        assign("image.tile", 2.into()),
        "[image.tile] the field `tile` is virtual, and can only be read"
    );
    for (target, culprit) in [
        ("n + 1", "n + 1"),
        ("[1][0]", "[1]"),
        ("Reduce.Max", "Reduce.Max"),
    ] {
        let expected = format!("[{culprit}] expected a variable, or an element or field of one");
        assert_eq!(assign(target, 1.into()), expected);
    }
    let after = evaluate("[{Source: <a>}, {Source: <b>, 7}]").unwrap();
    assert_eq!(scope.value("all"), Some(&after));
    assert_ne!(before, after);
}
