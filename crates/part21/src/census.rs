use std::collections::{BTreeMap, HashMap};

use crate::{Form, statements};

/// How many instances each entity has, by its name in upper case.
///
/// A complex instance counts once for each of its records.
pub fn count_entities(input: &[u8]) -> BTreeMap<String, u64> {
    let instances =
        statements(input).filter(|statement| matches!(statement.form(), Form::Instance(_)));
    let mut spellings = HashMap::new();
    for record in instances.flat_map(|instance| instance.records()) {
        *spellings.entry(record.keyword.unbroken()).or_insert(0) += 1;
    }
    let mut counts = BTreeMap::new();
    for (keyword, count) in spellings {
        *counts
            .entry(String::from_utf8_lossy(&keyword).to_ascii_uppercase())
            .or_insert(0) += count;
    }
    counts
}
