//! The conversions between values of different types.

use super::{Data, Number, Parts, Value, check_size};
use crate::{
    config::{
        diagnostic::{Diagnostic, did_you_mean},
        types::{EnumType, Field, Type},
    },
    fs::{FileSystem, FileSystemExt, LocalFileSystem, Path},
};

impl Value {
    /// This value as one of `ty`, in the same place of the script.
    ///
    /// | From | To | Result |
    /// |---|---|---|
    /// | array | array | Each element converted |
    /// | array, object | bool | Whether it is not `null` |
    /// | array | string | The elements as strings, with `,` between them |
    /// | bool | number, string | 1 or 0; `true` or `false` |
    /// | enum | number, string | The ordinal; the item's name |
    /// | number | bool, enum, string | Whether it is not 0; the item of that ordinal; its digits |
    /// | path | bool | Whether it is a local file or, if it ends in `/`, a directory |
    /// | path | string | Its text |
    /// | string | bool | Whether it has anything but white space |
    /// | string | enum, number, path | What it spells |
    /// | bool, number, path, string | class | The object that it is a [shorthand](crate::config::ClassBuilder::shorthand) for |
    /// | any | a type that it is assignable to | Itself |
    ///
    /// A number that is infinite or NaN converts to nothing.
    pub fn convert(&self, ty: &Type) -> Result<Self, Diagnostic> {
        self.convert_on(ty, &LocalFileSystem::new())
    }

    pub(in crate::config) fn convert_on(
        &self,
        ty: &Type,
        files: &dyn FileSystem,
    ) -> Result<Self, Diagnostic> {
        let converted = self.converted(ty, files);
        let converted = converted.map_err(|error| error.at(self.span()))?;
        Ok(converted.at(self.span()))
    }

    fn converted(&self, ty: &Type, files: &dyn FileSystem) -> Result<Self, Diagnostic> {
        self.check_finite()?;
        Ok(match (&self.data, ty) {
            _ if self.is_of(ty) => self.clone(),
            (Data::Array(_), Type::Array(element)) => {
                let mut parts = Parts::default();
                for value in self.elements()? {
                    parts.push(value.convert_on(element, files)?)?;
                }
                parts.into_array()
            }
            (Data::Null, Type::Bool) => false.into(),
            (Data::Array(_) | Data::Object(..), Type::Bool) => true.into(),
            (Data::Number(number), Type::Bool) => (*number != 0.0).into(),
            (Data::String(text), Type::Bool) => (!text.trim().is_empty()).into(),
            (Data::Path(path), Type::Bool) if path.is_trailing() => {
                files.is_directory(path)?.into()
            }
            (Data::Path(path), Type::Bool) => files.is_file(path)?.into(),
            (Data::Bool(truth), Type::Number) => f64::from(*truth).into(),
            (Data::Item(_, ordinal), Type::Number) => (*ordinal as f64).into(),
            (Data::String(text), Type::Number) => match text.trim().parse::<f64>() {
                Ok(number) if number.is_finite() => number.into(),
                _ => return Err(self.mismatch("`number`")),
            },
            (Data::Number(_) | Data::String(_), Type::Enum(items)) => self.item_of(items)?,
            (Data::String(text), Type::Path) => self.path_from(text)?.into(),
            (
                Data::Bool(_) | Data::Number(_) | Data::Path(_) | Data::String(_),
                Type::Class(class),
            ) if let Some(field) = class.shorthand() => {
                let given = self.convert_on(field.ty(), files)?;
                let value_of = |own: &Field| match own.default_value() {
                    Some(default) if own.name() != field.name() => default.clone(),
                    _ => given.clone(),
                };
                Self::object(class, class.stored_fields().iter().map(value_of).collect())?
            }
            (_, Type::String) => {
                let mut text = String::new();
                self.append_to(&mut text)?;
                text.into()
            }
            _ => return Err(self.mismatch(format_args!("`{ty:#}`"))),
        })
    }

    fn item_of(&self, items: &EnumType) -> Result<Self, Diagnostic> {
        let name = self.as_str().unwrap_or("");
        let item = match self.data {
            Data::Number(n) if n >= 0.0 && n.fract() == 0.0 => items.value_at(n as usize),
            _ => items.value(name),
        };
        item.ok_or_else(|| {
            self.mismatch(format_args!("an item of `{:#}`", items.ty()))
                .with_any_help(did_you_mean(name, items.items()))
        })
    }

    fn path_from(&self, text: &str) -> Result<Path, Diagnostic> {
        let path = parse_path(text)?;
        Ok(match self.span() {
            Some(span) => span.source().anchor(path),
            None => path,
        })
    }

    /// Appends the value as a string, unless that would pass the limit on sizes.
    fn append_to(&self, text: &mut String) -> Result<(), Diagnostic> {
        let digits;
        let piece = match &self.data {
            Data::Null | Data::Object(..) => return Err(self.mismatch("`string`")),
            Data::Array(_) => return self.append_elements_to(text),
            Data::Bool(true) => "true",
            Data::Bool(false) => "false",
            Data::Number(number) => {
                digits = Number(*number).to_string();
                &digits
            }
            Data::String(own) => &**own,
            Data::Path(path) => path.as_str(),
            Data::Item(items, ordinal) => items.item(*ordinal),
        };
        check_size(text.len() + piece.len())?;
        text.push_str(piece);
        Ok(())
    }

    fn append_elements_to(&self, text: &mut String) -> Result<(), Diagnostic> {
        for (at, element) in self.elements()?.enumerate() {
            text.push_str(if at == 0 { "" } else { "," });
            element.append_to(text)?;
        }
        Ok(())
    }
}

pub(in crate::config) fn parse_path(text: &str) -> Result<Path, Diagnostic> {
    // This is what becomes of "C:\terrain\new".
    if text.contains(char::is_control) {
        return Err(Diagnostic::new("this path has a control character")
            .with_help(r"between double quotes, `\t` is a tab; write a path as <C:\terrain>"));
    }
    Ok(Path::new(text)?)
}
