//! From tokens to the tree of an expression, by precedence climbing.

use super::{
    Argument, Binary, Expression, ForEach, Kind, Unary, level,
    lexer::Class,
    literal,
    tokens::{Parsed, Parser},
};
use crate::config::{diagnostic::Diagnostic, limits::NESTING_MAX, source::Span, value::Value};

/// The one expression that fills `span`.
pub(in crate::config) fn parse_expression(span: &Span) -> Parsed<Expression> {
    let mut parser = Parser::new(span);
    let expression = parser.expression()?;
    match parser.class() {
        Class::End => Ok(expression),
        _ => Err(parser.expected("an operator or the end")),
    }
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expression> {
        self.nested(level::FOR_EACH)
    }

    /// An expression of at least this level. All recursion passes through here.
    fn nested(&mut self, level_min: u8) -> Parsed<Expression> {
        if self.depth == NESTING_MAX {
            return Err(too_deep(&self.span()));
        }
        self.depth += 1;
        let parsed = match self.text {
            "for" if level_min == level::FOR_EACH => self.for_each(),
            _ => self.operators(level_min),
        };
        self.depth -= 1;
        parsed
    }

    fn node(&self, start: usize, kind: Kind) -> Parsed<Expression> {
        let node = Expression::new(kind, self.span_from(start));
        match node.height <= NESTING_MAX {
            true => Ok(node),
            false => Err(too_deep(&node.span)),
        }
    }

    fn for_each(&mut self) -> Parsed<Expression> {
        let start = self.start();
        self.advance();
        let mut loops = Vec::new();
        while loops.is_empty() || self.eat(",") {
            let name = self.name("a name")?;
            self.expect("in")?;
            loops.push((name, self.expression()?));
        }
        let filter = self.eat("if").then(|| self.expression()).transpose()?;
        self.expect("=>")?;
        let body = self.expression()?;
        let each = ForEach {
            loops,
            filter,
            body,
        };
        self.node(start, Kind::ForEach(each.into()))
    }

    fn operators(&mut self, level_min: u8) -> Parsed<Expression> {
        let start = self.start();
        let mut left = self.unary()?;
        while let Some(operator) = Binary::from_symbol(self.text)
            && operator.level() >= level_min
        {
            self.advance();
            let right = self.nested(operator.operand_levels().1)?;
            left = self.node(start, Kind::Binary(operator, left, right))?;
        }
        match level_min <= level::CONDITIONAL && self.eat("?") {
            true => self.branches(start, left),
            false => Ok(left),
        }
    }

    fn branches(&mut self, start: usize, condition: Expression) -> Parsed<Expression> {
        let (one, other) = (self.closed_by(":")?, self.expression()?);
        self.node(start, Kind::Conditional([condition, one, other].into()))
    }

    fn unary(&mut self) -> Parsed<Expression> {
        let start = self.start();
        let Some(operator) = Unary::ALL.into_iter().find(|o| o.symbol() == self.text) else {
            let primary = self.primary()?;
            return self.suffixes(start, primary);
        };
        self.advance();
        let operand = self.nested(level::UNARY)?;
        self.node(start, Kind::Unary(operator, operand))
    }

    fn suffixes(&mut self, start: usize, mut base: Expression) -> Parsed<Expression> {
        loop {
            let kind = if self.eat(".") {
                Kind::Field(base, self.name("a field's name")?)
            } else if self.eat("[") {
                Kind::Index(base, self.closed_by("]")?)
            } else {
                return Ok(base);
            };
            base = self.node(start, kind)?;
        }
    }

    fn closed_by(&mut self, close: &str) -> Parsed<Expression> {
        let inner = self.expression()?;
        self.expect(close).map(|()| inner)
    }

    fn primary(&mut self) -> Parsed<Expression> {
        let start = self.start();
        let kind = match self.class() {
            Class::Name => self.name_or_call(),
            _ if self.eat("(") => return self.closed_by(")"),
            _ if self.eat("[") => self.list("]", Self::expression).map(Kind::Array),
            _ if self.eat("{") => self.object(),
            _ => self.literal(),
        };
        self.node(start, kind?)
    }

    fn name_or_call(&mut self) -> Parsed<Kind> {
        let name = self.name("a name")?;
        match self.eat("(") {
            true => Ok(Kind::Call(name, self.list(")", Self::expression)?)),
            false => Ok(Kind::Name(name)),
        }
    }

    fn literal(&mut self) -> Parsed<Kind> {
        let kind = match (self.class(), self.text) {
            (Class::Number, text) => literal::number(text).map(|n| Kind::Literal(n.into())),
            (Class::String, text) => literal::string(text).map(|s| Kind::Literal(s.into())),
            (Class::Path, text) => literal::path(text).map(Kind::Path),
            (_, "true") => Ok(Kind::Literal(true.into())),
            (_, "false") => Ok(Kind::Literal(false.into())),
            (_, "null") => Ok(Kind::Literal(Value::NULL)),
            _ => Err(self.expected("a value")),
        };
        let kind = kind.map_err(|error| error.at(&self.span()))?;
        self.advance();
        Ok(kind)
    }

    fn object(&mut self) -> Parsed<Kind> {
        let class = self.dotted_name("a class's name")?;
        if self.text != "}" && !self.eat(":") {
            let help = "an object looks like `{Class: value, field = value}`";
            return Err(self.expected("`:` or `}`").with_help(help));
        }
        Ok(Kind::Object(class, self.list("}", Self::argument)?))
    }

    fn argument(&mut self) -> Parsed<Argument> {
        let mut field = None;
        if self.is_at_label() {
            field = Some(self.name("a name")?);
            self.advance();
        }
        self.expression().map(|value| Argument { field, value })
    }

    /// Items up to `close`, with a comma after each but perhaps the last.
    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if self.text != close && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }
}

fn too_deep(span: &Span) -> Diagnostic {
    let message = format!("this expression has more than {NESTING_MAX} levels");
    let help = "each bracket and operator is a level; use several members, or `sum` or `join`";
    Diagnostic::limit(message).with_help(help).at(span)
}
