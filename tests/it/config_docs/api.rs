//! Snapshots of an API, and their differences.

use proptest::{collection::vec, prelude::*};
use terrapage::config::api::{ApiEntry, ApiName, ChangeKind};
use terrapage::config::{ClassBuilder, ClassType, EnumType, Function, Registry, Type};
use terrapage::stream::DataStream;
use terrapage::{ErrorKind, Result};

use super::{as_people_save, assert_printable, mutants, registry, seeded};
use crate::support::assert_fails;

const SNAPSHOT: &str = "\
Api @[stable] v2
{ io.(File.open).#1 @method : path, flags = größe, {1}
  { mode : Mode
  , share
  }
, io.File
}
";

fn entry(text: &str) -> ApiEntry {
    text.parse().unwrap()
}

#[test]
fn each_part_of_an_entry_is_read_and_printed() {
    let root = entry(SNAPSHOT);
    assert_eq!(root.to_string(), SNAPSHOT);
    assert_eq!(root.tags(), ["[stable]", "v2"]);
    let open = root.child(&"io.(File.open)-#1".parse().unwrap()).unwrap();
    assert!(open.name().prefix().eq(["io"]) && open.name().suffix().eq(["File", "open"]));
    assert_eq!(
        (open.name().ordinal(), open.value()),
        (1, Some("größe, {1}"))
    );
    assert_eq!(open.types(), ["path", "flags"]);
    let file = root.children()[1].name();
    assert!(file.prefix().eq([""; 0]) && file.full() == "io.File");
}

#[test]
fn a_comma_after_a_type_is_told_from_one_after_an_entry() {
    for (text, children) in [
        ("R{a:T,U}", 1),
        ("R{a:T,U=1\n}", 1),
        ("R{a:T,\nb}", 2),
        ("R{a:T\n,b}", 2),
        ("R{a:T,b:U}", 2),
        ("R{a:T,b@c}", 2),
        ("R{a:T,b.c,}", 2),
        ("R:T,\nU{}", 0),
    ] {
        assert_eq!(entry(text).children().len(), children, "{text}");
    }
}

#[test]
fn a_snapshot_reads_the_same_however_it_was_saved() {
    for file in as_people_save(SNAPSHOT) {
        assert_eq!(
            ApiEntry::read(DataStream::from_bytes(file)).unwrap(),
            entry(SNAPSHOT)
        );
    }
}

#[test]
fn a_mistake_is_named_with_its_place() {
    for (text, place, cause) in [
        ("", "1:1", "expected a name, found the end"),
        ("R {\n a,\n a }", "3:2", "`a` is here twice"),
        (
            "R { a = 1,\n b }",
            "2:2",
            "a value takes the rest of its line",
        ),
        ("R { a", "1:6", "expected `,` or `}`"),
        ("R @[x", "1:6", "expected `]`"),
        ("R : 3d", "1:5", "expected a type, found `3d`"),
        ("R.#4294967296", "1:4", "an ordinal"),
        ("R = \n", "1:3", "a value is one line"),
        ("R {} é", "1:6", "expected the end of the text"),
    ] {
        let read = ApiEntry::read(DataStream::from_bytes(text).with_name("api.txt"));
        let message = read.unwrap_err().to_string();
        let has_place = message.contains(&format!("api.txt:{place}\n"));
        assert!(has_place && message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn code_can_build_only_what_can_be_printed() {
    let plain = || entry("a");
    for built in [
        plain().with_tag("a b"),
        plain().with_type("a[]"),
        plain().with_value("1\n}"),
    ] {
        assert_fails(built, ErrorKind::InvalidInput, "");
    }
    let namesakes = entry("R { a.#1 }")
        .with_children([plain(), plain(), entry("a.#1")])
        .unwrap();
    assert_eq!(namesakes, entry("R { a.#1, a, a.#2, a.#3 }"));
}

#[test]
fn nesting_and_size_past_the_limits_are_refused() {
    let nested =
        |depth| (1..depth).try_fold(entry("a"), |inner, _| entry("a").with_children([inner]));
    let deepest = nested(ApiEntry::DEPTH_MAX).unwrap();
    assert_eq!(entry(&deepest.to_string()), deepest);
    assert_fails(
        nested(ApiEntry::DEPTH_MAX + 1),
        ErrorKind::TooLarge,
        "limit of 32",
    );
    for text in ["a{".repeat(100_000), "a".repeat(1025), " ".repeat(5 << 20)] {
        assert_fails(text.parse::<ApiEntry>(), ErrorKind::TooLarge, "limit of");
    }
}

#[test]
fn damaged_text_is_refused_or_survives_printing() {
    for bytes in mutants(SNAPSHOT.as_bytes(), 1000) {
        match ApiEntry::read(DataStream::from_bytes(bytes)) {
            Ok(tree) => {
                assert_eq!(entry(&tree.to_string()), tree);
                assert_printable(&entry(SNAPSHOT).diff(&tree).to_string());
            }
            Err(error) => assert_printable(&error.to_string()),
        }
    }
}

#[test]
fn a_diff_lists_the_breaking_changes_first() {
    let old = entry("R { A @x y { same, gone { inner }, size : number }, B.#1 }");
    let new =
        entry("R { C { c @required }, A @y x { same, more, size : string, must @required } }");
    let expected = "breaking: removed A.gone\n\
        breaking: changed A.size from `size : number` to `size : string`\n\
        breaking: added A.must @required\nbreaking: removed B-#1\nadded A.more\nadded C\n";
    assert_eq!(old.diff(&new).to_string(), expected);
    let (before, after) = (entry("R"), entry("S"));
    assert_eq!(before.diff(&after).changes()[0].kind(), ChangeKind::Changed);
}

#[test]
fn a_registry_is_described_in_full() {
    let text = ApiEntry::describe("Paint", &registry())
        .unwrap()
        .to_string();
    let types = "\
, paint.Blend @enum
  { Over = 0
  , Mix = 1
  }
, paint.Image @class : paint_Layer
  { file @required : path = field 1
  , blend @optional : paint_Blend = field 2, default paint.Blend.Over
  , masks @optional : array, paint_Layer = field 3, default null
  , area @virtual : number
  }
, paint.Layer @class abstract
  { blend @optional : paint_Blend = field 1, default paint.Blend.Over
  }
}
";
    let abs = "{ abs @function : number\n    { argument1 @required : number\n";
    assert!(text.starts_with(&format!("Paint\n{{ functions\n  {abs}")));
    assert!(text.contains(", short_names\n  { Blend = paint.Blend\n"));
    assert!(text.ends_with(types), "{text}");
}

#[test]
fn only_what_can_break_a_script_is_breaking() -> Result<()> {
    let describe = |class: ClassBuilder, items: &[&str]| {
        let mut registry = Registry::new();
        registry.add(&class.build()?)?;
        registry.add(&EnumType::new("Maß", items.iter().copied())?)?;
        ApiEntry::describe("R", &registry)
    };
    let with = |names: &[&str]| {
        let required = |class: ClassBuilder, name: &&str| class.required(name, Type::Number);
        names.iter().fold(ClassType::builder("Grid"), required)
    };
    let grid = || with(&["x", "y"]).optional("step", Type::Number, 1);
    let old = describe(grid(), &["A", "B"])?;
    for (class, items, is_breaking) in [
        (
            grid().optional("void", Type::Number, 0),
            &["A", "B"][..],
            false,
        ),
        (grid(), &["A", "B", "C"], false),
        (grid(), &["B", "A"], true),
        (
            with(&["x", "y"])
                .optional("void", Type::Number, 0)
                .optional("step", Type::Number, 1),
            &["A", "B"],
            true,
        ),
        (grid().required("z", Type::Number), &["A", "B"], true),
        (grid().abstract_class(), &["A", "B"], true),
        (with(&["x", "y"]), &["A", "B"], true),
        (
            with(&["y", "x"]).optional("step", Type::Number, 1),
            &["A", "B"],
            true,
        ),
        (
            with(&["x", "y"]).optional("step", Type::Number, 2),
            &["A", "B"],
            true,
        ),
    ] {
        let new = describe(class, items)?;
        let diff = old.diff(&new);
        assert!(
            !diff.is_empty() && diff.is_breaking() == is_breaking,
            "{diff}"
        );
    }
    Ok(())
}

#[test]
fn a_function_breaks_only_if_a_call_may_fail() -> Result<()> {
    let describe = |parameters: &[(&str, Type)], optional| {
        let mut registry = Registry::new();
        let function = Function::new("feet", parameters, Type::Number, |_| Ok(0.into()));
        registry.add_function(function.with_optional(optional))?;
        ApiEntry::describe("R", &registry)
    };
    let old = describe(&[("x", Type::Number)], 0)?;
    let two = [("x", Type::Number), ("y", Type::Number)];
    assert!(
        old.diff(&describe(&[("height", Type::Number)], 0)?)
            .is_empty()
    );
    assert_eq!(
        old.diff(&describe(&two, 1)?).to_string(),
        "added functions.feet.argument2 @optional : number\n"
    );
    assert!(old.diff(&describe(&two, 0)?).is_breaking());
    assert!(old.diff(&describe(&[("x", Type::Path)], 0)?).is_breaking());
    Ok(())
}

#[test]
fn a_second_type_of_a_short_name_is_breaking() -> Result<()> {
    let old = ApiEntry::describe("R", &registry())?;
    for (name, is_breaking) in [("scan.Image", true), ("Image", true), ("scan.Page", false)] {
        let mut registry = registry();
        registry.add(&ClassType::builder(name).build()?)?;
        let new = ApiEntry::describe("R", &registry)?;
        assert_eq!(old.diff(&new).is_breaking(), is_breaking, "{name}");
    }
    Ok(())
}

#[test]
fn an_optional_field_of_a_base_breaks_a_subclass_whose_fields_it_moves() -> Result<()> {
    let describe = |base: ClassBuilder, sub: ClassBuilder| {
        let (mut registry, base) = (Registry::new(), base.build()?);
        registry.add(&base)?;
        registry.add(&sub.extends(&base).build()?)?;
        ApiEntry::describe("R", &registry)
    };
    let base = || ClassType::builder("Base");
    let sub = || ClassType::builder("Sub").optional("own", Type::Number, 0);
    let more = |class: ClassBuilder| class.optional("new", Type::Number, 0);
    let old = describe(base(), sub())?;
    assert!(old.diff(&describe(more(base()), sub())?).is_breaking());
    assert!(!old.diff(&describe(base(), more(sub()))?).is_breaking());
    Ok(())
}

fn entries() -> impl Strategy<Value = ApiEntry> {
    let id = || "[ab_][b1]?";
    let name = (
        vec(id(), 0..3),
        vec(id(), 1..3),
        prop_oneof![Just(0), any::<u32>()],
    );
    let tags = vec("[ab]|\\[[ab]\\]", 0..3);
    let value = proptest::option::of("[a{},=@:é][ a{},=\t]{0,4}");
    let leaf = (name, tags, vec(id(), 0..3), value).prop_map(|(name, tags, types, value)| {
        let [prefix, suffix] =
            [&name.0, &name.1].map(|parts| Vec::from_iter(parts.iter().map(|part| &**part)));
        let mut entry = ApiEntry::new(ApiName::new(&prefix, &suffix).unwrap().with_ordinal(name.2));
        entry = tags
            .iter()
            .fold(entry, |entry, tag| entry.with_tag(tag).unwrap());
        entry = types
            .iter()
            .fold(entry, |entry, name| entry.with_type(name).unwrap());
        value
            .iter()
            .fold(entry, |entry, value| entry.with_value(value).unwrap())
    });
    leaf.prop_recursive(3, 20, 4, |inner| {
        (inner.clone(), vec(inner, 0..4))
            .prop_map(|(parent, children)| parent.with_children(children).unwrap())
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_printed_tree_parses_to_itself(tree in entries()) {
        let parsed: ApiEntry = tree.to_string().parse()?;
        prop_assert!(tree.diff(&parsed).is_empty());
        prop_assert_eq!(parsed, tree);
    }

    #[test]
    fn what_one_direction_adds_the_other_removes(old in entries(), more in vec(entries(), 1..3)) {
        let new = old.clone().with_children(more.clone())?;
        for (diff, kind) in [(old.diff(&new), ChangeKind::Added), (new.diff(&old), ChangeKind::Removed)] {
            prop_assert!(diff.changes().iter().map(|change| change.kind()).eq(vec![kind; more.len()]));
        }
    }
}
