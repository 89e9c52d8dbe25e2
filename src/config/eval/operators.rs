//! What the operators compute. The checker has converted their operands already.

use std::cmp::Ordering;

use crate::{
    config::{
        diagnostic::Diagnostic,
        syntax::{Binary, Unary},
        value::{Data, Value, check_size, parse_path},
    },
    fs::Path,
};

type Computed = Result<Value, Diagnostic>;

pub(super) fn unary(operator: Unary, operand: &Value) -> Computed {
    Ok(match operator {
        Unary::Plus => operand.as_number()?.into(),
        Unary::Minus => (-operand.as_number()?).into(),
        Unary::Not => (!operand.as_bool()?).into(),
        Unary::Complement => exact(!integer(operand)?)?,
    })
}

pub(super) fn binary(operator: Binary, left: &Value, right: &Value) -> Computed {
    let numbers = |apply: fn(f64, f64) -> f64| -> Computed {
        Ok(apply(left.as_number()?, right.as_number()?).into())
    };
    let ordered = |test: fn(Ordering) -> bool| Ok(order(left, right)?.is_some_and(test).into());
    let bits = |apply: fn(i128, i128) -> i128| match (&left.data, &right.data) {
        (Data::Bool(a), Data::Bool(b)) => Ok((apply((*a).into(), (*b).into()) != 0).into()),
        _ => exact(apply(integer(left)?, integer(right)?)),
    };
    let places = || right.whole(0, f64::MANTISSA_DIGITS.into());
    match operator {
        Binary::Or | Binary::OrElse => bits(|a, b| a | b),
        Binary::And | Binary::AndThen => bits(|a, b| a & b),
        Binary::Xor => bits(|a, b| a ^ b),
        Binary::Equal => Ok((left == right).into()),
        Binary::Unequal => Ok((left != right).into()),
        Binary::Less => ordered(Ordering::is_lt),
        Binary::AtMost => ordered(Ordering::is_le),
        Binary::Greater => ordered(Ordering::is_gt),
        Binary::AtLeast => ordered(Ordering::is_ge),
        Binary::ShiftLeft => exact(integer(left)? << places()?),
        Binary::ShiftRight => exact(integer(left)? >> places()?),
        Binary::Add => add(left, right),
        Binary::Subtract => numbers(|a, b| a - b),
        Binary::Multiply => numbers(|a, b| a * b),
        Binary::Divide if matches!(left.data, Data::Path(_)) => descend(left.as_path()?, right),
        Binary::Divide | Binary::Remainder if right.data == Data::Number(0.0) => {
            Err(Diagnostic::new("division by zero"))
        }
        Binary::Divide if left.is_null() => Err(left.mismatch("something to divide")),
        Binary::Divide => numbers(|a, b| a / b),
        Binary::Remainder => numbers(|a, b| a % b),
        Binary::Power => numbers(f64::powf),
        Binary::Root => numbers(root),
    }
}

fn integer(value: &Value) -> Result<i128, Diagnostic> {
    value.whole(i128::MIN, i128::MAX).map(i128::from)
}

fn exact(whole: i128) -> Computed {
    match whole as f64 {
        number if number as i128 == whole => Ok(number.into()),
        _ => Err(Diagnostic::new("the result is too large to be exact")),
    }
}

fn order(left: &Value, right: &Value) -> Result<Option<Ordering>, Diagnostic> {
    Ok(match &left.data {
        Data::String(text) => Some(str::cmp(text, right.as_str()?)),
        _ => left.as_number()?.partial_cmp(&right.as_number()?),
    })
}

fn add(left: &Value, right: &Value) -> Computed {
    Ok(match &left.data {
        Data::Array(_) => Value::array(left.elements()?.chain(right.elements()?))?,
        Data::String(text) => {
            check_size(text.len() + right.as_str()?.len())?;
            [text, right.as_str()?].concat().into()
        }
        Data::Path(path) => {
            let query = path.query().unwrap_or("");
            let start = &path.as_str()[..path.as_str().len() - query.len()];
            parse_path(&[start, right.as_str()?, query].concat())?.into()
        }
        Data::Null => return Err(left.mismatch("something to add to")),
        _ => (left.as_number()? + right.as_number()?).into(),
    })
}

fn descend(directory: &Path, name: &Value) -> Computed {
    Ok(match &name.data {
        Data::Path(path) => path.resolve(directory).into(),
        _ => parse_path(name.as_str()?)?.resolve(directory).into(),
    })
}

fn root(number: f64, degree: f64) -> f64 {
    if number < 0.0 && degree.abs() % 2.0 == 1.0 {
        return -root(-number, degree);
    }
    // A third is not exact, and `1000 root 3` should still be 10.
    let near = number.powf(degree.recip());
    match near.round().powf(degree) == number {
        true => near.round(),
        false => near,
    }
}
