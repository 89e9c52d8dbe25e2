//! Gives each node of an expression its type, and turns the tree into code.
//!
//! A mistake is noted, and its node gets the type `void`, so that checking goes on without echoes.

mod calls;
mod fix;
mod names;
mod operators;

pub(super) use fix::fixed_text;
pub(super) use names::Variables;

use super::{
    diagnostic::{Diagnostic, Diagnostics},
    eval::{Code, Loops, Step},
    limits::VALUE_DEPTH_MAX,
    source::Span,
    syntax::{Expression, ForEach, Kind},
    types::{Convertible, Registry, Type},
    value::{Value, too_deep},
};

pub(super) struct Checker<'a> {
    registry: &'a Registry,
    variables: &'a Variables,
    /// The names that the enclosing for-eaches bind, from the outermost.
    elements: Vec<(&'a str, Type)>,
    errors: &'a mut Diagnostics,
}

impl<'a> Checker<'a> {
    pub fn new(
        registry: &'a Registry,
        variables: &'a Variables,
        errors: &'a mut Diagnostics,
    ) -> Self {
        Self {
            registry,
            variables,
            elements: Vec::new(),
            errors,
        }
    }

    /// The code for `node`, converted to the `expected` type if there is one.
    pub fn check(&mut self, node: &'a Expression, expected: Option<&Type>) -> Code {
        let code = self.infer(node, expected);
        match expected {
            Some(ty) => self.convert(code, ty).required(),
            None => code,
        }
    }

    /// The code for `node`, of its own type. The `hint` names bare items, and types the elements of
    /// arrays and the branches of conditionals.
    fn infer(&mut self, node: &'a Expression, hint: Option<&Type>) -> Code {
        let span = node.span();
        if self.errors.should_stop() {
            return Code::broken(span);
        }
        match &*node.kind {
            Kind::Literal(value) => literal(value, span),
            Kind::Path(text) => self.path(text, span),
            Kind::Name(name) => self.name(name, hint),
            Kind::Array(elements) => self.array(elements, hint, span),
            Kind::Object(class, arguments) => self.object(class, arguments, hint, span),
            Kind::Call(name, arguments) => self.call(name, arguments, span),
            Kind::Field(base, name) => self.field(base, name, span),
            Kind::Index(array, index) => self.index(array, index, span),
            Kind::Unary(operator, operand) => self.unary(*operator, operand, span),
            Kind::Binary(operator, left, right) => self.binary(*operator, left, right, hint, span),
            Kind::Conditional(parts) => self.conditional(parts, hint, span),
            Kind::ForEach(each) => self.for_each(each, hint, span),
        }
    }

    fn fail(&mut self, error: Diagnostic, span: &Span) -> Code {
        self.errors.add(error.at(span));
        Code::broken(span)
    }

    /// `ty` without lazy names.
    fn resolved(&mut self, ty: &Type, span: &Span) -> Type {
        let found = self.registry.resolve(ty).map_err(|error| error.at(span));
        self.errors.keep(found).unwrap_or(Type::Void)
    }

    fn convert(&mut self, mut code: Code, ty: &Type) -> Code {
        if *ty == Type::Void || self.errors.should_stop() {
            return code;
        }
        if code.ty.is_assignable_to(ty) {
            code.ty = ty.clone();
            return code;
        }
        let span = code.span.clone();
        if code.ty.convertible_to(ty) == Convertible::Never {
            let error = Diagnostic::new(format!("expected `{ty:#}`, found `{:#}`", code.ty));
            let help = fix::help(self.registry, &code, ty);
            return self.fail(error.with_any_help(help), &span);
        }
        match &*code.step {
            // A bad literal need not wait for evaluation, but a look at the disk must.
            Step::Constant(value) if code.ty != Type::Path => match value.convert(ty) {
                Ok(value) => Code::constant(value, ty.clone(), &span),
                Err(error) => self.fail(error, &span),
            },
            _ => Code::new(Step::Convert(code), ty.clone(), &span),
        }
    }

    fn path(&mut self, text: &str, span: &Span) -> Code {
        match Value::from(text).at(span).convert(&Type::Path) {
            Ok(path) => Code::constant(path, Type::Path, span),
            Err(error) => self.fail(error, span),
        }
    }

    /// The type that `so_far` and that of `next` share.
    fn widened(&mut self, so_far: Type, next: &Code) -> Type {
        so_far.common(&next.ty).unwrap_or_else(|| {
            let message = format!("expected `{so_far:#}` as before, found `{:#}`", next.ty);
            self.fail(Diagnostic::new(message), &next.span);
            so_far
        })
    }

    fn array_of(&mut self, step: Step, element: &Type, span: &Span) -> Code {
        match element.levels().count() <= VALUE_DEPTH_MAX {
            true => Code::new(step, element.array(), span),
            false => self.fail(too_deep(), span),
        }
    }

    fn array(&mut self, nodes: &'a [Expression], hint: Option<&Type>, span: &Span) -> Code {
        let expected = element_hint(hint);
        let mut checked = Vec::with_capacity(nodes.len());
        for node in nodes {
            checked.push(self.check(node, expected));
        }
        // One object tells what the shorthands beside it stand for.
        let has_shorthand = |ty: &&Type| ty.as_class().is_some_and(|it| it.shorthand().is_some());
        let class = checked.iter().map(|it| &it.ty).find(has_shorthand).cloned();
        let (mut ty, mut elements) = (Type::Void, Vec::with_capacity(nodes.len()));
        for mut element in checked {
            if let Some(class) = class.as_ref().filter(|_| element.ty.is_simple()) {
                element = self.convert(element, class);
            }
            ty = self.widened(ty, &element);
            elements.push(element.required());
        }
        self.array_of(Step::Array(elements), &ty, span)
    }

    /// The type of the elements of what must be an array.
    fn element_type(&mut self, array: &Code) -> Type {
        match &array.ty {
            Type::Array(element) => Type::clone(element),
            Type::Void => Type::Void,
            ty => {
                let error = Diagnostic::new(format!("expected an array, found `{ty:#}`"));
                let help = match ty {
                    Type::Number => Some("`range(n)` counts from 0 to n - 1"),
                    Type::String => Some("`slice` and `split` take a string apart"),
                    _ => None,
                };
                self.fail(error.with_any_help(help), &array.span).ty
            }
        }
    }

    fn index(&mut self, array: &'a Expression, index: &'a Expression, span: &Span) -> Code {
        let array = self.infer(array, None);
        let ty = self.element_type(&array);
        let index = self.check(index, Some(&Type::Number));
        Code::new(Step::Index(array, index), ty, span)
    }

    fn conditional(
        &mut self,
        parts: &'a [Expression; 3],
        hint: Option<&Type>,
        span: &Span,
    ) -> Code {
        let condition = self.check(&parts[0], Some(&Type::Bool));
        let (one, other) = (self.check(&parts[1], hint), self.check(&parts[2], hint));
        let ty = self.widened(one.ty.clone(), &other);
        Code::new(Step::Conditional([condition, one, other].into()), ty, span)
    }

    fn for_each(&mut self, each: &'a ForEach, hint: Option<&Type>, span: &Span) -> Code {
        let (outer, mut arrays) = (self.elements.len(), Vec::new());
        for (name, array) in &each.loops {
            let array = self.infer(array, None);
            let ty = self.element_type(&array);
            self.elements.push((&name.text, ty));
            arrays.push(array);
        }
        let filter = each.filter.as_ref();
        let filter = filter.map(|filter| self.check(filter, Some(&Type::Bool)));
        let body = self.check(&each.body, element_hint(hint)).required();
        self.elements.truncate(outer);
        let ty = body.ty.clone();
        let loops = Loops {
            arrays,
            filter,
            body,
        };
        self.array_of(Step::ForEach(loops.into()), &ty, span)
    }
}

/// What is expected of the elements. `void`, as the type of `[]` has, asks for nothing.
fn element_hint(hint: Option<&Type>) -> Option<&Type> {
    hint?.element().filter(|ty| **ty != Type::Void)
}

fn literal(value: &Value, span: &Span) -> Code {
    Code::constant(value.clone(), value.ty().unwrap_or(Type::Void), span)
}
