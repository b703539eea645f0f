//! A checked statement seen as a tree. Each view reads tokens only when asked.

use crate::{Kind, Token, Tokens};

/// A keyword and its parameters: `LINE('',#1,#2)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Record<'a> {
    /// The name of the entity or type.
    pub keyword: Token<'a>,
    /// What stands between its parentheses.
    pub parameters: Parameters<'a>,
}

/// An item of a record or a list.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Parameter<'a> {
    /// A single token.
    Simple(Token<'a>),
    /// `(1.,2.)`.
    List(Parameters<'a>),
    /// `LENGTH_MEASURE(1.)`.
    Typed(Record<'a>),
}

impl<'a> Parameter<'a> {
    /// The token, if this is a single one.
    pub fn token(self) -> Option<Token<'a>> {
        match self {
            Self::Simple(token) => Some(token),
            _ => None,
        }
    }

    /// The items, if this is a list.
    pub fn list(self) -> Option<Parameters<'a>> {
        match self {
            Self::List(items) => Some(items),
            _ => None,
        }
    }
}

/// The items of a record or a list, in order.
#[derive(Clone, Debug)]
pub struct Parameters<'a> {
    tokens: Tokens<'a>,
    /// The item last returned has parentheses, and `tokens` stands inside them.
    inside: bool,
}

impl<'a> Parameters<'a> {
    fn new(tokens: Tokens<'a>) -> Self {
        Self {
            tokens,
            inside: false,
        }
    }

    fn leave(&mut self) {
        let mut depth = usize::from(std::mem::take(&mut self.inside));
        while depth > 0 {
            match self.tokens.next().map(|token| token.kind) {
                Some(Kind::Open) => depth += 1,
                Some(Kind::Close) | None => depth -= 1,
                Some(_) => {}
            }
        }
    }

    fn enter(&mut self) -> Self {
        self.inside = true;
        Self::new(self.tokens.clone())
    }
}

impl<'a> Iterator for Parameters<'a> {
    type Item = Parameter<'a>;

    fn next(&mut self) -> Option<Parameter<'a>> {
        self.leave();
        let token = self.tokens.find(|token| token.kind != Kind::Comma)?;
        match token.kind {
            Kind::Close | Kind::Semicolon => {
                self.tokens.rest = &[];
                None
            }
            Kind::Open => Some(Parameter::List(self.enter())),
            Kind::Keyword => {
                self.tokens.next();
                Some(Parameter::Typed(Record {
                    keyword: token,
                    parameters: self.enter(),
                }))
            }
            _ => Some(Parameter::Simple(token)),
        }
    }
}

/// Records in a row read as a list without commas.
pub(crate) struct Records<'a>(Parameters<'a>);

impl<'a> Records<'a> {
    pub(crate) fn new(tokens: Tokens<'a>) -> Self {
        Self(Parameters::new(tokens))
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    fn next(&mut self) -> Option<Record<'a>> {
        match self.0.next()? {
            Parameter::Typed(record) => Some(record),
            _ => None,
        }
    }
}
