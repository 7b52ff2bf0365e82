// One try at appending: a manifest list on top of the table's newest snapshot, and the request that adds it.
import { randomBytes, randomUUID } from 'node:crypto';
import { systemClock } from '../../support/clock.js';
import type { TableChange } from './catalog/catalog.js';
import { encodeManifestList, listAsAdded, readManifestList } from './manifests/manifest-list.js';
import type { ManifestMerger } from './manifests/merger.js';
import { markerProperty, summaryMarker, type Checkpoint } from './marker.js';
import type { ManifestSummary } from './pending.js';
import type { TableFiles } from './table/files.js';
import type { Snapshot } from './table/metadata.js';
import type { Table } from './table/table.js';

export interface Append {
  readonly manifests: readonly ManifestSummary[];
  readonly checkpoint: Checkpoint;
  readonly files: TableFiles;
  readonly merger: ManifestMerger;
}

export async function stageSnapshot(
  table: Table,
  { manifests, checkpoint, files, merger }: Append,
): Promise<{ change: TableChange; listPath: string }> {
  const parent = table.head;
  const next = {
    id: randomBytes(8).readBigUInt64LE() >> 1n,
    sequence: BigInt(table.lastSequence + 1),
    parentId: parent?.['snapshot-id'],
  };
  const carried = await merger.shorten(table, await readManifestList(table, files), next);
  const added = manifests.map((manifest) => listAsAdded(manifest, next));
  const listPath = table.pathFor('metadata', `snap-${next.id}-${randomUUID()}.avro`);
  await files.put(listPath, encodeManifestList([...added, ...carried], next));

  const snapshot = {
    'snapshot-id': next.id,
    'parent-snapshot-id': next.parentId,
    'sequence-number': next.sequence,
    // Catalogs refuse a snapshot that is much older than its parent, and another writer's clock may be ahead.
    'timestamp-ms': Math.max(systemClock.now(), parent?.['timestamp-ms'] ?? 0),
    'manifest-list': listPath,
    'schema-id': table.metadata['current-schema-id'],
    summary: { operation: 'append', ...countsOf(manifests, parent), ...summaryMarker(checkpoint) },
  };
  // Setting a branch replaces it whole, so its retention settings are sent along.
  const main = { ...table.metadata.refs?.main, type: 'branch', 'snapshot-id': next.id };
  const change = {
    // Of all tries on one parent, ours or a deposed JobManager's, these let at most one land.
    requirements: [
      { type: 'assert-table-uuid', uuid: table.uuid },
      { type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': next.parentId ?? null },
    ],
    updates: [
      { action: 'add-snapshot', snapshot },
      { action: 'set-snapshot-ref', 'ref-name': 'main', ...main },
      {
        action: 'set-properties',
        updates: { [markerProperty(checkpoint)]: String(checkpoint.checkpointId) },
      },
    ],
  };
  return { change, listPath };
}

function countsOf(
  manifests: readonly ManifestSummary[],
  parent: Snapshot | undefined,
): Record<string, string> {
  const sum = (name: 'files' | 'rows' | 'dataBytes'): number =>
    manifests.reduce((total, manifest) => total + manifest[name], 0);
  const added = { 'data-files': sum('files'), records: sum('rows'), 'files-size': sum('dataBytes') };
  const unchanged = { 'delete-files': 0, 'position-deletes': 0, 'equality-deletes': 0 };

  const counts: Record<string, string> = {};
  for (const [name, count] of Object.entries({ ...added, ...unchanged })) {
    if (count > 0) counts[`added-${name}`] = String(count);
    // A total that the parent lacks is unknown from then on.
    const before = parent ? (parent.summary[`total-${name}`] ?? '') : '0';
    if (/^\d+$/.test(before)) counts[`total-${name}`] = String(BigInt(before) + BigInt(count));
  }
  return counts;
}
