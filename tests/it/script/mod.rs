//! The script language: types, expressions and scripts.

mod any_input;
mod conversions;
mod diagnostics;
mod evaluation;
mod files;
mod host;
mod hosting;
mod limits;
mod manual;
mod parsing;
mod precedence;
mod properties;
mod shorthand;
mod types;

use terrapage::config::{Diagnostics, Expression, Scope, Script, Type, Value};

fn scope() -> Scope {
    Scope::new(&host::registry())
}

fn ty(name: &str) -> Type {
    host::registry().find(name).unwrap()
}

fn evaluate(text: &str) -> Result<Value, Diagnostics> {
    Expression::parse(text)?.evaluate(&scope(), None)
}

fn script(text: &str) -> Result<Script, Diagnostics> {
    Script::parse(text, &host::registry())
}

/// Each error on a line, as `[underlined] message (help)`.
fn brief(errors: &Diagnostics) -> String {
    let lines = errors.iter().map(|error| {
        let underlined = error.span().map_or("", |span| span.text());
        let help = error.help().map(|help| format!(" ({help})"));
        format!(
            "[{underlined}] {}{}",
            error.message(),
            help.unwrap_or_default()
        )
    });
    lines.collect::<Vec<_>>().join("\n")
}

fn shown(result: Result<impl ToString, Diagnostics>) -> String {
    result.map_or_else(|errors| brief(&errors), |value| value.to_string())
}

#[track_caller]
fn gives(text: &str, expected: &str) {
    assert_eq!(shown(evaluate(text)), expected, "for {text}");
}
