//! The built-in functions on strings and paths.

use super::Function;
use crate::{
    config::{
        diagnostic::{Diagnostic, Diagnostics},
        types::Type,
        value::{Value, check_size},
    },
    fs::Path,
};

pub(super) fn all() -> Vec<Function> {
    let padded = [("value", Type::Number), ("digits", Type::Number)];
    let joined = [("parts", Type::String.array()), ("glue", Type::String)];
    let replaced = ["text", "old", "new"].map(|name| (name, Type::String));
    let parted = ["text", "separator"].map(|name| (name, Type::String));
    vec![
        on_text("string", str::to_owned),
        on_text("lower", str::to_lowercase),
        on_text("upper", str::to_uppercase),
        on_text("trim", |text| text.trim().into()),
        on_two("starts_with", |text, part| text.starts_with(part)),
        on_two("ends_with", |text, part| text.ends_with(part)),
        Function::new("pad", &padded, Type::String, pad),
        Function::new("join", &joined, Type::String, join),
        Function::new("replace", &replaced, Type::String, replace),
        Function::new("split", &parted, Type::String.array(), split),
    ]
}

pub(super) fn paths() -> Vec<Function> {
    let path = [("path", Type::Path)];
    let renamed = [("path", Type::Path), ("extension", Type::String)];
    vec![
        Function::new("path", &path, Type::Path, |all| Ok(all[0].clone())),
        on_path("parent", Type::Path, |path| {
            let top = path.is_absolute().then(|| path.clone());
            path.parent().or(top).unwrap_or_else(Path::current).into()
        }),
        on_path("file_name", Type::String, |path| {
            path.last().unwrap_or("").into()
        }),
        on_path("stem", Type::String, |path| {
            path.without_suffix('.').last().unwrap_or("").into()
        }),
        on_path("extension", Type::String, |path| {
            path.suffix('.').unwrap_or("").into()
        }),
        Function::new("with_extension", &renamed, Type::Path, |all| {
            let bare = all[0].as_path()?.without_suffix('.');
            Ok(match all[1].as_str()?.trim_start_matches('.') {
                "" => bare.into(),
                extension => bare.append_suffix(&format!(".{extension}"))?.into(),
            })
        }),
    ]
}

fn on_text(name: &str, apply: fn(&str) -> String) -> Function {
    Function::new(name, &[("text", Type::String)], Type::String, move |all| {
        Ok(apply(all[0].as_str()?).into())
    })
}

fn on_two(name: &str, test: fn(&str, &str) -> bool) -> Function {
    let parameters = ["text", "part"].map(|name| (name, Type::String));
    Function::new(name, &parameters, Type::Bool, move |all| {
        Ok(test(all[0].as_str()?, all[1].as_str()?).into())
    })
}

fn on_path(name: &str, result: Type, apply: fn(&Path) -> Value) -> Function {
    Function::new(name, &[("path", Type::Path)], result, move |all| {
        Ok(apply(all[0].as_path()?))
    })
}

fn pad(arguments: &[Value]) -> Result<Value, Diagnostics> {
    /// Four times the digits of the largest exact number.
    const DIGITS_MAX: i128 = 64;

    let value = arguments[0].whole(i128::MIN, i128::MAX)?;
    let digits = arguments[1].whole(0, DIGITS_MAX)? as usize;
    let sign = if value < 0 { "-" } else { "" };
    Ok(format!("{sign}{:0digits$}", value.abs()).into())
}

fn join(arguments: &[Value]) -> Result<Value, Diagnostics> {
    // Glue makes a large text of small arguments, so nothing may fail once it is being written.
    let parts = arguments[0].as_slice()?.iter().map(Value::as_str);
    let (parts, glue) = (
        parts.collect::<Result<Vec<_>, _>>()?,
        arguments[1].as_str()?,
    );
    let glued = glue.len().saturating_mul(parts.len().saturating_sub(1));
    check_size(glued.saturating_add(parts.iter().map(|part| part.len()).sum()))?;
    Ok(parts.join(glue).into())
}

fn pattern(argument: &Value) -> Result<&str, Diagnostic> {
    match argument.as_str()? {
        "" => Err(argument.error("the text to look for is empty")),
        text => Ok(text),
    }
}

fn replace(arguments: &[Value]) -> Result<Value, Diagnostics> {
    let (text, old) = (arguments[0].as_str()?, pattern(&arguments[1])?);
    let (new, count) = (arguments[2].as_str()?, text.matches(old).count());
    let kept = text.len() - count * old.len();
    check_size(count.saturating_mul(new.len()).saturating_add(kept))?;
    Ok(text.replace(old, new).into())
}

fn split(arguments: &[Value]) -> Result<Value, Diagnostics> {
    let parts = arguments[0].as_str()?.split(pattern(&arguments[1])?);
    Ok(Value::array(parts.map(Value::from))?)
}
