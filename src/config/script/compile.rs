//! From a script's text to its checked members, and from `name=value` to a member's replacement.

use super::{Member, Script, order};
use crate::{
    config::{
        check::{Checker, Variables},
        diagnostic::{Diagnostic, Diagnostics},
        source::{Span, pinned},
        syntax::{Declaration, Expression, Kind, Name, TypeName, parse_expression, parse_members},
        types::{Registry, Type},
        value::{Value, parse_path},
    },
    fs::Path,
};

pub(super) fn compile(
    whole: &Span,
    registry: &Registry,
    expected: &[(&str, Type)],
) -> Result<(Vec<Member>, Variables), Diagnostics> {
    let declarations = parse_members(whole)?;
    let (mut variables, mut errors) = (Variables::default(), Diagnostics::new());
    let mut stated = Vec::with_capacity(declarations.len());
    for declaration in &declarations {
        let name = &declaration.name;
        if let Some(first) = variables.number(&name.text) {
            let line = declarations[first].name.span.line();
            let message = format!("`{}` is defined already, on line {line}", name.text);
            errors.add(Diagnostic::new(message).at(&name.span));
        }
        let ty = errors.keep(stated_type(declaration, registry, expected));
        let ty = ty.unwrap_or(Some(Type::Void));
        variables.push(&name.text, ty.clone().unwrap_or(Type::Void));
        stated.push(ty);
        if errors.should_stop() {
            return Err(errors);
        }
    }
    let unchecked = |declaration| Member::new(declaration, &variables);
    let mut members: Vec<_> = declarations.into_iter().map(unchecked).collect();
    for at in order::sorted(&members, registry, &mut errors) {
        // Without its type, which is a mistake, bare items in a value would look like more.
        if stated[at] != Some(Type::Void) {
            let mut checker = Checker::new(registry, &variables, &mut errors);
            members[at].code = checker.check(members[at].expression(), stated[at].as_ref());
            variables.types[at] = members[at].ty().clone();
        }
    }
    errors.in_source_order().into_result()?;
    Ok((members, variables))
}

/// The type that the script gives a member, or else the one that the host expects of it.
fn stated_type(
    declaration: &Declaration,
    registry: &Registry,
    expected: &[(&str, Type)],
) -> Result<Option<Type>, Diagnostic> {
    let name = &declaration.name.text;
    let expected = expected.iter().find(|(own, _)| own == name);
    let expected = expected.map(|(_, ty)| registry.resolve(ty)).transpose()?;
    let Some(TypeName { element, rank }) = &declaration.ty else {
        return Ok(expected);
    };
    let ty = registry.find(&element.text);
    let ty = ty.map_err(|error| error.at(&element.span))?;
    let ty = (0..*rank).fold(ty, |ty, _| ty.array());
    match expected {
        Some(expected) if !ty.is_assignable_to(&expected) => {
            let message = format!("`{name}` must be of the type `{expected:#}`, not `{ty:#}`");
            Err(Diagnostic::new(message).at(&element.span))
        }
        _ => Ok(Some(ty)),
    }
}

impl Script {
    /// The number of the member that `assignment` names, and that member with its new value.
    pub(super) fn replacement(&self, assignment: &str) -> Result<(usize, Member), Diagnostics> {
        let whole = self
            .source()
            .beside("--set", assignment.into())
            .into_span()?;
        let Some((name, _)) = assignment.split_once('=') else {
            return Err(Diagnostic::new("expected `name=value`").at(&whole).into());
        };
        let at = self.number(name.trim());
        let at = at.map_err(|error| error.at(&whole.at(0..name.len())))?;
        let (old, value) = (
            &self.members[at],
            whole.at(name.len() + 1..assignment.len()),
        );
        if let Some(Type::Null | Type::Void) = old.ty().levels().last() {
            let error = Diagnostic::new(format!("`{}` has no type to be set to", old.name()));
            let help = format!("state one, as in `{} : path[] = [];`", old.name());
            return Err(error.with_help(help).at(old.span()).into());
        }
        let declaration = Declaration {
            name: old.declaration.name.clone(),
            // The new value alone may have another type, or none.
            ty: (old.declaration.ty.clone()).or_else(|| self.type_name(old)),
            value: typed_value(&value, old.ty())?,
        };
        let mut new = Member::new(declaration, &self.variables);
        let mut errors = Diagnostics::new();
        let mut checker = Checker::new(&self.registry, &self.variables, &mut errors);
        new.code = checker.check(new.expression(), Some(old.ty()));
        errors.into_result().map(|()| (at, new))
    }

    /// How the script would state the type of `member`, if it can.
    fn type_name(&self, member: &Member) -> Option<TypeName> {
        let (rank, element) = member.ty().levels().enumerate().last()?;
        let text = self.registry.short_name(element, &[], None);
        self.registry.find(&text).ok()?;
        let span = member.span().clone();
        let element = Name { text, span };
        Some(TypeName { element, rank })
    }
}

/// What somebody means who types `span` for a member of `ty` on a command line.
fn typed_value(span: &Span, ty: &Type) -> Result<Expression, Diagnostic> {
    let text = span.text();
    let plain: Value = match ty {
        Type::String => text.into(),
        Type::Path if text.is_empty() => return Err(Diagnostic::new("expected a path").at(span)),
        Type::Path if !(text.starts_with('<') && text.ends_with('>')) => {
            let path = Path::from_argument(text).and_then(pinned);
            path.map_err(|error| Diagnostic::from(error).at(span))?
                .into()
        }
        Type::Class(class)
            if let Some(field) = class.shorthand()
                && !text.trim_start().starts_with('{') =>
        {
            return typed_value(span, field.ty());
        }
        _ => {
            let mut expression = parse_expression(span)?;
            return pin_paths(&mut expression).map(|()| expression);
        }
    };
    Ok(Expression::new(Kind::Literal(plain), span.clone()))
}

/// Keeps each `<./a>` from counting from the script that it becomes a part of.
fn pin_paths(node: &mut Expression) -> Result<(), Diagnostic> {
    if let Kind::Path(text) = &*node.kind {
        let path = parse_path(text).and_then(|path| Ok(pinned(path)?));
        let path = path.map_err(|error| error.at(node.span()))?;
        *node.kind = Kind::Literal(path.into());
    }
    node.children_mut().into_iter().try_for_each(pin_paths)
}
