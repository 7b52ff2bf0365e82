/**
 * A name's index is its id in a record batch. The names have this file because options need them before the
 * library loads.
 */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;

export type Compression = (typeof COMPRESSIONS)[number];
