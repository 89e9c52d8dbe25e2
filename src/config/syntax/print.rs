//! From a tree back to source text, with only the parentheses that it needs.

use std::fmt::{self, Display, Formatter};

use super::{Argument, Declaration, Expression, ForEach, Kind, level};

/// An expression where one of at least this level must stand.
struct Operand<'a>(&'a Expression, u8);

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0.precedence() < self.1 {
            true => write!(f, "({})", self.0),
            false => self.0.fmt(f),
        }
    }
}

struct List<'a, T>(&'a [T]);

impl<T: Display> Display for List<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (at, item) in self.0.iter().enumerate() {
            f.write_str(if at == 0 { "" } else { ", " })?;
            item.fmt(f)?;
        }
        Ok(())
    }
}

impl Display for Expression {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let primary = |base| Operand(base, level::PRIMARY);
        match &*self.kind {
            Kind::Literal(value) => value.fmt(f),
            Kind::Path(text) => write!(f, "<{text}>"),
            Kind::Name(name) => f.write_str(&name.text),
            Kind::Array(elements) => write!(f, "[{}]", List(elements)),
            Kind::Object(class, all) if all.is_empty() => write!(f, "{{{}}}", class.text),
            Kind::Object(class, all) => write!(f, "{{{}: {}}}", class.text, List(all)),
            Kind::Call(name, arguments) => write!(f, "{}({})", name.text, List(arguments)),
            Kind::Field(base, name) => write!(f, "{}.{}", primary(base), name.text),
            Kind::Index(base, index) => write!(f, "{}[{index}]", primary(base)),
            Kind::Unary(operator, operand) => {
                write!(f, "{}{}", operator.symbol(), Operand(operand, level::UNARY))
            }
            Kind::Binary(operator, left, right) => {
                let levels = operator.operand_levels();
                let (left, right) = (Operand(left, levels.0), Operand(right, levels.1));
                write!(f, "{left} {} {right}", operator.symbol())
            }
            Kind::Conditional(parts) => {
                let condition = Operand(&parts[0], level::CONDITIONAL + 1);
                write!(f, "{condition} ? {} : {}", parts[1], parts[2])
            }
            Kind::ForEach(each) => each.fmt(f),
        }
    }
}

impl fmt::Debug for Expression {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl Display for Argument {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(field) = &self.field {
            write!(f, "{} = ", field.text)?;
        }
        self.value.fmt(f)
    }
}

impl Display for ForEach {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (at, (name, array)) in self.loops.iter().enumerate() {
            let lead = if at == 0 { "for" } else { "," };
            write!(f, "{lead} {} in {array}", name.text)?;
        }
        if let Some(filter) = &self.filter {
            write!(f, " if {filter}")?;
        }
        write!(f, " => {}", self.body)
    }
}

impl Display for Declaration {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name.text)?;
        if let Some(ty) = &self.ty {
            write!(f, " : {}{}", ty.element.text, "[]".repeat(ty.rank))?;
        }
        write!(f, " = {};", self.value)
    }
}
