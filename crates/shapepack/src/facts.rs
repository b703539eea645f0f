//! Named values, shown as aligned lines or as JSON.

use std::fmt::Write;

use serde_json::{Map, Value};

use crate::terminal::printable;

/// What `info` and `verify` have to say. Names are `snake_case`, and are JSON keys for good.
#[derive(Default)]
pub(crate) struct Facts(Map<String, Value>);

impl Facts {
    /// Adds a fact, unless it is `None`. A list, or nested facts, may be the value.
    pub fn add(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        let value = value.into();
        if !value.is_null() {
            self.0.insert(name.to_owned(), value);
        }
        self
    }

    /// As [`Self::add`], by value.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.add(name, value);
        self
    }

    pub fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub fn to_json(&self) -> String {
        format!("{:#}\n", Value::Object(self.0.clone()))
    }

    pub fn to_text(&self) -> String {
        let mut text = String::new();
        let rows = self
            .0
            .iter()
            .flat_map(|(name, value)| rows(name.replace('_', " "), value));
        let rows: Vec<_> = rows.collect();
        let width = rows
            .iter()
            .map(|(name, _)| name.chars().count())
            .max()
            .unwrap_or(0);
        for (name, value) in rows {
            let _ = writeln!(
                text,
                "{}",
                printable(format!("{name:width$}  {value}").trim_end())
            );
        }
        text
    }
}

impl From<Facts> for Value {
    fn from(facts: Facts) -> Self {
        Self::Object(facts.0)
    }
}

/// A fact as one line, or as a heading with a line for each of its parts.
fn rows(name: String, value: &Value) -> Vec<(String, String)> {
    let part = |name: &str, value| (format!("  {name}"), value);
    let parts: Vec<_> = match value {
        Value::Object(parts) => parts
            .iter()
            .map(|(name, value)| part(name, line(value)))
            .collect(),
        Value::Array(items) if items.iter().all(Value::is_object) => items
            .iter()
            .filter_map(Value::as_object)
            .map(|item| {
                part(
                    &item.values().next().map(line).unwrap_or_default(),
                    pairs(item.iter().skip(1)),
                )
            })
            .collect(),
        _ => return vec![(name, line(value))],
    };
    let heading = (
        name,
        if parts.is_empty() {
            "none".into()
        } else {
            String::new()
        },
    );
    [heading].into_iter().chain(parts).collect()
}

fn pairs<'a>(facts: impl Iterator<Item = (&'a String, &'a Value)>) -> String {
    facts
        .map(|(name, value)| format!("{} {}", name.replace('_', " "), line(value)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn line(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Bool(yes) => if *yes { "yes" } else { "no" }.into(),
        Value::Array(items) => {
            let gap = if items.iter().all(Value::is_number) {
                " "
            } else {
                ", "
            };
            items.iter().map(line).collect::<Vec<_>>().join(gap)
        }
        Value::Object(facts) => pairs(facts.iter()),
        _ => value.to_string(),
    }
}
