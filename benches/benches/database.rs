//! shape-db beside plain, indexed SQLite tables: hops, save, load and the size of the file.
//!
//! Both use SQLite's default settings. The plain tables get prepared statements inside one
//! transaction. Times are of the CPU, so the wait for the disk counts on neither side.

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use cpu_time::ThreadTime;
use criterion::{Bencher, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use rusqlite::Connection;
use shape_db::{Database, Session, Unit};
use shapepack_wire::random::Random;

/// A torus of this many vertices each way has 100,000 rows in the paper's three tables.
const SIDE: i64 = 100;

const SHAPE_TABLES: &str = "
    create table Vertex (Vid(id) i, Vname c 8, X r, Y r, Z r);
    create table Edge (Eid(id) i, Ename c 8, Sp i, Ep i);
    create table Sface (Sid i, Sname c 8, E i);
    create refer Vertex from Sp of Edge;
    create refer Vertex from Ep of Edge;
    create refer Edge from E of Sface";
const PLAIN_TABLES: &str = "
    create table Vertex (Vid integer primary key, Vname text, X real, Y real, Z real);
    create table Edge (Eid integer primary key, Ename text, Sp integer, Ep integer);
    create table Sface (Sid integer, Sname text, E integer);
    create index starts on Edge (Sp);
    create index ends on Edge (Ep);
    create index sides on Sface (E)";

#[derive(Default)]
struct Rows {
    vertices: Vec<(i64, String, f64, f64, f64)>,
    edges: Vec<(i64, String, i64, i64)>,
    sides: Vec<(i64, String, i64)>,
}

fn torus() -> Rows {
    let (mut rows, mut random) = (Rows::default(), Random::new(1));
    let vertex = |i: i64, j: i64| i % SIDE * SIDE + j % SIDE + 1;
    let edge = |i, j, k| 3 * (vertex(i, j) - 1) + k + 1;
    for (i, j) in (0..SIDE * SIDE).map(|at| (at / SIDE, at % SIDE)) {
        let id = vertex(i, j);
        rows.vertices.push((
            id,
            format!("V{id}"),
            random.unit(),
            random.unit(),
            random.unit(),
        ));
        for (k, end) in (0..).zip([vertex(i + 1, j), vertex(i, j + 1), vertex(i + 1, j + 1)]) {
            rows.edges
                .push((edge(i, j, k), format!("E{}", edge(i, j, k)), id, end));
        }
        let lower = [edge(i, j, 0), edge(i + 1, j, 1), edge(i, j, 2)];
        let upper = [edge(i, j, 2), edge(i, j + 1, 0), edge(i, j, 1)];
        for (face, sides) in [(2 * id - 1, lower), (2 * id, upper)] {
            rows.sides
                .extend(sides.map(|side| (face, format!("S{face}"), side)));
        }
    }
    rows
}

fn shape_file(path: &Path) -> Session {
    let mut session = Session::new(Database::open(path).unwrap());
    session.run(SHAPE_TABLES, &mut String::new()).unwrap();
    session
}

fn plain_file(path: &Path) -> Connection {
    let connection = Connection::open(path).unwrap();
    connection.execute_batch(PLAIN_TABLES).unwrap();
    connection
}

fn shape_unit(db: &mut Database, rows: &Rows) -> Unit {
    let mut unit = db.create_unit("torus").unwrap();
    let [vertex, edge, side] =
        ["Vertex", "Edge", "Sface"].map(|name| db.schema().table(name).unwrap());
    for &(id, ref name, x, y, z) in &rows.vertices {
        unit.insert(
            vertex,
            &[id.into(), name[..].into(), x.into(), y.into(), z.into()],
        )
        .unwrap();
    }
    for &(id, ref name, start, end) in &rows.edges {
        unit.insert(
            edge,
            &[id.into(), name[..].into(), start.into(), end.into()],
        )
        .unwrap();
    }
    for &(id, ref name, edge) in &rows.sides {
        unit.insert(side, &[id.into(), name[..].into(), edge.into()])
            .unwrap();
    }
    unit
}

fn plain_save(connection: &Connection, rows: &Rows) {
    let transaction = connection.unchecked_transaction().unwrap();
    let mut insert = connection
        .prepare("insert into Vertex values (?, ?, ?, ?, ?)")
        .unwrap();
    for (id, name, x, y, z) in &rows.vertices {
        insert.execute((id, name, x, y, z)).unwrap();
    }
    let mut insert = connection
        .prepare("insert into Edge values (?, ?, ?, ?)")
        .unwrap();
    for (id, name, start, end) in &rows.edges {
        insert.execute((id, name, start, end)).unwrap();
    }
    let mut insert = connection
        .prepare("insert into Sface values (?, ?, ?)")
        .unwrap();
    for (id, name, edge) in &rows.sides {
        insert.execute((id, name, edge)).unwrap();
    }
    transaction.commit().unwrap();
}

/// Reads every row into vectors, and builds no index on them.
fn plain_load(connection: &Connection) -> Rows {
    fn all<T>(connection: &Connection, query: &str) -> Vec<T>
    where
        T: for<'a> TryFrom<&'a rusqlite::Row<'a>, Error = rusqlite::Error>,
    {
        let mut select = connection.prepare(query).unwrap();
        let rows = select.query_map((), |row| row.try_into()).unwrap();
        rows.map(Result::unwrap).collect()
    }
    let _transaction = connection.unchecked_transaction().unwrap();
    Rows {
        vertices: all(connection, "select * from Vertex"),
        edges: all(connection, "select * from Edge"),
        sides: all(connection, "select * from Sface"),
    }
}

/// Times `work`, but not `prepare`, nor dropping what either returns.
fn cpu<S, T>(
    bencher: &mut Bencher,
    mut prepare: impl FnMut() -> S,
    mut work: impl FnMut(&mut S) -> T,
) {
    bencher.iter_custom(|runs| {
        let run = |_| {
            let (mut state, start) = (prepare(), ThreadTime::now());
            let _result = black_box(work(&mut state));
            start.elapsed()
        };
        (0..runs).map(run).sum()
    });
}

fn compare(
    criterion: &mut Criterion,
    name: &str,
    elements: usize,
    ours: impl FnMut(&mut Bencher),
    plain: impl FnMut(&mut Bencher),
) {
    let mut group = criterion.benchmark_group(format!("db/{name}"));
    group
        .sampling_mode(SamplingMode::Flat)
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(600))
        .throughput(Throughput::Elements(elements as u64));
    group.bench_function("shape-db", ours);
    group.bench_function("plain", plain);
    group.finish();
}

/// Hops from each edge to its start's coordinates, and from each vertex to the far ends of the
/// edges that start there, in a random order.
fn hops(criterion: &mut Criterion, rows: &Rows, unit: &Unit, plain: &Connection) {
    let [vertex, edge] = ["Vertex", "Edge"].map(|name| unit.schema().table(name).unwrap());
    let start = unit.schema().reference(edge, "Sp").unwrap();
    let _transaction = plain.unchecked_transaction().unwrap();

    let mut edges: Vec<_> = unit
        .rows(edge)
        .zip(rows.edges.iter().map(|row| row.2))
        .collect();
    Random::new(2).shuffle(&mut edges);
    let mut select = plain
        .prepare("select X, Y, Z from Vertex where Vid = ?")
        .unwrap();
    let ours = |(): &mut ()| -> f64 {
        let hop = |&(row, _)| {
            let record = unit.get(unit.forward(row, start)?)?;
            Some(record.get(2).as_real()? + record.get(3).as_real()? + record.get(4).as_real()?)
        };
        edges.iter().map(|edge| hop(edge).unwrap()).sum()
    };
    let mut theirs = |(): &mut ()| -> f64 {
        let sum = |row: &rusqlite::Row| row.try_into().map(|(x, y, z): (f64, f64, f64)| x + y + z);
        edges
            .iter()
            .map(|&(_, id)| select.query_row([id], sum).unwrap())
            .sum()
    };
    assert_eq!(ours(&mut ()), theirs(&mut ()));
    compare(
        criterion,
        "forward",
        edges.len(),
        |b| cpu(b, || (), ours),
        |b| cpu(b, || (), &mut theirs),
    );

    let mut vertices: Vec<_> = unit.rows(vertex).zip(1_i64..).collect();
    Random::new(3).shuffle(&mut vertices);
    let mut select = plain.prepare("select Ep from Edge where Sp = ?").unwrap();
    let ours = |(): &mut ()| -> i64 {
        let end = |row| unit.get(row).unwrap().get(3).as_integer().unwrap();
        vertices
            .iter()
            .map(|&(row, _)| unit.reverse(row, start).map(end).sum::<i64>())
            .sum()
    };
    let mut theirs = |(): &mut ()| -> i64 {
        let hop = |&(_, id): &(_, i64)| {
            let ends = select.query_map([id], |row| row.get::<_, i64>(0)).unwrap();
            ends.map(Result::unwrap).sum::<i64>()
        };
        vertices.iter().map(hop).sum()
    };
    assert_eq!(ours(&mut ()), theirs(&mut ()));
    compare(
        criterion,
        "reverse",
        vertices.len(),
        |b| cpu(b, || (), ours),
        |b| cpu(b, || (), &mut theirs),
    );
}

fn database(criterion: &mut Criterion) {
    let (rows, folder) = (torus(), tempfile::tempdir().unwrap());
    let count = rows.vertices.len() + rows.edges.len() + rows.sides.len();
    let paths = ["shape", "plain"].map(|name| folder.path().join(name));
    let (mut session, plain) = (shape_file(&paths[0]), plain_file(&paths[1]));
    let db = session.database();
    let unsaved = shape_unit(db, &rows);
    db.save(&mut unsaved.clone()).unwrap();
    plain_save(&plain, &rows);
    let [ours, theirs] = paths.map(|path| path.metadata().unwrap().len());
    println!("db/file of {count} rows: shape-db {ours} bytes, plain {theirs} bytes");

    hops(criterion, &rows, &db.load("torus").unwrap(), &plain);
    let load = |b: &mut Bencher| cpu(b, || (), |()| db.load("torus").unwrap());
    compare(criterion, "load", count, load, |b| {
        cpu(b, || (), |()| plain_load(&plain))
    });

    let fresh = || tempfile::NamedTempFile::new_in(&folder).unwrap();
    let shape_state = || {
        let file = fresh();
        let (mut session, mut unit) = (shape_file(file.path()), unsaved.clone());
        // This gives the clone rows of its own, which the save would otherwise copy.
        session.database().refresh(&mut unit).unwrap();
        (session, unit, file)
    };
    let plain_state = || {
        let file = fresh();
        (plain_file(file.path()), file)
    };
    let save = |b: &mut Bencher| {
        cpu(b, shape_state, |(session, unit, _)| {
            session.database().save(unit).unwrap()
        })
    };
    let plain_store = |b: &mut Bencher| cpu(b, plain_state, |(plain, _)| plain_save(plain, &rows));
    compare(criterion, "save", count, save, plain_store);

    // A save starts from a unit in memory. This also counts putting the rows there.
    let build = |b: &mut Bencher| {
        cpu(b, shape_state, |(session, ..)| {
            let mut unit = shape_unit(session.database(), &rows);
            session.database().save(&mut unit).unwrap();
            unit
        });
    };
    compare(criterion, "insert-and-save", count, build, plain_store);
}

criterion_group!(benches, database);
criterion_main!(benches);
