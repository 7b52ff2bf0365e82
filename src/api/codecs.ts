import { InputError } from '../support/errors.js';
import { checkName, checkOptionNames, describeValue } from './checks.js';
import { synchronous, type NotPromise } from './synchronous.js';
import { warnOfSurplusArguments } from './surplus.js';

/**
 * A codec converts the instances of a class to values that can be stored and sent, and back.
 *
 * @example
 * const codec: Codec<URL, string> = { name: 'url', encode: (url) => url.href, decode: (href) => new URL(href) };
 */
export interface Codec<T, Plain> {
  /** The name identifies the class in snapshots, so keep it when the class is renamed. */
  readonly name: string;
  /** Converts an instance to a portable value, which may hold instances of other registered classes. */
  readonly encode: (instance: T) => Plain;
  /** Creates an instance from a value that `encode` returned. */
  readonly decode: (plain: Plain) => T;
}

interface Registration extends Codec<object, unknown> {
  readonly className: string;
}

const BUILT_IN = new Set<unknown>([Object, Array, Map, Set, Date, Buffer, Uint8Array]);

const byPrototype = new Map<unknown, Registration>();
const byName = new Map<string, Registration>();

/**
 * Lets instances of a class be sent between steps and kept in state. Call it at the top level of the job's
 * code. A subclass needs a codec of its own.
 *
 * @example
 * registerCodec(Money, {
 *   name: 'money',
 *   encode: ({ cents, currency }) => ({ cents, currency }),
 *   decode: ({ cents, currency }) => new Money(cents, currency),
 * });
 */
export function registerCodec<T extends object, Plain>(
  type: { readonly prototype: T; readonly name: string },
  codec: Omit<Codec<T, Plain>, 'encode'> & { readonly encode: (instance: T) => NotPromise<Plain> },
): void {
  warnOfSurplusArguments('registerCodec()', arguments, 2);
  if (typeof type !== 'function' || typeof type['prototype'] !== 'object') {
    throw new InputError(`registerCodec() takes a class first, not ${describeValue(type)}.`);
  }
  const { name: className, prototype } = type as { name: string; prototype: object };
  if (BUILT_IN.has(type)) throw new InputError(`registerCodec(): ${className} needs no codec.`);
  checkOptionNames(codec, ['name', 'encode', 'decode'], 'registerCodec()');
  checkName(codec.name, 'registerCodec(): name');
  const { name, encode, decode } = codec as unknown as Codec<object, unknown>;
  const options = { owner: codec, advice: 'Keep the codec synchronous, and make such calls in mapAsync().' };
  const registration: Registration = {
    name,
    className,
    encode: synchronous(encode, `registerCodec(): encode`, options),
    decode: synchronous(decode, `registerCodec(): decode`, options),
  };

  // A job that is loaded again registers a new copy of its class under the same name.
  const holder = byName.get(codec.name)?.className ?? className;
  if (holder !== className) {
    throw new InputError(
      `registerCodec(): the name "${codec.name}" is taken by ${holder}. Give ${className} its own.`,
    );
  }
  byPrototype.set(prototype, registration);
  byName.set(codec.name, registration);
}

/** @internal */
export function codecOf(instance: object): Codec<object, unknown> | undefined {
  return byPrototype.get(Object.getPrototypeOf(instance));
}

/** @internal */
export function hasCodecs(): boolean {
  return byName.size > 0;
}

/** @internal */
export function codecNamed(name: string): Codec<object, unknown> | undefined {
  return byName.get(name);
}
