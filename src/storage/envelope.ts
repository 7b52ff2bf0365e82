// The format of the small files: log records, snapshot metadata and heartbeats. Each is JSON after a header
// line, such as `streamjob log-record v1 crc32=1c291ca3`, that gives its kind, format version and checksum.
import { crc32 } from 'node:zlib';
import type * as z from 'zod';
import { StateError } from '../support/errors.js';

export interface FileFormat<T> {
  readonly kind: string;
  readonly version: number;
  readonly schema: z.ZodType<T>;
}

const HEADER = /^streamjob (?<kind>[a-z-]+) v(?<version>[1-9]\d{0,5})(?: (?<rest>.*))?$/s;
const HEADER_BYTES_MAX = 200;
const NEWLINE = 0x0a;

export function encodeFile<T>(format: FileFormat<T>, value: T): Uint8Array {
  const body = Buffer.from(`${JSON.stringify(value, undefined, 2)}\n`);
  const header = `streamjob ${format.kind} v${format.version} ${checksumOf(body)}\n`;
  return Buffer.concat([Buffer.from(header), body]);
}

/**
 * Decodes a file. Whatever the bytes are, it returns a valid value or throws a StateError that names `path`.
 */
export function decodeFile<T>(format: FileFormat<T>, bytes: Uint8Array, path: string): T {
  const headerEnd = Math.max(0, bytes.subarray(0, HEADER_BYTES_MAX).indexOf(NEWLINE));
  const header = HEADER.exec(new TextDecoder().decode(bytes.subarray(0, headerEnd)))?.groups;
  if (header?.kind !== format.kind) {
    throw new StateError(`${path} is damaged: it does not begin with "streamjob ${format.kind}".`);
  }
  if (Number(header.version) > format.version) {
    throw new StateError(
      `${path} has format version ${header.version}, and this StreamJob reads up to version ` +
        `${format.version}. Run the job with the newer StreamJob that wrote it.`,
    );
  }
  const body = bytes.subarray(headerEnd + 1);
  if (header.rest !== checksumOf(body)) {
    throw new StateError(`${path} is damaged or truncated: its checksum does not match.`);
  }
  return parseBody(format, body, path);
}

function parseBody<T>({ schema }: FileFormat<T>, body: Uint8Array, path: string): T {
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder().decode(body));
  } catch {
    throw new StateError(`${path} is damaged: it does not hold JSON.`);
  }
  const issue = schema.safeParse(value).error?.issues[0];
  if (issue) {
    throw new StateError(
      `${path} holds something that this StreamJob cannot read (${issue.path.join('.') || 'content'}: ` +
        `${issue.message}). If a newer StreamJob wrote it, run the job with that one.`,
    );
  }
  // The schema's copy would drop the fields of a newer release, which must survive a rollback.
  return value as T;
}

function checksumOf(body: Uint8Array): string {
  return `crc32=${crc32(body).toString(16).padStart(8, '0')}`;
}
