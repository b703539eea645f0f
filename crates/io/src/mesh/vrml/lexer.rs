//! The tokens of a VRML file.

use crate::Error;
use crate::text::{Scanner, parse_float};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// A brace or a bracket.
    Mark(u8),
    /// What is between the quotes, still escaped.
    String(&'a str),
    Word(&'a str),
    End,
}

#[derive(Clone)]
pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
    /// Where the last token starts.
    pub start: usize,
    /// What stood before the last token. Commas are blanks in VRML, but may betray decimal commas.
    pub gap: &'a str,
}

/// A scanner at this offset, to make errors with.
pub fn place(text: &str, at: usize) -> Scanner<'_> {
    let mut scanner = Scanner::new(text);
    scanner.seek(at);
    scanner
}

fn is_blank(c: char) -> bool {
    c == ',' || c.is_whitespace() || c == '\u{feff}'
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text,
            at: 0,
            start: 0,
            gap: "",
        }
    }

    pub fn next(&mut self) -> Result<Token<'a>, Error> {
        let mut rest = self.text[self.at..].trim_start_matches(is_blank);
        while rest.starts_with('#') {
            rest = rest[rest.find('\n').unwrap_or(rest.len())..].trim_start_matches(is_blank);
        }
        self.start = self.text.len() - rest.len();
        self.gap = &self.text[self.at..self.start];
        let (token, length) = match rest.as_bytes() {
            [] => (Token::End, 0),
            [mark @ (b'{' | b'}' | b'[' | b']'), ..] => (Token::Mark(*mark), 1),
            [b'"', inside @ ..] => {
                let length = string_length(inside).ok_or_else(|| {
                    self.here()
                        .error("the string that starts here does not end")
                })?;
                (Token::String(&rest[1..=length]), length + 2)
            }
            _ => {
                let length = word_length(rest);
                (Token::Word(&rest[..length]), length)
            }
        };
        self.at = self.start + length;
        Ok(token)
    }

    pub fn here(&self) -> Scanner<'a> {
        place(self.text, self.start)
    }

    /// The error for the last token, where `wanted` should be.
    pub fn unexpected(&self, wanted: &str) -> Error {
        self.here().unexpected(
            wanted,
            Some(&self.text[self.start..self.at]).filter(|token| !token.is_empty()),
        )
    }

    pub fn word(&mut self) -> Result<&'a str, Error> {
        match self.next()? {
            Token::Word(word) => Ok(word),
            _ => Err(self.unexpected("a name")),
        }
    }

    /// Takes the next token if it is this one.
    pub fn eat(&mut self, token: Token) -> bool {
        let mut ahead = self.clone();
        let found = ahead.next().is_ok_and(|next| next == token);
        if found {
            *self = ahead;
        }
        found
    }

    /// Skips one token, or all from a brace or bracket to its partner.
    pub fn skip(&mut self) -> Result<(), Error> {
        let mut depth = 0usize;
        loop {
            match self.next()? {
                Token::Mark(b'{' | b'[') => depth += 1,
                Token::Mark(_) if depth > 0 => depth -= 1,
                Token::Word(_) | Token::String(_) => {}
                _ => return Err(self.unexpected("the rest of the prototype")),
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }
}

fn string_length(inside: &[u8]) -> Option<usize> {
    let mut escaped = false;
    inside.iter().position(|&byte| {
        let ends = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        ends
    })
}

fn word_length(rest: &str) -> usize {
    let ends = |c: char| is_blank(c) || matches!(c, '{' | '}' | '[' | ']' | '"' | '#');
    let length = rest.find(ends).unwrap_or(rest.len());
    // `1.#QNAN` is not the number 1 and a comment.
    match rest[length..].strip_prefix('#') {
        Some(tail) if rest[..length].ends_with("1.") && tail.starts_with(['I', 'Q', 'S', 'J']) => {
            length + 1 + tail.find(ends).unwrap_or(tail.len())
        }
        _ => length,
    }
}

/// A word as a number: decimal, or hexadecimal as in `0xFF`.
pub fn number(word: &str) -> Option<f64> {
    match word.strip_prefix("0x").or_else(|| word.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(f64::from),
        None => parse_float(word),
    }
}

pub fn unescape(string: &str) -> String {
    let mut characters = string.chars();
    let mut text = String::new();
    while let Some(c) = characters.next() {
        let escaped = characters.as_str().starts_with(['"', '\\']) && c == '\\';
        text.extend(if escaped { characters.next() } else { Some(c) });
    }
    text
}
