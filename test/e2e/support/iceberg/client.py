"""This program reads and writes with PyIceberg. Each call and each response is a line of JSON."""
import json
import sys
import traceback

import pyarrow.parquet
from pyiceberg.catalog.rest import RestCatalog
from pyiceberg.partitioning import _to_partition_representation as stored
from pyiceberg.table.snapshots import ancestors_of
from pyiceberg.types import LongType, StringType

catalog = RestCatalog("test", **json.loads(sys.argv[1]))


def rows(table, where="true"):
    return table.scan(row_filter=where).to_arrow().to_pylist()


def planned_files(table, where="true"):
    return len(list(table.scan(row_filter=where).plan_files()))


def misplaced_rows(table):
    """Returns the partition values that PyIceberg works out differently from a file's rows."""
    wrong = []
    for task in table.scan().plan_files():
        with table.io.new_input(task.file.file_path).open() as file:
            content = pyarrow.parquet.read_table(file).to_pylist()
        for index, field in enumerate(table.spec().fields):
            source = table.schema().find_field(field.source_id)
            transform = field.transform.transform(source.field_type)
            expected = [transform(stored(source.field_type, row[source.name])) for row in content]
            found = task.file.partition[index]
            wrong += [(field.name, found, value) for value in expected if value != found]
    return wrong


def snapshots(table):
    ordered = sorted(table.snapshots(), key=lambda snapshot: snapshot.sequence_number)
    return [{"id": str(it.snapshot_id), **it.summary.additional_properties} for it in ordered]


def manifests(table):
    """Returns, for each manifest of the newest snapshot, the snapshots that added its files."""
    listed = table.current_snapshot().manifests(table.io)
    return [[str(entry.snapshot_id) for entry in it.fetch_manifest_entry(table.io)] for it in listed]


def append(table, records):
    table.append(pyarrow.Table.from_pylist(records, schema=table.schema().as_arrow()))


def delete(table, where):
    table.delete(where)


def roll_back(table, savepoint_id):
    """Rolls the table back as docs/connectors/iceberg.md describes."""
    target = next(
        snapshot
        for snapshot in ancestors_of(table.current_snapshot(), table.metadata)
        if snapshot.summary["streamjob.uid"] == "lake"
        and int(snapshot.summary["streamjob.checkpoint-id"]) <= savepoint_id
    )
    table.manage_snapshots().rollback_to_snapshot(target.snapshot_id).commit()


def change_properties(table, removed, added):
    with table.transaction() as transaction:
        if removed:
            transaction.remove_properties(*removed)
        transaction.set_properties(added)


def evolve(table):
    """Leaves the ids of the fields in another order than their places."""
    with table.update_schema() as schema:
        schema.update_column("id", LongType())
        schema.add_column("note", StringType())
        schema.move_first("note")
    with table.update_spec() as spec:
        spec.add_identity("note")


def repartition(table, removed, added):
    """Changes the spec. Each column argument names an identity partition, or is None."""
    with table.update_spec() as spec:
        if removed:
            spec.remove_field(removed)
        if added:
            spec.add_identity(added)


def spec_ids(table):
    return sorted(table.specs())


def drop_column(table, name):
    with table.update_schema() as schema:
        schema.delete_column(name)


def add_column(table, name, required):
    with table.update_schema(allow_incompatible_changes=True) as schema:
        schema.add_column(name, StringType(), required=required)


def drop(table):
    catalog.drop_table(table.name())


def as_text(value):
    return value.hex() if isinstance(value, bytes) else str(value)


def plain(value):
    """JSON would round a large integer on its way into JavaScript, and has no NaN."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, (int, float)) and not abs(value) < 2**53:
        return str(value)
    return value


for line in sys.stdin:
    action, name, *arguments = json.loads(line)
    try:
        answer = plain(globals()[action](catalog.load_table(name), *arguments))
    except Exception:
        traceback.print_exc()
        answer = {"failed": True}
    print(json.dumps(answer, default=as_text), flush=True)
