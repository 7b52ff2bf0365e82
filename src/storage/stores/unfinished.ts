import { messageOf } from '../../support/errors.js';
import type { ObjectStore } from './object-store.js';

/**
 * A `CleanUpDeniedError` says that the store refuses to list or abort uploads. Interrupted uploads then
 * remain, and all else still works.
 */
export class CleanUpDeniedError extends Error {
  override readonly name = 'CleanUpDeniedError';

  constructor(store: ObjectStore, cause: unknown) {
    super(
      `Interrupted uploads in ${store.pathOf('')} are not removed. ` +
        `Grant s3:ListBucketMultipartUploads and s3:AbortMultipartUpload. ${messageOf(cause)}`,
      { cause },
    );
  }
}

/** Discards the multipart uploads or hidden files under `prefix` whose keys `isAbandoned` accepts. */
export async function discardUnfinished(
  store: ObjectStore,
  prefix: string,
  isAbandoned: (key: string) => boolean,
): Promise<void> {
  try {
    for await (const unfinished of store.listUnfinished(prefix)) {
      if (isAbandoned(unfinished.key)) await store.discard(unfinished);
    }
  } catch (error) {
    const isDenied =
      error instanceof Error && error.cause instanceof Error && error.cause.name === 'AccessDenied';
    throw isDenied ? new CleanUpDeniedError(store, error) : error;
  }
}
