//! Checking, evaluating and assigning to one expression, among variables that the host gives.

use std::{collections::HashSet, fmt};

use super::{
    check::{Checker, Variables, fixed_text},
    diagnostic::{Diagnostic, Diagnostics},
    eval::{Budget, Code, Evaluator, Outcome, position},
    limits::DEFAULT_STEPS_MAX,
    syntax::{Expression, Kind},
    types::{Registry, Type, check_name},
    value::Value,
};
use crate::error::Result;

/// The types, functions and variables that an [`Expression`] can name.
///
/// ```
/// use terrapage::config::{Expression, Registry, Scope, Type, Value};
///
/// let mut scope = Scope::new(&Registry::new());
/// scope.define("sizes", Type::Number.array(), Value::array([1.into(), 2.into()])?)?;
/// Expression::parse("sizes[len(sizes) - 1]")?.assign(&mut scope, 256)?;
/// assert_eq!(scope.value("sizes").unwrap().to_string(), "[1, 256]");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Scope {
    registry: Registry,
    variables: Variables,
    values: Vec<Option<Outcome>>,
    steps_max: u64,
}

impl Scope {
    /// One without variables.
    pub fn new(registry: &Registry) -> Self {
        Self {
            registry: registry.clone(),
            variables: Variables::default(),
            values: Vec::new(),
            steps_max: DEFAULT_STEPS_MAX,
        }
    }

    /// Sets the steps that each evaluation may take: [`DEFAULT_STEPS_MAX`] unless set.
    #[must_use]
    pub fn with_steps_max(mut self, steps: u64) -> Self {
        self.steps_max = steps;
        self
    }

    /// Adds or replaces a variable with a type and no value, which is enough for checking.
    pub fn declare(&mut self, name: &str, ty: impl Into<Type>) -> Result<()> {
        let ty = self.registry.resolve(&ty.into())?;
        self.put(name, ty, None)
    }

    /// Adds or replaces a variable. `value` is converted to `ty`.
    pub fn define(
        &mut self,
        name: &str,
        ty: impl Into<Type>,
        value: impl Into<Value>,
    ) -> Result<()> {
        let ty = self.registry.resolve(&ty.into())?;
        let value = value.into().convert_on(&ty, self.registry.files())?;
        self.put(name, ty, Some(value))
    }

    fn put(&mut self, name: &str, ty: Type, value: Option<Value>) -> Result<()> {
        check_name(name)?;
        if let Some(at) = self.variables.number(name) {
            (self.variables.types[at], self.values[at]) = (ty, value.map(Ok));
        } else {
            self.variables.push(name, ty);
            self.values.push(value.map(Ok));
        }
        Ok(())
    }

    /// The value of a variable, if it has one.
    pub fn value(&self, name: &str) -> Option<&Value> {
        let outcome = self.values[self.variables.number(name)?].as_ref()?;
        outcome.as_ref().ok()
    }

    fn compile(&self, node: &Expression, expected: Option<&Type>) -> Result<Code, Diagnostics> {
        let expected = expected.map(|ty| self.registry.resolve(ty)).transpose()?;
        let mut errors = Diagnostics::new();
        let mut checker = Checker::new(&self.registry, &self.variables, &mut errors);
        let code = checker.check(node, expected.as_ref());
        errors.into_result().map(|()| code)
    }

    fn run(&self, code: &Code) -> Outcome {
        let mut budget = Budget::new(self.steps_max);
        Evaluator::new(&self.registry, &self.values, &mut budget).run(code)
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let variables = self.variables.names().zip(&self.variables.types);
        f.debug_map().entries(variables).finish()
    }
}

impl Expression {
    /// Finds the mistakes that show without evaluation, and gives the type: the `expected` one, if
    /// the expression converts to it.
    pub fn check(&self, scope: &Scope, expected: Option<&Type>) -> Result<Type, Diagnostics> {
        Ok(scope.compile(self, expected)?.ty)
    }

    /// Checks the expression and gives its value, converted to the `expected` type.
    pub fn evaluate(&self, scope: &Scope, expected: Option<&Type>) -> Result<Value, Diagnostics> {
        scope.run(&scope.compile(self, expected)?)
    }

    /// The variables of `scope` that it names, each once, from left to right.
    pub fn references(&self, scope: &Scope) -> Vec<&str> {
        let mut seen = HashSet::new();
        let names = self.free_names().into_iter().map(|name| &*name.text);
        let known = names.filter(|name| scope.variables.number(name).is_some());
        known.filter(|name| seen.insert(*name)).collect()
    }

    /// Stores `value` in what this expression names: a variable, or an element or field of one.
    /// On failure, nothing has changed.
    pub fn assign(&self, scope: &mut Scope, value: impl Into<Value>) -> Result<(), Diagnostics> {
        let (ty, mut value) = (self.check(scope, None)?, value.into());
        // Whether a field takes `null` is up to its class.
        if !(value.is_null() && matches!(*self.kind, Kind::Field(..))) {
            let converted = value.convert_on(&ty, scope.registry.files());
            value = converted.map_err(|error| error.at(self.span()))?;
        }
        let stored = self.store(scope, value);
        stored.map_err(|errors| errors.at(self.span()))
    }

    /// Values never change, so each array and object on the way to the variable is made anew.
    fn store(&self, scope: &mut Scope, mut value: Value) -> Result<(), Diagnostics> {
        let mut target = self;
        loop {
            (target, value) = match &*target.kind {
                Kind::Name(name) if let Some(at) = scope.variables.number(&name.text) => {
                    scope.values[at] = Some(Ok(value));
                    return Ok(());
                }
                Kind::Index(base, index) => {
                    let index = scope.compile(index, Some(&Type::Number))?;
                    let array = base.evaluate(scope, None)?;
                    let at = position(&array, &scope.run(&index)?, &index)?;
                    (base, array.with_part(at, value)?)
                }
                Kind::Field(base, name) if base.check(scope, None).is_ok() => {
                    let object = base.evaluate(scope, None)?;
                    let class = object.class().ok_or_else(|| object.mismatch("an object"))?;
                    let at = class.stored_index(&name.text)?;
                    (
                        base,
                        object.with_part(at, class.fields()[at].admit(value)?)?,
                    )
                }
                _ => {
                    let message = "expected a variable, or an element or field of one";
                    return Err(Diagnostic::new(message).at(target.span()).into());
                }
            };
        }
    }

    /// This expression, changed so that it converts to `expected`, if there is one obvious way.
    ///
    /// It may be put in an array, or in the one class that needs nothing else; its one fitting field
    /// may be taken; and each of its elements may be mended so.
    pub fn fixed(&self, scope: &Scope, expected: &Type) -> Option<Self> {
        if self.check(scope, Some(expected)).is_ok() {
            return Some(self.clone());
        }
        let from = self.check(scope, None).ok()?;
        let to = scope.registry.resolve(expected).ok()?;
        let text = fixed_text(&scope.registry, &format!("({self})"), &from, &to)?;
        let source = self.span().source();
        let fixed = Self::parse(source.beside(source.name(), text)).ok()?;
        fixed.check(scope, Some(&to)).is_ok().then_some(fixed)
    }
}

impl Value {
    /// This value as one of `expected`, mended as [`Expression::fixed`] mends an expression.
    pub fn fixed(&self, registry: &Registry, expected: &Type) -> Option<Self> {
        let mut scope = Scope::new(registry);
        scope.define("value", self.ty()?, self.clone()).ok()?;
        let fixed = Expression::parse("value").ok()?.fixed(&scope, expected)?;
        fixed.evaluate(&scope, Some(expected)).ok()
    }
}
