// Avro's object container files: a header with the schema and other metadata, and then blocks of records. Values are
// read and written in their stored form: a long is a bigint, and logical types are not converted.
import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { Input, Output } from './binary.js';
import { ValueError } from './errors.js';
import { parseStoredSchema } from './parse-schema.js';
import { compileReader, type Read } from './reader.js';
import type { Write } from './type-writers.js';
import { compileWriter } from './writer.js';

const MAGIC = Buffer.from('Obj\x01', 'latin1');
const SYNC_BYTES = 16;
const METADATA = parseStoredSchema('{ "type": "map", "values": "bytes" }');
const readMetadata = compileReader(METADATA, METADATA, 'bigint');
const writeMetadata = compileWriter(METADATA);

/** Compiled schemas are cached by their text, since many files share a few. */
const compiled = new Map<string, { readonly read: Read; readonly write: Write }>();
const COMPILED_MAX = 32;

export class UnsupportedCodecError extends Error {
  readonly codec: string;

  constructor(codec: string) {
    super(`the compression codec ${codec} is not supported`);
    this.codec = codec;
  }
}

/** A `ContainerWriter` builds a file of one deflated block. It buffers records encoded, which takes far less memory. */
export class ContainerWriter<T> {
  readonly #schema: string;
  readonly #write: Write;
  readonly #records = new Output();
  #count = 0;

  /** The header holds `schema` as it is given, with attributes that Avro does not define, such as field ids. */
  constructor(schema: object) {
    this.#schema = JSON.stringify(schema);
    this.#write = compile(this.#schema).write;
  }

  /** Appends a record, without any fields that the schema lacks. */
  add(record: T): void {
    const start = this.#records.length;
    try {
      this.#write(this.#records, record);
    } catch (error) {
      this.#records.length = start;
      throw error instanceof ValueError
        ? new TypeError(`Cannot write a record as Avro: ${error.describe()}`)
        : error;
    }
    this.#count++;
  }

  finish(metadata: Readonly<Record<string, string>>): Buffer {
    const entries = Object.entries({ ...metadata, 'avro.schema': this.#schema, 'avro.codec': 'deflate' });
    const sync = randomBytes(SYNC_BYTES);
    const file = new Output();
    file.fixed(MAGIC);
    writeMetadata(file, new Map(entries.map(([name, text]) => [name, Buffer.from(text)])));
    file.fixed(sync);
    file.long(this.#count);
    file.bytes(deflateRawSync(this.#records.copy()));
    file.fixed(sync);
    return file.copy();
  }
}

/** Decodes a file's records by the schema in its header. The codecs `null` and `deflate` are supported. */
export function* readContainer(bytes: Uint8Array): Generator<unknown> {
  const { file, metadata, sync } = readHeader(bytes);
  const { read } = compile(String(metadata['avro.schema']));
  const codec = String(metadata['avro.codec'] ?? 'null');
  while (file.bytesLeft > 0) {
    const count = file.long();
    const data = file.bytes();
    if (!file.fixed(SYNC_BYTES).equals(sync)) throw new Error('a block lacks its end');
    const records = new Input(decompress(data, codec));
    for (let index = 0; index < count; index++) yield read(records);
  }
}

export function readContainerMetadata(bytes: Uint8Array): Readonly<Record<string, Buffer>> {
  return readHeader(bytes).metadata;
}

/** The returned `file` is positioned at the first block. */
function readHeader(bytes: Uint8Array): { file: Input; metadata: Record<string, Buffer>; sync: Buffer } {
  const file = new Input(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  if (!file.fixed(MAGIC.length).equals(MAGIC)) throw new Error('it is not Avro');
  const metadata = readMetadata(file) as Record<string, Buffer>;
  return { file, metadata, sync: file.fixed(SYNC_BYTES) };
}

function decompress(data: Buffer, codec: string): Buffer {
  if (codec === 'null') return data;
  if (codec === 'deflate') return inflateRawSync(data);
  throw new UnsupportedCodecError(codec);
}

function compile(text: string): { readonly read: Read; readonly write: Write } {
  const cached = compiled.get(text);
  if (cached) return cached;
  const schema = parseStoredSchema(text);
  const functions = {
    read: compileReader(schema, schema, 'bigint'),
    write: compileWriter(schema, { unknownFields: 'ignore' }),
  };
  if (compiled.size === COMPILED_MAX) compiled.clear();
  compiled.set(text, functions);
  return functions;
}
