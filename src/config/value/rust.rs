//! From values to Rust's types, and back.

use std::{any::Any, sync::Arc};

use super::{Data, Value};
use crate::{
    config::{
        diagnostic::{Diagnostic, Diagnostics},
        types::ClassType,
    },
    error::Error,
    fs::Path,
};

/// A Rust type that a [`Value`] can be read as. Nothing is converted on the way.
///
/// For a type that a configurator makes, `impl FromValue for Mine {}` is enough, and gives
/// `Vec<Mine>` and `Option<Mine>` as well.
pub trait FromValue: Any + Sized {
    /// Reads `value`, or says what is wrong with it.
    fn from_value(value: &Value) -> Result<Self, Diagnostics> {
        value.configure()
    }
}

impl Value {
    /// The value as a Rust value. An integer must be whole and in range.
    pub fn to<T: FromValue>(&self) -> Result<T, Diagnostics> {
        T::from_value(self)
    }

    /// A field of an object as a Rust value.
    pub fn get<T: FromValue>(&self, field: &str) -> Result<T, Diagnostics> {
        self.field(field)?.to()
    }

    /// A field, passed through `make`. An error of that points at the field's value.
    pub fn get_with<T: FromValue, U>(
        &self,
        field: &str,
        make: impl FnOnce(T) -> Result<U, Error>,
    ) -> Result<U, Diagnostics> {
        let value = self.field(field)?;
        make(value.to()?).map_err(|error| Diagnostics::from(error).at(value.span()))
    }

    /// The Rust object for an enum's item, or for an object. That is made by the configurator of
    /// its own class or, if that makes no `T`, of the nearest base.
    pub fn configure<T: Any>(&self) -> Result<T, Diagnostics> {
        let made = match &self.data {
            Data::Item(items, ordinal) => items.meaning(*ordinal).map(Ok),
            Data::Object(class, _) => class.reader().map(|read| read(self)),
            _ => None,
        };
        self.made(made)
    }

    /// As [`configure`](Self::configure), but the search for a configurator starts at `class`,
    /// which the object must be of. So the configurator of a subclass can build on that of its base.
    pub fn configure_as<T: Any>(&self, class: &ClassType) -> Result<T, Diagnostics> {
        if !self.class().is_some_and(|own| own.is_a(class)) {
            return Err(self.mismatch(format_args!("`{:#}`", class.ty())).into());
        }
        self.made(class.reader().map(|read| read(self)))
    }

    /// What a configurator has made of this value, or the error that there is none.
    fn made<T>(&self, made: Option<Result<T, Diagnostics>>) -> Result<T, Diagnostics> {
        let name = std::any::type_name::<T>();
        let name = name.rsplit("::").next().unwrap_or(name);
        made.unwrap_or_else(|| Err(self.mismatch(format_args!("`{name}`")).into()))
            .map_err(|errors| errors.at(self.span()))
    }

    /// The truth of a bool. Fails on any other value.
    pub fn as_bool(&self) -> Result<bool, Diagnostic> {
        match self.data {
            Data::Bool(truth) => Ok(truth),
            _ => Err(self.mismatch("`bool`")),
        }
    }

    /// The number. Fails on any other value.
    pub fn as_number(&self) -> Result<f64, Diagnostic> {
        match self.data {
            Data::Number(number) => Ok(number),
            _ => Err(self.mismatch("`number`")),
        }
    }

    /// The text of a string. Fails on any other value.
    pub fn as_str(&self) -> Result<&str, Diagnostic> {
        match &self.data {
            Data::String(text) => Ok(text),
            _ => Err(self.mismatch("`string`")),
        }
    }

    /// The path. Fails on any other value.
    pub fn as_path(&self) -> Result<&Path, Diagnostic> {
        match &self.data {
            Data::Path(path) => Ok(path),
            _ => Err(self.mismatch("`path`")),
        }
    }

    /// A whole number from `min` to `max`, and small enough to be exact.
    pub(in crate::config) fn whole(&self, min: i128, max: i128) -> Result<i64, Diagnostic> {
        const EXACT_MAX: i128 = 1 << f64::MANTISSA_DIGITS;
        let (min, max) = (min.max(-EXACT_MAX), max.min(EXACT_MAX));
        match self.as_number()? {
            n if n.fract() == 0.0 && (min..=max).contains(&(n as i128)) => Ok(n as i64),
            _ => Err(self.mismatch(format_args!("a whole number from {min} to {max}"))),
        }
    }
}

macro_rules! plain {
    ($($ty:ty: $value:ident => $read:expr, $own:ident => $data:expr;)+) => {$(
        impl FromValue for $ty {
            fn from_value($value: &Value) -> Result<Self, Diagnostics> {
                Ok($read)
            }
        }

        impl From<$ty> for Value {
            fn from($own: $ty) -> Self {
                $data.into()
            }
        }
    )+};
}

plain! {
    bool: value => value.as_bool()?, truth => Data::Bool(truth);
    f64: value => value.as_number()?, number => Data::Number(number);
    String: value => value.as_str()?.into(), text => Data::String(text.into());
    Path: value => value.as_path()?.clone(), path => Data::Path(Arc::new(path));
}

macro_rules! integers {
    ($($ty:ty)+) => {$(
        plain! {
            $ty: value => value.whole(<$ty>::MIN as i128, <$ty>::MAX as i128)? as $ty,
                number => Data::Number(number as f64);
        }
    )+};
}

integers!(u8 u16 u32 u64 usize i16 i32);

impl FromValue for i64 {
    fn from_value(value: &Value) -> Result<Self, Diagnostics> {
        Ok(value.whole(i128::MIN, i128::MAX)?)
    }
}

impl FromValue for f32 {
    fn from_value(value: &Value) -> Result<Self, Diagnostics> {
        match value.as_number()? as Self {
            number if number.is_finite() => Ok(number),
            _ => Err(value.mismatch("a number that fits 32 bits").into()),
        }
    }
}

impl FromValue for Value {
    fn from_value(value: &Value) -> Result<Self, Diagnostics> {
        Ok(value.clone())
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Result<Self, Diagnostics> {
        (!value.is_null()).then(|| value.to()).transpose()
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Result<Self, Diagnostics> {
        Diagnostics::gather(value.elements()?.map(|element| element.to()))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Data::String(text.into()).into()
    }
}

impl<T: Into<Self>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::NULL, Into::into)
    }
}
