//! The arrays of a legacy VTK file: its point, cell and field data.

use shapepack_geometry::{Domain, Role, ScalarType, Values};

use super::legacy::Reader;
use super::{Content, Field, unpack_bits};
use crate::Error;
use crate::arrays::Endian;
use crate::complex::source::Source;
use crate::text::{parse_integer, quoted};

/// A colour table's entry is red, green, blue and alpha.
const COLOUR_WIDTH: usize = 4;

fn scalar_type(name: &str) -> Option<ScalarType> {
    Some(match name {
        "bit" | "unsigned_char" | "vtktypeuint8" => ScalarType::U8,
        "char" | "signed_char" | "vtktypeint8" => ScalarType::I8,
        "unsigned_short" | "vtktypeuint16" => ScalarType::U16,
        "short" | "vtktypeint16" => ScalarType::I16,
        "unsigned_int" | "vtktypeuint32" => ScalarType::U32,
        // VTK writes its ids in 32 bits, whatever their size in memory.
        "int" | "vtktypeint32" | "vtkidtype" => ScalarType::I32,
        "unsigned_long" | "vtktypeuint64" => ScalarType::U64,
        "long" | "vtktypeint64" => ScalarType::I64,
        "float" | "vtktypefloat32" => ScalarType::F32,
        "double" | "vtktypefloat64" => ScalarType::F64,
        _ => return None,
    })
}

/// Turns `%20` and its like back into bytes.
fn unescaped(word: &str) -> String {
    let mut pieces = word.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let code = piece.get(..2).filter(|digits| !digits.starts_with('+'));
        match code.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([&[byte], &piece.as_bytes()[2..]].concat()),
            None => bytes.extend([b"%", piece.as_bytes()].concat()),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

impl Reader<'_, '_> {
    /// Reads the name of a type, and then `count` numbers of it.
    pub(super) fn numbers(&mut self, count: usize) -> Result<Values, Error> {
        let kind = self.source.word().to_ascii_lowercase();
        self.source.begin_data();
        self.numbers_of(&kind, count)
    }

    fn numbers_of(&mut self, kind: &str, count: usize) -> Result<Values, Error> {
        let scalar =
            scalar_type(kind).ok_or_else(|| self.source.unexpected("a type of number", kind))?;
        match &mut self.source {
            Source::Binary(bytes) if kind == "bit" => {
                unpack_bits(bytes.take(count.div_ceil(8))?, count, self.context)
            }
            source => source.values(scalar, count, self.context),
        }
    }

    /// Reads `count` values that begin on the next line, or in text on this one.
    fn content(&mut self, kind: &str, count: usize) -> Result<Content, Error> {
        let kind = kind.to_ascii_lowercase();
        if !kind.ends_with("string") {
            self.source.begin_data();
            return self.numbers_of(&kind, count).map(Content::Numbers);
        }
        self.source.line();
        self.source.admit(count, self.context)?;
        let mut texts = self.context.allocate(count)?;
        for _ in 0..count {
            texts.push(self.text()?);
        }
        Ok(Content::Texts(texts))
    }

    fn text(&mut self) -> Result<String, Error> {
        let Source::Binary(bytes) = &mut self.source else {
            return self
                .source
                .line()
                .map(|line| unescaped(&line))
                .ok_or_else(|| self.source.unexpected("a text", ""));
        };
        // The top two bits say how many more bytes the length has.
        let first = bytes.take(1)?[0];
        let more = bytes.take([7, 3, 1, 0][usize::from(first >> 6)])?;
        let length = Endian::Big.unsigned(&[&[first & 0x3f], more].concat());
        Ok(String::from_utf8_lossy(bytes.take(length as usize)?).into_owned())
    }

    /// Passes over what may follow an array, and returns the names of its components.
    pub(super) fn skip_metadata(&mut self, width: usize) -> Result<Vec<String>, Error> {
        let mut labels = Vec::new();
        if self.source.eat("METADATA") {
            self.source.line();
            while let Some(line) = self.source.line().filter(|line| !line.is_empty()) {
                if line.eq_ignore_ascii_case("COMPONENT_NAMES") {
                    self.source.admit(width, self.context)?;
                    labels = self.context.allocate(width)?;
                    labels.extend(
                        (0..width)
                            .map_while(|_| self.source.line())
                            .map(|name| unescaped(&name)),
                    );
                }
            }
        }
        Ok(labels)
    }

    fn keep(
        &mut self,
        name: &str,
        domain: Domain,
        role: Role,
        width: usize,
        content: Content,
    ) -> Result<(), Error> {
        let (name, labels) = (unescaped(name), self.skip_metadata(width)?);
        if !self.context.keeps_attributes() {
            return Ok(());
        }
        self.grid.add_field(
            Field {
                name,
                domain,
                role,
                width,
                labels,
                content,
            },
            self.context,
        )
    }

    /// Colours are bytes in a binary file, and from 0 to 1 in text.
    fn colour_type(&self) -> &'static str {
        match self.source {
            Source::Text(_) => "float",
            Source::Binary(_) => "unsigned_char",
        }
    }

    /// Reads the data that `keyword` opens.
    pub(super) fn data(&mut self, keyword: &str) -> Result<(), Error> {
        let (role, width) = match &*keyword.to_ascii_lowercase() {
            "field" => return self.field_arrays(),
            "scalars" => return self.scalars(),
            "lookup_table" => return self.colours(Domain::Whole),
            "color_scalars" => return self.colours(self.subject.0),
            "vectors" => (Role::Generic, Some(3)),
            "normals" => (Role::Normal, Some(3)),
            "texture_coordinates" => (Role::TexCoord, None),
            "tensors" => (Role::Generic, Some(9)),
            "tensors6" => (Role::Generic, Some(6)),
            "global_ids" | "pedigree_ids" | "edge_flags" => (Role::Generic, Some(1)),
            _ => {
                return Err(self
                    .source
                    .unexpected("a keyword, as the declared count has been read", keyword));
            }
        };
        let name = self.source.word();
        let width = width.map_or_else(|| self.source.count(), Ok)?;
        let kind = self.source.word();
        let content = self.content(&kind, self.subject.1.saturating_mul(width))?;
        self.keep(&name, self.subject.0, role, width, content)
    }

    fn scalars(&mut self) -> Result<(), Error> {
        let (name, kind) = (self.source.word(), self.source.word());
        let width = match &*self.source.line().unwrap_or_default() {
            "" => 1,
            word => parse_integer(word)
                .and_then(|width| width.try_into().ok())
                .ok_or_else(|| self.source.unexpected("a count of components", word))?,
        };
        self.source.expect("LOOKUP_TABLE")?;
        self.source.word();
        let content = self.content(&kind, self.subject.1.saturating_mul(width))?;
        self.keep(&name, self.subject.0, Role::Generic, width, content)
    }

    /// A table of so many colours, or a colour of so many components for each point or cell.
    fn colours(&mut self, domain: Domain) -> Result<(), Error> {
        let (name, number) = (self.source.word(), self.source.count()?);
        let (count, width) = match domain {
            Domain::Whole => (number, COLOUR_WIDTH),
            _ => (self.subject.1, number),
        };
        let content = self.content(self.colour_type(), count.saturating_mul(width))?;
        self.keep(&name, domain, Role::Colour, width, content)
    }

    fn field_arrays(&mut self) -> Result<(), Error> {
        let _name = self.source.word();
        for _ in 0..self.source.count()? {
            let name = self.source.word();
            if name == "NULL_ARRAY" {
                continue;
            }
            let (width, count, kind) = (
                self.source.count()?,
                self.source.count()?,
                self.source.word(),
            );
            let content = self.content(&kind, count.saturating_mul(width))?;
            let mut domain = self.subject.0;
            if domain != Domain::Whole && count != self.subject.1 {
                let (name, each) = (quoted(&name), domain.name());
                self.context.warn(format!("the field {name} lacks a row for each {each}, and is kept as data about the whole mesh"));
                domain = Domain::Whole;
            }
            self.keep(&name, domain, Role::Generic, width, content)?;
        }
        Ok(())
    }
}
