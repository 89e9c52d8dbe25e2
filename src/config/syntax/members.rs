//! The grammar of a script, `name : type = value;` over and over, and going on after a mistake.

use super::{
    Expression, Name,
    lexer::Class,
    tokens::{Parsed, Parser},
};
use crate::config::{
    diagnostic::{Diagnostic, Diagnostics},
    limits::VALUE_DEPTH_MAX,
    source::{LINE_ENDS, Span},
    value::too_deep,
};

#[derive(Clone)]
pub(in crate::config) struct Declaration {
    pub name: Name,
    pub ty: Option<TypeName>,
    pub value: Expression,
}

#[derive(Clone)]
pub(in crate::config) struct TypeName {
    pub element: Name,
    /// How many `[]` follow.
    pub rank: usize,
}

pub(in crate::config) fn parse_members(span: &Span) -> Result<Vec<Declaration>, Diagnostics> {
    let mut parser = Parser::new(span);
    let (mut members, mut errors) = (Vec::new(), Diagnostics::new());
    while parser.class() != Class::End && !errors.should_stop() {
        if parser.eat(";") {
            continue;
        }
        match errors.keep(parser.member()) {
            Some(member) => {
                members.push(member);
                errors.keep(parser.end_member());
            }
            None => parser.skip_member(),
        }
    }
    errors.into_result().map(|()| members)
}

impl Parser<'_> {
    fn member(&mut self) -> Parsed<Declaration> {
        let name = self.name("a member's name")?;
        let ty = self.eat(":").then(|| self.type_name()).transpose()?;
        if !self.eat("=") {
            let help = "a member looks like `name = value;` or `name : type = value;`";
            let error = self.expected("`=`");
            let is_bare = error.help().is_none();
            return Err(error.with_any_help(is_bare.then_some(help)));
        }
        let value = self.expression()?;
        Ok(Declaration { name, ty, value })
    }

    fn type_name(&mut self) -> Parsed<TypeName> {
        let element = self.dotted_name("a type, such as `number` or `path[]`")?;
        let mut rank = 0;
        while self.eat("[") {
            self.expect("]")?;
            rank += 1;
        }
        match rank <= VALUE_DEPTH_MAX {
            true => Ok(TypeName { element, rank }),
            false => Err(too_deep().at(&element.span)),
        }
    }

    fn end_member(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        if self.is_at_label() || self.class() == Class::End {
            let after_value = self.span_from(self.start());
            return Err(Diagnostic::new("expected `;` after the value").at(&after_value));
        }
        let error = self.expected("an operator or `;`");
        self.skip_member();
        Err(error)
    }

    /// Skips to the next `;`, or to a line that starts as a member does.
    fn skip_member(&mut self) {
        let here = self.span();
        while self.class() != Class::End && !self.eat(";") {
            if here.source().text()[..self.start()].ends_with(LINE_ENDS) && self.is_at_label() {
                return;
            }
            self.advance();
        }
    }
}
