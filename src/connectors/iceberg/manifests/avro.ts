// Avro's container files, with longs as bigints. The library's own would drop Iceberg's field ids from the header.
import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import avro, { type Schema, type Type } from 'avsc';
import { InputError, messageOf, StateError } from '../../../support/errors.js';

const MAGIC = Buffer.from('Obj\x01', 'latin1');
const SYNC_BYTES = 16;

const BIG_LONG = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer(value: bigint) {
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeBigInt64LE(value);
    return bytes;
  },
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === 'bigint',
  compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
});

const HEADER = avro.Type.forSchema({
  type: 'record',
  name: 'Header',
  fields: [
    { name: 'magic', type: { type: 'fixed', name: 'Magic', size: MAGIC.length } },
    { name: 'meta', type: { type: 'map', values: 'bytes' } },
    { name: 'sync', type: { type: 'fixed', name: 'Sync', size: SYNC_BYTES } },
  ],
});
const BLOCK = avro.Type.forSchema({
  type: 'record',
  name: 'Block',
  fields: [
    { name: 'count', type: 'long' },
    { name: 'data', type: 'bytes' },
    { name: 'sync', type: { type: 'fixed', name: 'Sync', size: SYNC_BYTES } },
  ],
});

interface Header {
  readonly magic: Buffer;
  readonly meta: Readonly<Record<string, Buffer>>;
  readonly sync: Buffer;
}

interface Block {
  readonly count: number;
  readonly data: Buffer;
  readonly sync: Buffer;
}

/** Holds its records encoded, which is many times smaller than as objects. */
export class AvroWriter<T> {
  readonly #schema: string;
  readonly #type: Type;
  readonly #records: Buffer[] = [];

  constructor(schema: object) {
    this.#schema = JSON.stringify(schema);
    this.#type = typeOf(this.#schema);
  }

  add(record: T): void {
    this.#records.push(this.#type.toBuffer(record));
  }

  finish(metadata: Readonly<Record<string, string>>): Buffer {
    const entries = Object.entries({ ...metadata, 'avro.schema': this.#schema, 'avro.codec': 'deflate' });
    const meta = Object.fromEntries(entries.map(([name, text]) => [name, Buffer.from(text)]));
    const sync = randomBytes(SYNC_BYTES);
    const block = { count: this.#records.length, data: deflateRawSync(Buffer.concat(this.#records)), sync };
    return Buffer.concat([HEADER.toBuffer({ magic: MAGIC, meta, sync }), BLOCK.toBuffer(block)]);
  }
}

/** Decodes by the file's own schema. `path` is for messages. */
export function* readAvro(bytes: Uint8Array, path: string): Generator<unknown> {
  try {
    const file = new Cursor(bytes);
    const { magic, meta, sync } = file.next(HEADER) as Header;
    if (!magic.equals(MAGIC)) throw new Error('it is not Avro');
    const type = typeOf(String(meta['avro.schema']));
    while (!file.isAtEnd) {
      const block = file.next(BLOCK) as Block;
      if (!block.sync.equals(sync)) throw new Error('a block lacks its end');
      const records = new Cursor(decompress(block.data, String(meta['avro.codec'] ?? 'null'), path));
      for (let index = 0; index < block.count; index++) yield records.next(type);
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw damaged(path, error);
  }
}

/** Gives the JSON that a file's header holds under a name. */
export function readAvroMetadata(bytes: Uint8Array, path: string, name: string): unknown {
  try {
    const { meta } = new Cursor(bytes).next(HEADER) as Header;
    return JSON.parse(String(meta[name]));
  } catch (error) {
    throw damaged(path, error);
  }
}

function damaged(path: string, error: unknown): StateError {
  return new StateError(`icebergSink: the table's file ${path} is damaged: ${messageOf(error)}.`);
}

function decompress(data: Buffer, codec: string, path: string): Buffer {
  if (codec === 'null') return data;
  if (codec === 'deflate') return inflateRawSync(data);
  throw new InputError(
    `icebergSink cannot read ${path}, which is compressed with ${codec}. Set the table's property ` +
      'write.avro.compression-codec to gzip, and commit once with the engine that wrote the file.',
  );
}

class Cursor {
  readonly #bytes: Buffer;
  #offset = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get isAtEnd(): boolean {
    return this.#offset === this.#bytes.length;
  }

  next(type: Type): unknown {
    const { value, offset } = type.decode(this.#bytes, this.#offset);
    if (offset < 0) throw new Error('it ends too early');
    this.#offset = offset;
    return value;
  }
}

/** Compiling a schema takes milliseconds, and a table's files share a few. */
const compiled = new Map<string, Type>();
const COMPILED_MAX = 32;

function typeOf(schema: string): Type {
  const known = compiled.get(schema);
  if (known) return known;
  const type = avro.Type.forSchema(JSON.parse(schema) as Schema, {
    wrapUnions: false,
    typeHook: (part) => (isLong(part) ? BIG_LONG : undefined),
  });
  if (compiled.size === COMPILED_MAX) compiled.clear();
  compiled.set(schema, type);
  return type;
}

function isLong(schema: Schema): boolean {
  return schema === 'long' || (typeof schema === 'object' && 'type' in schema && schema.type === 'long');
}
