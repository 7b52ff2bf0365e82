import type { StoredKey } from '../../../graph/keys.js';
import { listOfLength, listOfTimes } from '../../batch/batch-builder.js';
import { createBatch, type Batch } from '../../batch/batch.js';
import { decode } from '../../values/codec.js';
import * as format from './format.js';
import { compileShapeReader, type FieldInput, type ShapeReader } from './shape-code.js';

/**
 * V8 copies a slice of a string up to this length. A longer slice keeps the whole string alive, which state
 * must not do.
 */
const COPIED_SLICE_MAX = 12;
/** Each sender limits its own shapes, but a thread may meet any number of senders. */
const READERS_MAX = 1_024;

/** The readers are keyed by their field names as JSON. */
const readers = new Map<string, ShapeReader>();

/** Decodes what a `BatchEncoder` wrote. The result does not refer to the bytes. */
export function decodeBatch(bytes: Buffer): Batch {
  const { HEADER } = format;
  const word = (at: number): number => bytes.readUInt32LE(at);
  const textStart = HEADER.bytes + word(HEADER.records);
  const shapesStart = textStart + word(HEADER.text);
  const othersStart = shapesStart + word(HEADER.shapes);
  if (othersStart + word(HEADER.others) > bytes.length) throw new Error('A batch of records ends too early.');
  const count = word(HEADER.count);
  if (count === 0) return createBatch([]);

  return new BatchDecoder(bytes, {
    text: { start: textStart, end: shapesStart, width: word(HEADER.width) },
    readers: shapesStart < othersStart ? readersOf(bytes.toString('utf8', shapesStart, othersStart)) : [],
    others: othersStart < bytes.length ? (decode(bytes.subarray(othersStart)) as unknown[]) : [],
  }).records(count);
}

interface Sections {
  readonly text: { readonly start: number; readonly end: number; readonly width: number };
  /** The readers are indexed by their tags. */
  readonly readers: readonly ShapeReader[];
  readonly others: readonly unknown[];
}

class BatchDecoder implements FieldInput {
  readonly view: DataView;
  at: number = format.HEADER.bytes;
  readonly #bytes: Buffer;
  readonly #sections: Sections;
  readonly #recentStrings = listOfLength<string>(format.RECENT_STRINGS);
  #wholeText: string | undefined;
  #characters = 0;
  #others = 0;

  constructor(bytes: Buffer, sections: Sections) {
    this.view = format.viewOf(bytes);
    this.#bytes = bytes;
    this.#sections = sections;
  }

  records(count: number): Batch {
    const { view } = this;
    const values = listOfLength<unknown>(count);
    let times: number[] | undefined;
    let keys: StoredKey[] | undefined;
    let counts: number[] | undefined;
    for (let index = 0; index < count; index++) {
      const value = this.value();
      values[index] = value;
      const flags = view.getUint8(this.at++);
      if (flags & format.HAS_TIME)
        (times ??= listOfTimes(count))[index] = view.getFloat64(this.#skip(8), true);
      if (flags & (format.HAS_KEY | format.IS_OWN_KEY))
        (keys ??= listOfLength(count))[index] = (flags & format.HAS_KEY ? this.value() : value) as StoredKey;
      if (flags & format.HAS_COUNT) (counts ??= listOfLength(count))[index] = this.value() as number;
    }
    return createBatch(values, times, keys, counts);
  }

  value(): unknown {
    const { view } = this;
    const tag = view.getUint8(this.at++);
    if (tag >= format.FIRST_SHAPE) return (this.#sections.readers[tag] as ShapeReader)(this);
    if (tag === format.INTEGER) return view.getInt32(this.#skip(4), true);
    if (tag === format.RECENT_STRING) return this.#recentStrings[view.getUint8(this.at++)];
    if (tag !== format.SHORT_STRING) return this.#rarerValue(tag);
    const at = this.#skip(2);
    return (this.#recentStrings[view.getUint8(at)] = this.#string(view.getUint8(at + 1)));
  }

  #rarerValue(tag: number): unknown {
    switch (tag) {
      case format.DOUBLE:
        return this.view.getFloat64(this.#skip(8), true);
      case format.LONG_STRING:
        return this.#string(this.view.getUint32(this.#skip(4), true));
      case format.NULL:
        return null;
      case format.UNDEFINED:
        return undefined;
      case format.TRUE:
        return true;
      case format.FALSE:
        return false;
      case format.ARRAY:
        return this.#array(this.view.getUint32(this.#skip(4), true));
      case format.DATE:
        return new Date(this.value() as number);
      case format.OTHER:
        return this.#sections.others[this.#others++];
      default:
        throw new Error(`A value in a batch has the unknown tag ${tag}.`);
    }
  }

  #array(length: number): unknown[] {
    const items = listOfLength<unknown>(length);
    for (let index = 0; index < length; index++) items[index] = this.value();
    return items;
  }

  #string(length: number): string {
    const { start, end, width } = this.#sections.text;
    const encoding = format.encodingOf(width);
    const from = this.#characters;
    const to = (this.#characters += length);
    if (length > COPIED_SLICE_MAX)
      return this.#bytes.toString(encoding, start + width * from, start + width * to);
    return (this.#wholeText ??= this.#bytes.toString(encoding, start, end)).slice(from, to);
  }

  /** Skips the bytes, and returns the offset at which they begin. */
  #skip(bytes: number): number {
    const { at } = this;
    this.at = at + bytes;
    return at;
  }
}

function readersOf(definitions: string): ShapeReader[] {
  const byTag: ShapeReader[] = [];
  for (const line of definitions.split('\n')) {
    const space = line.indexOf(' ');
    byTag[Number(line.slice(0, space))] = readerOf(line.slice(space + 1));
  }
  return byTag;
}

function readerOf(json: string): ShapeReader {
  const known = readers.get(json);
  if (known) return known;
  const names = JSON.parse(json) as string[];
  if (readers.size === READERS_MAX)
    return (input) => Object.fromEntries(names.map((name) => [name, input.value()]));
  const reader = compileShapeReader(names);
  readers.set(json, reader);
  return reader;
}
