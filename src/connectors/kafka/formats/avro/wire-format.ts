// Confluent's wire format is a zero byte, the schema id in four bytes, and the value.
import { describeField, ignoreChange, type OnChange } from '../../../../support/field-changes.js';
import { findExcess, REPEATS_ADVICE, REPEATS_PROBLEM } from '../../../../support/shared-references.js';
import { RECORD_BYTES_MAX } from '../../records/batch-header.js';
import { Input, Output } from '../../../avro/binary.js';
import { ValueError } from '../../../avro/errors.js';
import { generateEncoder, type EncodeInto } from '../../../avro/generated/encoder.js';
import type { Read } from '../../../avro/reader.js';
import type { Schema } from '../../../avro/schema.js';
import { compileWriter } from '../../../avro/writer.js';

export const HEADER_BYTES = 5;
/** Shared objects may take only a byte or two each, so a record is checked for them early. */
const UNCHECKED_LENGTH_MAX = 256 * 1_024;
/** The writer reserves room for the longest number, and the sink checks the exact size. */
const LENGTH_MAX = RECORD_BYTES_MAX + 16;

export function schemaIdOf(bytes: Buffer, start = 0, end = bytes.length): number | undefined {
  if (end - start < HEADER_BYTES || bytes[start] !== 0) return undefined;
  const id = bytes.readInt32BE(start + 1);
  return id >= 0 ? id : undefined;
}

export function messageReader(writer: Schema, read: Read): (message: Buffer, onChange?: OnChange) => unknown {
  return (message, onChange) => {
    const input = isBare(writer)
      ? withLength(message.subarray(HEADER_BYTES))
      : new Input(message, HEADER_BYTES, onChange);
    const record = read(input);
    if (input.bytesLeft > 0) throw new ValueError(`is damaged: ${input.bytesLeft} more bytes follow it.`);
    return record;
  };
}

export function messageWriter(
  schema: Schema,
  id: number,
  onChange: OnChange = ignoreChange,
): (record: unknown) => Buffer {
  const write = compileWriter(schema, { onChange });
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeInt32BE(id, 1);
  let current: unknown;
  const output = new Output((length) => checkSize(current, length));
  output.fixed(header);
  return (record) => {
    output.length = HEADER_BYTES;
    current = record;
    try {
      write(output, record);
    } catch (error) {
      throw error instanceof RangeError ? explainOverflow(record, error) : error;
    }
    const message = output.copy();
    return isBare(schema) ? Buffer.concat([header, new Input(message, HEADER_BYTES).bytes()]) : message;
  };
}

/**
 * Generates the counterpart of `messageWriter`. It does not look for shared objects, so it must be given
 * buffers of at most 256 KiB.
 */
export function generateMessageEncoder(
  schema: Schema,
  id: number,
  onChange: OnChange,
): EncodeInto | undefined {
  const encode = isBare(schema) ? undefined : generateEncoder(schema, onChange);
  if (!encode) return undefined;
  return (record, bytes, offset) => {
    if (offset + HEADER_BYTES > bytes.length) return -1;
    bytes[offset] = 0;
    return encode(record, bytes, bytes.writeInt32BE(id, offset + 1));
  };
}

function checkSize(record: unknown, length: number): void {
  if (length <= UNCHECKED_LENGTH_MAX) return;
  const excess = findExcess(record, (value) => value);
  if (excess?.kind === 'repeats')
    throw writeError(`${describeField(excess.path)} ${REPEATS_PROBLEM}. ${REPEATS_ADVICE}`);
  if (length > LENGTH_MAX) throw writeError('the record is over the limit of 16 MiB. Split it up.');
}

/** A recursive schema follows a cycle until the stack is full. */
function explainOverflow(record: unknown, error: RangeError): Error {
  const excess = findExcess(record, (value) => value);
  if (!excess) return error;
  return writeError(
    `${describeField(excess.path)} holds a cycle, or is nested too deeply. ${REPEATS_ADVICE}`,
  );
}

/** The error is not a `ValueError`, so that the writer does not try other branches of a union. */
function writeError(reason: string): TypeError {
  return new TypeError(`Cannot write a record as Avro: ${reason}`);
}

/** If the whole value is of the type `bytes`, Confluent's clients omit its length. */
export function isBare(schema: Schema): boolean {
  return schema.kind === 'bytes';
}

function withLength(bytes: Buffer): Input {
  const output = new Output();
  output.bytes(bytes);
  return new Input(output.copy());
}
