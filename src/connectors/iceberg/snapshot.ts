// Builds one commit request: writes a manifest list on top of the table's newest snapshot, and returns the
// change that adds it.
import { randomBytes, randomUUID } from 'node:crypto';
import { systemClock } from '../../support/clock.js';
import type { TableChange } from './catalog/catalog.js';
import { hasLostSpec, isSpecUsable, withoutPartitions } from './manifests/lost-specs.js';
import {
  encodeManifestList,
  listAsAdded,
  listAsExisting,
  readManifestList,
  type ListedManifest,
  type NextSnapshot,
} from './manifests/manifest-list.js';
import { mergeManifests, type ManifestMerger } from './manifests/merger.js';
import { markerProperties, summaryMarker, type Commit } from './marker.js';
import type { CheckedManifest } from './pending-checks.js';
import type { ManifestSummary } from './pending.js';
import type { TableFiles } from './table/files.js';
import type { Snapshot } from './table/metadata.js';
import type { Table } from './table/table.js';

export interface Append {
  readonly added: readonly CheckedManifest[];
  /** A snapshot that only repairs manifests commits no checkpoint. */
  readonly commit?: Commit;
  readonly files: TableFiles;
  readonly merger: ManifestMerger;
  readonly warn: (message: string) => void;
}

/** A change without a `listPath` adds no snapshot, but prepares the table for the retry. */
export async function buildChange(
  table: Table,
  append: Append,
): Promise<{ change: TableChange; listPath?: string }> {
  const { added, commit, files } = append;
  const parent = table.head;
  const next = {
    id: randomBytes(8).readBigUInt64LE() >> 1n,
    sequence: BigInt(table.lastSequence + 1),
    parentId: parent?.['snapshot-id'],
  };
  const manifests = await listManifests(table, append, next);
  if (!manifests) return { change: addUnpartitionedSpec(table) };
  const listPath = table.pathFor('metadata', `snap-${next.id}-${randomUUID()}.avro`);
  await files.put(listPath, encodeManifestList(manifests, next));

  const snapshot = {
    'snapshot-id': next.id,
    'parent-snapshot-id': next.parentId,
    'sequence-number': next.sequence,
    // Catalogs reject a snapshot that is much older than its parent, and another writer's clock may be ahead.
    'timestamp-ms': Math.max(systemClock.now(), parent?.['timestamp-ms'] ?? 0),
    'manifest-list': listPath,
    'schema-id': table.metadata['current-schema-id'],
    summary: {
      operation: commit ? 'append' : 'replace',
      ...countsOf(added, parent),
      ...(commit && summaryMarker(commit)),
    },
  };
  // Setting a branch replaces it whole, so its retention settings are sent along.
  const main = { ...table.metadata.refs?.main, type: 'branch', 'snapshot-id': next.id };
  const change = {
    // These requirements let at most one commit on a parent succeed, even if a previous leader is still
    // committing.
    requirements: [
      { type: 'assert-table-uuid', uuid: table.uuid },
      { type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': next.parentId ?? null },
      // The manifests were checked against this schema and spec, and neither can be removed while it is current.
      { type: 'assert-current-schema-id', 'current-schema-id': table.metadata['current-schema-id'] },
      { type: 'assert-default-spec-id', 'default-spec-id': table.metadata['default-spec-id'] },
    ],
    updates: [
      { action: 'add-snapshot', snapshot },
      { action: 'set-snapshot-ref', 'ref-name': 'main', ...main },
      ...(commit ? [{ action: 'set-properties', updates: markerProperties(table, commit) }] : []),
    ],
  };
  return { change, listPath };
}

/** Returns undefined if a manifest needs a spec without fields, and the table has no such spec yet. */
async function listManifests(
  table: Table,
  { added, files, merger, warn }: Append,
  next: NextSnapshot,
): Promise<ListedManifest[] | undefined> {
  const carried = await merger.merge(table, await readManifestList(table, table.head, files), next);
  const lostAdded = added.filter(({ specId, specFields }) => !isSpecUsable(table, specId, specFields));
  const lostCarried = carried.filter((manifest) => hasLostSpec(table, manifest));
  const manifests = [
    ...added
      .filter((manifest) => !lostAdded.includes(manifest))
      .map((manifest) => listAsAdded(manifest, next)),
    ...carried.filter((manifest) => !lostCarried.includes(manifest)),
  ];
  if (lostAdded.length + lostCarried.length === 0) return manifests;

  const spec = table.unpartitionedSpec();
  if (!spec) return undefined;
  warn(
    `icebergSink: ${table.name} no longer has the partition spec by which some files were written, so they are ` +
      'committed as unpartitioned. No row is lost, and compacting the table partitions them again.',
  );
  for (const manifest of lostAdded)
    manifests.push(listAsAdded(await withoutPartitions(table, spec, manifest, files), next));
  for (const manifest of lostCarried) {
    const rewritten = await mergeManifests(table, spec, [manifest], files);
    manifests.push(listAsExisting(rewritten, next, manifest.min_sequence_number));
  }
  return manifests;
}

/** The catalog may choose another id, so the spec is used only once the table has been loaded with it. */
function addUnpartitionedSpec(table: Table): TableChange {
  const id = Math.max(...table.metadata['partition-specs'].map((spec) => spec['spec-id'])) + 1;
  return {
    requirements: [{ type: 'assert-table-uuid', uuid: table.uuid }],
    updates: [{ action: 'add-spec', spec: { 'spec-id': id, fields: [] } }],
  };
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
