// The build puts all of our code side by side in one folder, so these URLs are right from any of its files.
export const OWN_FOLDER_URL = new URL('./', import.meta.url);
export const SLOT_WORKER_URL = new URL('slot-worker.js', OWN_FOLDER_URL);
export const WATCHDOG_WORKER_URL = new URL('watchdog-worker.js', OWN_FOLDER_URL);

/**
 * A job's imports of `streamjob` resolve to the installation that runs it, whatever is installed beside the
 * job.
 */
export const ENTRY_POINT_URLS: ReadonlyMap<string, URL> = new Map([
  ['streamjob', new URL('index.js', OWN_FOLDER_URL)],
  ['streamjob/testing', new URL('testing.js', OWN_FOLDER_URL)],
  ['streamjob/kafka', new URL('kafka.js', OWN_FOLDER_URL)],
  ['streamjob/iceberg', new URL('iceberg.js', OWN_FOLDER_URL)],
  ['streamjob/clickhouse', new URL('clickhouse.js', OWN_FOLDER_URL)],
]);
