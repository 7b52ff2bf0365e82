import type { StoredKey } from '../../../graph/keys.js';
import { ArrayFieldSearch } from '../../../support/array-fields.js';
import { FIELD_BYTES } from '../../../support/shared-references.js';
import { encode } from '../../values/codec.js';
import { isMatch, isPlainArray, objectKindOf } from '../../values/kinds.js';
import { warnOfArrayField } from '../../values/values.js';
import type { Scale } from '../scale.js';
import type { EdgeShapes } from './edge-shapes.js';
import * as format from './format.js';
import type { FieldOutput } from './shape-code.js';

/** This many bytes are always free, so that the numbers of one object are written without a check. */
const SLACK_BYTES = 9 * format.FIELDS_MAX + 64;
/** A buffer starts small, since a slot has one for each receiver. */
const CAPACITY = { first: 2 * 1024, keptMax: 1024 * 1024 };
const WIDE_CHARACTER = /[\u0100-\uffff]/;
const NO_BYTES = Buffer.alloc(0);

/**
 * Collects the records for one receiver as bytes. A record is written between `begin` and `end`. One that has not
 * been ended, as after an error, leaves no trace.
 */
export class BatchEncoder implements FieldOutput {
  size = 0;
  view = new DataView(new ArrayBuffer(CAPACITY.first));
  at = 0;
  #limit = CAPACITY.first - SLACK_BYTES;
  readonly #shapes: EdgeShapes;
  readonly #scale: Scale;
  readonly #arrayFields = new ArrayFieldSearch();
  #strings: string[] = [];
  #others: unknown[] = [];
  /** The definitions of the shapes in this batch are indexed by their tags. */
  #definitions: (string | undefined)[] = [];
  /** The decoder keeps the same table, so a string that is found here costs two bytes and no new copy. */
  readonly #recentStrings = Array.from(
    { length: format.RECENT_STRINGS },
    (): string | undefined => undefined,
  );
  #isInRecord = false;
  readonly #beforeRecord = { at: 0, strings: 0, others: 0 };

  constructor(shapes: EdgeShapes) {
    this.#shapes = shapes;
    this.#scale = shapes.scale;
  }

  /** Begins a record, or begins the current one again. */
  begin(): void {
    if (this.#isInRecord) this.#dropRecord();
    this.#isInRecord = true;
    const before = this.#beforeRecord;
    before.at = this.at;
    before.strings = this.#strings.length;
    before.others = this.#others.length;
  }

  /** Ends a record. `time` is NaN if it has none. Only an accumulator has a count. */
  end(record: unknown, time: number, key: StoredKey | undefined, count?: number): void {
    const { view, at } = this;
    let flags = 0;
    this.at++;
    if (!Number.isNaN(time)) {
      flags |= format.HAS_TIME;
      view.setFloat64(at + 1, time, true);
      this.at += 8;
    }
    // The key of the record -0 is 0.
    if (key !== undefined) flags |= key === record && key !== 0 ? format.IS_OWN_KEY : format.HAS_KEY;
    if (count !== undefined) flags |= format.HAS_COUNT;
    view.setUint8(at, flags);
    this.moveTo(this.at);
    if (flags & format.HAS_KEY) this.#key(key);
    if (count !== undefined) this.#number(count);
    this.#isInRecord = false;
    this.size++;
  }

  /** Writes a value that lies within `depth` objects, and adds its weight to the scale. */
  value(value: unknown, depth: number): void {
    if (typeof value === 'number') return this.#number(value);
    if (typeof value === 'string') {
      this.#scale.weight += value.length;
      return this.string(value);
    }
    if (value === null) return this.#tag(format.NULL);
    if (typeof value === 'object') return this.#object(value, depth);
    if (typeof value === 'boolean') return this.#tag(value ? format.TRUE : format.FALSE);
    if (value === undefined) return this.#tag(format.UNDEFINED);
    this.keep(this.#scale.copyField(value, depth));
  }

  /** Writes a portable value that nobody will change. It is held until the batch is taken. */
  keep(copy: unknown): void {
    this.#others.push(copy);
    this.#tag(format.OTHER);
  }

  string(value: string): void {
    const { view, at } = this;
    const { length } = value;
    if (length > format.SHORT_STRING_MAX) {
      this.#strings.push(value);
      return this.#tagWithLength(format.LONG_STRING, length);
    }
    const place = placeOf(value);
    view.setUint8(at + 1, place);
    if (this.#recentStrings[place] === value) {
      view.setUint8(at, format.RECENT_STRING);
      return this.moveTo(at + 2);
    }
    this.#recentStrings[place] = value;
    this.#strings.push(value);
    view.setUint8(at, format.SHORT_STRING);
    view.setUint8(at + 2, length);
    this.moveTo(at + 3);
  }

  beginObject(tag: number, definition: string): void {
    this.#definitions[tag] ??= definition;
    this.#tag(tag);
  }

  moveTo(at: number): void {
    this.at = at;
    if (at > this.#limit) this.#resize(2 * this.view.byteLength);
  }

  /** Returns the batch in a new buffer, after `headroom` bytes that are left to the caller, and starts the next. */
  take(headroom: number): Buffer {
    if (this.#isInRecord) this.#dropRecord();
    const { at: recordBytes } = this;
    const text = this.#strings.join('');
    const width = WIDE_CHARACTER.test(text) ? 2 : 1;
    const shapes = this.#definitions.filter((definition) => definition !== undefined).join('\n');
    const shapeBytes = Buffer.byteLength(shapes);
    const others = this.#others.length > 0 ? encode(this.#others) : NO_BYTES;

    const { HEADER } = format;
    let at = headroom + HEADER.bytes;
    const bytes = Buffer.allocUnsafe(at + recordBytes + width * text.length + shapeBytes + others.length);
    bytes.writeUInt32LE(this.size, headroom + HEADER.count);
    bytes.writeUInt32LE(width, headroom + HEADER.width);
    bytes.writeUInt32LE(recordBytes, headroom + HEADER.records);
    bytes.writeUInt32LE(width * text.length, headroom + HEADER.text);
    bytes.writeUInt32LE(shapeBytes, headroom + HEADER.shapes);
    bytes.writeUInt32LE(others.length, headroom + HEADER.others);
    if (this.size === 0) return bytes;

    bytes.set(new Uint8Array(this.view.buffer, 0, recordBytes), at);
    at += recordBytes;
    if (text !== '') at += bytes.write(text, at, format.encodingOf(width));
    if (shapes !== '') at += bytes.write(shapes, at);
    bytes.set(others, at);
    this.#clear();
    return bytes;
  }

  #clear(): void {
    this.size = 0;
    this.at = 0;
    this.#strings = [];
    this.#others = [];
    this.#definitions = [];
    this.#recentStrings.fill(undefined);
    if (this.view.byteLength > CAPACITY.keptMax) this.#resize(CAPACITY.first);
  }

  #dropRecord(): void {
    const before = this.#beforeRecord;
    this.at = before.at;
    this.#strings.length = before.strings;
    this.#others.length = before.others;
    // The decoder will not see the strings of this record.
    this.#recentStrings.fill(undefined);
    this.#isInRecord = false;
    if (this.size === 0) this.#clear();
  }

  #object(value: object, depth: number): void {
    if (!this.#scale.mayEnter(depth)) return;
    if (isPlainArray(value) && !isMatch(value)) return this.#array(value, depth + 1);
    const shape = this.#shapes.wholeShapeOf(value);
    if (shape) return shape.write(value, this, depth + 1);
    if (objectKindOf(value) !== 'date') return this.keep(this.#scale.copyField(value, depth));
    this.#tag(format.DATE);
    this.#number((value as Date).getTime());
  }

  #array(items: readonly unknown[], depth: number): void {
    const lost = this.#arrayFields.sample(items);
    if (lost !== undefined) warnOfArrayField(lost);
    const { length } = items;
    const scale = this.#scale;
    scale.weight += FIELD_BYTES * length;
    this.#tagWithLength(format.ARRAY, length);
    for (let index = 0; index < length && !scale.hasGivenUp; index++) this.value(items[index], depth);
  }

  #key(key: StoredKey | undefined): void {
    if (typeof key === 'number') this.#number(key);
    else if (typeof key === 'string') this.string(key);
    else this.keep(key);
  }

  #number(value: number): void {
    const { view, at } = this;
    if ((value | 0) === value && (value !== 0 || 1 / value > 0)) {
      view.setUint8(at, format.INTEGER);
      view.setInt32(at + 1, value, true);
      this.moveTo(at + 5);
    } else {
      view.setUint8(at, format.DOUBLE);
      view.setFloat64(at + 1, value, true);
      this.moveTo(at + 9);
    }
  }

  #tag(tag: number): void {
    this.view.setUint8(this.at, tag);
    this.moveTo(this.at + 1);
  }

  #tagWithLength(tag: number, length: number): void {
    this.view.setUint8(this.at, tag);
    this.view.setUint32(this.at + 1, length, true);
    this.moveTo(this.at + 5);
  }

  #resize(capacity: number): void {
    const bytes = new Uint8Array(capacity);
    bytes.set(new Uint8Array(this.view.buffer, 0, this.at));
    this.view = new DataView(bytes.buffer);
    this.#limit = capacity - SLACK_BYTES;
  }
}

/** Hashes only a few characters, since a collision costs no more than sending the string again. */
function placeOf(text: string): number {
  const { length } = text;
  if (length === 0) return 0;
  const ends = text.charCodeAt(0) * 961 + text.charCodeAt(length - 1) * 29_791;
  return Math.imul(ends + text.charCodeAt((length - 1) >> 1) * 31 + length, 0x9e3779b1) >>> 24;
}
