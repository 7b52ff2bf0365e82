// A manifest list names all the manifests of one snapshot.
import { ContainerWriter } from '../../avro/container.js';
import type { ManifestSummary } from '../pending.js';
import type { TableFiles } from '../table/files.js';
import type { Snapshot } from '../table/metadata.js';
import type { Table } from '../table/table.js';
import { MANIFEST_LIST_SCHEMA } from './avro-schemas.js';
import { readAvro } from './avro.js';

export interface ListedManifest {
  readonly manifest_path: string;
  readonly manifest_length: bigint;
  readonly partition_spec_id: number;
  /** `content` is 0 for a manifest of data files, and 1 for one of delete files. */
  readonly content: number;
  readonly sequence_number: bigint;
  readonly min_sequence_number: bigint;
  readonly added_snapshot_id: bigint;
  readonly added_files_count: number;
  readonly existing_files_count: number;
  readonly deleted_files_count: number;
  readonly added_rows_count: bigint;
  readonly existing_rows_count: bigint;
  readonly deleted_rows_count: bigint;
  readonly partitions: readonly object[] | null;
}

/** `NextSnapshot` is the snapshot that a commit is about to add. */
export interface NextSnapshot {
  readonly id: bigint;
  readonly sequence: bigint;
  readonly parentId: bigint | undefined;
}

/** The fields that format v1 lacks default to 0. */
const V1_DEFAULTS = { content: 0, sequence_number: 0n, min_sequence_number: 0n };
const CHANGES = ['added', 'existing', 'deleted'];

/** An empty table has no snapshot, and so no manifests. */
export async function readManifestList(table: Table, snapshot: Snapshot | undefined, files: TableFiles): Promise<ListedManifest[]> {
  if (!snapshot) return [];
  const tooOld = (): Error =>
    table.unusable('its newest snapshot is in an early form of format v1. Rewrite its manifests once.');
  const path = snapshot['manifest-list'];
  if (!path) throw tooOld();

  return Array.from(readAvro(await files.get(path), path), (stored) => {
    const entry: Record<string, unknown> = { ...V1_DEFAULTS, ...(stored as object) };
    for (const change of CHANGES) {
      // Older writers have another name for the same field.
      entry[`${change}_files_count`] ??= entry[`${change}_data_files_count`];
      if (typeof entry[`${change}_files_count`] !== 'number') throw tooOld();
      if (typeof entry[`${change}_rows_count`] !== 'bigint') throw tooOld();
    }
    return entry as unknown as ListedManifest;
  });
}

export function encodeManifestList(manifests: readonly ListedManifest[], snapshot: NextSnapshot): Buffer {
  const writer = new ContainerWriter<ListedManifest>(MANIFEST_LIST_SCHEMA);
  for (const manifest of manifests) writer.add(manifest);
  return writer.finish({
    'snapshot-id': String(snapshot.id),
    'parent-snapshot-id': String(snapshot.parentId ?? null),
    'sequence-number': String(snapshot.sequence),
    'format-version': '2',
  });
}

/** Returns the list entry for a manifest whose files are all new. */
export function listAsAdded(manifest: ManifestSummary, snapshot: NextSnapshot): ListedManifest {
  const decode = (bound: string | null): Buffer | null => (bound === null ? null : Buffer.from(bound, 'base64'));
  return {
    manifest_path: manifest.path,
    manifest_length: BigInt(manifest.bytes),
    partition_spec_id: manifest.specId,
    content: 0,
    sequence_number: snapshot.sequence,
    min_sequence_number: snapshot.sequence,
    added_snapshot_id: snapshot.id,
    added_files_count: manifest.files,
    existing_files_count: 0,
    deleted_files_count: 0,
    added_rows_count: BigInt(manifest.rows),
    existing_rows_count: 0n,
    deleted_rows_count: 0n,
    partitions: manifest.partitions.map(({ hasNull, hasNan, lower, upper }) => ({
      contains_null: hasNull,
      contains_nan: hasNan,
      lower_bound: decode(lower),
      upper_bound: decode(upper),
    })),
  };
}

/** Returns the list entry for a manifest whose files were all in the table before. */
export function listAsExisting(
  manifest: ManifestSummary,
  snapshot: NextSnapshot,
  oldestSequence: bigint,
): ListedManifest {
  return {
    ...listAsAdded(manifest, snapshot),
    min_sequence_number: oldestSequence,
    added_files_count: 0,
    added_rows_count: 0n,
    existing_files_count: manifest.files,
    existing_rows_count: BigInt(manifest.rows),
  };
}
