// Generates a decoder for a pair of schemas. Each type becomes an expression, and each record, union, array
// and map a function of its own.
import { literal } from '../../../support/generated-code.js';
import { Input } from '../binary.js';
import { ValueError } from '../errors.js';
import { compileReader, type Longs } from '../reader.js';
import { findTarget, pairFields, resolveSymbols } from '../resolution.js';
import { logicalOf, type Field, type RecordSchema, type Schema } from '../schema.js';
import { encodeDefault } from '../writer.js';
import { conversionsOf } from './conversions.js';
import { CHECK_DEPTH, Program } from './program.js';
import { RangeInput } from './range-input.js';

/** Returns the value that fills this range, or undefined if the caller must use the plain reader. */
export type DecodeRange = (bytes: Buffer, start: number, end: number) => unknown;

/**
 * A value that nobody uses is checked, which refuses whatever building it would. A value that the reader's
 * schema lacks is skipped, and need only be well formed.
 */
type Mode = 'build' | 'check' | 'skip';

/** All decoders share the input, so that only one buffer is kept alive. */
const input = new RangeInput();

/** With `usedFields`, the other fields of a top-level record are checked and left out. */
export function generateDecoder(
  writer: Schema,
  reader: Schema,
  longs: Longs,
  usedFields?: readonly string[],
): DecodeRange | undefined {
  const generate = (program: Program): string => {
    const used = usedFields && new Set(usedFields);
    return `(bytes, start, end) => {
  const depth = 0;
  input.reset(bytes, start, end);
  try {
    const value = ${new DecoderGenerator(program, longs).value(writer, reader, 'build', used)};
    return input.isAtEnd ? value : undefined;
  } catch {
    return undefined;
  }
}`;
  };
  return Program.compile('Avro decoder', { input }, generate) as DecodeRange | undefined;
}

class DecoderGenerator {
  readonly #program: Program;
  readonly #longs: Longs;
  readonly #records: { writer: Schema; reader: Schema; mode: Mode; name: string }[] = [];

  constructor(program: Program, longs: Longs) {
    this.#program = program;
    this.#longs = longs;
  }

  /** Returns an expression that reads one value. */
  value(writer: Schema, reader: Schema, mode: Mode, used?: ReadonlySet<string>): string {
    if (writer.kind === 'union') {
      const cases = writer.branches.map(
        (branch, index) => `  case ${index}: return ${this.value(branch, reader, mode, used)};`,
      );
      return this.#call('union', ['switch (input.int()) {', ...cases, '  default: refuse();', '}']);
    }
    const target = findTarget(writer, reader);
    if (!target) return 'refuse()';
    if (writer.kind === 'record' && target.kind === 'record')
      return `${this.#record(writer, target, mode, used)}(depth + 1)`;
    if (writer.kind === 'enum' && target.kind === 'enum')
      return `(${this.#program.bind('symbols', resolveSymbols(writer, target))}[input.int()] ?? refuse())`;
    if ('items' in writer && 'items' in target)
      return this.#collection(writer.kind, this.value(writer.items, target.items, mode), mode);
    return mode === 'skip' ? skipped(writer) : this.#scalar(writer, target, mode);
  }

  #scalar(writer: Schema, reader: Schema, mode: Mode): string {
    const logical = logicalOf(reader);
    if (logical)
      return `${this.#program.bind('logical', conversionsOf(logical))}.fromStored(${stored(writer)})`;
    if (reader.kind === 'string') return mode === 'build' ? 'input.string()' : 'input.checkString()';
    if (reader.kind === 'long' && this.#longs === 'bigint')
      return mode === 'build' ? `BigInt(${stored(writer)})` : skipped(writer);
    if (writer.kind === 'long') return reader.kind === 'long' ? 'input.safeLong()' : 'input.promotedLong()';
    return mode === 'build' ? stored(writer) : skipped(writer);
  }

  #collection(kind: 'array' | 'map', item: string, mode: Mode): string {
    const loop = 'for (let left = input.blockLength(); left > 0; left = left - 1 || input.blockLength())';
    if (mode !== 'build') {
      return this.#call(kind, [`${loop} { ${kind === 'map' ? 'input.checkString(); ' : ''}${item}; }`]);
    }
    if (kind === 'array')
      return this.#call(kind, ['const items = [];', `${loop} items.push(${item});`, 'return items;']);
    return this.#call(kind, [
      'const entries = {};',
      `${loop} {`,
      '  const key = input.string();',
      `  if (key === '__proto__') refuse();`,
      `  entries[key] = ${item};`,
      '}',
      'return entries;',
    ]);
  }

  /** Returns the name of the function that reads a record. */
  #record(writer: RecordSchema, reader: RecordSchema, mode: Mode, used?: ReadonlySet<string>): string {
    const known = this.#records.find(
      (one) => one.writer === writer && one.reader === reader && one.mode === mode,
    );
    if (known && !used) return known.name;
    const name = this.#program.name('record');
    // The name is known before the fields are generated, since they may refer back to the record.
    if (!used) this.#records.push({ writer, reader, mode, name });

    const isBuilt = (field: Field): boolean => mode === 'build' && (used?.has(field.name) ?? true);
    const lines = [CHECK_DEPTH];
    const variables = new Map(reader.fields.map((field, index) => [field, `field${index}`]));
    const add = (field: Field, value: string): number =>
      lines.push(isBuilt(field) ? `const ${variables.get(field)} = ${value};` : `${value};`);

    const targets = pairFields(writer, reader);
    const unbuilt = mode === 'skip' ? 'skip' : 'check';
    for (const { name: written, schema } of writer.fields) {
      const target = targets.get(written);
      if (target) add(target, this.value(schema, target.schema, isBuilt(target) ? 'build' : unbuilt));
      else lines.push(`${this.value(schema, schema, 'skip')};`);
    }
    const paired = new Set(targets.values());
    for (const field of reader.fields) if (!paired.has(field)) add(field, this.#default(field));

    const properties = reader.fields
      .filter(isBuilt)
      .map((field) => `${propertyKey(field.name)}: ${variables.get(field)}`);
    if (mode === 'build') lines.push(`return { ${properties.join(', ')} };`);
    return this.#program.define(name, 'depth', lines);
  }

  /** A default that is an object is decoded for each record, so that no two records share it. */
  #default(field: Field): string {
    if (field.default === undefined) return 'refuse()';
    const read = compileReader(field.schema, field.schema, this.#longs);
    const create = (): unknown => read(new Input(encodeDefault(field)));
    try {
      const value = create();
      const isShareable = typeof value !== 'object' || value === null;
      return isShareable ? this.#program.bind('initial', value) : `${this.#program.bind('create', create)}()`;
    } catch (error) {
      if (error instanceof ValueError) return 'refuse()';
      throw error;
    }
  }

  #call(kind: 'union' | 'array' | 'map', lines: readonly string[]): string {
    const name = this.#program.name(kind);
    if (kind === 'union') return `${this.#program.define(name, 'depth', lines)}(depth)`;
    return `${this.#program.define(name, 'depth', [CHECK_DEPTH, ...lines])}(depth + 1)`;
  }
}

/** Returns an expression that reads a scalar as it is stored, with text as bytes. */
function stored(writer: Schema): string {
  if (writer.kind === 'null') return 'null';
  if (writer.kind === 'fixed') return `input.fixed(${writer.size})`;
  if (writer.kind === 'string' || writer.kind === 'bytes') return 'input.fixed(input.int())';
  return `input.${writer.kind}()`;
}

function skipped(writer: Schema): string {
  if (writer.kind === 'fixed') return `input.skip(${writer.size})`;
  if (writer.kind === 'string' || writer.kind === 'bytes') return 'input.skip(input.int())';
  if (writer.kind === 'float' || writer.kind === 'double')
    return `input.skip(${writer.kind === 'float' ? 4 : 8})`;
  return stored(writer);
}

/** In an object literal, only a computed key makes `__proto__` an ordinary field. */
function propertyKey(name: string): string {
  return name === '__proto__' ? `[${literal(name)}]` : literal(name);
}
