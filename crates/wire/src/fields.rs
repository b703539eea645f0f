//! The byte-aligned fields of headers and sections: varints, floats and strings.

use bytes::{BufMut, BytesMut};
use nom::bytes::complete::{take, take_while_m_n};
use nom::number::complete::{le_f32, le_f64, le_u8, le_u32};
use nom::{IResult, Parser};

use crate::Error;

/// Maps 0, -1, 1, -2, ... to 0, 1, 2, 3, ...
#[inline]
pub fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

/// The choice whose place in `all` is `code`. Any other is of a later version.
pub fn choice<T: Copy>(all: &[T], what: &'static str, code: u8) -> Result<T, Error> {
    let unknown = Error::Unsupported {
        what,
        code: code.into(),
    };
    all.get(usize::from(code)).copied().ok_or(unknown)
}

/// The inverse of [`zigzag`].
#[inline]
pub fn unzigzag(code: u64) -> i64 {
    (code >> 1) as i64 ^ -((code & 1) as i64)
}

/// Parses a LEB128 number of up to 64 bits in its shortest form.
pub(crate) fn varint(input: &[u8]) -> IResult<&[u8], u64, ()> {
    (take_while_m_n(0, 9, |byte: u8| byte >= 0x80), le_u8)
        .map_opt(|(more, last): (&[u8], u8)| {
            let valid = more.is_empty() || (last != 0 && (more.len() < 9 || last == 1));
            valid.then(|| {
                more.iter().rfold(u64::from(last), |sum, byte| {
                    sum << 7 | u64::from(byte & 0x7f)
                })
            })
        })
        .parse(input)
}

/// Appends fields to a buffer.
#[derive(Clone, Debug, Default)]
pub struct Writer(BytesMut);

impl Writer {
    /// An empty buffer.
    pub fn new() -> Self {
        Self::default()
    }

    /// One byte.
    pub fn u8(&mut self, value: u8) -> &mut Self {
        self.0.put_u8(value);
        self
    }

    /// Four bytes, little-endian.
    pub fn u32(&mut self, value: u32) -> &mut Self {
        self.0.put_u32_le(value);
        self
    }

    /// Four bytes, little-endian.
    pub fn f32(&mut self, value: f32) -> &mut Self {
        self.u32(value.to_bits())
    }

    /// Eight bytes, little-endian.
    pub fn f64(&mut self, value: f64) -> &mut Self {
        self.0.put_f64_le(value);
        self
    }

    /// LEB128.
    pub fn varint(&mut self, mut value: u64) -> &mut Self {
        while value >= 0x80 {
            self.0.put_u8(value as u8 | 0x80);
            value >>= 7;
        }
        self.u8(value as u8)
    }

    /// A count, as a varint.
    pub fn count(&mut self, count: usize) -> &mut Self {
        self.varint(count as u64)
    }

    /// The varint of [`zigzag`].
    pub fn signed(&mut self, value: i64) -> &mut Self {
        self.varint(zigzag(value))
    }

    /// Bytes as they are.
    pub fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.put_slice(bytes);
        self
    }

    /// A varint length, then the bytes.
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.count(bytes.len()).raw(bytes)
    }

    /// A varint length, then UTF-8.
    pub fn string(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    /// What has been written.
    pub fn as_slice(&self) -> &[u8] {
        &self.0
    }

    /// What has been written.
    pub fn into_vec(self) -> Vec<u8> {
        self.0.into()
    }
}

/// Reads what [`Writer`] writes. Any fault is an [`Error::Malformed`].
#[derive(Clone, Debug)]
pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Starts at the first byte.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    fn parse<T>(
        &mut self,
        mut field: impl Parser<&'a [u8], Output = T, Error = ()>,
    ) -> Result<T, Error> {
        let (rest, value) = field
            .parse(self.0)
            .map_err(|_| Error::malformed("a field is cut short or ill-formed"))?;
        self.0 = rest;
        Ok(value)
    }

    /// One byte.
    pub fn u8(&mut self) -> Result<u8, Error> {
        self.parse(le_u8)
    }

    /// Four bytes, little-endian.
    pub fn u32(&mut self) -> Result<u32, Error> {
        self.parse(le_u32)
    }

    /// Four bytes, little-endian; may be NaN or infinite.
    pub fn f32(&mut self) -> Result<f32, Error> {
        self.parse(le_f32)
    }

    /// Eight bytes, little-endian; may be NaN or infinite.
    pub fn f64(&mut self) -> Result<f64, Error> {
        self.parse(le_f64)
    }

    /// LEB128.
    pub fn varint(&mut self) -> Result<u64, Error> {
        self.parse(varint)
    }

    /// A varint that must not exceed `most`.
    pub fn count(&mut self, most: usize) -> Result<usize, Error> {
        let count = self.varint()?;
        Error::ensure(count <= most as u64, "a count is out of range")?;
        Ok(count as usize)
    }

    /// The varint of [`zigzag`].
    pub fn signed(&mut self) -> Result<i64, Error> {
        self.varint().map(unzigzag)
    }

    /// `length` bytes as they are.
    pub fn raw(&mut self, length: usize) -> Result<&'a [u8], Error> {
        self.parse(take(length))
    }

    /// A varint length, then the bytes.
    pub fn bytes(&mut self) -> Result<&'a [u8], Error> {
        let length = self.count(self.0.len())?;
        self.raw(length)
    }

    /// A varint length, then UTF-8.
    pub fn string(&mut self) -> Result<&'a str, Error> {
        str::from_utf8(self.bytes()?).map_err(|_| Error::malformed("a string is not UTF-8"))
    }

    /// The number of bytes left.
    pub fn remaining(&self) -> usize {
        self.0.len()
    }

    /// Takes all that is left.
    pub fn rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.0)
    }

    /// Checks that nothing is left.
    pub fn finish(self) -> Result<(), Error> {
        Error::ensure(self.0.is_empty(), "a section is longer than its content")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_round_trip_at_every_length() {
        for value in (0..64).flat_map(|bit| [1u64 << bit, (1 << bit) - 1, u64::MAX >> bit]) {
            let mut writer = Writer::new();
            writer.varint(value).signed(value as i64);
            let mut reader = Reader::new(writer.as_slice());
            assert_eq!(
                (reader.varint().unwrap(), reader.signed().unwrap()),
                (value, value as i64)
            );
            reader.finish().unwrap();
        }
    }

    #[test]
    fn padded_overlong_and_unfinished_varints_are_refused() {
        let overflowing = [[0xff; 9].as_slice(), &[2]].concat();
        for bytes in [&[0x80, 0][..], &[0x80], &[], &[0xff; 11], &overflowing] {
            assert!(Reader::new(bytes).varint().is_err());
        }
    }
}
