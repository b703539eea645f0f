//! How SQLite searches a virtual table.
//!
//! SQLite tests every constraint again, so a search may give too many rows, never too few.

use std::sync::Arc;

use rusqlite::Connection;
use rusqlite::vtab::{IndexConstraintOp, IndexInfo};

use super::source::{Index, Shared, Source, hash};
use crate::error::Result;
use crate::storage::Stored;
use crate::value::Literal;
use crate::{Schema, Table, Type, Value};

/// One virtual table.
#[derive(Clone)]
pub(super) struct View {
    pub shared: Arc<Shared>,
    pub schema: Arc<Schema>,
    pub table: Table,
    /// Whether it spans every stored unit, with the unit's name as its first column.
    pub all: bool,
}

impl View {
    pub fn declaration(&self) -> String {
        let mut columns = Vec::new();
        if self.all {
            let mut name = String::from("unit");
            while self.schema.column(self.table, &name).is_some() {
                name.push('_');
            }
            columns.push(format!("{name} text collate nocase"));
        }
        for column in self.schema.columns(self.table) {
            let kind = ["integer", "real", "text", "blob"][column.kind as usize];
            columns.push(format!("\"{}\" {kind}", column.name.replace('"', "\"\"")));
        }
        format!("create table x({})", columns.join(", "))
    }

    /// Chooses the equalities to search by. The plan's number has 1 for the unit's name, plus
    /// twice the column counted from 1.
    pub fn plan(&self, info: &mut IndexInfo) {
        const ROWS: f64 = 1e5;
        let (mut unit, mut key) = (None, None::<(usize, usize, f64)>);
        for (at, constraint) in info.constraints().enumerate() {
            let is_equality =
                constraint.operator() == IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_EQ;
            let (Ok(place), true) = (
                usize::try_from(constraint.column()),
                is_equality && constraint.is_usable(),
            ) else {
                continue;
            };
            let is_collated = |name: &str| {
                info.collation(at)
                    .is_ok_and(|found| found.eq_ignore_ascii_case(name))
            };
            match place.checked_sub(self.all.into()) {
                None if is_collated("binary") || is_collated("nocase") => unit = Some(at),
                Some(column) if is_collated("binary") => {
                    let rows = self.expected_rows(column);
                    if key.is_none_or(|(.., best)| rows < best) {
                        key = Some((at, column, rows));
                    }
                }
                _ => {}
            }
        }
        for (argument, at) in (1..).zip(unit.into_iter().chain(key.map(|(at, ..)| at))) {
            info.constraint_usage(at).set_argv_index(argument);
        }
        let units = if self.all && unit.is_none() {
            1000.0
        } else {
            1.0
        };
        let rows = units * key.map_or(ROWS, |(.., rows)| rows);
        info.set_idx_num(
            i32::from(unit.is_some()) + key.map_or(0, |(_, column, _)| 2 * (column as i32 + 1)),
        );
        info.set_estimated_cost(rows);
        info.set_estimated_rows(rows as i64);
    }

    /// A guess at how many rows have one value in `column`.
    fn expected_rows(&self, column: usize) -> f64 {
        if self.schema.columns(self.table)[column].is_id {
            1.0
        } else if self.schema.reference_at(self.table, column).is_some() {
            5.0
        } else {
            25.0
        }
    }
}

/// How the rows of one source are found.
enum Walk {
    Every,
    /// Through the id hash or a chain.
    Linked,
    /// The entries of an index, from this one on, that have this hash.
    Indexed(Index, usize, u64),
}

/// A search in progress.
#[derive(Default)]
pub(super) struct Scan {
    key: Option<(usize, Literal)>,
    waiting: std::vec::IntoIter<Arc<Stored>>,
    source: Option<(Source, Walk)>,
    row: Option<u32>,
}

impl Scan {
    pub fn start<'a>(
        view: &View,
        connection: &Connection,
        plan: i32,
        mut arguments: impl Iterator<Item = Value<'a>>,
    ) -> Result<Self> {
        let name = if plan & 1 == 1 {
            arguments.next()
        } else {
            None
        };
        let key = (plan as usize / 2).checked_sub(1).zip(arguments.next());
        let mut scan = Self::default();
        if name == Some(Value::Null) || key.is_some_and(|(_, value)| value == Value::Null) {
            return Ok(scan);
        }
        scan.key = key.and_then(|(column, value)| {
            let value = comparable(view.schema.columns(view.table)[column].kind, value)?;
            Some((column, value.into()))
        });
        if view.all {
            scan.waiting = view
                .shared
                .lock()
                .units(connection, name.and_then(Value::as_text))?
                .into_iter();
        } else {
            let source = view.shared.lock().current(view.table)?;
            scan.enter(view, source);
        }
        scan.advance(view, connection)?;
        Ok(scan)
    }

    pub fn advance(&mut self, view: &View, connection: &Connection) -> Result<()> {
        loop {
            self.row = self.next_row();
            if self.row.is_some() {
                return Ok(());
            }
            let Some(unit) = self.waiting.next() else {
                return Ok(());
            };
            let source = view.shared.lock().stored(connection, unit, view.table)?;
            self.enter(view, Some(source));
        }
    }

    fn enter(&mut self, view: &View, source: Option<Source>) {
        self.source = source.map(|source| {
            let walk = match (&self.key, &source) {
                (None, _) => Walk::Every,
                (Some((column, _)), Source::Current(content, table))
                    if content.is_indexed(*table, *column) =>
                {
                    Walk::Linked
                }
                (Some((column, value)), _) => {
                    let (index, wanted) = (
                        view.shared.lock().index(&source, view.table, *column),
                        hash(value.value()),
                    );
                    let first = index.partition_point(|&(found, _)| found < wanted);
                    Walk::Indexed(index, first, wanted)
                }
            };
            (source, walk)
        });
    }

    fn next_row(&mut self) -> Option<u32> {
        match (self.source.as_mut()?, &self.key) {
            ((Source::Current(content, table), Walk::Linked), Some((column, value))) => {
                content.next_equal(*table, *column, value.value(), self.row)
            }
            ((_, Walk::Indexed(index, at, wanted)), _) => {
                let &(found, row) = index.get(*at)?;
                *at += 1;
                (found == *wanted).then_some(row)
            }
            ((source, _), _) => source.records().next(self.row.map_or(0, |row| row + 1)),
        }
    }

    pub fn is_done(&self) -> bool {
        self.row.is_none()
    }

    pub fn value(&self, place: usize) -> Option<Value<'_>> {
        let (source, _) = self.source.as_ref()?;
        match (source.unit(), place) {
            (Some(unit), 0) => Some(Value::Text(&unit.name)),
            (unit, _) => Some(
                source
                    .records()
                    .get(self.row?)?
                    .get(place - usize::from(unit.is_some())),
            ),
        }
    }

    /// Ascends with the rows, and differs between units.
    pub fn rowid(&self) -> i64 {
        let unit = self.source.as_ref().and_then(|(source, _)| source.unit());
        (unit.map_or(0, |unit| unit.stamp.id) << 32) | self.row.map_or(0, |row| i64::from(row) + 1)
    }
}

/// The one value of a column that can equal `value`; `None` if that depends on how SQLite
/// converts between text and numbers.
fn comparable(kind: Type, value: Value) -> Option<Value> {
    match (kind, value) {
        (Type::Integer | Type::Real, Value::Text(text)) => text.parse().ok().map(Value::Integer),
        (Type::Integer | Type::Real, _)
        | (Type::Text, Value::Text(_))
        | (Type::Bytes, Value::Bytes(_)) => Some(value),
        _ => None,
    }
}
