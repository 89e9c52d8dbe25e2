//! How an expression of the wrong type might be mended, if there is just one shortest way.

use crate::config::{
    eval::{Code, Step},
    types::{ClassType, Convertible, FieldKind, Registry, Type},
};

/// Any more, and the result is no longer what the writer had in mind.
const FIXES_MAX: usize = 3;

enum Fix {
    /// Nothing is left to do.
    Done,
    /// Takes the only field that fits.
    Field(String),
    /// Makes an array of the mended value.
    Array(Box<Fix>),
    /// Mends each element.
    Each(Box<Fix>),
    /// Makes an object whose only required field is the mended value.
    Object(String, Box<Fix>),
}

impl Fix {
    fn applied_to(&self, text: &str) -> String {
        match self {
            Self::Done => text.into(),
            Self::Field(name) => format!("{text}.{name}"),
            Self::Array(fix) => format!("[{}]", fix.applied_to(text)),
            Self::Each(fix) => format!("for each in {text} => {}", fix.applied_to("each")),
            Self::Object(class, fix) => format!("{{{class}: {}}}", fix.applied_to(text)),
        }
    }
}

struct Search<'a> {
    registry: &'a Registry,
    fits: fn(&Type, &Type) -> bool,
}

impl Search<'_> {
    fn find(&self, from: &Type, to: &Type, fixes_left: usize) -> Option<Fix> {
        if (self.fits)(from, to) {
            return Some(Fix::Done);
        }
        let fixes_left = fixes_left.checked_sub(1)?;
        let inner = |from: &Type, to: &Type| self.find(from, to, fixes_left).map(Box::new);
        let wrapped = match to.element() {
            Some(to) => {
                let each = from.element().and_then(|from| inner(from, to));
                (each.map(Fix::Each)).or_else(|| inner(from, to).map(Fix::Array))
            }
            None => only(self.registry.concrete_classes(to).filter_map(|class| {
                let field = only(class.fields_of(FieldKind::Required))?;
                let fix = inner(from, &self.registry.resolve(field.ty()).ok()?)?;
                let name = self.registry.short_name(&class.ty(), &[], None);
                Some(Fix::Object(name, fix))
            })),
        };
        wrapped.or_else(|| self.field(from.as_class()?, to))
    }

    fn field(&self, class: &ClassType, to: &Type) -> Option<Fix> {
        let fitting = class.fields().iter().filter(|field| {
            let ty = self.registry.resolve(field.ty());
            ty.is_ok_and(|ty| ty.is_assignable_to(to))
        });
        only(fitting).map(|field| Fix::Field(field.name().into()))
    }
}

fn only<T>(mut all: impl Iterator<Item = T>) -> Option<T> {
    all.next().filter(|_| all.next().is_none())
}

/// `text`, an expression of the type `from`, changed so that it converts to `to`. If it is an
/// object, it must be of the primary level.
pub(in crate::config) fn fixed_text(
    registry: &Registry,
    text: &str,
    from: &Type,
    to: &Type,
) -> Option<String> {
    let converts = |from: &Type, to: &Type| from.convertible_to(to) != Convertible::Never;
    let shortest = |fits: fn(&Type, &Type) -> bool| {
        (0..=FIXES_MAX).find_map(|count| Search { registry, fits }.find(from, to, count))
    };
    let is_exact = |from: &Type, to: &Type| {
        let shorthand = to.as_class().and_then(ClassType::shorthand);
        from.is_assignable_to(to) || shorthand.is_some_and(|field| field.ty() == from)
    };
    // Nearly anything converts to a bool or a string, so exact fits come first.
    let fix = shortest(is_exact).or_else(|| shortest(converts))?;
    Some(fix.applied_to(text))
}

/// What to write in place of `code`, where a `to` is expected. That is never a conditional, whose
/// branches are checked against `to` one by one.
pub(super) fn help(registry: &Registry, code: &Code, to: &Type) -> Option<String> {
    /// A longer expression would hide what changes around it.
    const QUOTED_LEN_MAX: usize = 60;

    if matches!(*code.step, Step::ForEach(_)) && code.ty.element()?.is_assignable_to(to) {
        return Some("a `for` makes an array by itself, with no `[]` around it".into());
    }
    let text = Some(code.span.text());
    let text = text.filter(|text| text.len() <= QUOTED_LEN_MAX && !text.contains('\n'));
    let fixed = fixed_text(registry, text.unwrap_or("..."), &code.ty, to)?;
    Some(format!("did you mean `{fixed}`?"))
}
