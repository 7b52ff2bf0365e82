// Generates schemas, later versions of them, and values that fit them or nearly do.
import fc from 'fast-check';

/** These names would break or run code that took them for its own text. */
const NAMES = [
  'a',
  'b',
  'id',
  '__proto__',
  'constructor',
  'toString',
  '7',
  'größe',
  '"];throw 1;//',
  '${x}`\\',
  '\u2028',
];
const TEXTS = [
  '',
  'a',
  'web',
  'é😀',
  '\uFFFD',
  'x'.repeat(24),
  'y'.repeat(63),
  'z'.repeat(64),
  'é'.repeat(200),
];
const LONGS = [0, -1, 63, 64, 2 ** 27, 2 ** 31, -(2 ** 31) - 1, 2 ** 49, 2 ** 52, 2 ** 53 - 1, 1 - 2 ** 53];
const STRAYS = [
  undefined,
  null,
  -0,
  0.1,
  NaN,
  1e300,
  2n ** 63n,
  '\ud83d',
  'A',
  [],
  {},
  { a: 1 },
  new Map([[1, 1]]),
  new Date(5),
  new Error('x'),
  () => 1,
];
const PROMOTED = {
  int: ['long', 'float', 'double'],
  long: ['float', 'double'],
  float: ['double'],
  string: ['bytes'],
  bytes: ['string'],
};
const DEFAULTS = [
  ['int', 7],
  [['null', 'string'], null],
  [{ type: 'array', items: 'long' }, [1]],
  ['bytes', 'ab'],
  ['int', 'unfit'],
  ['int', undefined],
];
const LOGICAL = {
  date: ['int', ['2026-01-31', '1969-12-31', '2024-02-29', '0000-03-01', '9999-12-31', new Date(0)]],
  'time-millis': ['int', ['23:59:59.999', '00:00:00']],
  'time-micros': ['long', ['12:00:00.000001']],
  'timestamp-millis': ['long', [new Date(-1), 1_767_225_600_000, '2026-01-31T12:00:00+01:00']],
  'timestamp-micros': [
    'long',
    ['2026-01-31T12:00:00.000001Z', '1969-12-31T23:59:59.999999Z', 5, new Date(9)],
  ],
  'timestamp-nanos': ['long', ['2026-01-31T12:00:00.000000001Z']],
  'local-timestamp-millis': ['long', ['2026-01-31T12:00:00.000']],
  decimal: ['bytes', ['12.30', '-0.01', '1.28', '-1.28', '-1.29', '0.00', 5, '123456789012345678.90']],
};

/** A `Generator` makes all its choices from one seed, so a failure can be repeated. */
export class Generator {
  readonly #named = new Map<string, any>();
  #state: number;

  constructor(seed: number) {
    this.#state = seed | 1;
  }

  below(count: number): number {
    return Math.floor(this.#random() * count);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  schema(depth = 3): any {
    const kind = this.below(depth === 0 ? 6 : 12);
    if (kind < 3) return this.pick(['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string']);
    if (kind === 3) {
      const [logicalType, [type]] = this.pick(Object.entries(LOGICAL));
      return { type, logicalType, precision: 22, scale: 2 };
    }
    if (kind === 4) return this.#define({ type: 'enum', symbols: ['A', ...this.#names()] });
    if (kind === 5) return this.#define({ type: 'fixed', size: this.below(4) });
    if (kind === 6) return { type: 'array', items: this.schema(depth - 1) };
    if (kind === 7) return { type: 'map', values: this.schema(depth - 1) };
    if (kind > 9) return this.record(depth);
    const branches = Array.from({ length: 1 + this.below(4) }, () => this.schema(depth - 1)).flat();
    return [...new Map(branches.map((one) => [one.name ?? one.type ?? one, one])).values()];
  }

  record(depth: number): any {
    const record = this.#define({ type: 'record' });
    record.fields = this.#names().map((name) => {
      if (this.below(8) === 0) return this.#defaulted(name);
      return {
        name,
        type: this.below(12) === 0 ? { type: 'array', items: record.name } : this.schema(depth - 1),
      };
    });
    return record;
  }

  /** Returns a reader's schema, which now and then conflicts with the writer's. */
  evolved(schema: any): any {
    if (Array.isArray(schema))
      return schema.map((one) => (one.fields ? this.evolved(one) : one)).toReversed();
    if (typeof schema === 'string')
      return this.below(3) === 0 ? this.pick(PROMOTED[schema] ?? [schema]) : schema;
    if (schema.items) return { ...schema, items: this.evolved(schema.items) };
    if (schema.values) return { ...schema, values: this.evolved(schema.values) };
    if (schema.symbols)
      return { ...schema, symbols: schema.symbols.slice(0, 2), default: this.pick(['A', undefined]) };
    if (!schema.fields) return schema.logicalType ? this.pick([schema, schema.type]) : schema;
    const fields = schema.fields
      .filter(() => this.below(5) > 0)
      .map(({ name, type }) => ({
        name: this.pick([name, `new ${name}`]),
        aliases: [name],
        type: this.evolved(type),
      }));
    return {
      ...schema,
      fields: [...fields, ...(this.below(2) ? [this.#defaulted('added')] : [])].toReversed(),
    };
  }

  /** `strayShare` is the chance of each part to be a value that probably does not fit. */
  value(type: any, strayShare = 0, depth = 0): unknown {
    if (this.#random() < strayShare) return this.pick(STRAYS);
    const schema = this.#named.get(type) ?? type;
    const part = (of) => this.value(of, strayShare, depth + 1);
    const some = (create) => Array.from({ length: depth > 4 ? 0 : this.below(3) }, create);
    if (Array.isArray(schema)) return part(this.pick(schema));
    if (schema.logicalType) return this.pick(LOGICAL[schema.logicalType][1]);
    if (schema.symbols) return this.pick(schema.symbols);
    if (schema.items) return some(() => part(schema.items));
    if (schema.values) {
      const entries = some(() => [this.pick(TEXTS), part(schema.values)]) as [string, unknown][];
      return this.below(2) ? new Map(entries) : Object.fromEntries(entries);
    }
    if (!schema.fields)
      return schema.type === 'fixed' ? Buffer.alloc(schema.size, 200) : this.#primitive(schema);
    const given = schema.fields.filter((field) => field.default === undefined || this.below(2));
    const entries = given.map(({ name, type }) => [name, part(type)]);
    if (this.#random() < strayShare) entries.push(['unknown', this.pick(STRAYS)]);
    return Object.fromEntries(entries);
  }

  mutated(bytes: Buffer): Buffer {
    const copy = [...bytes];
    const inserted = Array.from({ length: this.pick([0, 1, 1, 9]) }, () =>
      this.pick([0, 1, 2, 0x80, 0xff, this.below(256)]),
    );
    copy.splice(this.below(copy.length + 1), this.below(2), ...inserted);
    return Buffer.from(copy);
  }

  #random(): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  #primitive(type: string): unknown {
    const whole = (bits) => Math.floor((this.#random() - 0.5) * 2 ** (1 + this.below(bits)));
    if (type === 'null') return null;
    if (type === 'boolean') return this.below(2) === 0;
    if (type === 'int') return this.pick([whole(32), 2 ** 31 - 1, -(2 ** 31)]);
    if (type === 'long') return this.pick([whole(53), this.pick(LONGS), BigInt(whole(63)), whole(20)]);
    if (type === 'bytes') return Buffer.from(this.pick(TEXTS));
    return type === 'string' ? this.pick(TEXTS) : this.pick([0.5, 0.1, -0, NaN, -Infinity, whole(20)]);
  }

  #defaulted(name: string): object {
    const [type, initial] = this.pick(DEFAULTS);
    return { name, type, default: initial };
  }

  #names(): string[] {
    return [...new Set(Array.from({ length: this.below(6) }, () => this.pick(NAMES)))];
  }

  #define(schema: object): any {
    const named = { ...schema, name: `T${this.#named.size}";` };
    this.#named.set(named.name, named);
    return named;
  }
}

export const seeds = fc.noShrink(fc.noBias(fc.integer()));
