//! The built-in functions on numbers.

use super::Function;
use crate::config::{
    diagnostic::{Diagnostic, Diagnostics},
    types::Type,
    value::{VALUE_SIZE, Value, check_size},
};

type Unary = fn(f64) -> f64;

const UNARY: [(&str, Unary); 18] = [
    ("abs", f64::abs),
    ("acos", f64::acos),
    ("asin", f64::asin),
    ("atan", f64::atan),
    ("ceil", f64::ceil),
    ("cos", f64::cos),
    ("degrees", f64::to_degrees),
    ("exp", f64::exp),
    ("floor", f64::floor),
    ("ln", f64::ln),
    ("log10", f64::log10),
    ("log2", f64::log2),
    ("radians", f64::to_radians),
    ("round", f64::round),
    ("sin", f64::sin),
    ("sqrt", f64::sqrt),
    ("tan", f64::tan),
    ("trunc", f64::trunc),
];

pub(super) fn all() -> Vec<Function> {
    const FOLD: &str = "(number or number[], ...) : number";
    let bounds = ["start", "end", "step"].map(|name| (name, Type::Number));
    let mut all = vec![
        numeric("pi", [], |[]| std::f64::consts::PI),
        numeric("number", ["value"], |[x]| x),
        numeric("atan2", ["y", "x"], |[y, x]| y.atan2(x)),
        numeric("clamp", ["x", "low", "high"], |[x, a, b]| x.max(a).min(b)),
        Function::generic("min", FOLD, folded, |all| extreme(all, f64::min)),
        Function::generic("max", FOLD, folded, |all| extreme(all, f64::max)),
        Function::generic("sum", FOLD, folded, |all| {
            Ok(numbers(all)?.iter().sum::<f64>().into())
        }),
        Function::new("range", &bounds, Type::Number.array(), range).with_optional(2),
    ];
    all.extend(UNARY.map(|(name, apply)| numeric(name, ["x"], move |[x]| apply(x))));
    all
}

fn numeric<const N: usize>(
    name: &str,
    parameters: [&str; N],
    apply: impl Fn([f64; N]) -> f64 + Send + Sync + 'static,
) -> Function {
    let parameters = parameters.map(|name| (name, Type::Number));
    Function::new(name, &parameters, Type::Number, move |arguments| {
        let mut numbers = [0.0; N];
        for (number, argument) in numbers.iter_mut().zip(arguments) {
            *number = argument.as_number()?;
        }
        Ok(apply(numbers).into())
    })
}

fn folded(arguments: &[Type]) -> Option<Type> {
    let is_numeric = |ty: &Type| ty.element().unwrap_or(ty).is_assignable_to(&Type::Number);
    arguments.iter().all(is_numeric).then_some(Type::Number)
}

/// The numbers among the arguments, and within those that are arrays.
fn numbers(arguments: &[Value]) -> Result<Vec<f64>, Diagnostic> {
    let mut numbers = Vec::new();
    for argument in arguments {
        match argument.as_number() {
            Ok(number) => numbers.push(number),
            Err(error) => {
                for element in argument.elements().map_err(|_| error)? {
                    numbers.push(element.as_number()?);
                }
            }
        }
    }
    Ok(numbers)
}

fn extreme(arguments: &[Value], pick: fn(f64, f64) -> f64) -> Result<Value, Diagnostics> {
    let found = numbers(arguments)?.into_iter().reduce(pick);
    let found = found.ok_or_else(|| Diagnostic::new("there is no number to choose from"))?;
    Ok(found.into())
}

fn range(arguments: &[Value]) -> Result<Value, Diagnostics> {
    /// `range(0, 2.1, 0.3)` has 7.000000000000001 steps, and should not reach its end.
    const ROUNDING: f64 = 1e-9;

    let number = |at: usize| arguments.get(at).map(Value::as_number).transpose();
    let (start, end) = match (arguments[0].as_number()?, number(1)?) {
        (end, None) => (0.0, end),
        (start, Some(end)) => (start, end),
    };
    let step = number(2)?.unwrap_or(1.0);
    if step == 0.0 {
        return Err(arguments[2].error("a range's step cannot be 0").into());
    }
    let count = ((end - start) / step - ROUNDING).ceil() as usize;
    check_size(count.saturating_mul(VALUE_SIZE))?;
    let numbers = (0..count).map(|at| (start + at as f64 * step).into());
    Ok(Value::array(numbers)?)
}
