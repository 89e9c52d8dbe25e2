//! Random trees print and parse back, and no damage to a script does more than give errors.

use proptest::{
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};
use terrapage::config::{Expression, Value};

use super::{any_input, host};

const BINARY: &str = "|| && | ^ & == != < <= > >= << >> + - * / % ** root";

fn leaf() -> impl Strategy<Value = String> {
    let words = "a root true null 0 2 'x' <./a> <C:\\b> Reduce.Max [] {Source:<a>}";
    prop_oneof![
        4 => select(Vec::from_iter(words.split(' '))).prop_map(String::from),
        1 => proptest::num::f64::POSITIVE.prop_map(|number| format!("{number:e}")),
        1 => any::<String>().prop_map(|text| Value::from(text).to_string()),
    ]
}

/// The text of a tree with parentheses around every part, so that any shape can come about.
fn tree() -> impl Strategy<Value = String> {
    let forms = [
        "-A",
        "+A",
        "!A",
        "~A",
        "A ? B : C",
        "[A, B]",
        "A[B]",
        "A.void",
        "len(A)",
        "slice(A, B)",
        "{Source: A, offset = B}",
        "for a in A => B",
        "for a in A, root in B if C => a",
    ];
    let binary = BINARY.split(' ').map(|symbol| format!("A {symbol} B"));
    let forms = Vec::from_iter(forms.map(String::from).into_iter().chain(binary));
    leaf().prop_recursive(5, 40, 3, move |part| {
        (select(forms.clone()), [part.clone(), part.clone(), part]).prop_map(|(form, parts)| {
            let filled = |c: char| match "ABC".find(c) {
                Some(at) => format!("({})", parts[at]),
                None => c.to_string(),
            };
            form.chars().map(filled).collect()
        })
    })
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(9),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_tree_prints_as_text_that_parses_to_the_same_tree(text in tree()) {
        let tree = Expression::parse(&*text).unwrap();
        prop_assert_eq!(Expression::parse(&*tree.to_string()).unwrap(), tree);
        any_input::expression(&host::registry(), &text);
    }
}

#[test]
fn a_damaged_script_gives_values_or_errors() {
    let (registry, sample) = (host::registry(), any_input::SAMPLE.as_bytes());
    super::script(any_input::SAMPLE)
        .unwrap()
        .evaluate_all()
        .unwrap();
    let mut random = fastrand::Rng::with_seed(9);
    for _ in 0..600 {
        let (mut bytes, at) = (sample.to_vec(), random.usize(..sample.len()));
        match random.u8(..4) {
            0 => bytes.truncate(at),
            1 => bytes[at] = random.u8(..),
            2 => bytes[at] = sample[random.usize(..sample.len())],
            _ => drop(bytes.drain(at..sample.len().min(at + random.usize(..20)))),
        }
        any_input::script(&registry, &bytes);
    }
}
