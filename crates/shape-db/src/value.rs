use std::cmp::Ordering;
use std::fmt::{self, Write};

use rusqlite::types::ValueRef;

/// The content of one column of one row.
///
/// It displays on one line and without a tab: null as `\N`, bytes as `\x` and hexadecimal
/// digits, and text with its backslashes and control characters escaped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value.
    Null,
    /// A whole number.
    Integer(i64),
    /// A floating-point number.
    Real(f64),
    /// Text.
    Text(&'a str),
    /// Bytes, such as the points of a free curve.
    Bytes(&'a [u8]),
}

impl<'a> Value<'a> {
    /// The number, if this is an integer.
    #[inline]
    pub fn as_integer(self) -> Option<i64> {
        match self {
            Self::Integer(integer) => Some(integer),
            _ => None,
        }
    }

    /// The nearest `f64`, if this is a number.
    #[inline]
    pub fn as_real(self) -> Option<f64> {
        match self {
            Self::Real(real) => Some(real),
            Self::Integer(integer) => Some(integer as f64),
            _ => None,
        }
    }

    /// The text, if this is text.
    #[inline]
    pub fn as_text(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The bytes, if this is bytes.
    #[inline]
    pub fn as_bytes(self) -> Option<&'a [u8]> {
        match self {
            Self::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// The integer that equals this number.
    pub(crate) fn whole(self) -> Option<i64> {
        match self {
            Self::Real(real) => {
                (compare_numbers(real as i64, real) == Some(Ordering::Equal)).then_some(real as i64)
            }
            other => other.as_integer(),
        }
    }

    /// The exact order of two values of one kind; `None` with a null.
    pub(crate) fn compare(self, other: Value) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(a), Value::Integer(b)) => Some(a.cmp(&b)),
            (Self::Real(a), Value::Real(b)) => a.partial_cmp(&b),
            (Self::Integer(a), Value::Real(b)) => compare_numbers(a, b),
            (Self::Real(a), Value::Integer(b)) => compare_numbers(b, a).map(Ordering::reverse),
            (Self::Text(a), Value::Text(b)) => Some(a.cmp(b)),
            (Self::Bytes(a), Value::Bytes(b)) => Some(a.cmp(b)),
            _ => None,
        }
    }

    /// The value as a message names it.
    pub(crate) fn quoted(self) -> String {
        match self {
            Self::Null => "null".into(),
            Self::Text(text) => match text.char_indices().nth(40) {
                Some((end, _)) => format!("{:?}...", &text[..end]),
                None => format!("{text:?}"),
            },
            Self::Bytes(bytes) => format!("{} bytes", bytes.len()),
            number => number.to_string(),
        }
    }

    pub(crate) fn to_sqlite(self) -> ValueRef<'a> {
        match self {
            Self::Null => ValueRef::Null,
            Self::Integer(integer) => ValueRef::Integer(integer),
            Self::Real(real) => ValueRef::Real(real),
            Self::Text(text) => ValueRef::Text(text.as_bytes()),
            Self::Bytes(bytes) => ValueRef::Blob(bytes),
        }
    }

    /// SQLite's text need not be UTF-8; other text comes as bytes.
    pub(crate) fn from_sqlite(value: ValueRef<'a>) -> Self {
        match value {
            ValueRef::Null => Self::Null,
            ValueRef::Integer(integer) => Self::Integer(integer),
            ValueRef::Real(real) => Self::Real(real),
            ValueRef::Text(bytes) => str::from_utf8(bytes).map_or(Self::Bytes(bytes), Self::Text),
            ValueRef::Blob(bytes) => Self::Bytes(bytes),
        }
    }
}

fn compare_numbers(integer: i64, real: f64) -> Option<Ordering> {
    // Where rounding makes them look equal the real is whole, and fits in 128 bits.
    let rounded = (integer as f64).partial_cmp(&real)?;
    Some(rounded.then(i128::from(integer).cmp(&(real as i128))))
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Null => f.write_str("\\N"),
            Self::Integer(integer) => write!(f, "{integer}"),
            Self::Real(real) if real == 0.0 || (1e-5..1e16).contains(&real.abs()) => {
                write!(f, "{real}")
            }
            Self::Real(real) => write!(f, "{real:e}"),
            Self::Text(text) => text.chars().try_for_each(|c| {
                let steers = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
                if c == '\\' || c.is_control() || steers {
                    write!(f, "{}", c.escape_default())
                } else {
                    f.write_char(c)
                }
            }),
            Self::Bytes(bytes) => {
                f.write_str("\\x")?;
                bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
            }
        }
    }
}

macro_rules! value_from {
    ($($type:ty => $variant:ident),*) => {$(
        impl<'a> From<$type> for Value<'a> {
            #[inline]
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
value_from!(i64 => Integer, i32 => Integer, u32 => Integer, f64 => Real, &'a str => Text, &'a [u8] => Bytes);

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A value that owns its text or bytes.
#[derive(Clone, Debug)]
pub(crate) enum Literal {
    Plain(Value<'static>),
    Text(String),
    Bytes(Vec<u8>),
}

impl Literal {
    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Plain(value) => *value,
            Self::Text(text) => Value::Text(text),
            Self::Bytes(bytes) => Value::Bytes(bytes),
        }
    }
}

impl From<Value<'_>> for Literal {
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Plain(Value::Null),
            Value::Integer(integer) => Self::Plain(Value::Integer(integer)),
            Value::Real(real) => Self::Plain(Value::Real(real)),
            Value::Text(text) => Self::Text(text.into()),
            Value::Bytes(bytes) => Self::Bytes(bytes.into()),
        }
    }
}
