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
            let error = Diagnostic::new(format!("`{symbol}` cannot take `{a:#}` and `{b:#}`"));
            return self.fail(error.with_any_help(help(operator, a, b)), span);
        };
        let mut operands = [
            self.convert(left, &left_type),
            self.convert(right, &right_type),
        ];
        if !matches!(operator, Binary::Equal | Binary::Unequal) {
            operands = operands.map(Code::required);
        }
        let [left, right] = operands;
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
        // As 1 or 0, it would let `46 <= lat < 48` and `flags & 2 == 2` pass.
        (Less | AtMost | Greater | AtLeast | Or | Xor | And, ..)
            if [a, b].contains(&&Type::Bool) =>
        {
            None
        }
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
        (Divide, Type::Path, Type::Array(_)) => None,
        (Divide, Type::Path, Type::Path) => all(Type::Path),
        (Add | Divide, Type::Path, _) => Some([Type::Path, Type::String, Type::Path]),
        (Add, Type::String, _) | (Add, _, Type::String) => all(Type::String),
        _ => all(Type::Number),
    }
}

/// What was probably meant by operands that have no [`signature`].
fn help(operator: Binary, a: &Type, b: &Type) -> Option<&'static str> {
    use Binary::*;
    Some(match operator {
        Less | AtMost | Greater | AtLeast => "to test two bounds, write `a <= x && x < b`",
        Or | Xor | And => {
            "a comparison binds tighter, so write `(a & b) == c`; `&&` and `||` join conditions"
        }
        Add if a.element().is_some() != b.element().is_some() => {
            "to add one element, put it in `[]`; to make a string, use `join`"
        }
        Add if *a == Type::Path => "`/` joins two paths",
        Divide => "for a path to each, write `for name in names => folder / name`",
        _ => return None,
    })
}
