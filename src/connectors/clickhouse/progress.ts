// How far the commits of one sink have come. That is the name of a small file beside the staged batches.
// A newer one is written before the older is deleted, so a deposed JobManager cannot turn it back.
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';

const PREFIX = 'progress-';
const NAME = /^progress-(\d+)-(\d+)-of-(\d+)$/;

/** The first `inserted` batches of this checkpoint are in ClickHouse. */
export interface Progress {
  readonly checkpointId: number;
  readonly inserted: number;
  readonly total: number;
}

/** What a progress file holds. Those of the first release are empty. */
export interface CommitIdentity {
  /** The token of the commit's first batch. A copy of the storage path repeats checkpoint ids, but not tokens. */
  readonly token?: string;
  /** The UUID of each table that the commit writes to, by its quoted name. */
  readonly tables?: Readonly<Record<string, string>>;
}

export function progressKey({ checkpointId, inserted, total }: Progress): string {
  return `${PREFIX}${checkpointId}-${inserted}-of-${total}`;
}

/** The furthest comes last. */
export async function listProgress(store: ObjectStore): Promise<Progress[]> {
  const found: Progress[] = [];
  for await (const { key } of store.list(PREFIX)) {
    const [, checkpointId, inserted, total] = NAME.exec(key) ?? [];
    if (total === undefined) continue;
    found.push({ checkpointId: Number(checkpointId), inserted: Number(inserted), total: Number(total) });
  }
  return found.sort((a, b) => a.checkpointId - b.checkpointId || a.inserted - b.inserted);
}

/** Lists again if a file is replaced while it is read. */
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
