// Merges small manifests. Each commit adds some, and every later commit and query would have to read them
// all.
import type { ManifestSummary } from '../pending.js';
import { mapConcurrently, type TableFiles } from '../table/files.js';
import type { PartitionSpec } from '../table/partition-spec.js';
import type { Table } from '../table/table.js';
import { listAsExisting, type ListedManifest, type NextSnapshot } from './manifest-list.js';
import { isOwnManifest, ManifestWriter, readOwnManifest } from './manifest.js';

/** A manifest of this size lists thousands of data files, and is small enough to rewrite within a commit. */
const MERGED_BYTES_MAX = 1024 * 1024;
/** A larger manifest is never merged, which bounds how often an entry is rewritten. */
const SMALL_BYTES_MAX = MERGED_BYTES_MAX / 2;
const MERGES_PER_COMMIT_MAX = 4;
const SMALL_COUNT_DEFAULT = 100;

interface Merge {
  readonly sources: readonly ListedManifest[];
  readonly merged: ManifestSummary;
}

/**
 * A `ManifestMerger` serves one commit. It merges only this sink's manifests, and keeps those of other
 * engines.
 */
export class ManifestMerger {
  readonly #files: TableFiles;
  #merges: Merge[] | undefined;

  constructor(files: TableFiles) {
    this.#files = files;
  }

  /** Returns a list with the same data files as `manifests`. */
  async merge(table: Table, manifests: readonly ListedManifest[], snapshot: NextSnapshot): Promise<ListedManifest[]> {
    // The merge is done once, or a retry would be as slow as the request that lost the conflict.
    this.#merges ??= await this.#mergeSmall(table, manifests);

    const listed = new Set(manifests.map(({ manifest_path }) => manifest_path));
    // Another writer may have rewritten a source meanwhile, perhaps to delete one of its files.
    const valid = this.#merges.filter(({ sources }) => sources.every(({ manifest_path }) => listed.has(manifest_path)));
    const replaced = new Set(valid.flatMap(({ sources }) => sources.map(({ manifest_path }) => manifest_path)));
    return [
      ...valid.map(({ sources, merged }) => listAsExisting(merged, snapshot, oldestSequenceOf(sources))),
      ...manifests.filter(({ manifest_path }) => !replaced.has(manifest_path)),
    ];
  }

  async #mergeSmall(table: Table, manifests: readonly ListedManifest[]): Promise<Merge[]> {
    if (table.property('commit.manifest-merge.enabled')?.toLowerCase() === 'false') return [];
    const small = manifests.filter(
      ({ manifest_path, manifest_length, partition_spec_id }) =>
        isOwnManifest(manifest_path) &&
        manifest_length <= SMALL_BYTES_MAX &&
        partition_spec_id === table.metadata['default-spec-id'],
    );
    if (small.length < table.positiveProperty('commit.manifest.min-count-to-merge', SMALL_COUNT_DEFAULT)) return [];

    const merges: Merge[] = [];
    for (const sources of groupByAge(small).slice(0, MERGES_PER_COMMIT_MAX)) {
      merges.push({ sources, merged: await mergeManifests(table, table.spec(), sources, this.#files) });
    }
    return merges;
  }
}

/** Writes one manifest of the files that these committed manifests list. Each file keeps the commit that added it. */
export async function mergeManifests(
  table: Table,
  spec: PartitionSpec,
  sources: readonly ListedManifest[],
  files: TableFiles,
): Promise<ManifestSummary> {
  const writer = new ManifestWriter(table, spec);
  await mapConcurrently(sources, async ({ manifest_path: path, added_snapshot_id, sequence_number }) => {
    const inherited = { snapshot_id: added_snapshot_id, sequence_number, file_sequence_number: sequence_number };
    const bytes = await files.get(path);
    for (const { file, origin } of readOwnManifest(bytes, path, spec)) writer.add(file, origin ?? inherited);
  });
  return writer.store(files);
}

/** Groups manifests that are close in time, so that a query for a period still skips most of them. */
function groupByAge(manifests: readonly ListedManifest[]): ListedManifest[][] {
  const groups: ListedManifest[][] = [];
  let bytes = Infinity;
  for (const manifest of manifests.toSorted((a, b) => Number(a.min_sequence_number - b.min_sequence_number))) {
    const length = Number(manifest.manifest_length);
    if (bytes + length > MERGED_BYTES_MAX) {
      groups.push([]);
      bytes = 0;
    }
    groups.at(-1)?.push(manifest);
    bytes += length;
  }
  return groups.filter((group) => group.length > 1);
}

function oldestSequenceOf(manifests: readonly ListedManifest[]): bigint {
  return manifests.map(({ min_sequence_number }) => min_sequence_number).reduce((a, b) => (a < b ? a : b));
}
