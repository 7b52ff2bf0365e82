// Generates an encoder for a schema. Each type becomes a test and a statement, and each record, array and map
// a function of its own.
import type { FieldPath, OnChange } from '../../../support/field-changes.js';
import { literal } from '../../../support/generated-code.js';
import { fieldNamed } from '../../../support/hidden-content.js';
import { isRecord } from '../../is-record.js';
import { ValueError } from '../errors.js';
import { fieldPathOf, logicalOf, type Field, type RecordSchema, type Schema } from '../schema.js';
import { PRIMITIVES, reportRounding } from '../type-writers.js';
import { encodeDefault } from '../writer.js';
import { conversionsOf } from './conversions.js';
import { CHECK_DEPTH, Program } from './program.js';
import { RangeOutput } from './range-output.js';

/**
 * Writes a value at `offset` and returns where it ends, or -1 if it does not fit or the caller must use the
 * plain writer. In both cases, any bytes from `offset` on may have been overwritten.
 */
export type EncodeInto = (value: unknown, bytes: Buffer, offset: number) => number;

/** The code of a type reads the variable `value`, and may keep a converted value in `stored`. */
interface TypeCode {
  /** `test` holds exactly when the plain writer accepts the value, since it selects the branch of a union. */
  readonly test: string;
  readonly write: string;
}

type Branch = Exclude<Schema, { kind: 'union' }>;

/** `onChange` is told of the first rounded float of each field. */
export function generateEncoder(schema: Schema, onChange: OnChange): EncodeInto | undefined {
  const generate = (program: Program): string =>
    program.define('encode', 'value, bytes, offset', [
      'const depth = 0;',
      'let stored;',
      'output.reset(bytes, offset);',
      `try { ${new EncoderGenerator(program, onChange).statement(schema, [])} } catch { return -1; }`,
      'return output.position;',
    ]);
  const bindings = { output: new RangeOutput(), isRecord, isLong: PRIMITIVES.long.accepts, fieldNamed };
  return Program.compile('Avro encoder', bindings, generate) as EncodeInto | undefined;
}

class EncoderGenerator {
  readonly #program: Program;
  readonly #onChange: OnChange;
  readonly #records = new Map<RecordSchema, TypeCode>();

  constructor(program: Program, onChange: OnChange) {
    this.#program = program;
    this.#onChange = onChange;
  }

  /** Returns a statement that writes `value`, or refuses it. */
  statement(schema: Schema, path: FieldPath): string {
    const choices = schema.kind === 'union' ? this.#union(schema.branches, path) : [this.#type(schema, path)];
    return `${choices.map(({ test, write }) => `if (${test}) { ${write} } else `).join('')}refuse();`;
  }

  /** The branches are in the plain writer's order, in which a float comes last because it rounds. */
  #union(schemas: readonly Schema[], path: FieldPath): TypeCode[] {
    const branches = schemas
      .map((schema, index) => ({ schema, index, ...this.#type(schema as Branch, path) }))
      .toSorted((a, b) => Number(a.schema.kind === 'float') - Number(b.schema.kind === 'float'));
    const plainTests = branches.filter(({ schema }) => !logicalOf(schema)).map(({ test }) => `(${test})`);
    // The plain writer may warn of a value that fits both a logical type and a plain one.
    const guard =
      plainTests.length > 0 && plainTests.length < branches.length
        ? this.#call('checkUnambiguous', 'value', [
            'let stored;',
            `if (${plainTests.join(' || ')}) refuse();`,
          ])
        : '';
    return branches.map(({ schema, index, test, write }) => ({
      test,
      write: `${logicalOf(schema) ? guard : ''}output.int(${index}); ${write}`,
    }));
  }

  #type(schema: Branch, path: FieldPath): TypeCode {
    const logical = logicalOf(schema);
    if (logical) {
      const { test, write } = scalar(schema, 'stored');
      return {
        test: `(stored = ${this.#program.bind('logical', conversionsOf(logical))}.toStored(value), ${test})`,
        write,
      };
    }
    switch (schema.kind) {
      case 'record':
        return this.#records.get(schema) ?? this.#record(schema);
      case 'array':
        return { test: 'Array.isArray(value)', write: this.#array(this.statement(schema.items, path)) };
      case 'map':
        return {
          test: 'value instanceof Map || isRecord(value)',
          write: this.#map(this.statement(schema.items, path)),
        };
      case 'enum': {
        const indexes = new Map(schema.symbols.map((symbol, index) => [symbol, index]));
        const test = `(stored = ${this.#program.bind('indexes', indexes)}.get(value)) !== undefined`;
        return { test, write: 'output.int(stored);' };
      }
      case 'float':
        return this.#float(path);
      default:
        return scalar(schema, 'value');
    }
  }

  #float(path: FieldPath): TypeCode {
    let hasReported = false;
    const report = this.#program.bind('report', () => {
      if (!hasReported) reportRounding((problem, advice) => this.#onChange(path, problem, advice));
      hasReported = true;
    });
    return {
      test: `typeof value === 'number' && Number.isFinite(Math.fround(value)) === Number.isFinite(value)`,
      write: `if (!Object.is(Math.fround(value), value)) ${report}(); output.float(value);`,
    };
  }

  /** The test includes the names of the fields, so that a union passes over a record of another type. */
  #record(schema: RecordSchema): TypeCode {
    const name = this.#program.name('record');
    const code = {
      test: `isRecord(value) && ${this.#namesTest(schema)}(value)`,
      write: `${name}(value, depth + 1);`,
    };
    // The code is known before the fields are generated, since they may refer back to the record.
    this.#records.set(schema, code);
    const fields = schema.fields.flatMap((field) => {
      const key = literal(field.name);
      return [
        `value = ${field.name in Object.prototype ? `fieldNamed(record, ${key})` : `record[${key}]`};`,
        this.#default(field) + this.statement(field.schema, fieldPathOf(schema, field)),
      ];
    });
    this.#program.define(name, 'record, depth', [CHECK_DEPTH, 'let value, stored;', ...fields]);
    return code;
  }

  /** Most records have their fields in the schema's order, which saves the lookups. */
  #namesTest({ fields }: RecordSchema): string {
    const names = fields.map(({ name }) => name);
    const [inOrder, known] = [
      this.#program.bind('inOrder', names),
      this.#program.bind('known', new Set(names)),
    ];
    return this.#program.define(this.#program.name('hasKnownFields'), 'record', [
      'let index = 0;',
      'for (const name in record) {',
      `  if (name === ${inOrder}[index++] || ${known}.has(name)) continue;`,
      '  if (Object.hasOwn(record, name) && record[name] !== undefined) return false;',
      '}',
      'return true;',
    ]);
  }

  #default(field: Field): string {
    if (field.default === undefined) return '';
    try {
      return `if (value === undefined) output.fixed(${this.#program.bind('initial', encodeDefault(field))}); else `;
    } catch (error) {
      if (error instanceof ValueError) return 'if (value === undefined) refuse(); else ';
      throw error;
    }
  }

  #array(writeItem: string): string {
    return this.#call('array', 'items', [
      'if (items.length > 0) output.long(items.length);',
      'for (let index = 0; index < items.length; index++) {',
      '  let value = items[index], stored;',
      `  ${writeItem}`,
      '}',
      'output.byte(0);',
    ]);
  }

  /** An instance of a class is refused, since the plain writer may warn of its hidden content. */
  #map(writeItem: string): string {
    return this.#call('map', 'items', [
      'const prototype = Object.getPrototypeOf(items);',
      'const isMap = prototype === Map.prototype;',
      'if (!isMap && prototype !== Object.prototype && prototype !== null) refuse();',
      'const keys = isMap ? [...items.keys()] : Object.keys(items);',
      'if (keys.length > 0) output.int(keys.length);',
      'for (const key of keys) {',
      `  if (typeof key === 'string') output.string(key); else refuse();`,
      '  let value = isMap ? items.get(key) : items[key], stored;',
      `  ${writeItem}`,
      '}',
      'output.byte(0);',
    ]);
  }

  #call(kind: string, parameter: string, lines: readonly string[]): string {
    return `${this.#program.define(this.#program.name(kind), `${parameter}, depth`, lines)}(value, depth);`;
  }
}

function scalar(schema: Schema, variable: string): TypeCode {
  const write = `output.${schema.kind}(${variable});`;
  switch (schema.kind) {
    case 'null':
      return { test: `${variable} === null || ${variable} === undefined`, write: '' };
    case 'boolean':
      return { test: `typeof ${variable} === 'boolean'`, write: `output.byte(${variable} ? 1 : 0);` };
    case 'int':
      return { test: `typeof ${variable} === 'number' && ${variable} === (${variable} | 0)`, write };
    case 'long':
      return { test: `Number.isSafeInteger(${variable}) || isLong(${variable})`, write };
    case 'double':
      return { test: `typeof ${variable} === 'number'`, write };
    case 'string':
      return { test: `typeof ${variable} === 'string'`, write };
    case 'fixed':
      return { test: `${variable} instanceof Uint8Array && ${variable}.length === ${schema.size}`, write };
    default:
      return { test: `${variable} instanceof Uint8Array`, write };
  }
}
