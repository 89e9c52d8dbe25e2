//! Scripts at the limits work, and those past them are refused, on the stack of a spawned thread.

use terrapage::{
    ErrorKind::{InvalidInput, TooLarge},
    config::{ClassType, Expression, Type, Value, limits::*},
};

use super::{evaluate, scope, script};
use crate::support::assert_fails;

fn on_a_small_stack(work: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    thread.spawn(work).unwrap().join().unwrap();
}

/// What comes before, within and after each form that can be repeated.
const NESTINGS: [(&str, &str, &str); 14] = [
    ("(", "1", ")"),
    ("", "1", " + 1"),
    ("1 ** ", "1", ""),
    ("-", "1", ""),
    ("!", "1", ""),
    ("1 ? 1 : ", "1", ""),
    ("abs(", "1", ")"),
    ("trim(abs(", "1", "))"),
    ("[0][", "0", "]"),
    ("[", "0", "][0]"),
    ("{Source: <a>, ", "1", "}.offset"),
    ("for x in ", "[1]", " => x"),
    ("sum(for x in [1] => ", "x", ")"),
    ("", "{Node: '', []}", " && 1"),
];

fn nested((before, within, after): (&str, &str, &str), count: usize) -> String {
    [&before.repeat(count), within, &after.repeat(count)].concat()
}

#[test]
fn the_deepest_expression_of_each_form_survives_every_pass() {
    on_a_small_stack(|| {
        for form in NESTINGS {
            let counts = Vec::from_iter(1..=NESTING_MAX + 1);
            let count = counts.partition_point(|n| Expression::parse(&*nested(form, *n)).is_ok());
            assert!(
                (NESTING_MAX / 2 - 1..=NESTING_MAX).contains(&count),
                "{form:?}"
            );
            let tree = Expression::parse(&*nested(form, count)).unwrap();
            assert_eq!(
                Expression::parse(&*format!("{tree:?}")).unwrap(),
                tree.clone()
            );
            assert!(
                !tree.find_at(0..usize::MAX).is_empty() && tree.references(&scope()).is_empty()
            );
            tree.evaluate(&scope(), None).unwrap();
            let script = script(&format!("a = {tree};")).unwrap();
            assert!(script.members()[0].clone().to_string().starts_with("a = "));
        }
    });
}

#[test]
fn a_hundred_thousand_levels_are_refused() {
    on_a_small_stack(|| {
        let open = [
            ("[", "", ""),
            ("(", "", ""),
            ("{A:", "", ""),
            ("", "a", ".a"),
            ("-", "1", ""),
        ];
        for form in open.into_iter().chain([("", "1", "+1")]) {
            let text = format!("a = {};", nested(form, 100_000));
            assert_fails(script(&text), TooLarge, "more than 128 levels");
        }
        let loops = format!("for {}x in a => 1", "x in a, ".repeat(1000));
        assert_fails(evaluate(&loops), TooLarge, "more than 128 levels");
        assert_fails(
            script(&nested(("", "a : bool", "[]"), 1000)),
            TooLarge,
            "32 deep",
        );
    });
}

/// Members `m0` to `m{last}`, each but the first of which is `next` with `@` for the one before.
fn chain(first: &str, next: &str, last: usize) -> String {
    let member = |n| format!("m{n} = {};\n", next.replace('@', &format!("m{}", n - 1)));
    (1..=last).rev().map(member).collect::<String>() + &format!("m0 = {first};")
}

#[test]
fn chains_and_cycles_of_members_take_no_stack() {
    on_a_small_stack(|| {
        let last = REFERENCE_CHAIN_MAX - 1;
        let longest = script(&chain("0", "@ + 1", last)).unwrap();
        assert_eq!(longest.get::<usize>(&format!("m{last}")).unwrap(), last);
        assert_fails(
            script(&chain("0", "@", last + 1)),
            TooLarge,
            "a chain of more than",
        );
        assert_fails(
            script(&chain("m5000", "@", 5000)),
            InvalidInput,
            "m4993 -> ... -> m5000",
        );
    });
}

#[test]
fn values_cannot_grow_deep() {
    on_a_small_stack(|| {
        let deepest = script(&chain("1", "[@]", VALUE_DEPTH_MAX)).unwrap();
        let deepest = deepest.evaluate("m32").unwrap();
        assert_eq!(evaluate(&format!("{deepest:?}")).unwrap(), deepest);
        assert_fails(Value::array([deepest]), TooLarge, "32 deep");
        assert_fails(script(&chain("1", "[@]", 1000)), TooLarge, "32 deep");
        let tree = script(&chain("null", "{Node: '', [@]}", 1000)).unwrap();
        assert_fails(tree.evaluate("m1000"), TooLarge, "32 deep");
    });
}

#[test]
fn values_cannot_grow_exponentially() {
    let wide = format!("[{}]", "@, ".repeat(100));
    let growths = [
        ("'ab'", "@ + @", 100),
        ("[[range(100)]]", "@ + @", 100),
        ("1", &wide, 20),
        ("'aaaa'", "replace(@, 'a', @)", 100),
        ("'aaaa'", "join(range(1000), @)", 100),
        ("null", "{Node: '', [@, @, @, @, @, @]}", 15),
    ];
    for (first, next, last) in growths {
        let script = script(&chain(first, next, last))
            .unwrap()
            .with_steps_max(u64::MAX);
        assert_fails(
            script.evaluate(&format!("m{last}")),
            TooLarge,
            "larger than 64 MiB",
        );
    }
    assert_fails(evaluate("range(1e300)"), TooLarge, "larger than 64 MiB");
}

#[test]
fn runaway_loops_run_out_of_steps() {
    let text = "r = range(1000); all = for a in r, b in r, c in r, d in r if false => 1;";
    let spinning = script(text).unwrap().with_steps_max(50_000);
    assert_fails(spinning.evaluate("all"), TooLarge, "more than 50000 steps");
    let text = chain("'abcdefgh'", "@ + @", 17) + "all = for a in range(1000) => len(m17 + a);";
    assert_fails(
        script(&text).unwrap().evaluate("all"),
        TooLarge,
        "more than 5000000 steps",
    );
}

#[test]
fn work_on_a_large_value_is_charged_by_its_size() {
    for work in [
        "r == r",
        "sum(r)",
        "len(r + r)",
        "len(string(r))",
        "contains(r, -1)",
    ] {
        let text = format!("r = range(1000); all = for a in range(100) => {work};");
        let script = script(&text).unwrap().with_steps_max(20_000);
        assert_fails(script.evaluate("all"), TooLarge, "steps");
    }
    let cheap = script("r = range(1000); all = for a in r => r ? r[len(r) - 1] : 0;").unwrap();
    cheap.with_steps_max(20_000).evaluate("all").unwrap();
}

#[test]
fn a_call_whose_result_is_too_large_is_charged() {
    let members = (0..4).map(|n| format!("m{n} = join(range(1000), glue);"));
    let text = format!(
        "glue = join(range(30000), ''); {}",
        String::from_iter(members)
    );
    let script = script(&text).unwrap();
    assert_fails(script.evaluate("m0"), TooLarge, "larger than 64 MiB");
    assert!(script.evaluate("m1").is_err() && script.evaluate("m2").is_err());
    assert_fails(script.evaluate("m3"), TooLarge, "steps");
}

#[test]
fn a_member_in_a_branch_that_is_not_taken_is_charged_but_cannot_fail_it() {
    let run = |other: &str| {
        let script = script(&format!("a = true ? 1 : b; b = {other};")).unwrap();
        script.with_steps_max(100).get::<u8>("a")
    };
    assert_eq!(run("1 / 0").unwrap(), 1);
    assert_fails(run("sum(range(1000))"), TooLarge, "steps");
}

#[test]
fn types_built_in_code_cannot_grow_deep() {
    on_a_small_stack(|| {
        let nested = |rank| (0..rank).fold(Type::Number, |ty, _| ty.array());
        scope().declare("a", nested(VALUE_DEPTH_MAX)).unwrap();
        assert_fails(scope().declare("a", nested(100_000)), TooLarge, "32 deep");
        let class = || ClassType::builder("A");
        assert_fails(
            class().required("a", nested(100_000)).build(),
            TooLarge,
            "32 deep",
        );
        let extended = |base: ClassType, _| class().extends(&base).build().unwrap();
        let deepest = (1..CLASS_DEPTH_MAX).fold(class().build().unwrap(), extended);
        assert_fails(class().extends(&deepest).build(), TooLarge, "128 deep");
        assert_fails(
            class().required("a", &deepest).build(),
            TooLarge,
            "128 deep",
        );
    });
}

#[test]
fn long_texts_and_names_are_refused() {
    assert_fails(
        script(&" ".repeat(SOURCE_LEN_MAX + 1)),
        TooLarge,
        "at most 4 MiB",
    );
    assert_fails(
        evaluate(&"a".repeat(NAME_LEN_MAX + 1)),
        TooLarge,
        "at most 256 bytes",
    );
}

#[test]
fn only_the_first_of_very_many_errors_are_worked_out() {
    for member in [
        "m@ = n@;",
        "m@ = ;",
        "m = 1;",
        "m@ = m@;",
        "m@ : numbr = 1;",
        "m@ = 1 / 0;",
    ] {
        let text = String::from_iter((0..2000).map(|n| member.replace('@', &n.to_string())));
        let errors = script(&text)
            .and_then(|all| all.evaluate_all())
            .unwrap_err();
        assert!(errors.iter().count() == DIAGNOSTICS_MAX && errors.has_more());
    }
}
