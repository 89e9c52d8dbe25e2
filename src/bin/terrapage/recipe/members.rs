//! A recipe's script, the members of it that count, and those that would silently do nothing.

use std::{collections::HashSet, path::Path};

use anyhow::{Context, Result};
use terrapage::config::{ClassType, Diagnostic, Diagnostics, Field, Registry, Script, Value};

use super::{failed, types};
use crate::failure;

/// A script whose syntax, names and types are right.
pub struct Members {
    script: Script,
    recipe: ClassType,
}

impl Members {
    /// Reads the script and applies the `name=value` `assignments`. Members that nothing uses go to
    /// `mistakes`, since they need not keep the rest from being checked.
    pub fn load(path: &Path, assignments: &[String], mistakes: &mut Diagnostics) -> Result<Self> {
        let registry = types::registry()?;
        let recipe = registry.find(types::RECIPE)?;
        let recipe = recipe.as_class().context("a recipe is a class")?.clone();
        let expected = recipe.fields().iter();
        let expected = Vec::from_iter(expected.map(|field| (field.name(), field.ty().clone())));
        let source = terrapage::config::Source::load(path)?;
        let mut script = Script::parse_expecting(source, &registry, &expected).map_err(failed)?;

        // Before the assignments, which may well replace the only use of a member.
        let used = used(&script, &recipe);

        for member in script
            .members()
            .iter()
            .filter(|it| !used.contains(it.name()))
        {
            let error = Diagnostic::new(format!("`{}` is never used", member.name()));
            let help = help_for_unused(member.name(), &recipe, &registry);
            mistakes.add(error.at(member.span()).with_help(help));
            if mistakes.has_more() {
                break;
            }
        }
        (script.set_from_arguments(assignments))
            .map_err(|errors| failure::usage(failed(errors)))?;
        Ok(Self { script, recipe })
    }

    /// The value of one of a recipe's members, or its default.
    pub fn get(&self, name: &str) -> Result<Value, Diagnostics> {
        if self.script.member(name).is_some() {
            return self.script.evaluate(name);
        }
        let default = self.recipe.field(name).and_then(Field::default_value);
        default.cloned().ok_or_else(|| {
            let file = self.script.source().name();
            let help = format!("add a line such as `{name} = [<./alps.tif>];`");
            let error = Diagnostic::new(format!("{file}: the recipe has no `{name}`"));
            error.with_help(help).into()
        })
    }
}

/// The recipe's own members, those that start with `_`, and all that these lead to.
fn used<'a>(script: &'a Script, recipe: &ClassType) -> HashSet<&'a str> {
    let names = script.members().iter().map(|member| member.name());
    let is_root = |name: &&str| recipe.field(name).is_some() || name.starts_with('_');
    let (mut used, mut pending) = (HashSet::new(), Vec::from_iter(names.filter(is_root)));
    while let Some(name) = pending.pop() {
        if let Some(member) = script.member(name).filter(|_| used.insert(name)) {
            pending.extend(member.references());
        }
    }
    used
}

fn help_for_unused(name: &str, recipe: &ClassType, registry: &Registry) -> String {
    /// Enough for `ouput`, and too few to take `tiles` for `threads`.
    const EDITS_MAX: usize = 2;

    let lower = name.to_lowercase();
    let meant = match lower.as_str() {
        "input" | "inputs" => Some("sources"),
        "cache_size" => Some("cache"),
        _ => (recipe.fields().iter().map(Field::name))
            .find(|known| strsim::osa_distance(&lower, known) <= EDITS_MAX),
    };
    let owner = registry.classes().find(|class| class.field(name).is_some());
    match (owner, meant) {
        (Some(class), _) => {
            let class = class.ty();
            format!("it is a field, as in `{{{class:#}: ..., {name} = ...}}`")
        }
        (None, Some(meant)) => format!("did you mean `{meant}`?"),
        (None, None) => format!("use it or remove it; to keep it as it is, call it `_{name}`"),
    }
}
