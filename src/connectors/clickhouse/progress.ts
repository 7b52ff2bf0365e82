// How far the commits of one sink have come. It is the name of an empty file beside the staged batches.
// A newer one is written before the older is deleted, so a deposed JobManager cannot turn it back.
import type { ObjectStore } from '../../storage/stores/object-store.js';

const PREFIX = 'progress-';
const NAME = /^progress-(\d+)-(\d+)-of-(\d+)$/;

/** All batches of earlier checkpoints are in ClickHouse, and so are the first `inserted` of this one. */
export interface Progress {
  readonly checkpointId: number;
  readonly inserted: number;
  readonly total: number;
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
