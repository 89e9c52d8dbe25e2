//! What names and fields refer to.

use std::collections::HashMap;

use super::Checker;
use crate::config::{
    diagnostic::{Diagnostic, closest, did_you_mean},
    eval::{Code, Step},
    source::Span,
    syntax::{Expression, Name},
    types::{EnumType, Type, last_part},
};

/// The names and types of a script's members or a scope's variables, numbered from 0.
#[derive(Clone, Default)]
pub(in crate::config) struct Variables {
    numbers: HashMap<String, usize>,
    names: Vec<String>,
    pub types: Vec<Type>,
}

impl Variables {
    /// Adds a variable. If the name is taken, it goes on meaning the first.
    pub fn push(&mut self, name: &str, ty: Type) {
        self.numbers.entry(name.into()).or_insert(self.names.len());
        self.names.push(name.into());
        self.types.push(ty);
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.names.iter().map(String::as_str)
    }
}

impl<'a> Checker<'a> {
    fn variable(&self, name: &str) -> Option<(Step, Type)> {
        if let Some(at) = self.elements.iter().rposition(|(own, _)| *own == name) {
            return Some((Step::Element(at), self.elements[at].1.clone()));
        }
        let at = self.variables.number(name)?;
        Some((Step::Variable(at), self.variables.types[at].clone()))
    }

    pub(super) fn name(&mut self, name: &Name, hint: Option<&Type>) -> Code {
        let items = hint.and_then(Type::as_enum);
        let item = items.and_then(|items| Some((items.value(&name.text)?, items.ty())));
        match (self.variable(&name.text), item) {
            // A number that happens to share an item's name must not pass for an ordinal.
            (Some((step, ty)), item) if item.is_none() || Some(&ty) == hint => {
                Code::new(step, ty, &name.span)
            }
            (_, Some((item, ty))) => Code::constant(item, ty, &name.span),
            (_, None) => {
                let error = Diagnostic::new(format!("there is nothing called `{}`", name.text));
                let help = self.help_for(&name.text, hint);
                self.fail(error.with_any_help(help), &name.span)
            }
        }
    }

    fn help_for(&self, name: &str, hint: Option<&Type>) -> Option<String> {
        let items = hint.and_then(Type::as_enum).into_iter();
        let items = items.flat_map(EnumType::items);
        let elements = self.elements.iter().map(|(name, _)| *name);
        let known = items.clone().chain(elements).chain(self.variables.names());
        let enums = self.registry.enums();
        let owner = enums.clone().find(|items| items.ordinal(name).is_some());
        let meant = if let Some(items) = owner {
            format!("{:#}.{name}", items.ty())
        } else if let Some(other) = closest(name, known.chain(["true", "false", "null"])) {
            other.into()
        } else if self.registry.function(name).is_some() {
            format!("{name}(...)")
        } else if let Ok(Type::Class(_)) = self.registry.find(name) {
            format!("{{{name}: ...}}")
        } else if let Some(items) = closest(name, enums.map(|items| last_part(items.name()))) {
            format!("{items}.<item>")
        } else {
            match hint {
                Some(Type::String) => format!("\"{name}\""),
                Some(Type::Path) => format!("<{name}>"),
                _ => return did_you_mean(name, items),
            }
        };
        Some(format!("did you mean `{meant}`?"))
    }

    pub(super) fn field(&mut self, base: &'a Expression, name: &Name, span: &Span) -> Code {
        if let Some(item) = self.qualified_item(base, name, span) {
            return item;
        }
        let base = self.infer(base, None);
        let found = match &base.ty {
            Type::Void => return base,
            Type::Class(class) => class.index(&name.text).map(|at| class.fields()[at].ty()),
            ty => Err(self.fieldless(ty, &name.text)),
        };
        match found {
            Ok(ty) => {
                let ty = self.resolved(ty, span);
                Code::new(Step::Field(base, name.text.clone()), ty, span)
            }
            Err(error) => self.fail(error, &name.span),
        }
    }

    fn fieldless(&self, ty: &Type, name: &str) -> Diagnostic {
        let function = match name {
            "length" | "size" | "count" => "len",
            _ => name,
        };
        let help = self.registry.function(function);
        Diagnostic::new(format!("`{ty:#}` has no field `{name}`"))
            .with_any_help(help.map(|_| format!("did you mean `{function}(...)`?")))
    }

    /// The item `name`, if `base` names an enum and no variable.
    fn qualified_item(&mut self, base: &Expression, name: &Name, span: &Span) -> Option<Code> {
        let parts = base.qualified_name()?;
        if self.variable(parts[0]).is_some() {
            return None;
        }
        let ty = self.registry.find(&parts.join(".")).ok()?;
        let items = ty.as_enum()?;
        Some(match items.value(&name.text) {
            Some(item) => Code::constant(item, ty.clone(), span),
            None => {
                let error = Diagnostic::new(format!("`{ty:#}` has no item `{}`", name.text));
                let help = did_you_mean(&name.text, items.items());
                self.fail(error.with_any_help(help), &name.span)
            }
        })
    }
}
