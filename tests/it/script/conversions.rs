//! The seventeen rules of conversion, and the pairs of types that have none.

use terrapage::config::{Convertible, Convertible::*, Expression, Value};

use super::{evaluate, scope, shown, ty};

/// Converts a variable, so that nothing is folded, and checks that `Value::convert` agrees.
#[track_caller]
fn rule(from: &str, to: &str, convertible: Convertible, cases: &[(&str, &str)]) {
    let (from, to) = (ty(from), ty(to));
    assert_eq!(from.convertible_to(&to), convertible);
    for (text, expected) in cases {
        let (mut scope, value) = (scope(), evaluate(text).unwrap());
        assert!(value.is_of(&from));
        scope.define("x", &from, value.clone()).unwrap();
        let converted = Expression::parse("x").unwrap().evaluate(&scope, Some(&to));
        assert_eq!(shown(converted), *expected);
        assert_eq!(shown(value.convert(&to).map_err(Into::into)), *expected);
    }
}

#[test]
fn an_array_converts_if_its_elements_do() {
    rule(
        "number[][]",
        "string[][]",
        Always,
        &[("[[1], []]", r#"[["1"], []]"#)],
    );
    let failure = r#"['x'] expected `number`, found `"x"`"#;
    rule(
        "string[]",
        "number[]",
        Sometimes,
        &[("['1']", "[1]"), ("['1', 'x']", failure)],
    );
    rule("path[]", "number[]", Never, &[]);
}

#[test]
fn an_array_or_an_object_is_true_unless_null() {
    rule(
        "number[]",
        "bool",
        Always,
        &[("[]", "true"), ("null", "false")],
    );
    rule(
        "Source",
        "bool",
        Always,
        &[("{Source: <a>}", "true"), ("null", "false")],
    );
}

#[test]
fn an_array_becomes_its_elements_with_commas() {
    rule(
        "number[][]",
        "string",
        Always,
        &[("[[1, 2.5], [3]]", r#""1,2.5,3""#)],
    );
    let failure = "[{Source: <a>}] expected `string`, found an object of `Source`";
    rule(
        "Source[]",
        "string",
        Sometimes,
        &[("[]", r#""""#), ("[{Source: <a>}]", failure)],
    );
}

#[test]
fn a_bool_becomes_one_or_zero() {
    rule("bool", "number", Always, &[("true", "1"), ("false", "0")]);
}

#[test]
fn a_bool_becomes_its_word() {
    rule(
        "bool",
        "string",
        Always,
        &[("true", r#""true""#), ("false", r#""false""#)],
    );
}

#[test]
fn an_item_becomes_its_ordinal() {
    rule(
        "Reduce",
        "number",
        Always,
        &[("Reduce.Mean", "0"), ("Reduce.Max", "2")],
    );
}

#[test]
fn an_item_becomes_its_name() {
    rule("Reduce", "string", Always, &[("Reduce.Min", r#""Min""#)]);
}

#[test]
fn a_number_is_true_unless_zero() {
    rule(
        "number",
        "bool",
        Always,
        &[("0", "false"), ("-0", "false"), ("-0.1", "true")],
    );
}

#[test]
fn a_number_becomes_the_item_of_that_ordinal() {
    rule(
        "number",
        "Reduce",
        Sometimes,
        &[("2", "terrain.Reduce.Max")],
    );
    for bad in ["3", "-1", "0.5"] {
        let help = "(expected one of `Mean`, `Min`, `Max`)";
        let failure = format!("[{bad}] expected an item of `Reduce`, found `{bad}` {help}");
        rule("number", "Reduce", Sometimes, &[(bad, &failure)]);
    }
}

#[test]
fn a_number_becomes_digits_that_give_it_back() {
    rule(
        "number",
        "string",
        Always,
        &[("123.45", r#""123.45""#), ("1e300", r#""1e300""#)],
    );
    let mut random = fastrand::Rng::with_seed(1);
    let numbers = std::iter::repeat_with(|| f64::from_bits(random.u64(..)));
    for number in numbers.filter(|number| number.is_finite()).take(500) {
        let text = Value::from(number).convert(&terrapage::config::Type::String);
        assert_eq!(text.unwrap().as_str().unwrap().parse(), Ok(number));
    }
}

#[test]
fn a_path_is_true_if_its_file_or_directory_exists() {
    assert_eq!(ty("path").convertible_to(&ty("bool")), Always);
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file"), "").unwrap();
    let scope = terrapage::config::Scope::new(&Default::default());
    for (end, exists) in [
        ("/file", true),
        ("/file/", false),
        ("/", true),
        ("", false),
        ("/no", false),
    ] {
        let path = Expression::parse(&*format!("<{}{end}>", folder.path().display())).unwrap();
        let found = path.evaluate(&scope, Some(&ty("bool")));
        assert_eq!(shown(found), exists.to_string(), "for {end:?}");
    }
}

#[test]
fn a_path_becomes_its_text() {
    rule(
        "path",
        "string",
        Always,
        &[(r"<C:\a\b.hgt>", r#""c:/a/b.hgt""#)],
    );
}

#[test]
fn a_string_is_true_unless_blank() {
    let cases = [
        ("null", "false"),
        ("''", "false"),
        (r#"" \t""#, "false"),
        ("'false'", "true"),
    ];
    rule("string", "bool", Always, &cases);
}

#[test]
fn a_string_becomes_the_item_that_it_names() {
    let failure = r#"['max'] expected an item of `Reduce`, found `"max"` (did you mean `Max`?)"#;
    rule(
        "string",
        "Reduce",
        Sometimes,
        &[("'Max'", "terrain.Reduce.Max"), ("'max'", failure)],
    );
}

#[test]
fn a_string_becomes_the_number_that_it_spells() {
    let cases = [
        ("' -1.5e2 '", "-150"),
        ("'1,5'", r#"['1,5'] expected `number`, found `"1,5"`"#),
        ("'inf'", r#"['inf'] expected `number`, found `"inf"`"#),
        ("null", "[null] expected `number`, found `null`"),
    ];
    rule("string", "number", Sometimes, &cases);
}

#[test]
fn a_string_becomes_the_path_that_it_spells() {
    let cases = [(r"'a\b'", "<a/b>"), ("''", "[''] the path or URL is empty")];
    rule("string", "path", Sometimes, &cases);
}

#[test]
fn what_is_assignable_converts_to_itself() {
    let image = "{terrain.Image: <a>}";
    for to in ["Image", "Output", "object"] {
        rule("Image", to, Always, &[(image, image), ("null", "null")]);
    }
    let simple = [
        ("bool", "true"),
        ("number", "1"),
        ("string", r#""a""#),
        ("path", "<a>"),
    ];
    for (name, text) in simple.into_iter().chain([("Reduce", "terrain.Reduce.Min")]) {
        rule(name, name, Always, &[(text, text)]);
    }
}

#[test]
fn no_other_pair_converts() {
    let rows = [
        ("number[]", "[1]", "xx....x"),
        ("bool", "true", ".x..x.x"),
        ("Source", "{Source: <a>}", ".xx...."),
        ("Reduce", "Reduce.Min", "...xx.x"),
        ("number", "1", ".x.xx.x"),
        ("path", "<a>", ".x...xx"),
        ("string", "'a'", ".x.xxxx"),
    ];
    for (from, text, marks) in rows {
        for ((to, ..), mark) in rows.into_iter().zip(marks.chars()) {
            let is_refused = ty(from).convertible_to(&ty(to)) == Never;
            assert_eq!(is_refused, mark == '.', "from {from} to {to}");
            assert!(!is_refused || evaluate(text).unwrap().convert(&ty(to)).is_err());
        }
    }
    rule("Output", "Image", Never, &[]);
}
