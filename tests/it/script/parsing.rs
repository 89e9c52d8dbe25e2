//! Text to trees, and what can be asked of a tree.

use terrapage::config::{Expression, Type};

use super::{scope, script, shown};

/// `input` prints as `expected`, or has those errors. What has a `;` is a script.
#[track_caller]
fn check(input: &str, expected: &str) {
    let found = match input.contains(';') {
        true => shown(script(input)),
        false => shown(Expression::parse(input)),
    };
    assert_eq!(found.trim_end(), expected, "for {input}");
}

#[test]
fn numbers_have_the_usual_spellings() {
    check(
        "[08, .5, 1.50, 1E+3, 2e-9, 65_536, 0xfE+1]",
        "[8, 0.5, 1.5, 1000, 2e-9, 65536, 254 + 1]",
    );
    check("1e999", "[1e999] this number is too large");
    for bad in ["30m", "1.2.3", "0x", "1e"] {
        let help = "numbers look like 1201, 0.5, 1e-3, 65_536 or 0xFF";
        check(bad, &format!("[{bad}] this is no number ({help})"));
    }
}

#[test]
fn only_double_quotes_have_escapes() {
    check(r#""a\"\\\n\u{20AC}\u{1b}""#, r#""a\"\\\n€\u{1b}""#);
    check(r#"'C:\new\"'"#, r#""C:\\new\\\"""#);
    check("'// no comment'", r#""// no comment""#);
    check(
        "\"a\nb\"",
        "[\"a] this string has no closing quote on its line",
    );
}

#[test]
fn an_angle_bracket_opens_a_path_only_where_a_value_may_start() {
    check("a<b==c>d", "a < b == c > d");
    check("<a>==<b>", "<a> == <b>");
    check(
        r"[< C:\My Maps\ >,<//nas/it's>,<https://h/a?b=c>]",
        r"[<C:\My Maps\>, <//nas/it's>, <https://h/a?b=c>]",
    );
    check(
        "<a.hgt",
        "[<a.hgt] this path has no closing `>` on its line",
    );
    check(
        r#"<"C:\a">"#,
        r#"[<"C:\a">] a path in angle brackets needs no quotes"#,
    );
}

#[test]
fn root_is_an_operator_only_after_a_value() {
    check("root root root.root", "root root root.root");
    check(
        "root = 8; side = root root 3;",
        "root = 8;\nside = root root 3;",
    );
}

#[test]
fn comments_and_blanks_are_skipped() {
    check("1 /* a\n * b */ + // c\r 2\u{a0}// d", "1 + 2");
    check("1 /*/ 2", "[/*/ 2] this comment has no closing `*/`");
    check(
        "# a",
        "[#] unexpected character `#` (a comment starts with `//`)",
    );
    check("“a”", "[“] unexpected character `“` (use straight quotes)");
    check("a\u{200b}", "[\u{200b}] unexpected character `\\u{200b}`");
}

#[test]
fn lists_may_end_in_a_comma() {
    check(
        "f([1,],{a.B:1,c:2,d=3,},{E},{F:})",
        "f([1], {a.B: 1, c = 2, d = 3}, {E}, {F})",
    );
    check("[1 2]", "[2] expected `,` or `]`, found a number");
    check("f(,)", "[,] expected a value, found `,`");
    check("(1", "[] expected `)`, found the end");
    check("", "[] expected a value, found the end");
    let help = "an object looks like `{Class: value, field = value}`";
    check(
        "{a = 1}",
        &format!("[=] expected `:` or `}}`, found `=` ({help})"),
    );
}

#[test]
fn only_needed_parentheses_are_printed() {
    check("((a-(b-c))-(d*e))", "a - (b - c) - d * e");
    check("(a**b)**-(c**d)", "(a ** b) ** -(c ** d)");
    check(
        "(a?b:c)?(d):(for x in y=>z)",
        "(a ? b : c) ? d : for x in y => z",
    );
    check(
        "(for a in b,c in(d)if(e)=>f)[0]",
        "(for a in b, c in d if e => f)[0]",
    );
}

#[test]
fn habits_from_other_languages_get_a_hint() {
    let help = "write a path in angle brackets, as <./a.hgt>";
    check("./b", &format!("[.] expected a value, found `.` ({help})"));
    let help = "write `for x in array => value`, in parentheses after an operator";
    check(
        "[x for x in y]",
        &format!("[for] expected `,` or `]`, found `for` ({help})"),
    );
    check(
        "a and b",
        "[and] expected an operator or the end, found `and` (did you mean `&&`?)",
    );
}

#[test]
fn members_may_state_their_types() {
    check(
        "a:number[][]=[];;höhe:terrain.Reduce=Max;",
        "a : number[][] = [];\nhöhe : terrain.Reduce = Max;",
    );
}

#[test]
fn parsing_goes_on_at_the_next_member() {
    check(
        "a = 1\nb = [2;\nc = <x;\nd = 0; in = 3; e = {Source:\n  path = ?,\n  offset = 1};\nf = 1 2; g = 4",
        "[] expected `;` after the value\n\
         [;] expected `,` or `]`, found `;`\n\
         [<x;] this path has no closing `>` on its line\n\
         [in] expected a member's name, found `in`\n\
         [?] expected a value, found `?`\n\
         [2] expected an operator or `;`, found a number\n\
         [] expected `;` after the value",
    );
}

#[test]
fn the_nodes_at_a_range_come_from_the_outside_in() {
    let tree = Expression::parse("1 + f(abc, 4)").unwrap();
    let at = |range| format!("{:?}", tree.find_at(range));
    assert_eq!(at(7..7), "[1 + f(abc, 4), f(abc, 4), abc]");
    assert_eq!(at(0..4), "[1 + f(abc, 4), 1]");
    assert_eq!(at(8..12), "[1 + f(abc, 4), f(abc, 4), abc, 4]");
    assert_eq!(at(13..20), "[]");
    let script = script("a = 1; b = -a;").unwrap();
    assert_eq!(format!("{:?}", script.find_at(12..13)), "[-a, a]");
}

#[test]
fn a_node_tells_its_form() {
    let tree = Expression::parse("[null, f(), a.b.c, f().b]").unwrap();
    let nodes = tree.children();
    let forms: Vec<_> = nodes
        .iter()
        .map(|n| (n.is_null(), n.is_call(), n.qualified_name()))
        .collect();
    let name = Some(vec!["a", "b", "c"]);
    assert_eq!(
        forms,
        [
            (true, false, None),
            (false, true, None),
            (false, false, name),
            (false, false, None)
        ]
    );
}

#[test]
fn references_leave_out_what_a_for_each_binds() {
    let mut scope = scope();
    for name in ["a", "b", "c", "d", "len"] {
        scope.declare(name, Type::Number).unwrap();
    }
    let tree = Expression::parse("[for b in b, c in a if c => len(c.d), a, Reduce.Max]").unwrap();
    assert_eq!(tree.references(&scope), ["b", "a"]);
}
