import os
import sqlite3
import struct
import subprocess
import sys
from contextlib import closing

import pytest
from shapepack_reference.content import content_of, packed
from shapepack_reference.frame import DecodeError, Fields

import conformance
from conformance import VECTORS

MANIFEST = conformance.read_manifest()


def field_of(kind, data):
    if data is None:
        return None
    if kind == "i":
        return packed([int.from_bytes(data, "little", signed=True)], "i64")
    if kind == "r":
        return packed(struct.unpack("<f" if len(data) == 4 else "<d", data))
    return data.decode() if kind == "c" else data.hex()


def records(page, kinds):
    """The serial number and the row of each record."""
    fields = Fields(page)
    while fields.left():
        serial, *row = (
            fields.take(fields.u32() if tag == 255 else tag - 1) if tag else None
            for tag in fields.take(len(kinds) + 1)
        )
        yield int.from_bytes(serial, "little"), list(map(field_of, kinds, row))


def database_content(path):
    """Reads a sound database as shape-db.md says."""
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:

        def rows(unit, table):
            columns = "select type from shapedb_column where tab = ? order by place"
            kinds = [kind for (kind,) in database.execute(columns, [table])]
            pages = "select data from shapedb_page where unit = ? and tab = ?"
            found = database.execute(pages, [unit, table])
            return [row for _, row in sorted(r for (page,) in found for r in records(page, kinds))]

        tables = database.execute("select id, name from shapedb_table where not dropped").fetchall()
        units = {
            unit_name: {name: rows(unit, table) for table, name in tables}
            for unit, unit_name in database.execute("select id, name from shapedb_unit")
        }
    return {"format": "db", "units": units}


@pytest.mark.parametrize("vector", MANIFEST, ids=lambda vector: vector["file"])
def test_vector(vector):
    path = VECTORS / vector["file"]
    try:
        is_database = vector["format"] == "db"
        content = database_content(path) if is_database else content_of(path.read_bytes())
    except DecodeError as error:
        assert conformance.error_fault(vector, error.name) is None
    else:
        assert conformance.content_fault(vector, content) is None


def test_the_manifest_lists_every_file_once():
    listed = [vector[key] for vector in MANIFEST for key in ("file", "content") if key in vector]
    found = [path.relative_to(VECTORS).as_posix() for path in VECTORS.glob("*/*")]
    assert sorted(listed) == sorted(found)
    assert all(len(vector.keys() & {"content", "sha256", "error"}) == 1 for vector in MANIFEST)


@pytest.mark.parametrize("key", ["content", "sha256", "error"])
def test_the_runner_passes_only_right_answers(key, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(VECTORS.parent / "reference"), prepend=os.pathsep)
    vector = next(vector for vector in MANIFEST if key in vector)
    assert conformance.run([sys.executable, "-m", "shapepack_reference"], vector, 60) is None
    for wrong in ("print({})", "print('?')", "raise SystemExit('limit')", "raise SystemExit(3)"):
        assert conformance.run([sys.executable, "-c", wrong], vector, 60)


def test_the_runner_reports_failure():
    command = [sys.executable, conformance.__file__, "--format", "db", sys.executable, "-c", ""]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stdout.splitlines()[-1].startswith("0 of ")
