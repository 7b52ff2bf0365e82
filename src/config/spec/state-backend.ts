import * as z from 'zod';
import { oneOf, text, textLike, wholeNumber } from './field-types.js';

export const OPEN_FILES_MAX = 1_000_000;

const SIZE = /^([1-9][0-9]{0,5}) ?([kKmMgG])(i|i?[bB])?$/;

function size(description: string, defaultText: string): z.ZodOptional<z.ZodString> {
  return textLike(SIZE, 'a size such as 512kb, 64mb or 2Gi').optional().meta({ description, defaultText });
}

/** Returns the bytes in a size that the schema has accepted. Every unit is a power of 1024, as in Flink. */
export function toBytes(size: string): number {
  const [, count = '', unit = ''] = SIZE.exec(size) ?? [];
  return Number(count) * 1024 ** ('kmg'.indexOf(unit.toLowerCase()) + 1);
}

const rocksDbFields = {
  blockCacheSize: size(
    "The size of RocksDB's block cache, per TaskManager.",
    'an eighth of the memory limit, or else `128mb`',
  ),
  writeBufferSize: size(
    'The size of one write buffer. Each subtask of a keyed step has its own.',
    'what fits an eighth of the memory limit, or else `192mb`, in all',
  ),
  writeBufferCount: wholeNumber(2, 64).optional().meta({
    description: 'The number of write buffers that a subtask may fill before it waits.',
    defaultText: '`2`',
  }),
  backgroundJobs: wholeNumber(1, 64)
    .optional()
    .meta({ description: 'The number of concurrent flushes and compactions.', defaultText: '`2`' }),
  maxOpenFiles: wholeNumber(20, OPEN_FILES_MAX).optional().meta({
    description: 'The number of files that a subtask keeps open, each with its index in memory.',
    defaultText: 'from the memory limit, 128 to 1024',
  }),
  writeBackCacheSize: size(
    'The size of the object cache in front of RocksDB, per slot.',
    "a sixteenth of the slot's memory, at most `128mb`",
  ),
  localPath: text().optional().meta({
    description: "The folder for RocksDB's working files. It need not survive a restart.",
    defaultText: "the system's temporary folder",
  }),
};

export const ROCKSDB_FIELDS = Object.keys(rocksDbFields) as (keyof typeof rocksDbFields)[];

export const stateBackend = z.strictObject({
  type: oneOf('hashmap', 'rocksdb')
    .default('hashmap')
    .describe(
      '`hashmap` keeps keyed state in memory, and `rocksdb` on local disk. The other fields are for `rocksdb`.',
    ),
  ...rocksDbFields,
});
