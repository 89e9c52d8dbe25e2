//! Classes, enums and the registry.

use terrapage::{
    ErrorKind::InvalidInput,
    config::{ClassType, EnumType, Expression, FieldKind::*, Registry, Type, Value},
};

use super::{evaluate, host, scope, ty};
use crate::support::assert_fails;

fn class(name: &str) -> ClassType {
    ty(name).as_class().unwrap().clone()
}

#[test]
fn fields_are_required_then_optional_then_virtual_with_the_inherited_first() {
    let sub = ClassType::builder("Sub")
        .extends(&class("Output"))
        .virtual_field("v", Type::Bool, |_| Ok(true.into()))
        .optional("o", Type::Number, "5")
        .required("r", Type::Number)
        .build()
        .unwrap();
    let fields: Vec<_> = sub.fields().iter().map(|f| (f.name(), f.kind())).collect();
    let stored = [
        ("path", Required),
        ("r", Required),
        ("note", Optional),
        ("o", Optional),
    ];
    assert_eq!(
        fields,
        [&stored[..], &[("tile", Virtual), ("v", Virtual)]].concat()
    );
    assert_eq!(sub.stored_fields().len(), 4);
    assert_eq!(sub.field("o").unwrap().default_value(), Some(&5.into()));
    assert_eq!(sub.field("note").unwrap().owner(), "terrain.Output");
    assert_eq!(class("Dataset").fields_of(Virtual).count(), 0);
}

#[test]
fn a_bad_declaration_is_refused() {
    let sub = || ClassType::builder("Sub").extends(&class("Output"));
    assert_fails(
        sub().required("note", Type::String).build(),
        InvalidInput,
        "of this name already",
    );
    assert_fails(
        sub().required("tile", Type::Path).build(),
        InvalidInput,
        "overrides a `number`",
    );
    assert_fails(
        sub().optional("n", Type::Number, "x").build(),
        InvalidInput,
        "Sub.n: expected",
    );
    assert_fails(
        sub().required("for", Type::Bool).build(),
        InvalidInput,
        "is no name",
    );
    assert_fails(
        ClassType::builder("a..B").build(),
        InvalidInput,
        "is no name",
    );
    assert_fails(EnumType::new("E", ["A", "A"]), InvalidInput, "no two");
    assert_fails(EnumType::new("E", []), InvalidInput, "at least one");
    assert_fails(
        host::registry().add(ty("Source")),
        InvalidInput,
        "exists already",
    );
    assert_fails(
        host::registry().add(Type::Number),
        InvalidInput,
        "only enums and classes",
    );
}

#[test]
fn an_object_needs_a_concrete_class_and_its_required_fields() {
    assert_fails(
        class("Output").instantiate([]),
        InvalidInput,
        "`Output` is abstract",
    );
    assert_fails(
        class("Image").instantiate([]),
        InvalidInput,
        "needs its field `path : path`",
    );
    let image = class("Image").instantiate([("path", "a".into())]).unwrap();
    assert_eq!(image, evaluate("{Image: <a>}").unwrap());
}

#[test]
fn subclasses_and_their_arrays_are_assignable_to_the_base() {
    let fits = |from, to| ty(from).is_assignable_to(&ty(to));
    assert!(fits("Image", "Output") && fits("Image[][]", "object[][]"));
    assert!(!fits("Output", "Image") && !fits("Image", "Dataset") && !fits("Image[]", "object"));
    assert!(!fits("Reduce", "object") && !fits("number", "string"));
    assert!(ty("Image").is_assignable_to(&Type::lazy("terrain.Output")));
}

#[test]
fn every_type_has_a_default_that_is_of_it() {
    let names = [
        "bool", "number", "string", "path", "Reduce", "path[]", "Source",
    ];
    let defaults = names.map(|name| ty(name).default_value());
    assert_eq!(
        format!("{defaults:?}"),
        r#"[false, 0, "", null, terrain.Reduce.Mean, [], null]"#
    );
    assert!(
        names
            .iter()
            .zip(&defaults)
            .all(|(name, value)| value.is_of(&ty(name)))
    );
    assert_eq!(
        names.map(|name| ty(name).can_be_null()),
        [false, false, true, true, false, true, true]
    );
    assert_eq!(
        names.map(|name| ty(name).is_simple()),
        [true, true, true, true, false, false, false]
    );
}

#[test]
fn a_short_name_is_told_apart_by_module_or_base() {
    let mut registry = host::registry();
    let other = ClassType::builder("ui.paint.Image").build().unwrap();
    registry.add(&other).unwrap();
    let (output, other) = (class("Output"), other.ty());
    assert_fails(
        registry.find("Image"),
        InvalidInput,
        "`terrain.Image` or `ui.paint.Image`",
    );
    assert_eq!(registry.find("paint.Image"), Ok(other.clone()));
    assert_eq!(
        registry.find_among("Image", &["ui.paint"], None),
        Ok(other.clone())
    );
    assert_eq!(
        registry.find_among("Image", &[], Some(&output)),
        Ok(ty("Image"))
    );
    assert_eq!(
        registry.short_name(&other.array(), &[], None),
        "paint.Image[]"
    );
    assert_eq!(
        registry.short_name(&ty("Image"), &[], Some(&output)),
        "Image"
    );
    assert_eq!(registry.find("paint.Image[]"), Ok(other.array()));
    assert_eq!(other.module(), Some("ui.paint"));
    assert_eq!(registry.get("terrain.Image[]"), Some(ty("Image[]")));
    assert!(registry.get("Source").is_none() && registry.find("mage").is_err());
    assert!(host::registry().get("ui.paint.Image").is_none());
}

#[test]
fn a_lazy_type_need_only_exist_when_it_is_used() {
    let mut registry = Registry::new();
    let outer = ClassType::builder("Outer").required("inner", Type::lazy("Inner").array());
    registry.add(&outer.build().unwrap()).unwrap();
    assert_fails(
        registry.validate(),
        InvalidInput,
        "Outer: there is no type `Inner`",
    );
    registry
        .add(&EnumType::new("Inner", ["A"]).unwrap())
        .unwrap();
    registry.validate().unwrap();
    let script = terrapage::config::Script::parse("a = {Outer: [A]};", &registry).unwrap();
    assert_eq!(
        script.evaluate("a").unwrap().to_string(),
        "{Outer: [Inner.A]}"
    );
}

#[test]
fn the_registry_finds_subclasses_and_usages() {
    let (registry, output) = (host::registry(), class("Output"));
    let subclasses: Vec<_> = registry.subclasses(&output).map(ClassType::name).collect();
    assert_eq!(subclasses, ["terrain.Dataset", "terrain.Image"]);
    let owners = |name| Vec::from_iter(registry.usages(&ty(name)).map(|f| f.owner().to_owned()));
    assert_eq!(owners("path"), ["terrain.Output", "terrain.Source"]);
    assert_eq!(owners("Node"), ["tree.Node"]);
    let structs = ["Source", "Output", "Image"].map(|name| registry.is_struct(&class(name)));
    assert_eq!(structs, [true, false, false]);
}

#[test]
fn a_mistyped_expression_is_fixed_if_there_is_one_way() {
    let fixed = |text, to| {
        let fixed = Expression::parse(text).unwrap().fixed(&scope(), &ty(to));
        fixed.map_or("none".into(), |fixed| fixed.to_string())
    };
    assert_eq!(fixed("1", "string"), "1");
    assert_eq!(fixed("1 + 2", "number[]"), "[1 + 2]");
    assert_eq!(fixed("'a'", "Source[]"), r#"[{Source: "a"}]"#);
    assert_eq!(
        fixed("[<a>]", "Source[]"),
        "for each in [<a>] => {Source: each}"
    );
    assert_eq!(
        fixed("1 ? {Image: <a>} : null", "path"),
        "(1 ? {Image: <a>} : null).path"
    );
    assert_eq!(fixed("<a>", "Output"), "none");
    assert_eq!(fixed("{Source: <a>}", "number"), "none");
    let value = Value::from("a").fixed(&host::registry(), &ty("Source[]"));
    assert_eq!(value, evaluate("[{Source: <a>}]").ok());
}

#[test]
fn validation_covers_functions_and_lazy_names_of_built_in_types() {
    use terrapage::config::Function;
    for (name, cause) in [("Tile", "no type `Tile`"), ("number", "no enum or class")] {
        let mut registry = Registry::new();
        let function = Function::new("pick", &[], Type::lazy(name).array(), |_| Ok(Value::NULL));
        registry.add_function(function).unwrap();
        let message = registry.validate().unwrap_err().to_string();
        assert!(
            message.starts_with("pick: ") && message.contains(cause),
            "{message}"
        );
    }
}
