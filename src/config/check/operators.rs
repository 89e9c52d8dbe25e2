//! The types that each operator takes and gives.

use super::Checker;
use crate::config::{
    diagnostic::Diagnostic,
    eval::{Code, Step},
    source::Span,
    syntax::{Binary, Expression, Unary},
    types::Type,
};

impl<'a> Checker<'a> {
    pub(super) fn unary(&mut self, operator: Unary, operand: &'a Expression, span: &Span) -> Code {
        let ty = match operator {
            Unary::Not => Type::Bool,
            _ => Type::Number,
        };
        let operand = self.check(operand, Some(&ty));
        Code::new(Step::Unary(operator, operand), ty, span)
    }

    pub(super) fn binary(
        &mut self,
        operator: Binary,
        left: &'a Expression,
        right: &'a Expression,
        hint: Option<&Type>,
        span: &Span,
    ) -> Code {
        let hint = hint.filter(|ty| operator == Binary::Add && ty.element().is_some());
        let left = self.infer(left, hint);
        let right_hint = match (operator, &left.ty) {
            (Binary::Equal | Binary::Unequal, Type::Enum(_)) => Some(&left.ty),
            _ => hint,
        };
        let right = self.infer(right, right_hint);
        self.operation(operator, [left, right], hint, span)
    }

    fn operation(
        &mut self,
        operator: Binary,
        [left, right]: [Code; 2],
        hint: Option<&Type>,
        span: &Span,
    ) -> Code {
        let Some([left_type, right_type, ty]) = signature(operator, &left.ty, &right.ty, hint)
        else {
            let (symbol, a, b) = (operator.symbol(), &left.ty, &right.ty);
            let help = match operator {
                Binary::Add if a.element().is_some() != b.element().is_some() => {
                    Some("to add one element, put it in `[]`; to make a string, use `join`")
                }
                Binary::Add if *a == Type::Path => Some("`/` joins two paths"),
                _ => None,
            };
            let error = Diagnostic::new(format!("`{symbol}` cannot take `{a:#}` and `{b:#}`"));
            return self.fail(error.with_any_help(help), span);
        };
        let left = self.convert(left, &left_type);
        let right = self.convert(right, &right_type);
        Code::new(Step::Binary(operator, left, right), ty, span)
    }
}

/// The types that the operands are converted to, and that of the result.
fn signature(operator: Binary, a: &Type, b: &Type, hint: Option<&Type>) -> Option<[Type; 3]> {
    use Binary::*;
    let all = |ty: Type| Some([ty.clone(), ty.clone(), ty]);
    let compared = |ty: &Type| Some([ty.clone(), ty.clone(), Type::Bool]);
    match (operator, a, b) {
        (OrElse | AndThen, ..) | (Or | Xor | And, Type::Bool, Type::Bool) => all(Type::Bool),
        (_, Type::Void, _) | (_, _, Type::Void) => all(Type::Void),
        (Equal | Unequal, ..) => match (a, b) {
            // An optional field of any type may be unset.
            (Type::Null, _) | (_, Type::Null) => Some([a.clone(), b.clone(), Type::Bool]),
            (ty @ (Type::Enum(_) | Type::Path), Type::String)
            | (Type::String, ty @ (Type::Enum(_) | Type::Path)) => compared(ty),
            _ => compared(&a.common(b)?),
        },
        (Less | AtMost | Greater | AtLeast, Type::String, Type::String) => compared(a),
        (Less | AtMost | Greater | AtLeast, ..) => compared(&Type::Number),
        (Add, Type::Array(_), Type::Array(_)) => all(hint.cloned().or_else(|| a.common(b))?),
        (Add, Type::Array(_), _) | (Add, _, Type::Array(_)) | (Add, Type::Path, Type::Path) => None,
        (Divide, Type::Path, Type::Path) => all(Type::Path),
        (Add | Divide, Type::Path, _) => Some([Type::Path, Type::String, Type::Path]),
        (Add, Type::String, _) | (Add, _, Type::String) => all(Type::String),
        _ => all(Type::Number),
    }
}
