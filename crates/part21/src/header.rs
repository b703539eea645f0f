//! The first statement and the header section.

use crate::{Form, Parameter, statements};

/// Whether the first token of `input` is `ISO-10303-21`, in any letter case.
pub fn is_part21(input: &[u8]) -> bool {
    let first = statements(input).find(|statement| statement.form() != Form::Preamble);
    first
        .and_then(|statement| statement.tokens().next())
        .is_some_and(|token| token.is("ISO-10303-21"))
}

/// What a file's header section says. A field that is missing or ill formed is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The name that the file was given.
    pub name: String,
    /// When it was written.
    pub time_stamp: String,
    /// The software that wrote it.
    pub preprocessor: String,
    /// The software that the model came from.
    pub originating_system: String,
    /// The schemas of its instances.
    pub schemas: Vec<String>,
}

impl Header {
    /// Reads the statements before the first `ENDSEC` or instance.
    pub fn read(input: &[u8]) -> Self {
        let mut header = Self::default();
        let opening = statements(input)
            .take_while(|statement| !matches!(statement.form(), Form::Instance(_)));
        let records = opening.flat_map(|statement| statement.records());
        for mut record in records.take_while(|record| !record.keyword.is("ENDSEC")) {
            if record.keyword.is("FILE_NAME") {
                let mut field = |skip| {
                    record
                        .parameters
                        .nth(skip)
                        .and_then(string)
                        .unwrap_or_default()
                };
                header.name = field(0);
                header.time_stamp = field(0);
                header.preprocessor = field(2);
                header.originating_system = field(0);
            } else if record.keyword.is("FILE_SCHEMA") {
                let names = record.parameters.next().and_then(Parameter::list);
                header.schemas = names.into_iter().flatten().filter_map(string).collect();
            }
        }
        header
    }
}

fn string(parameter: Parameter<'_>) -> Option<String> {
    parameter.token()?.string()
}
