// Encodes values for the wire and for snapshots: a tag, and then the value in the format that the tag names.
import { deserialize, serialize } from 'node:v8';
import { Packr } from 'msgpackr';
import type { EncodedValue } from '../../storage/snapshot/model.js';
import { messageOf } from '../../support/errors.js';
import { Inspector } from './inspector.js';
import { withInstances, withStandIns } from './instances.js';
import { DEPTH_MAX, unportable } from './values.js';
import { cloneWithoutProxies } from './without-proxies.js';

const MESSAGE_PACK = 0;
/**
 * V8's format is slower and larger, but exact for everything. V8 reads what any older version of it wrote.
 */
const V8 = 1;
/**
 * This tag is followed by one of the others, whose value has stand-ins for the instances of registered
 * classes.
 */
const WITH_INSTANCES = 2;

/** Messages and blocks put a few levels of their own around a user's value. */
const WRAPPING_DEPTH = 8;

const packr = new Packr({ useRecords: true, moreTypes: true, copyBuffers: true, int64AsType: 'bigint' });

/**
 * Encodes a value. A caller that has inspected the value already can pass its inspector, to save a second
 * walk.
 */
export function encode(value: unknown, inspector: Inspector = inspect(value)): Buffer {
  const { fitsMessagePack, holdsInstances } = inspector;
  if (!holdsInstances) return tagged(value, fitsMessagePack);

  // A stand-in adds its codec's name to the value, so the value has to be inspected again.
  const plain = withStandIns(value);
  const again = new Inspector();
  again.accepts(plain, Infinity);
  return Buffer.concat([Uint8Array.of(WITH_INSTANCES), tagged(plain, again.fitsMessagePack)]);
}

function inspect(value: unknown): Inspector {
  const inspector = new Inspector();
  if (inspector.accepts(value, DEPTH_MAX + WRAPPING_DEPTH)) return inspector;
  throw unportable(value, 'A value cannot be stored or sent');
}

function tagged(value: unknown, fitsMessagePack: boolean): Buffer {
  return fitsMessagePack
    ? Buffer.concat([Uint8Array.of(MESSAGE_PACK), packr.pack(value)])
    : Buffer.concat([Uint8Array.of(V8), cloneWithoutProxies(value, serialize)]);
}

export function decode(bytes: Buffer): unknown {
  try {
    return bytes[0] === WITH_INSTANCES ? withInstances(untagged(bytes.subarray(1))) : untagged(bytes);
  } catch (cause) {
    throw new Error(`A value cannot be decoded: ${messageOf(cause)}`, { cause });
  }
}

function untagged(bytes: Buffer): unknown {
  if (bytes[0] === MESSAGE_PACK) return packr.unpack(bytes.subarray(1));
  if (bytes[0] === V8) return deserialize(bytes.subarray(1));
  throw new Error(`it has the unknown tag ${bytes[0]}.`);
}

export function toEncodedValue(value: unknown): EncodedValue {
  return encode(value).toString('base64');
}

export function fromEncodedValue(text: EncodedValue): unknown {
  return decode(Buffer.from(text, 'base64'));
}
