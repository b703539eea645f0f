//! What must hold of any unit of a database.

use shape_db::{Unit, Value};

/// All rows, as text.
pub fn rows(unit: &Unit) -> Vec<String> {
    let rows = unit.schema().tables().flat_map(|table| unit.rows(table));
    rows.map(|row| format!("{:?}", unit.get(row).unwrap()))
        .collect()
}

/// Asserts that the pointers and virtual records agree with the values.
pub fn check(unit: &Unit) {
    let (schema, mut dangling) = (unit.schema(), 0);
    for reference in schema.references() {
        let ((source, column), target) = (schema.source(reference), schema.target(reference));
        let mut linked = 0;
        for row in unit.rows(source) {
            let id = unit.get(row).unwrap().get(column);
            let found = unit.find(target, id);
            assert_eq!(unit.forward(row, reference), found);
            linked += usize::from(found.is_some());
            dangling += usize::from(found.is_none() && id != Value::Null);
        }
        for row in unit.rows(target) {
            for referrer in unit.reverse(row, reference) {
                assert_eq!(unit.forward(referrer, reference), Some(row));
                linked -= 1;
            }
        }
        assert_eq!(linked, 0);
    }
    assert_eq!(
        unit.check()
            .iter()
            .map(|found| found.referrers.len())
            .sum::<usize>(),
        dangling
    );
}
