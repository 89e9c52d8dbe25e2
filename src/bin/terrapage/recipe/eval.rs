//! `terrapage recipe eval`: prints the value of one expression.

use std::fmt;

use anyhow::Result;
use serde::Serialize;
use serde_json::Value as Json;
use terrapage::config::{Diagnostics, Expression, Scope, Source, Value};

use super::{failed, types};
use crate::report::Format;

/// Print the value of an expression, as a recipe would spell it
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The expression, quoted for the shell
    #[arg(allow_hyphen_values = true)]
    expression: String,
    #[command(flatten)]
    format: Format,
}

const EXAMPLES: &str = "\
Examples:
  terrapage recipe eval '-1500 * 0.3048'
  terrapage recipe eval 'for lat in range(46, 48) => \"N\" + lat + \"E008.hgt\"'";

#[derive(Serialize)]
struct Evaluated {
    #[serde(rename = "type")]
    ty: String,
    value: Json,
    text: String,
}

pub fn run(args: Args) -> Result<()> {
    let scope = Scope::new(&types::registry()?);
    let evaluated = evaluate(args.expression, &scope).map_err(failed)?;
    args.format.print(&evaluated)
}

fn evaluate(text: String, scope: &Scope) -> Result<Evaluated, Diagnostics> {
    let expression = Expression::parse(Source::new("expression", text))?;
    let value = expression.evaluate(scope, None)?;
    Ok(Evaluated {
        ty: expression.check(scope, None)?.to_string(),
        value: json(&value)?,
        text: value.to_string(),
    })
}

fn json(value: &Value) -> Result<Json, Diagnostics> {
    if let Some(class) = value.class() {
        let names = class.stored_fields().iter().map(|field| field.name());
        return (names.map(|name| Ok((name, json(&value.field(name)?)?)))).collect();
    }
    if let Ok(elements) = value.elements() {
        return elements.map(|element| json(&element)).collect();
    }
    // A whole number goes without a fraction, for readers that tell the two apart.
    let plain = (value.to::<i64>().ok().map(Json::from))
        .or_else(|| value.as_number().ok().map(Json::from))
        .or_else(|| value.as_bool().ok().map(Json::from))
        .or_else(|| value.as_path().ok().map(|path| path.as_str().into()))
        .or_else(|| value.as_str().ok().or(value.item()).map(Json::from));
    Ok(plain.unwrap_or(Json::Null))
}

impl fmt::Display for Evaluated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.text)
    }
}
