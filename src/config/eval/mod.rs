//! Runs checked code, within a budget of steps.

mod code;
mod operators;

pub(super) use code::{Code, Loops, Step};

use super::{
    diagnostic::{Diagnostic, Diagnostics},
    function::{Cost, Function},
    limits::VALUE_SIZE_MAX,
    syntax::{Binary, Unary},
    types::{ClassType, FieldKind, Registry, Type},
    value::{Data, Parts, VALUE_SIZE, Value, check_size},
};
use crate::error::ErrorKind;

pub(super) type Outcome = Result<Value, Diagnostics>;

/// What a call of the host or a look at the disk is charged: about as long as it takes at best.
const HOST_STEPS: usize = 16;

pub(super) struct Budget {
    spent: u64,
    max: u64,
}

impl Budget {
    pub fn new(max: u64) -> Self {
        Self { spent: 0, max }
    }

    fn spend(&mut self, steps: usize) -> Result<(), Diagnostic> {
        self.spent = self.spent.saturating_add(steps as u64);
        if self.spent <= self.max {
            return Ok(());
        }
        let message = format!("evaluation takes more than {} steps", self.max);
        Err(Diagnostic::limit(message))
    }

    /// Charges for a call that failed. If its result grew too large, it may have written that much.
    fn spend_on_failure(&mut self, errors: &Diagnostics) {
        if errors
            .iter()
            .any(|error| error.kind() == ErrorKind::TooLarge)
        {
            self.spent = self
                .spent
                .saturating_add((VALUE_SIZE_MAX / VALUE_SIZE) as u64);
        }
    }
}

/// The steps for reading or writing all of `value`.
fn weight(value: &Value) -> usize {
    value.size() / VALUE_SIZE
}

pub(super) struct Evaluator<'a> {
    registry: &'a Registry,
    /// `None` where a variable has no value.
    variables: &'a [Option<Outcome>],
    elements: Vec<Value>,
    budget: &'a mut Budget,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        registry: &'a Registry,
        variables: &'a [Option<Outcome>],
        budget: &'a mut Budget,
    ) -> Self {
        Self {
            registry,
            variables,
            elements: Vec::new(),
            budget,
        }
    }

    pub fn run(&mut self, code: &Code) -> Outcome {
        match self.step(code) {
            Ok(value) if code.is_required && value.is_null() => Err(unset(code)),
            Ok(value) => Ok(value.at(&code.span)),
            Err(errors) => Err(errors.at(&code.span)),
        }
    }

    /// Each arm is one call, which keeps this frame small: there is one for each level of code.
    fn step(&mut self, code: &Code) -> Outcome {
        self.budget.spend(1)?;
        match &*code.step {
            Step::Constant(value) => Ok(value.clone()),
            Step::Variable(at) => self.variable(*at, code),
            Step::Element(at) => Ok(self.elements[*at].clone()),
            Step::Array(elements) => self.composite(None, elements),
            Step::Object(class, fields) => self.composite(Some(class), fields),
            Step::Call(function, arguments) => self.call(function, arguments, code),
            Step::Field(object, name) => self.field(object, name),
            Step::Index(array, index) => self.index(array, index),
            Step::Convert(from) => self.convert(from, &code.ty),
            Step::Unary(operator, operand) => self.unary(*operator, operand),
            Step::Binary(operator, left, right) => self.binary(*operator, left, right),
            Step::Conditional(parts) => self.conditional(parts),
            Step::ForEach(loops) => self.for_each(loops),
        }
    }

    fn variable(&self, at: usize, code: &Code) -> Outcome {
        self.variables[at].clone().unwrap_or_else(|| {
            Err(Diagnostic::new(format!("`{}` has no value", code.span.text())).into())
        })
    }

    fn all(&mut self, codes: &[Code]) -> Result<Vec<Value>, Diagnostics> {
        Diagnostics::gather(codes.iter().map(|code| self.run(code)))
    }

    fn composite(&mut self, class: Option<&ClassType>, parts: &[Code]) -> Outcome {
        let parts = self.all(parts)?;
        Ok(match class {
            Some(class) => Value::object(class, parts),
            None => Value::array(parts),
        }?)
    }

    fn call(&mut self, function: &Function, arguments: &[Code], code: &Code) -> Outcome {
        let arguments = self.all(arguments)?;
        self.apply(function, &arguments, code)
    }

    fn apply(&mut self, function: &Function, arguments: &[Value], code: &Code) -> Outcome {
        let is_read = |argument: &&Value| {
            function.cost != Cost::Shallow || !matches!(argument.data, Data::Array(_))
        };
        for argument in arguments.iter().filter(is_read) {
            self.budget.spend(weight(argument))?;
        }
        if function.cost == Cost::Host {
            self.budget.spend(HOST_STEPS)?;
        }
        let result = (function.body)(arguments).map_err(Diagnostics::at_least_one);
        let mut result = result.inspect_err(|errors| self.budget.spend_on_failure(errors))?;
        if function.cost == Cost::Host {
            result = result
                .at(&code.span)
                .convert_on(&code.ty, self.registry.files())?;
        }
        self.budget.spend(weight(&result))?;
        Ok(sound(result)?)
    }

    fn field(&mut self, object: &Code, name: &str) -> Outcome {
        let object = self.run(object)?;
        let value = object.field(name)?;
        let field = object.class().and_then(|class| class.field(name));
        if field.is_some_and(|field| field.kind() == FieldKind::Virtual) {
            self.budget.spend(HOST_STEPS + weight(&value))?;
        }
        Ok(value)
    }

    fn index(&mut self, array: &Code, index: &Code) -> Outcome {
        let (whole, at) = (self.run(array)?, self.run(index)?);
        let at = position(&whole, &at, index)?;
        Ok(whole.as_slice()?[at].clone().at(whole.span()))
    }

    fn convert(&mut self, from: &Code, ty: &Type) -> Outcome {
        let value = self.run(from)?;
        self.budget.spend(match (&value.data, ty) {
            (Data::Array(_) | Data::Object(..), Type::Bool) => 0,
            _ => match (from.ty.levels().last(), ty.levels().last()) {
                (Some(Type::Path), Some(Type::Bool)) => {
                    weight(&value) + HOST_STEPS * value.leaf_count()
                }
                _ => weight(&value),
            },
        })?;
        let converted = value.convert_on(ty, self.registry.files())?;
        self.budget.spend(weight(&converted))?;
        Ok(converted)
    }

    fn unary(&mut self, operator: Unary, operand: &Code) -> Outcome {
        Ok(operators::unary(operator, &self.run(operand)?)?)
    }

    fn truth(&mut self, code: &Code) -> Result<bool, Diagnostics> {
        Ok(self.run(code)?.as_bool()?)
    }

    fn binary(&mut self, operator: Binary, left: &Code, right: &Code) -> Outcome {
        if let Binary::OrElse | Binary::AndThen = operator {
            let first = self.truth(left)?;
            let decides = first == (operator == Binary::OrElse);
            return Ok(if decides { first } else { self.truth(right)? }.into());
        }
        let (left, right) = (self.run(left)?, self.run(right)?);
        self.budget.spend(match (&left.data, &right.data) {
            (Data::Number(_), Data::Number(_)) | (Data::Null, _) | (_, Data::Null) => 0,
            (Data::Array(a), Data::Array(b)) if operator == Binary::Add => a.len() + b.len(),
            _ => weight(&left) + weight(&right),
        })?;
        Ok(operators::binary(operator, &left, &right).and_then(sound)?)
    }

    fn conditional(&mut self, [condition, one, other]: &[Code; 3]) -> Outcome {
        let chosen = if self.truth(condition)? { one } else { other };
        self.run(chosen)
    }

    fn for_each(&mut self, loops: &Loops) -> Outcome {
        let mut results = Parts::default();
        self.nest(loops, 0, &mut results)?;
        Ok(results.into_array())
    }

    fn nest(&mut self, loops: &Loops, at: usize, results: &mut Parts) -> Result<(), Diagnostics> {
        let Some(array) = loops.arrays.get(at) else {
            if loops.filter.as_ref().map_or(Ok(true), |f| self.truth(f))? {
                results.push(self.run(&loops.body)?)?;
            }
            return Ok(());
        };
        for element in self.run(array)?.elements()? {
            self.elements.push(element);
            let done = self.nest(loops, at + 1, results);
            self.elements.pop();
            done?;
        }
        Ok(())
    }
}

/// The place in `array` that `index`, the value of `code`, stands for.
pub(super) fn position(array: &Value, index: &Value, code: &Code) -> Result<usize, Diagnostic> {
    let (len, number) = (array.as_slice()?.len(), index.as_number()?);
    if number.fract() == 0.0 && (0.0..len as f64).contains(&number) {
        return Ok(number as usize);
    }
    let message = format!("an array of length {len} has no index {index}");
    let error = Diagnostic::new(message).with_help("indexes are whole numbers, from 0");
    Err(error.at(&code.span))
}

fn unset(code: &Code) -> Diagnostics {
    let error = Diagnostic::new(format!("expected `{:#}`, but this is unset", code.ty));
    let error = error.with_help("test for that first, as in `x == null ? other : x`");
    error.at(&code.span).into()
}

/// A result, unless it is too large, infinite or not a number.
fn sound(value: Value) -> Result<Value, Diagnostic> {
    match value.data {
        Data::Number(number) if number.is_nan() => Err(Diagnostic::new("the result is undefined")),
        Data::Number(number) if number.is_infinite() => {
            Err(Diagnostic::new("the result is infinite"))
        }
        _ => check_size(value.size() - VALUE_SIZE).map(|()| value),
    }
}
