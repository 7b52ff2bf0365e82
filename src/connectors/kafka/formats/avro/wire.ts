// Confluent's wire format: a zero, the schema's id in four bytes, and the value.
import { Input, Output } from './binary.js';
import { Misfit } from './misfit.js';
import type { Read } from './reader.js';
import type { Schema } from './schema.js';
import { compileWriter } from './writer.js';

const HEADER_BYTES = 5;

export function schemaIdOf(message: Buffer): number | undefined {
  if (message.length < HEADER_BYTES || message[0] !== 0) return undefined;
  const id = message.readInt32BE(1);
  return id >= 0 ? id : undefined;
}

export function messageReader(writer: Schema, read: Read): (message: Buffer) => unknown {
  return (message) => {
    const input = isBare(writer)
      ? withLength(message.subarray(HEADER_BYTES))
      : new Input(message, HEADER_BYTES);
    const record = read(input);
    if (input.bytesLeft > 0) throw new Misfit(`is damaged: ${input.bytesLeft} more bytes follow it.`);
    return record;
  };
}

export function messageWriter(schema: Schema, id: number): (record: unknown) => Buffer {
  const write = compileWriter(schema);
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeInt32BE(id, 1);
  const output = new Output();
  output.fixed(header);
  return (record) => {
    output.length = HEADER_BYTES;
    write(output, record);
    const message = output.copy();
    return isBare(schema) ? Buffer.concat([header, new Input(message, HEADER_BYTES).bytes()]) : message;
  };
}

/** Where the whole value is bytes, Confluent's clients leave out its length. */
function isBare(schema: Schema): boolean {
  return schema.kind === 'bytes';
}

function withLength(bytes: Buffer): Input {
  const output = new Output();
  output.bytes(bytes);
  return new Input(output.copy());
}
