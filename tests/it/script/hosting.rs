//! What a host does with a script: reading it into Rust, overriding members, and complaining.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use terrapage::{
    ErrorKind::InvalidInput,
    config::{ClassType, Diagnostics, Function, Registry, Script, Type, Value},
    fs::Path,
};

use super::{
    brief, evaluate, gives,
    host::{self, Input, Output, Reduce},
    script, shown, ty,
};
use crate::support::assert_fails;

#[test]
fn each_object_is_made_by_the_configurator_of_its_own_class() {
    let script = script("all : Output[] = [{Dataset: <a>, reduce = Max}, {Image: <b>}];").unwrap();
    let (tile, reduce, path) = (256, Reduce::Max, Path::new("b").unwrap());
    let expected = [Output::Dataset { tile, reduce }, Output::Image { path }];
    assert_eq!(script.get::<Vec<Output>>("all").unwrap(), expected);
    assert_fails(
        script.get::<Vec<Input>>("all"),
        InvalidInput,
        "expected `Input`, found an object",
    );
}

#[test]
fn a_subclass_can_use_the_configurator_of_its_base() {
    let sub = ClassType::builder("Sub")
        .extends(ty("Source").as_class().unwrap())
        .configurator(|sub| Ok(sub.configure::<Input>()?.offset + 1.0));
    let fields = [("path", "a".into()), ("offset", 2.into())];
    let value = sub.build().unwrap().instantiate(fields).unwrap();
    assert_eq!(value.configure::<f64>().unwrap(), 3.0);
}

#[test]
fn a_subclass_can_build_on_a_base_that_makes_the_same_type() {
    let base = ty("Source").as_class().unwrap().clone();
    let sub = ClassType::builder("Sub").extends(&base);
    let delegate = base.clone();
    let sub = sub.configurator(move |sub| {
        let input = sub.configure_as::<Input>(&delegate)?;
        Ok(Input {
            offset: 7.0,
            ..input
        })
    });
    let value = sub.build().unwrap().instantiate([("path", "a".into())]);
    let input: Input = value.unwrap().to().unwrap();
    assert_eq!((input.path.as_str(), input.offset), ("a", 7.0));
    let other = evaluate("{Image: <a>}").unwrap();
    assert_fails(
        other.configure_as::<Input>(&base),
        InvalidInput,
        "expected `Source`",
    );
}

#[test]
fn a_hosts_function_replaces_a_built_in_one_but_not_its_own() {
    let mut registry = Registry::new();
    let pi = Function::new("pi", &[], Type::Number, |_| Ok(3.into()));
    registry.add_function(pi.clone()).unwrap();
    let script = Script::parse("a = pi();", &registry).unwrap();
    assert_eq!(shown(script.evaluate("a")), "3");
    assert_fails(registry.add_function(pi), InvalidInput, "exists already");
}

#[test]
fn a_host_cannot_bring_in_a_number_that_is_not_finite() {
    const REFUSAL: &str = "expected a finite number";
    for bad in [f64::NAN, f64::NEG_INFINITY] {
        let class = || ClassType::builder("Grid");
        assert_fails(
            class().optional("n", Type::Number, bad).build(),
            InvalidInput,
            REFUSAL,
        );
        assert_fails(
            super::scope().define("n", Type::Number, bad),
            InvalidInput,
            REFUSAL,
        );
        assert_fails(Value::array([bad.into()]), InvalidInput, REFUSAL);
        let grid = class().optional("n", Type::Number, 0);
        let grid = grid
            .virtual_field("v", Type::Number, move |_| Ok(bad.into()))
            .build()
            .unwrap();
        assert_fails(grid.instantiate([("n", bad.into())]), InvalidInput, REFUSAL);
        assert_fails(
            grid.instantiate([]).unwrap().field("v"),
            InvalidInput,
            REFUSAL,
        );
    }
}

#[test]
fn a_rust_object_goes_to_a_value_and_back() {
    let registry = host::registry();
    let (path, offset, void) = (Path::new("a").unwrap(), 2.5, None);
    let input = Input { path, offset, void };
    let value = registry.value_of(&input).unwrap();
    assert_eq!(value.to_string(), "{terrain.Source: <a>, offset = 2.5}");
    assert_eq!(value.to::<Input>().unwrap(), input);
    assert_eq!(registry.value_of(&Reduce::Min).unwrap().item(), Some("Min"));
    assert_fails(registry.value_of(&()), InvalidInput, "no registered type");
}

#[test]
fn a_number_is_never_rounded_or_wrapped_to_fit() {
    for bad in [-1.0, 256.0, 0.5, f64::NAN] {
        assert_fails(Value::from(bad).to::<u8>(), InvalidInput, "from 0 to 255");
    }
    assert!(Value::from(1e300).to::<f32>().is_err() && Value::from(1e19).to::<u64>().is_err());
    assert_eq!(Value::from(-32768).to::<i16>().unwrap(), i16::MIN);
}

#[test]
fn a_hosts_errors_point_to_where_the_values_were_written() {
    let text = "size = 100; sizes = [size, 64, 2 * 0.3];\n\
                all = for s in sizes => {Dataset: <a>, tile = s};";
    let errors = script(text).unwrap().get::<Vec<Output>>("all").unwrap_err();
    let expected = "[100] 100 is no power of two\n\
                    [2 * 0.3] expected a whole number from 0 to 4294967295, found `0.6`";
    assert_eq!(brief(&errors), expected);
}

#[test]
fn a_value_that_nobody_wrote_points_to_what_made_it() {
    let place = |value: Value| value.span().unwrap().text().to_owned();
    assert_eq!(
        place(evaluate("(tiles(<*>) + [<c>])[1]").unwrap()),
        "tiles(<*>)"
    );
    assert_eq!(
        place(evaluate("{Source: <a>}").unwrap().field("offset").unwrap()),
        "{Source: <a>}"
    );
    gives("tiles('*.hgt')", "[<a.hgt>, <b.hgt>]");
    gives("tiles(<x>)", "[<x>] this has no wildcard");
}

#[test]
fn a_member_is_evaluated_once_and_only_if_a_needed_one_names_it() {
    let (mut registry, calls) = (Registry::new(), Arc::new(AtomicUsize::new(0)));
    let counter = calls.clone();
    let count = move |_: &[Value]| Ok(counter.fetch_add(1, Relaxed).into());
    registry
        .add_function(Function::new("count", &[], Type::Number, count))
        .unwrap();
    let text = "a = true ? b + b : bad; b = count(); bad = 1 / 0; unused = count();";
    let script = Script::parse(text, &registry).unwrap();
    assert_eq!(calls.load(Relaxed), 0);
    assert_eq!(
        [script.get::<u8>("a").unwrap(), script.get("b").unwrap()],
        [0, 0]
    );
    assert_eq!(calls.load(Relaxed), 1);
    assert_eq!(
        brief(&script.evaluate_all().unwrap_err()),
        "[1 / 0] division by zero"
    );
    assert!(
        script
            .member("a")
            .unwrap()
            .references()
            .eq(["b", "b", "bad"])
    );
}

#[test]
fn a_failure_without_a_reason_is_still_a_failure() {
    let mut registry = Registry::new();
    let mute = Function::new("mute", &[], Type::Number, |_| Err(Diagnostics::new()));
    registry.add_function(mute).unwrap();
    let script = Script::parse("a = [1, mute()];", &registry).unwrap();
    assert_fails(script.evaluate("a"), InvalidInput, "no reason");
}

#[test]
fn the_host_can_state_the_types_of_its_members() {
    let parse =
        |text| Script::parse_expecting(text, &host::registry(), &[("reduce", ty("Reduce"))]);
    assert_eq!(
        parse("reduce = Min;")
            .unwrap()
            .get::<Reduce>("reduce")
            .unwrap(),
        Reduce::Min
    );
    let expected = "[bool] `reduce` must be of the type `Reduce`, not `bool`";
    assert_eq!(shown(parse("reduce : bool = true;")), expected);
    let missing = parse("reduse = 1;").unwrap().evaluate("reduce");
    assert_eq!(
        shown(missing),
        "[] input has no member `reduce` (did you mean `reduse`?)"
    );
}

const SETTINGS: &str = "name = 'a'; out = <b>; tile = 256; reduce = Reduce.Mean; none = [];\n\
                        area = tile * tile; result = {Dataset: out, name, tile, reduce};";

#[test]
fn a_set_value_is_plain_text_for_strings_and_paths_and_else_an_expression() {
    let mut script = script(SETTINGS).unwrap();
    assert_eq!(script.get::<u32>("area").unwrap(), 65536);
    script
        .set_from_arguments([
            "name=1 + \"x\"=y",
            "out=my maps/c.tpd",
            "tile = 2 ** 3",
            "reduce=Max",
        ])
        .unwrap();
    let expected = r#"{terrain.Dataset: <my maps/c.tpd>, note = "1 + \"x\"=y", tile = 8, reduce = terrain.Reduce.Max}"#;
    assert_eq!(shown(script.evaluate("result")), expected);
    assert_eq!(script.get::<u32>("area").unwrap(), 64);
    script.set_from_arguments(["out=<d>", "tile=100"]).unwrap();
    assert_eq!(shown(script.evaluate("out")), "<d>");
    assert_fails(script.get::<Output>("result"), InvalidInput, "--set:1:6");
}

#[test]
fn bad_settings_are_all_reported_and_change_nothing() {
    let mut script = script(SETTINGS).unwrap();
    let before = script.to_string();
    let errors =
        script.set_from_arguments(["name=b", "tiel=1", "tile", "tile=<a>", "out=", "none=[1]"]);
    let expected = "[tiel] input has no member `tiel` (did you mean `tile`?)\n\
                    [tile] expected `name=value`\n\
                    [<a>] expected `number`, found `path`\n\
                    [] expected a path\n\
                    [none] `none` has no type to be set to (state one, as in `none : path[] = [];`)";
    assert_eq!(brief(&errors.unwrap_err()), expected);
    assert_fails(
        script.set_from_arguments(["tile=1", "tile=area"]),
        InvalidInput,
        "tile -> area -> tile",
    );
    assert_eq!(script.to_string(), before);
}
