import { crc32c, Writer } from '@platformatic/kafka';
import { AT } from './batch-header.js';

export function checksumOf(batch: Buffer): number {
  // The library copies a Buffer before it computes the checksum, but not the content of a Writer.
  return crc32c(Writer.create().append(batch.subarray(AT.attributes)).dynamicBuffer);
}
