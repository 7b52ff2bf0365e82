// The progress of a sink's commits is the name of a small file beside the staged batches. A newer file is
// written before the older one is deleted, so a previous leader cannot turn the progress back.
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';

const PREFIX = 'progress-';
const NAME = /^progress-(\d+)-(\d+)-of-(\d+)$/;

/** The first `inserted` batches of this checkpoint are in ClickHouse. */
export interface Progress {
  readonly checkpointId: number;
  readonly inserted: number;
  readonly total: number;
}

/** A `CommitIdentity` is the content of a progress file. The files of release 0.1.0 are empty. */
export interface CommitIdentity {
  /**
   * `token` is that of the commit's first batch. A copy of the storage path repeats checkpoint ids, but not
   * tokens.
   */
  readonly token?: string;
  /** `tables` holds the UUID of each table that the commit writes to, by its quoted name. */
  readonly tables?: Readonly<Record<string, string>>;
}

export function progressKey({ checkpointId, inserted, total }: Progress): string {
  return `${PREFIX}${checkpointId}-${inserted}-of-${total}`;
}

/** Lists the progress files, with the furthest last. */
export async function listProgress(store: ObjectStore): Promise<Progress[]> {
  const found: Progress[] = [];
  for await (const { key } of store.list(PREFIX)) {
    const [, checkpointId, inserted, total] = NAME.exec(key) ?? [];
    if (total === undefined) continue;
    found.push({ checkpointId: Number(checkpointId), inserted: Number(inserted), total: Number(total) });
  }
  return found.sort((a, b) => a.checkpointId - b.checkpointId || a.inserted - b.inserted);
}

/** Reads the progress files, and starts over if one is replaced meanwhile. */
export async function readProgress(store: ObjectStore): Promise<(Progress & CommitIdentity)[]> {
  const read = async (progress: Progress): Promise<Progress & CommitIdentity> => {
    const text = Buffer.from(await store.get(progressKey(progress))).toString();
    return { ...(JSON.parse(text || '{}') as CommitIdentity), ...progress };
  };
  try {
    return await Promise.all((await listProgress(store)).map(read));
  } catch (error) {
    if (error instanceof NotFoundError) return readProgress(store);
    throw error;
  }
}

export async function writeProgress(
  store: ObjectStore,
  progress: Progress,
  identity: CommitIdentity,
): Promise<void> {
  await store.put(progressKey(progress), Buffer.from(JSON.stringify(identity)));
}
