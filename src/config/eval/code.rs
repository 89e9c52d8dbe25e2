//! What the checker hands to the evaluator: a tree with names resolved and conversions spelled out.

use crate::config::{
    function::Function,
    source::Span,
    syntax::{Binary, Unary},
    types::{ClassType, Type},
    value::Value,
};

/// At most twice as high as its expression, since a node gains at most one conversion.
#[derive(Clone)]
pub(in crate::config) struct Code {
    pub step: Box<Step>,
    pub ty: Type,
    pub span: Span,
    /// Whether `null` is an error here. An unset field gives it whatever its type.
    pub is_required: bool,
}

#[derive(Clone)]
pub(in crate::config) enum Step {
    Constant(Value),
    /// A member of the script, or a variable of the scope.
    Variable(usize),
    /// The element of an enclosing for-each, counted from the outermost.
    Element(usize),
    Array(Vec<Code>),
    /// With all the stored fields, in order.
    Object(ClassType, Vec<Code>),
    Call(Function, Vec<Code>),
    Field(Code, String),
    Index(Code, Code),
    Convert(Code),
    Unary(Unary, Code),
    Binary(Binary, Code, Code),
    Conditional(Box<[Code; 3]>),
    ForEach(Box<Loops>),
}

#[derive(Clone)]
pub(in crate::config) struct Loops {
    pub arrays: Vec<Code>,
    pub filter: Option<Code>,
    pub body: Code,
}

impl Code {
    pub fn new(step: Step, ty: Type, span: &Span) -> Self {
        Self {
            step: Box::new(step),
            ty,
            span: span.clone(),
            is_required: false,
        }
    }

    /// This code, in a place that takes `null` only if its type does.
    pub fn required(mut self) -> Self {
        self.is_required = !self.ty.can_be_null();
        self
    }

    pub fn constant(value: Value, ty: Type, span: &Span) -> Self {
        Self::new(Step::Constant(value.at(span)), ty, span)
    }

    /// Stands in for what has an error. It fits everywhere, so no further error follows from it.
    pub fn broken(span: &Span) -> Self {
        Self::constant(Value::NULL, Type::Void, span)
    }
}
