// The checks that pending manifests must pass before they are committed. A catalog performs none of them, and
// would accept a snapshot that leaves the table unreadable.
import { NotFoundError } from '../../storage/stores/object-store.js';
import { itemAt } from '../../support/lists.js';
import { readLayout, readOwnManifest, type DataFile, type ManifestLayout } from './manifests/manifest.js';
import type { Commit } from './marker.js';
import type { PendingManifest } from './pending.js';
import { mapConcurrently, type TableFiles } from './table/files.js';
import { UNPARTITIONED } from './table/partition-spec.js';
import { compareSchemas } from './table/schema-changes.js';
import { schemaFromJson } from './table/schema-json.js';
import type { Table } from './table/table.js';

const PARQUET_END = Buffer.from('PAR1');

/**
 * An `UncommittableError` says that no retry can commit the rows until a user has repaired the table or its
 * files.
 */
export class UncommittableError extends Error {}

export interface CheckedManifest extends PendingManifest, ManifestLayout {}

export function checkTable(table: Table | undefined, { manifests, checkpointId }: Commit): Table {
  const unexpected = manifests.find(({ tableUuid }) => tableUuid !== table?.uuid);
  if (table && !unexpected) return table;
  const { table: name, tableUuid } = unexpected ?? itemAt(manifests, 0);
  throw new UncommittableError(
    `icebergSink: checkpoint ${checkpointId} has rows for the table ${name} (${tableUuid}), which was ` +
      `${table ? 'replaced by another of that name' : 'dropped or renamed'}. Bring the table back.`,
  );
}

/** Checks that the manifest and each of its data files exist and are complete. */
export async function checkFiles(files: TableFiles, manifest: PendingManifest): Promise<CheckedManifest> {
  const lost = (path: string, state: string): Error =>
    new UncommittableError(
      `icebergSink: ${path} belongs to a completed checkpoint, but ${state} and was never committed to ` +
        `${manifest.table}. A clean-up of orphan files or a bucket rule may be the cause. Put the file back.`,
    );
  const readOrThrow = (path: string, reading: Promise<Uint8Array>): Promise<Uint8Array> =>
    reading.catch((error: unknown) => {
      throw error instanceof NotFoundError ? lost(path, 'is gone') : error;
    });
  const checkDataFile = async ({ file_path: path, file_size_in_bytes: size }: DataFile): Promise<void> => {
    // The range has one byte too many, which a file of the right size does not fill.
    const range = { start: Number(size) - PARQUET_END.length, end: Number(size) + 1 };
    const end = await readOrThrow(path, files.read(path, range));
    if (!PARQUET_END.equals(end))
      throw lost(path, `is no longer the Parquet file of ${size} bytes that was written`);
  };

  const bytes = await readOrThrow(manifest.path, files.get(manifest.path));
  if (bytes.length !== manifest.bytes) throw lost(manifest.path, `no longer has its ${manifest.bytes} bytes`);
  await mapConcurrently([...readOwnManifest(bytes, manifest.path, UNPARTITIONED)], ({ file }) =>
    checkDataFile(file),
  );
  return { ...manifest, ...readLayout(bytes, manifest.path) };
}

export function checkSchema(table: Table, { schema, path }: CheckedManifest): void {
  const written = schemaFromJson(schema, (problem) => table.unusable(problem));
  const [conflict] = compareSchemas(written, table.fields()).conflicts;
  if (conflict === undefined) return;
  throw new UncommittableError(
    `icebergSink: the schema of ${table.name} was changed after the files in ${path} were written, and nobody ` +
      `could read them: ${conflict}. Undo that change.`,
  );
}
