//! A simple value in place of an object.

use terrapage::config::{ClassBuilder, ClassType, Registry, Script, Type};

fn tile() -> ClassBuilder {
    ClassType::builder("Tile")
        .required("file", Type::Path)
        .optional("side", Type::Number, 1201)
}

fn parse(class: ClassBuilder, text: &str) -> terrapage::Result<Script> {
    let mut registry = Registry::new();
    registry.add(&class.build()?)?;
    Ok(Script::parse(text, &registry)?)
}

#[test]
fn a_value_stands_for_an_object_only_if_the_class_says_so() {
    let text = "more = [<c>]; tiles : Tile[] = ['a', {Tile: <b>, 3}] + more;";
    let script = parse(tile().shorthand("file"), text).unwrap();
    let tiles = script.evaluate("tiles").unwrap();
    let spelled = "[{Tile: <a>}, {Tile: <b>, side = 3}, {Tile: <c>}]";
    assert_eq!(tiles.to_string(), spelled);
    let last = tiles.elements().unwrap().last().unwrap();
    assert_eq!(last.span().unwrap().text(), "<c>");
    assert!(parse(tile(), text).is_err());
    assert!(parse(tile().shorthand("file"), "one : Tile = 7;").is_err());
}

#[test]
fn an_object_in_an_array_gives_its_type_to_the_values_beside_it() {
    let script = parse(tile().shorthand("file"), "all = [<a>, {Tile: <b>}];").unwrap();
    let all = script.evaluate("all").unwrap();
    assert_eq!(all.to_string(), "[{Tile: <a>}, {Tile: <b>}]");
}

#[test]
fn a_suggested_fix_keeps_the_short_form() {
    let error = parse(tile().shorthand("file"), "all : Tile[] = <a>;").unwrap_err();
    assert!(error.to_string().contains("`[<a>]`"), "{error}");
}

#[test]
fn set_takes_the_plain_value_or_the_whole_object() {
    let mut script = parse(tile().shorthand("file"), "one : Tile = <a>;").unwrap();
    for (assignment, value) in [
        ("one=b.hgt", "{Tile: <b.hgt>}"),
        ("one={Tile: <c>}", "{Tile: <c>}"),
    ] {
        script.set_from_arguments([assignment]).unwrap();
        assert_eq!(script.evaluate("one").unwrap().to_string(), value);
    }
}

#[test]
fn a_shorthand_that_cannot_make_an_object_is_refused() {
    for class in [
        tile().shorthand("name"),
        tile().shorthand("side"),
        tile().shorthand("file").abstract_class(),
        ClassType::builder("Tiles")
            .required("all", Type::Path.array())
            .shorthand("all"),
    ] {
        assert!(class.build().unwrap_err().to_string().contains("shorthand"));
    }
}
