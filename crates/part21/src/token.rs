//! Tokens, and the gaps between them.

use std::borrow::Cow;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while1};
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, recognize};
use nom::{IResult, Parser};

type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// What a token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The name of an entity, type or section: `LINE`, `!MINE`, `ISO-10303-21`.
    Keyword,
    /// The name of an instance: `#12`.
    Name,
    /// `-3`.
    Integer,
    /// `1.5E-3`, or one of the forms that writers use against the standard: `1e5`, `.5`.
    Real,
    /// `'text'`.
    String,
    /// `.TRUE.`
    Enumeration,
    /// `"0FF"`.
    Binary,
    /// A resource, value name or constant of the third edition: `<a.stp#b>`, `@12`, `#PI`.
    External,
    /// `$`, an omitted value.
    Unset,
    /// `*`, a value that a subtype derives.
    Derived,
    /// `(`.
    Open,
    /// `)`.
    Close,
    /// `,`.
    Comma,
    /// `=`.
    Equals,
    /// `;`.
    Semicolon,
}

/// A token as it is spelt, with the gap that follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token<'a> {
    /// What it is.
    pub kind: Kind,
    /// Its bytes. The standard lets a line break fall anywhere, so there may be some among them.
    pub text: &'a [u8],
    /// The white space and comments up to the next token.
    pub gap: &'a [u8],
}

impl<'a> Token<'a> {
    /// The text without line breaks.
    pub fn unbroken(&self) -> Cow<'a, [u8]> {
        if self.text.iter().copied().any(is_break) {
            Cow::Owned(
                self.text
                    .iter()
                    .copied()
                    .filter(|&b| !is_break(b))
                    .collect(),
            )
        } else {
            Cow::Borrowed(self.text)
        }
    }

    /// Whether the text is `word`, in any letter case.
    pub fn is(&self, word: &str) -> bool {
        self.text.len() >= word.len() && self.unbroken().eq_ignore_ascii_case(word.as_bytes())
    }

    /// The number in an instance's name, if this is one and it fits.
    pub fn id(&self) -> Option<u64> {
        if self.kind != Kind::Name {
            return None;
        }
        let mut digits = self.text.iter().filter(|b| b.is_ascii_digit());
        digits.try_fold(0u64, |id, digit| {
            id.checked_mul(10)?.checked_add(u64::from(digit - b'0'))
        })
    }

    /// The value of a real or an integer, correctly rounded.
    pub fn number(&self) -> Option<f64> {
        if !matches!(self.kind, Kind::Real | Kind::Integer) {
            return None;
        }
        str::from_utf8(&self.unbroken()).ok()?.parse().ok()
    }

    /// The characters of a string, with its escapes resolved.
    ///
    /// Bytes above 127 are read as UTF-8 if the whole string is valid so, and as Latin-1 otherwise.
    pub fn string(&self) -> Option<String> {
        let text = (self.kind == Kind::String).then(|| self.unbroken())?;
        Some(crate::string::unescape(
            text.get(1..text.len().checked_sub(1)?)?,
        ))
    }
}

/// The tokens of a statement, in order.
#[derive(Clone, Debug)]
pub struct Tokens<'a> {
    pub(crate) rest: &'a [u8],
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    #[inline]
    fn next(&mut self) -> Option<Token<'a>> {
        let (after, kind) = lexeme(self.rest).ok()?;
        let text = taken(self.rest, after);
        self.rest = skip_gap(after);
        Some(Token {
            kind,
            text,
            gap: taken(after, self.rest),
        })
    }
}

/// The part of `input` before `rest`.
pub(crate) fn taken<'a>(input: &'a [u8], rest: &[u8]) -> &'a [u8] {
    &input[..input.len() - rest.len()]
}

fn is_break(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

fn skip_breaks(input: &[u8]) -> &[u8] {
    &input[input.iter().take_while(|&&b| is_break(b)).count()..]
}

/// Skips white space, control characters, comments and print directives.
#[inline]
pub(crate) fn skip_gap(mut input: &[u8]) -> &[u8] {
    loop {
        input = match input {
            [0..=b' ', rest @ ..] | [b'\\', b'N' | b'F', b'\\', rest @ ..] => rest,
            [b'/', ..] => match comment(input) {
                Ok((rest, _)) => rest,
                Err(_) => return input,
            },
            _ => return input,
        }
    }
}

fn comment(input: &[u8]) -> Parsed<'_, &[u8]> {
    recognize((tag("/*"), take_until("*/"), tag("*/"))).parse(input)
}

#[inline]
fn lexeme(input: &[u8]) -> Parsed<'_, Kind> {
    let (&first, rest) = input.split_first().ok_or(nom::Err::Error(()))?;
    let kind = match first {
        b'(' => Kind::Open,
        b')' => Kind::Close,
        b',' => Kind::Comma,
        b'=' => Kind::Equals,
        b';' => Kind::Semicolon,
        b'$' => Kind::Unset,
        b'*' => Kind::Derived,
        b'\'' => return string(rest),
        b'#' => {
            return alt((digits.map(|()| Kind::Name), word.map(|()| Kind::External))).parse(rest);
        }
        b'@' => return word.map(|()| Kind::External).parse(rest),
        b'<' => {
            return (take_till(|b| b == b'>' || b == b';'), char('>'))
                .map(|_| Kind::External)
                .parse(rest);
        }
        b'"' => return (word, mark("\"")).map(|_| Kind::Binary).parse(rest),
        b'!' => return word.map(|()| Kind::Keyword).parse(rest),
        b'A'..=b'Z' | b'a'..=b'z' | b'_' => return word.map(|()| Kind::Keyword).parse(input),
        b'.' => {
            return alt((
                (char('.'), word, mark(".")).map(|_| Kind::Enumeration),
                number,
            ))
            .parse(input);
        }
        _ => return number(input),
    };
    Ok((rest, kind))
}

/// One or more bytes of a class, with line breaks allowed before and among them.
#[inline]
fn run(input: &[u8], class: impl Fn(u8) -> bool + Copy) -> Parsed<'_, ()> {
    let (mut rest, _) = take_while1(class).parse(skip_breaks(input))?;
    while let Ok((more, _)) = take_while1::<_, _, ()>(class).parse(skip_breaks(rest)) {
        rest = more;
    }
    Ok((rest, ()))
}

fn digits(input: &[u8]) -> Parsed<'_, ()> {
    run(input, |b| b.is_ascii_digit())
}

fn word(input: &[u8]) -> Parsed<'_, ()> {
    run(input, |b| {
        b.is_ascii_alphanumeric() || b == b'_' || b == b'-'
    })
}

/// One of some characters, inside a token.
fn mark<'a>(choices: &'static str) -> impl Fn(&'a [u8]) -> Parsed<'a, char> {
    move |input| one_of(choices.as_bytes()).parse(skip_breaks(input))
}

fn number(input: &[u8]) -> Parsed<'_, Kind> {
    let (rest, (_, whole, fraction)) =
        (opt(mark("+-")), opt(digits), opt((mark("."), opt(digits)))).parse(input)?;
    if whole.is_none() && !matches!(fraction, Some((_, Some(())))) {
        return Err(nom::Err::Error(()));
    }
    let (rest, exponent) = opt((mark("Ee"), opt(mark("+-")), digits)).parse(rest)?;
    let real = fraction.is_some() || exponent.is_some();
    Ok((rest, if real { Kind::Real } else { Kind::Integer }))
}

/// The rest of a string, after its opening apostrophe.
fn string(mut input: &[u8]) -> Parsed<'_, Kind> {
    loop {
        let (rest, (body, _)) = (take_till(|b| b == b'\''), char('\'')).parse(input)?;
        input = match skip_breaks(rest) {
            [b'\'', more @ ..] => more,
            // `\S\'` is a character, unless the string plainly ends there, as a path may.
            _ if body.ends_with(br"\S\")
                && !matches!(rest.trim_ascii_start(), [b',' | b')', ..]) =>
            {
                rest
            }
            _ => return Ok((rest, Kind::String)),
        };
    }
}
