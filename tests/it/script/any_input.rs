//! What must hold for any input at all. The fuzz targets use it too.

use terrapage::config::{Diagnostics, Expression, Registry, Scope, Script, Source, Type, Value};

/// Few enough that no input takes long.
const STEPS: u64 = 20_000;

/// A script with every form of the grammar.
pub const SAMPLE: &str = r#"// Tiles
root = <./tiles/>; /* all */ n : number = 0x10 + 1_0 - .5e1 * 2 ** 2 / 27 root 3 % 7;
names : string[] = for a in range(2), b in [1, 2] if a != b || !true => "N\t" + pad(a, 2) + 'E';
inputs = for p in tiles(root / "*.hgt") => {Source: p, offset = -n, void: null};
out : Output[] = [{terrain.Dataset: <C:\a.tpd>, reduce = Max}] + [{Image: inputs[0].path + "x"}];
bits = (1 << 3 | 5 ^ ~2 & 6) >> 1 >= out[1].tile && root ? Reduce.Min : Reduce.Mean;
tree = {Node: join(sort(names), "-"), [{Node: slice("leaf", 1), []}]};
"#;

pub fn expression(registry: &Registry, text: &str) {
    let tree = match Expression::parse(text) {
        Ok(tree) => tree,
        Err(errors) => return printable(&errors),
    };
    let printed = tree.to_string();
    assert_eq!(Expression::parse(&*printed).unwrap(), tree);
    assert_eq!(tree.find_at(0..text.len())[0], &tree);
    let mut scope = Scope::new(registry).with_steps_max(STEPS);
    let numbers = Value::array([1.into(), 2.into()]).unwrap();
    scope.define("a", Type::Number.array(), numbers).unwrap();
    match tree.evaluate(&scope, None) {
        Ok(value) => typed(&value, &tree.check(&scope, None).unwrap()),
        Err(errors) => printable(&errors),
    }
    if let Err(errors) = tree.assign(&mut scope, 3) {
        printable(&errors);
    }
}

pub fn script(registry: &Registry, bytes: &[u8]) {
    let Ok(source) = Source::from_bytes("any.tps", bytes) else {
        return;
    };
    let script = match Script::parse(source, registry) {
        Ok(script) => script.with_steps_max(STEPS),
        Err(errors) => return printable(&errors),
    };
    let printed = script.to_string();
    let again = Script::parse(&*printed, registry).unwrap();
    assert_eq!(again.to_string(), printed);
    for member in script.members() {
        match script.evaluate(member.name()) {
            Ok(value) => typed(&value, member.ty()),
            Err(errors) => printable(&errors),
        }
    }
}

/// A value is of the type that the checker gave, but for fields that are unset.
fn typed(value: &Value, ty: &Type) {
    match ty.element() {
        _ if value.is_null() => {}
        Some(ty) => value.elements().unwrap().for_each(|one| typed(&one, ty)),
        None => assert!(value.is_of(ty), "{value} is no {ty}"),
    }
}

fn printable(errors: &Diagnostics) {
    let text = errors.to_string();
    assert!(text.starts_with("error: ") && text.len() < 200_000);
    assert!(!text.contains('\u{1b}'));
}
