//! Values as source text.

use std::fmt::{self, Write};

use super::{Data, Value};
use crate::config::types::FieldKind;

/// A number in the fewest digits that parse back to it.
pub(super) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Outside this range, the plain form is mostly zeros.
        match self.0.abs() {
            0.0 => f.write_char('0'),
            1e-7..1e21 => write!(f, "{}", self.0),
            _ => write!(f, "{:e}", self.0),
        }
    }
}

/// Text as a string literal.
struct Quoted<'a>(&'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for c in self.0.chars() {
            match c {
                '"' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", c.escape_default())?,
                _ if needs_escape(c) => write!(f, "{}", c.escape_unicode())?,
                _ => f.write_char(c)?,
            }
        }
        f.write_char('"')
    }
}

fn needs_escape(c: char) -> bool {
    c.is_control() || c == char::REPLACEMENT_CHARACTER
}

fn fits_brackets(path: &str) -> bool {
    path.trim() == path && !path.contains(|c| matches!(c, '>' | '"') || needs_escape(c))
}

impl Value {
    /// A few words for a message, however large the value is.
    pub(in crate::config) fn described(&self) -> String {
        /// Enough to recognise a string by.
        const QUOTED_LEN_MAX: usize = 60;

        match &self.data {
            Data::String(text) if text.len() > QUOTED_LEN_MAX => "a long string".into(),
            Data::Path(path) => format!("`<{path}>`"),
            Data::Array(_) => "an array".into(),
            Data::Object(class, _) => format!("an object of `{:#}`", class.ty()),
            _ => format!("`{self}`"),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.data {
            Data::Null => f.write_str("null"),
            Data::Bool(truth) => write!(f, "{truth}"),
            Data::Number(number) => Number(*number).fmt(f),
            Data::String(text) => Quoted(text).fmt(f),
            Data::Path(path) if fits_brackets(path.as_str()) => write!(f, "<{}>", path.as_str()),
            Data::Path(path) => write!(f, "path({})", Quoted(path.as_str())),
            Data::Item(items, ordinal) => write!(f, "{}.{}", items.name(), items.item(*ordinal)),
            Data::Array(parts) => {
                f.write_char('[')?;
                for (at, element) in parts.values.iter().enumerate() {
                    write!(f, "{}{element}", if at == 0 { "" } else { ", " })?;
                }
                f.write_char(']')
            }
            Data::Object(class, parts) => {
                write!(f, "{{{}", class.name())?;
                let fields = class.fields().iter().zip(&parts.values);
                let given = fields.filter(|(field, value)| field.default_value() != Some(value));
                for (at, (field, value)) in given.enumerate() {
                    f.write_str(if at == 0 { ": " } else { ", " })?;
                    if field.kind() == FieldKind::Optional {
                        write!(f, "{} = ", field.name())?;
                    }
                    value.fmt(f)?;
                }
                f.write_char('}')
            }
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
