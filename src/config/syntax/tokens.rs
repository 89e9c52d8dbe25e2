//! The parser's place among the tokens, and what it says when the next one is wrong.

use super::{
    Name,
    lexer::{self, Class, Token},
};
use crate::config::{diagnostic::Diagnostic, source::Span};

pub(super) type Parsed<T> = Result<T, Diagnostic>;

pub(super) struct Parser<'a> {
    whole: &'a Span,
    tokens: Vec<Token>,
    at: usize,
    /// That of the next token. No other class has the text of a symbol, so it tells them apart.
    pub text: &'a str,
    /// How many expressions are open.
    pub depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(whole: &'a Span) -> Self {
        let tokens = lexer::tokens(whole);
        Self {
            whole,
            text: &whole.source().text()[tokens[0].range()],
            tokens,
            at: 0,
            depth: 0,
        }
    }

    pub fn class(&self) -> Class {
        self.tokens[self.at].class
    }

    pub fn start(&self) -> usize {
        self.tokens[self.at].range().start
    }

    fn text_at(&self, at: usize) -> &'a str {
        &self.whole.source().text()[self.tokens[at].range()]
    }

    pub fn span(&self) -> Span {
        self.whole.at(self.tokens[self.at].range())
    }

    /// From `start` to the end of the last token that was read; empty if that is earlier.
    pub fn span_from(&self, start: usize) -> Span {
        let end = self.tokens[self.at - 1].range().end;
        self.whole.at(start.min(end)..end)
    }

    pub fn advance(&mut self) {
        self.at += usize::from(self.class() != Class::End);
        self.text = self.text_at(self.at);
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let is_next = self.text == symbol;
        if is_next {
            self.advance();
        }
        is_next
    }

    pub fn expect(&mut self, symbol: &str) -> Parsed<()> {
        match self.eat(symbol) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{symbol}`"))),
        }
    }

    /// Whether a name comes next, and then `=` or `:`.
    pub fn is_at_label(&self) -> bool {
        self.class() == Class::Name && matches!(self.text_at(self.at + 1), "=" | ":")
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.class() {
            Class::Bad(fault) => return fault.error(self.text).at(&self.span()),
            Class::End => "the end".into(),
            Class::Number => "a number".into(),
            Class::String => "a string".into(),
            Class::Path => "a path".into(),
            Class::Name | Class::Symbol => format!("`{}`", self.text),
        };
        let help = match self.text {
            "for" => Some("write `for x in array => value`, in parentheses after an operator"),
            "if" => Some("write `condition ? one : other`"),
            "." | "/" => Some("write a path in angle brackets, as <./a.hgt>"),
            "and" => Some("did you mean `&&`?"),
            "or" => Some("did you mean `||`?"),
            _ => None,
        };
        let error = Diagnostic::new(format!("expected {what}, found {found}"));
        error.with_any_help(help).at(&self.span())
    }

    pub fn name(&mut self, what: &str) -> Parsed<Name> {
        if self.class() != Class::Name {
            return Err(self.expected(what));
        }
        let (text, span) = (self.text.into(), self.span());
        self.advance();
        Ok(Name { text, span })
    }

    pub fn dotted_name(&mut self, what: &str) -> Parsed<Name> {
        let Name { mut text, span } = self.name(what)?;
        while self.eat(".") {
            text = text + "." + &self.name("a name")?.text;
        }
        let span = self.span_from(span.range().start);
        Ok(Name { text, span })
    }
}
