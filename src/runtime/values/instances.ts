// Converts instances of registered classes to plain data and back. Each becomes { [CLASS_FIELD]: its codec's
// name, value }.
import { codecNamed, codecOf } from '../../api/codecs.js';
import { isMatch, objectKindOf } from './kinds.js';

const CLASS_FIELD = '$class';

/** A stand-in whose name is null holds the entries of a plain object that happens to have the class field. */
interface StandIn {
  readonly [CLASS_FIELD]: string | null;
  readonly value: unknown;
}

/** Holds an instance in the form that its codec encoded. */
export class UndecodedInstance {
  readonly name: string;
  readonly plain: unknown;

  constructor(name: string, plain: unknown) {
    this.name = name;
    this.plain = plain;
  }
}

let keepsUndecoded = false;

/**
 * Makes decoding keep instances undecoded, for a process that reads snapshots without the job's code and its
 * codecs.
 */
export function keepUndecodedInstances(): void {
  keepsUndecoded = true;
}

export function withStandIns(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const codec = codecOf(value);
  if (codec) return standIn(codec.name, codec.encode(value));
  return isMarked(value) ? standIn(null, Object.entries(value)) : mapChildren(value, withStandIns);
}

export function withInstances(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (!isMarked(value)) return mapChildren(value, withInstances);

  const name = value[CLASS_FIELD];
  const plain = withInstances(value.value);
  if (name === null) return Object.fromEntries(plain as [string, unknown][]);
  const codec = codecNamed(name);
  if (codec) return codec.decode(plain);
  if (keepsUndecoded) return new UndecodedInstance(name, plain);
  throw new Error(`it holds a "${name}", and the job has no codec of that name. Add registerCodec() for it.`);
}

function standIn(name: string | null, value: unknown): StandIn {
  return { [CLASS_FIELD]: name, value: withStandIns(value) };
}

function isMarked(value: object): value is StandIn {
  return objectKindOf(value) === 'object' && Object.hasOwn(value, CLASS_FIELD);
}

function mapChildren(value: object, map: (child: unknown) => unknown): unknown {
  switch (objectKindOf(value)) {
    case 'object':
      return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, map(field)]));
    case 'array': {
      const items = value as unknown[];
      const mapped = items.map((item) => map(item));
      return isMatch(items) ? Object.assign([], items, mapped) : mapped;
    }
    case 'set':
      return new Set(Array.from(value as Set<unknown>, (item) => map(item)));
    case 'map':
      return new Map(Array.from(value as Map<unknown, unknown>, ([key, item]) => [map(key), map(item)]));
    default:
      return value;
  }
}
