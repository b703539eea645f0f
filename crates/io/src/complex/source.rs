//! A cursor over files whose keywords are text and whose numbers may be text or binary.

use std::borrow::Cow;
use std::fmt::Display;

use shapepack_geometry::{ScalarType, Values};

use crate::arrays::{self, Endian};
use crate::text::{self, Scanner, parse_integer, quoted};
use crate::{Context, Error};

/// The text of a legacy VTK or Gmsh file, or the bytes of a binary one.
pub(super) enum Source<'a> {
    Text(Scanner<'a>),
    Binary(Bytes<'a>),
}

pub(super) struct Bytes<'a> {
    all: &'a [u8],
    at: usize,
    pub endian: Endian,
}

impl<'a> Bytes<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.all[self.at..]
    }

    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8], Error> {
        let taken = self.rest().get(..count).ok_or_else(|| {
            Error::malformed(format!("the file ends inside {count} bytes of data"))
                .at_offset(self.at)
        })?;
        self.at += count;
        Ok(taken)
    }

    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let count = rest.iter().take_while(|byte| wanted(byte)).count();
        self.at += count;
        &rest[..count]
    }
}

impl<'a> Source<'a> {
    pub fn binary(all: &'a [u8], endian: Endian) -> Self {
        Self::Binary(Bytes { all, at: 0, endian })
    }

    /// Runs `read` on a binary file whose numbers have the given order, or with `None` on text.
    pub fn open<T>(
        bytes: &[u8],
        binary: Option<Endian>,
        context: &mut Context,
        read: impl FnOnce(Source<'_>, &mut Context) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match binary {
            Some(endian) => read(Source::binary(bytes, endian), context),
            None => read(
                Source::Text(Scanner::new(&text::decode(bytes, context)?)),
                context,
            ),
        }
    }

    /// Names the current place in an error.
    #[cold]
    pub fn locate(&self, error: Error) -> Error {
        match self {
            _ if error.location().is_some() => error,
            Self::Text(scanner) => error.at_line(scanner.line()),
            Self::Binary(bytes) => error.at_offset(bytes.at),
        }
    }

    #[cold]
    pub fn error(&self, cause: impl Display) -> Error {
        self.locate(Error::malformed(cause))
    }

    /// The error for finding `found`, which is empty at the end of the file, in place of `wanted`.
    #[cold]
    pub fn unexpected(&self, wanted: &str, found: &str) -> Error {
        match found {
            "" => self.error(format!("expected {wanted}, but the file ends")),
            _ => self.error(format!("expected {wanted}, found {}", quoted(found))),
        }
    }

    /// The next word of text, which is empty at the end of the file.
    pub fn word(&mut self) -> Cow<'a, str> {
        match self {
            Self::Text(scanner) => scanner.word().unwrap_or_default().into(),
            Self::Binary(bytes) => {
                bytes.take_while(u8::is_ascii_whitespace);
                String::from_utf8_lossy(bytes.take_while(|byte| !byte.is_ascii_whitespace()))
            }
        }
    }

    /// Takes the next word if it is `keyword`, in any letter case.
    pub fn eat(&mut self, keyword: &str) -> bool {
        let rest = match self {
            Self::Text(scanner) => scanner.peek_word().unwrap_or_default().as_bytes(),
            Self::Binary(bytes) => bytes.rest().trim_ascii_start(),
        };
        let found = rest
            .split_at_checked(keyword.len())
            .is_some_and(|(word, after)| {
                word.eq_ignore_ascii_case(keyword.as_bytes())
                    && after.first().is_none_or(u8::is_ascii_whitespace)
            });
        if found {
            self.word();
        }
        found
    }

    pub fn expect(&mut self, keyword: &str) -> Result<(), Error> {
        if self.eat(keyword) {
            return Ok(());
        }
        let word = self.word();
        Err(self.unexpected(&quoted(keyword), &word))
    }

    /// Takes what is left of the line with its end, and trims it. Nothing at the end of the file.
    pub fn line(&mut self) -> Option<Cow<'a, str>> {
        match self {
            Self::Text(scanner) => scanner.peek_byte().map(|_| {
                let line = scanner.rest_of_line();
                scanner.next_line();
                line.into()
            }),
            Self::Binary(bytes) => bytes.rest().first().map(|_| {
                let line = bytes.take_while(|&byte| byte != b'\n');
                bytes.at = bytes.all.len().min(bytes.at + 1);
                String::from_utf8_lossy(line.trim_ascii())
            }),
        }
    }

    /// Goes past the end of the line, if binary data follows it.
    pub fn begin_data(&mut self) {
        if let Self::Binary(_) = self {
            self.line();
        }
    }

    /// A count that is text in either kind of file.
    pub fn count(&mut self) -> Result<usize, Error> {
        let word = self.word();
        let count = parse_integer(&word).and_then(|count| count.try_into().ok());
        count.ok_or_else(|| self.unexpected("a count", &word))
    }

    /// An integer, which in binary has `size` bytes and a sign.
    #[inline]
    pub fn integer(&mut self, size: usize) -> Result<i64, Error> {
        match self {
            Self::Text(scanner) => scanner.integer(),
            Self::Binary(bytes) => {
                let (word, spare) = (bytes.endian.unsigned(bytes.take(size)?), 64 - 8 * size);
                Ok((word << spare) as i64 >> spare)
            }
        }
    }

    /// A number, which in binary is an `f64`.
    #[inline]
    pub fn float(&mut self) -> Result<f64, Error> {
        match self {
            Self::Text(scanner) => scanner.float(),
            Self::Binary(bytes) => Ok(f64::from_bits(bytes.endian.unsigned(bytes.take(8)?))),
        }
    }

    /// Refuses at once a declared count that neither the limits nor the file's length can meet.
    pub fn admit(&self, count: usize, context: &Context) -> Result<(), Error> {
        context
            .limits_left()
            .budget()
            .charge_items::<u64>(count as u64)?;
        let left = match self {
            Self::Text(scanner) => scanner.rest().len(),
            Self::Binary(bytes) => bytes.rest().len(),
        };
        if count > left {
            return Err(self.error(format!(
                "{count} items are declared, but only {left} bytes follow"
            )));
        }
        Ok(())
    }

    /// The next `count` numbers.
    pub fn values(
        &mut self,
        scalar: ScalarType,
        count: usize,
        context: &mut Context,
    ) -> Result<Values, Error> {
        match self {
            Self::Text(scanner) => arrays::from_text(scanner, scalar, count, context),
            Self::Binary(bytes) => {
                let length = count.saturating_mul(scalar.size());
                context.limits_left().budget().charge(length as u64)?;
                arrays::from_bytes(bytes.take(length)?, scalar, bytes.endian, context)
            }
        }
    }
}
