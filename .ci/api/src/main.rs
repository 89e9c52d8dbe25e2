//! Lists what a program can rely on in a crate, one fact a line, from rustdoc's JSON and cargo's
//! metadata. A later version keeps the promise if it has every line of an earlier one.

use std::{collections::HashSet, env, error::Error, fs};

use rustdoc_types::{
    Attribute, Crate, GenericBound, Id, Item, ItemEnum, ItemKind, StructKind, VariantKind,
};
use serde_json::Value;

fn main() -> Result<(), Box<dyn Error>> {
    let [rustdoc, metadata] = <[String; 2]>::try_from(Vec::from_iter(env::args().skip(1)))
        .map_err(|_| "usage: list-api RUSTDOC.json METADATA.json")?;
    let api = public_api::Builder::from_rustdoc_json(&rustdoc)
        .omit_blanket_impls(true)
        .build()?;
    let mut lines = Vec::from_iter(api.items().map(ToString::to_string));
    // Nothing can rely on the lack of an auto trait, nor on an unstable one.
    let unusable = [
        " !core::",
        " core::marker::Freeze ",
        " core::marker::UnsafeUnpin ",
    ];
    lines.retain(|line| !(line.starts_with("impl") && unusable.iter().any(|it| line.contains(it))));

    let krate: Crate = serde_json::from_str(&fs::read_to_string(rustdoc)?)?;
    let public = HashSet::<Id>::from_iter(api.items().map(public_api::PublicItem::id));
    // A sealed trait's bound cannot be named, so it may move.
    for (_, hidden) in krate
        .paths
        .iter()
        .filter(|(id, it)| it.crate_id == 0 && it.kind == ItemKind::Trait && !public.contains(id))
    {
        let path = hidden.path.join("::");
        lines
            .iter_mut()
            .for_each(|line| *line = line.replace(&path, "{sealed}"));
    }

    let items = public.iter().filter_map(|id| krate.index.get(id));
    lines.extend(items.filter_map(|item| closed_list(&krate, &public, item)));
    lines.extend(features(&serde_json::from_str(&fs::read_to_string(
        metadata,
    )?)?));
    lines.iter().for_each(|line| println!("{line}"));
    Ok(())
}

/// The members that a program must name all of, so that one more would break it.
fn closed_list(krate: &Crate, public: &HashSet<Id>, item: &Item) -> Option<String> {
    if item.crate_id != 0 || item.attrs.contains(&Attribute::NonExhaustive) {
        return None;
    }
    let (what, members) = match &item.inner {
        ItemEnum::Enum(it) => ("variants", it.variants.clone()),
        ItemEnum::Struct(it) => match &it.kind {
            StructKind::Plain {
                fields,
                has_stripped_fields: false,
            } => ("fields", fields.clone()),
            StructKind::Tuple(fields) => ("fields", fields.iter().copied().collect::<Option<_>>()?),
            StructKind::Unit => ("fields", Vec::new()),
            StructKind::Plain { .. } => return None,
        },
        ItemEnum::Variant(it) => match &it.kind {
            VariantKind::Struct { fields, .. } => ("fields", fields.clone()),
            _ => return None,
        },
        ItemEnum::Trait(it) if !is_sealed(krate, public, &it.bounds) => {
            let required = it.items.iter().filter(|id| is_required(&krate.index[id]));
            ("required items", required.copied().collect::<Vec<Id>>())
        }
        _ => return None,
    };
    let mut names = Vec::from_iter(
        members
            .iter()
            .filter_map(|id| krate.index[id].name.as_deref()),
    );
    names.sort_unstable();
    Some(format!(
        "all {what} of {}: {}",
        item.name.as_ref()?,
        names.join(", ")
    ))
}

/// Whether a trait with these supertraits cannot be implemented outside the crate.
fn is_sealed(krate: &Crate, public: &HashSet<Id>, bounds: &[GenericBound]) -> bool {
    bounds.iter().any(|bound| {
        let GenericBound::TraitBound { trait_, .. } = bound else {
            return false;
        };
        let is_foreign = krate
            .paths
            .get(&trait_.id)
            .is_some_and(|it| it.crate_id != 0);
        !is_foreign && !public.contains(&trait_.id)
    })
}

fn is_required(item: &Item) -> bool {
    match &item.inner {
        ItemEnum::Function(function) => !function.has_body,
        ItemEnum::AssocType { type_, .. } => type_.is_none(),
        ItemEnum::AssocConst { value, .. } => value.is_none(),
        _ => false,
    }
}

/// Each feature, and each other one that it turns on.
fn features(metadata: &Value) -> Vec<String> {
    let mut lines = Vec::new();
    let packages = metadata["packages"].as_array().into_iter().flatten();
    let library = packages.filter(|package| package["name"] == "terrapage");
    for (name, enabled) in library
        .filter_map(|package| package["features"].as_object())
        .flatten()
    {
        lines.push(format!("feature {name}"));
        let enabled = enabled
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str);
        let own = enabled.filter(|it| !it.contains([':', '/']));
        lines.extend(own.map(|other| format!("feature {name} turns on {other}")));
    }
    lines
}
