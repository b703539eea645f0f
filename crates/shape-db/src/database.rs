//! The file: its schema, its units, and SQL on it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rusqlite::{Connection, OpenFlags, params_from_iter};

use crate::Interrupter;
use crate::error::{FromSqlite, Result, invalid};
use crate::memory::Content;
use crate::schema::{Relation, check_name};
use crate::sql::{self, Shared};
use crate::storage::{self, Stored};
use crate::{Column, Error, Limits, Reference, Schema, Table, Unit, Value, catalog, language};

/// An SQLite database that holds units beside its ordinary tables.
///
/// Each method is one transaction, and no lock is held between calls, unless SQL has begun a
/// transaction of its own.
pub struct Database {
    connection: Connection,
    schema: Arc<Schema>,
    /// Of the catalog that `schema` was read from; `None` while the file has none.
    revision: Option<i64>,
    shared: Arc<Shared>,
    limits: Limits,
}

impl Database {
    /// Opens a file, or creates it. Any SQLite database will do.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let flags = OpenFlags::default().difference(OpenFlags::SQLITE_OPEN_URI);
        // The bundled SQLite reads a name that begins with `file:` as a URI whatever the flags.
        let path = path.as_ref();
        let is_like_uri = path.as_os_str().as_encoded_bytes().starts_with(b"file:");
        let path = Path::new(if is_like_uri { "." } else { "" }).join(path);
        Self::new(Connection::open_with_flags(path, flags).sql()?)
    }

    /// An empty database that lasts until it is dropped.
    pub fn in_memory() -> Result<Self> {
        Self::new(Connection::open_in_memory().sql()?)
    }

    /// As [`Self::in_memory`], for SQL that is not trusted. It can reach no file and run no
    /// pragma, a value has 64 KiB at most, and after `steps` of SQLite's instructions in all,
    /// statements are interrupted.
    pub fn sandbox(steps: u64) -> Result<Self> {
        let mut connection = Connection::open_in_memory().sql()?;
        sql::confine(&mut connection, steps).sql()?;
        Self::new(connection)
    }

    fn new(connection: Connection) -> Result<Self> {
        let mut database = Self {
            connection,
            schema: Arc::default(),
            revision: None,
            shared: Arc::default(),
            limits: Limits::default(),
        };
        database.read_schema()?;
        Ok(database)
    }

    /// Bounds the memory that one load, or one SQL statement on stored units, may take.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// A handle by which another thread can stop this database's SQL.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.connection.get_interrupt_handle())
    }

    /// The shape tables and references, as of the last call that read the file.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Adds a shape table, which is empty in every unit.
    pub fn create_table(&mut self, name: &str, columns: &[Column]) -> Result<Table> {
        self.alter(|_, schema| schema.add_table(name, columns, false))
    }

    /// Declares that `column` of `source` holds ids of `target`: the paper's `create refer`.
    pub fn create_reference(
        &mut self,
        target: Table,
        source: Table,
        column: &str,
    ) -> Result<Reference> {
        self.alter(|_, schema| {
            schema.checked(target)?;
            let column = schema.checked(source)?.column(column)?;
            schema.add_relation(Relation {
                source,
                column,
                target,
            })
        })
    }

    /// Removes a shape table in which no stored unit has a row, and to which no other refers.
    pub fn drop_table(&mut self, table: Table) -> Result<()> {
        self.alter(|connection, schema| {
            let name = &schema.checked(table)?.name;
            if let Some(unit) = storage::user_of(connection, table)? {
                return Err(invalid!("unit {unit:?} has rows in {name}"));
            }
            let mut sources = schema
                .of(table)
                .incoming
                .iter()
                .map(|&found| schema.source(found).0);
            if let Some(source) =
                sources.find(|&source| source != table && !schema.of(source).dropped)
            {
                return Err(invalid!("{} refers to {name}", schema.name(source)));
            }
            schema.tables[table.index()].dropped = true;
            Ok(())
        })
    }

    /// The names of the stored units, oldest first.
    pub fn units(&mut self) -> Result<Vec<String>> {
        self.read(|this| {
            let units = if this.revision.is_some() {
                storage::list(&this.connection)?
            } else {
                Vec::new()
            };
            Ok(units.into_iter().map(|unit| unit.name).collect())
        })
    }

    /// An empty unit, which is in memory alone until it is saved.
    pub fn create_unit(&mut self, name: &str) -> Result<Unit> {
        check_name(name)?;
        if self.read(|this| this.find(name))?.is_some() {
            return Err(Error::UnitExists(name.into()));
        }
        let mut content = Content::default();
        content.adopt(&self.schema)?;
        Ok(Unit {
            name: name.into(),
            content: Arc::new(content),
            stamp: None,
            edited: false,
        })
    }

    /// Brings a unit into memory: the paper's `archive`. To discard edits, load it again.
    pub fn load(&mut self, name: &str) -> Result<Unit> {
        self.read(|this| {
            let stored = this.require(name)?;
            let content = storage::load(
                &this.connection,
                &this.schema,
                &stored,
                &this.limits.budget(),
            )?;
            Ok(Unit {
                name: stored.name,
                content: Arc::new(content),
                stamp: Some(stored.stamp),
                edited: false,
            })
        })
    }

    /// Writes the pages that changed, and returns their number: the paper's `restore`.
    ///
    /// If someone else has saved the unit since it was loaded, the error is [`Error::Conflict`],
    /// both versions stay as they are, and [`Self::save_as`] can keep this one. A unit that was
    /// scratched meanwhile is stored anew.
    pub fn save(&mut self, unit: &mut Unit) -> Result<usize> {
        self.store(unit, None)
    }

    /// Renames the unit in memory, and stores it whole under that name, which must be free.
    pub fn save_as(&mut self, unit: &mut Unit, name: &str) -> Result<usize> {
        check_name(name)?;
        self.store(unit, Some(name))
    }

    fn store(&mut self, unit: &mut Unit, new_name: Option<&str>) -> Result<usize> {
        let receipt = self.write(|this| {
            this.extend(unit)?;
            let over = match new_name {
                None => this.find(&unit.name)?.map(|stored| stored.stamp),
                Some(_) => None,
            };
            if over.is_some() && over != unit.stamp {
                return Err(Error::Conflict(unit.name.clone()));
            }
            let content = &mut unit.content;
            if over.is_some()
                && !content
                    .tables
                    .iter()
                    .flat_map(|records| &records.pages)
                    .any(|page| page.changed)
            {
                // A new version would only make the saves of others fail.
                return Ok(None);
            }
            storage::save(
                &this.connection,
                new_name.unwrap_or(&unit.name),
                over,
                Arc::make_mut(content),
            )
            .map(Some)
        })?;
        unit.edited = false;
        let Some(receipt) = receipt else { return Ok(0) };
        receipt.apply(Arc::make_mut(&mut unit.content));
        unit.stamp = Some(receipt.stamp);
        if let Some(name) = new_name {
            unit.name = name.into();
        }
        Ok(receipt.pages_written)
    }

    /// Copies a stored unit to a free name, without loading it.
    pub fn copy(&mut self, from: &str, to: &str) -> Result<()> {
        check_name(to)?;
        self.write(|this| storage::copy(&this.connection, this.require(from)?.stamp, to))
    }

    /// Deletes a stored unit.
    pub fn scratch(&mut self, name: &str) -> Result<()> {
        self.write(|this| storage::scratch(&this.connection, this.require(name)?.stamp))
    }

    /// Gives a unit in memory the tables and references that were created after it was loaded.
    pub fn refresh(&mut self, unit: &mut Unit) -> Result<()> {
        self.read_schema()?;
        self.extend(unit)
    }

    /// Runs one SQL statement with `parameters` bound, and hands each row to `visit`.
    ///
    /// Every shape table is a read-only table here. Its plain name means the rows of `unit` as
    /// they are in memory. With `all_` before it, it means those of every stored unit, after a
    /// column `unit` that holds the unit's name.
    pub fn query(
        &mut self,
        unit: Option<&Unit>,
        statement: &str,
        parameters: &[Value],
        mut visit: impl FnMut(&[Value]) -> Result<()>,
    ) -> Result<()> {
        self.read_schema()?;
        if let Some(unit) = unit {
            unit.content.check_kin(&self.schema)?;
        }
        let shared = Arc::clone(&self.shared);
        let _loan = shared.lend(unit, &self.schema, self.limits);
        let mut run = |this: &mut Self| {
            let mut prepared = this.connection.prepare(statement).sql()?;
            let width = prepared.column_count();
            let mut rows = prepared
                .query(params_from_iter(
                    parameters.iter().map(|value| value.to_sqlite()),
                ))
                .sql()?;
            while let Some(row) = rows.next().sql()? {
                let values =
                    (0..width).map(|column| row.get_ref(column).map(Value::from_sqlite).sql());
                visit(&values.collect::<Result<Vec<_>>>()?)?;
            }
            Ok(())
        };
        let outcome = if language::names_a_table(statement) {
            self.transact(READ, |this| {
                run(this).and_then(|()| catalog::check_names(&this.connection, &this.schema))
            })
        } else {
            run(self)
        };
        // SQLite keeps only the text of an error in a virtual table.
        outcome.map_err(|error| shared.take_failure().unwrap_or(error))
    }

    /// Runs one SQL statement on ordinary tables, with `parameters` bound.
    pub fn execute(&mut self, statement: &str, parameters: &[Value]) -> Result<()> {
        self.query(None, statement, parameters, |_| Ok(()))
    }

    /// Whether SQL has begun a transaction and not ended it.
    pub fn in_transaction(&self) -> bool {
        !self.connection.is_autocommit()
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
    }

    /// As [`Self::refresh`], without looking at the file.
    pub(crate) fn extend(&self, unit: &mut Unit) -> Result<()> {
        if Arc::ptr_eq(&unit.content.schema, &self.schema) {
            return Ok(());
        }
        Arc::make_mut(&mut unit.content).adopt(&self.schema)
    }

    pub(crate) fn alter<T>(
        &mut self,
        change: impl FnOnce(&Connection, &mut Schema) -> Result<T>,
    ) -> Result<T> {
        let outcome = self.write(|this| {
            let mut schema = Schema::clone(&this.schema);
            let outcome = change(&this.connection, &mut schema)?;
            if schema != *this.schema {
                catalog::check_names(&this.connection, &schema)?;
                catalog::write(&this.connection, &this.schema, &schema)?;
            }
            Ok(outcome)
        })?;
        self.read_schema()?;
        Ok(outcome)
    }

    /// Catches up with the catalog, which another connection may have changed.
    pub(crate) fn read_schema(&mut self) -> Result<()> {
        if catalog::revision(&self.connection)? == self.revision {
            return Ok(());
        }
        self.transact(READ, |this| {
            let revision = catalog::revision(&this.connection)?;
            let schema = revision
                .map(|_| catalog::read(&this.connection))
                .transpose()?
                .unwrap_or_default();
            if !schema.continues(&this.schema) {
                return Err(Error::Damaged(
                    "its catalog has lost or changed a table".into(),
                ));
            }
            sql::register(&this.connection, &this.shared, &this.schema, &schema).sql()?;
            (this.schema, this.revision) = (Arc::new(schema), revision);
            Ok(())
        })
    }

    fn find(&self, name: &str) -> Result<Option<Stored>> {
        self.revision
            .map_or(Ok(None), |_| storage::find(&self.connection, name))
    }

    fn require(&self, name: &str) -> Result<Stored> {
        self.find(name)?
            .ok_or_else(|| Error::NoSuchUnit(name.into()))
    }

    fn read<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.transact(READ, |this| this.read_schema().and_then(|()| work(this)))
    }

    fn write<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        // After a rollback, what is in memory would claim to be in the file.
        if self.in_transaction() {
            return Err(invalid!(
                "this is a transaction of its own; commit or roll back the open one first"
            ));
        }
        self.transact(WRITE, |this| {
            this.read_schema()?;
            if this.revision.is_none() {
                catalog::create(&this.connection)?;
                this.read_schema()?;
            }
            work(this)
        })
    }

    fn transact<T>(
        &mut self,
        [begin, commit, undo]: [&str; 3],
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let undo = if self.in_transaction() {
            undo
        } else {
            "rollback"
        };
        self.connection.execute_batch(begin).sql()?;
        let outcome = work(self).and_then(|outcome| {
            self.connection
                .execute_batch(commit)
                .sql()
                .map(|()| outcome)
        });
        if outcome.is_err() {
            // This fails where SQLite has rolled back by itself.
            let _ = self.connection.execute_batch(undo);
        }
        outcome
    }
}

/// The statements that begin, commit and undo a transaction. This kind can lie within another.
const READ: [&str; 3] = [
    "savepoint shapedb",
    "release shapedb",
    "rollback to shapedb; release shapedb",
];
const WRITE: [&str; 3] = ["begin immediate", "commit", "rollback"];

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database")
            .field("path", &self.connection.path())
            .finish_non_exhaustive()
    }
}
