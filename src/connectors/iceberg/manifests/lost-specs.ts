// Expiring snapshots can also remove each partition spec that no snapshot uses, and pending manifests are in no
// snapshot. A table whose manifest names a missing spec cannot be read. Any file is valid under a spec without
// fields, so such files are listed under one, and readers then skip them by their statistics alone.
import { scalarFields } from '../../parquet/fields.js';
import type { ManifestSummary } from '../pending.js';
import type { TableFiles } from '../table/files.js';
import type { PartitionFieldJson } from '../table/metadata.js';
import type { PartitionSpec } from '../table/partition-spec.js';
import type { Table } from '../table/table.js';
import type { ListedManifest } from './manifest-list.js';
import { isOwnManifest, ManifestWriter, readOwnManifest } from './manifest.js';

/** Returns whether a committed manifest of this sink names a spec that the table lacks. */
export function hasLostSpec(table: Table, { manifest_path, partition_spec_id }: ListedManifest): boolean {
  return isOwnManifest(manifest_path) && !table.specFields(partition_spec_id);
}

/** Compares the fields as well as the id, because the id of a removed spec can be reused. */
export function isSpecUsable(table: Table, id: number, fields: readonly PartitionFieldJson[]): boolean {
  const describe = (field: PartitionFieldJson): string =>
    `${field['field-id']} ${field['source-id']} ${field.transform}`;
  if (table.specFields(id)?.map(describe).join() !== fields.map(describe).join()) return false;
  // Readers need the column to know the type of a partition's value.
  const columns = new Set(scalarFields(table.fields()).map((column) => column.id));
  return fields.every((field) => field.transform === 'void' || columns.has(field['source-id']));
}

/** Writes a manifest of the same new files under a spec without fields. */
export async function withoutPartitions(
  table: Table,
  unpartitioned: PartitionSpec,
  { path }: ManifestSummary,
  files: TableFiles,
): Promise<ManifestSummary> {
  const writer = new ManifestWriter(table, unpartitioned);
  for (const { file } of readOwnManifest(await files.get(path), path, unpartitioned)) writer.add(file);
  return writer.store(files);
}
