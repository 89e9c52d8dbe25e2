//! The built-in functions on arrays, some of which take strings too.

use std::{cmp::Ordering, ops::Range};

use super::{Cost, Function};
use crate::config::{
    diagnostic::{Diagnostic, Diagnostics},
    types::Type,
    value::{Data, Value},
};

pub(super) fn all() -> Vec<Function> {
    let len = Function::generic("len", "(T[] or string) : number", len_type, len);
    vec![
        Function {
            cost: Cost::Shallow,
            ..len
        },
        Function::generic("contains", CONTAINS, contains_type, contains),
        Function::generic("flatten", "(T[][]) : T[]", flatten_type, flatten),
        Function::generic("reverse", "(T[]) : T[]", reverse_type, reverse),
        Function::generic("slice", SLICE, slice_type, slice),
        Function::generic("sort", SORT, sort_type, sort),
    ]
}

const CONTAINS: &str = "(T[], T) or (string, string) : bool";
const SLICE: &str = "(T[] or string, start : number, end? : number) : the same";
const SORT: &str = "(number[], string[] or path[]) : the same";

fn len_type(arguments: &[Type]) -> Option<Type> {
    matches!(arguments, [Type::Array(_) | Type::String]).then_some(Type::Number)
}

fn len(arguments: &[Value]) -> Result<Value, Diagnostics> {
    Ok(match &arguments[0].data {
        Data::String(text) => text.chars().count().into(),
        _ => arguments[0].as_slice()?.len().into(),
    })
}

fn contains_type(arguments: &[Type]) -> Option<Type> {
    match arguments {
        [Type::String, Type::String] => Some(Type::Bool),
        [Type::Array(element), wanted] => element.common(wanted).and(Some(Type::Bool)),
        _ => None,
    }
}

fn contains(arguments: &[Value]) -> Result<Value, Diagnostics> {
    Ok(match &arguments[0].data {
        Data::String(text) => text.contains(arguments[1].as_str()?).into(),
        _ => arguments[0].as_slice()?.contains(&arguments[1]).into(),
    })
}

fn flatten_type(arguments: &[Type]) -> Option<Type> {
    match arguments {
        [Type::Array(inner)] if inner.element().is_some() => Some(Type::clone(inner)),
        _ => None,
    }
}

fn flatten(arguments: &[Value]) -> Result<Value, Diagnostics> {
    let mut all = Vec::new();
    for inner in arguments[0].elements()? {
        all.extend(inner.elements()?);
    }
    Ok(Value::array(all)?)
}

fn reverse_type(arguments: &[Type]) -> Option<Type> {
    matches!(arguments, [Type::Array(_)]).then(|| arguments[0].clone())
}

fn reverse(arguments: &[Value]) -> Result<Value, Diagnostics> {
    let all: Vec<_> = arguments[0].elements()?.collect();
    Ok(Value::array(all.into_iter().rev())?)
}

fn slice_type(arguments: &[Type]) -> Option<Type> {
    let (whole, bounds) = arguments.split_first()?;
    let fits = matches!(whole, Type::Array(_) | Type::String)
        && matches!(bounds, [Type::Number] | [Type::Number, Type::Number]);
    fits.then(|| whole.clone())
}

fn slice(arguments: &[Value]) -> Result<Value, Diagnostics> {
    let bounds = |len: usize| -> Result<Range<usize>, Diagnostic> {
        let start = arguments[1].whole(0, len as i128)?;
        let end = arguments
            .get(2)
            .map(|end| end.whole(start.into(), len as i128));
        Ok(start as usize..end.transpose()?.map_or(len, |end| end as usize))
    };
    if let Data::String(text) = &arguments[0].data {
        let range = bounds(text.chars().count())?;
        let part: String = text.chars().take(range.end).skip(range.start).collect();
        return Ok(part.into());
    }
    let all = arguments[0].elements()?;
    let range = bounds(all.len())?;
    Ok(Value::array(all.take(range.end).skip(range.start))?)
}

fn sort_type(arguments: &[Type]) -> Option<Type> {
    reverse_type(arguments).filter(|ty| ty.element().is_some_and(Type::is_simple))
}

fn sort(arguments: &[Value]) -> Result<Value, Diagnostics> {
    let mut all: Vec<_> = arguments[0].elements()?.collect();
    all.sort_by(|a, b| match (&a.data, &b.data) {
        (Data::Bool(a), Data::Bool(b)) => a.cmp(b),
        (Data::Number(a), Data::Number(b)) => a.total_cmp(b),
        (Data::String(a), Data::String(b)) => a.cmp(b),
        (Data::Path(a), Data::Path(b)) => a.cmp(b),
        (Data::Null, Data::Null) => Ordering::Equal,
        (Data::Null, _) => Ordering::Less,
        _ => Ordering::Greater,
    });
    Ok(Value::array(all)?)
}
