//! Functions that scripts call: the host's own, and the built-in ones.

mod arrays;
mod numbers;
mod text;

use std::{fmt, sync::Arc};

use super::{diagnostic::Diagnostics, types::Type, value::Value};

type Body = dyn Fn(&[Value]) -> Result<Value, Diagnostics> + Send + Sync;

/// A function for scripts to call. It prints as its signature, and is cheap to clone.
///
/// ```
/// use terrapage::config::{Function, Registry, Type};
///
/// let feet = Function::new("feet", &[("height", Type::Number)], Type::Number, |arguments| {
///     Ok((arguments[0].as_number()? * 0.3048).into())
/// });
/// assert_eq!(feet.to_string(), "feet(height : number) : number");
/// Registry::new().add_function(feet)?;
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Function {
    name: Arc<str>,
    pub(super) signature: Signature,
    pub(super) cost: Cost,
    pub(super) body: Arc<Body>,
}

#[derive(Clone)]
pub(super) enum Signature {
    Fixed {
        parameters: Arc<[(String, Type)]>,
        required: usize,
        result: Type,
    },
    /// One that the types of the language cannot spell: its text, and the result for some arguments.
    Generic(&'static str, fn(&[Type]) -> Option<Type>),
}

/// What a call is charged for, besides its result.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cost {
    /// The arguments.
    Linear,
    /// The arguments that are no arrays.
    Shallow,
    /// The arguments, and a likely call of the operating system.
    Host,
}

impl Function {
    /// A function whose `body` gets one value for each of the `parameters`, converted to its type.
    ///
    /// What it returns is converted to `result`. Its errors point at the call, unless they were
    /// made by an argument's [`Value::error`].
    pub fn new(
        name: &str,
        parameters: &[(&str, Type)],
        result: Type,
        body: impl Fn(&[Value]) -> Result<Value, Diagnostics> + Send + Sync + 'static,
    ) -> Self {
        let owned = |(name, ty): &(&str, Type)| ((*name).to_owned(), ty.clone());
        Self {
            name: name.into(),
            signature: Signature::Fixed {
                parameters: parameters.iter().map(owned).collect(),
                required: parameters.len(),
                result,
            },
            cost: Cost::Host,
            body: Arc::new(body),
        }
    }

    fn generic(
        name: &str,
        text: &'static str,
        result: fn(&[Type]) -> Option<Type>,
        body: fn(&[Value]) -> Result<Value, Diagnostics>,
    ) -> Self {
        Self {
            name: name.into(),
            signature: Signature::Generic(text, result),
            cost: Cost::Linear,
            body: Arc::new(body),
        }
    }

    /// Lets a call leave out the last `count` arguments. The body then gets fewer values. A built-in
    /// function stays as it is.
    #[must_use]
    pub fn with_optional(mut self, count: usize) -> Self {
        if !self.is_built_in()
            && let Signature::Fixed {
                parameters,
                required,
                ..
            } = &mut self.signature
        {
            *required = parameters.len().saturating_sub(count);
        }
        self
    }

    /// The name that scripts call it by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Those of its parameters and its result.
    pub(super) fn types(&self) -> impl Iterator<Item = &Type> {
        let (parameters, result) = match &self.signature {
            Signature::Fixed {
                parameters, result, ..
            } => (&parameters[..], Some(result)),
            Signature::Generic(..) => (&[][..], None),
        };
        parameters.iter().map(|(_, ty)| ty).chain(result)
    }

    pub(super) fn is_built_in(&self) -> bool {
        self.cost != Cost::Host
    }
}

pub(super) fn built_in() -> impl Iterator<Item = Function> {
    let all = [numbers::all(), text::all(), text::paths(), arrays::all()];
    all.into_iter().flatten().map(|mut function| {
        if function.cost == Cost::Host {
            function.cost = Cost::Linear;
        }
        function
    })
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.signature {
            Signature::Generic(text, _) => write!(f, "{}{text}", self.name),
            Signature::Fixed {
                parameters,
                required,
                result,
            } => {
                write!(f, "{}(", self.name)?;
                for (at, (name, ty)) in parameters.iter().enumerate() {
                    let comma = if at == 0 { "" } else { ", " };
                    let mark = if at < *required { "" } else { "?" };
                    write!(f, "{comma}{name}{mark} : {ty:#}")?;
                }
                write!(f, ") : {result:#}")
            }
        }
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
