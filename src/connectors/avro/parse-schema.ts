// Parses the JSON of a schema. The spelling of names is not validated: registries hold schemas that break
// Avro's rules for names, such as Debezium's with a hyphen in a namespace, and no encoded byte depends on a
// name.
import { isInteger, parse } from 'lossless-json';
import { show } from '../../support/record-text.js';
import { isRecord } from '../is-record.js';
import { toLong } from './binary.js';
import { logicalTypeOf } from './logical-types.js';
import { nameOf, type Field, type Named, type PrimitiveSchema, type Schema } from './schema.js';

type Definition = Readonly<Record<string, unknown>> & { readonly type: unknown };
type NamedSchema = Extract<Schema, Named>;

const PRIMITIVE_KINDS: readonly unknown[] = [
  'null',
  'boolean',
  'int',
  'long',
  'float',
  'double',
  'bytes',
  'string',
];

/**
 * `referenced` are the schemas that define the names which `text` uses. Each comes after those that it uses.
 */
export function parseSchema(text: string, referenced: readonly string[] = []): Schema {
  const parser = new SchemaParser(logicalTypeOf);
  for (const other of referenced) parser.parse(other);
  return parser.parse(text);
}

/** Parses a schema without its logical types, so that values are read and written as they are stored. */
export function parseStoredSchema(text: string): Schema {
  return new SchemaParser(() => undefined).parse(text);
}

class SchemaParser {
  readonly #types = new Map<string, NamedSchema>();
  readonly #logicalTypeOf: typeof logicalTypeOf;

  constructor(resolveLogicalType: typeof logicalTypeOf) {
    this.#logicalTypeOf = resolveLogicalType;
  }

  parse(text: string): Schema {
    // The default of a long may lie beyond 2^53.
    const json = parse(text, null, (digits) => (isInteger(digits) ? toLong(BigInt(digits)) : Number(digits)));
    return this.#typeOf(json, '');
  }

  #typeOf(json: unknown, namespace: string): Schema {
    if (Array.isArray(json)) return unionOf(json.map((branch) => this.#typeOf(branch, namespace)));
    const definition = (typeof json === 'string' ? { type: json } : json) as Definition;
    if (!isRecord(definition) || typeof definition.type !== 'string')
      throw new Error(`${show(json)} is no type`);

    const { type } = definition;
    if (isPrimitive(type)) return { kind: type, logical: this.#logicalTypeOf(definition) };
    switch (type) {
      case 'array':
        return { kind: type, items: this.#partOf(definition, 'items', namespace) };
      case 'map':
        return { kind: type, items: this.#partOf(definition, 'values', namespace) };
      case 'fixed':
        return this.#define(fixedOf(definition, namesOf(definition, namespace), this.#logicalTypeOf));
      case 'enum':
        return this.#define(enumOf(definition, namesOf(definition, namespace)));
      case 'record':
      case 'error':
        return this.#recordOf(definition, namesOf(definition, namespace));
      default:
        return this.#lookUp(type, namespace);
    }
  }

  #partOf(definition: Definition, attribute: string, namespace: string): Schema {
    if (definition[attribute] !== undefined) return this.#typeOf(definition[attribute], namespace);
    throw new Error(`${show(definition['name'] ?? definition.type)} has no "${attribute}"`);
  }

  /** As in Java, a short name may also be that of a type without a namespace. */
  #lookUp(name: string, namespace: string): Schema {
    const type = this.#types.get(fullName(name, namespace)) ?? this.#types.get(name);
    if (type) return type;
    throw new Error(`undefined type name: ${name}`);
  }

  #recordOf(definition: Definition, names: Named): Schema {
    const fields: Field[] = [];
    const record = { kind: 'record', ...names, fields } as const;
    // The record is known before its fields are parsed, since they may refer back to it.
    if (!this.#types.has(names.name)) this.#types.set(names.name, record);

    const written = definition['fields'];
    if (!Array.isArray(written)) throw new Error(`the record ${names.name} has no list of "fields"`);
    for (const field of written as Definition[]) {
      const name = isRecord(field) ? field['name'] : undefined;
      if (!isName(name)) throw new Error(`a field of the record ${names.name} has no name`);
      const schema = this.#partOf(field, 'type', namespaceOf(names.name));
      fields.push({ name, aliases: aliasesOf(field), schema, default: field['default'] });
    }
    checkDistinct(
      fields.map(({ name }) => name),
      `the record ${names.name} has the field`,
    );
    return this.#define(record);
  }

  /** Two schemas that a third refers to may each define one type, if they agree on it. */
  #define(type: NamedSchema): NamedSchema {
    const first = this.#types.get(type.name) ?? type;
    this.#types.set(type.name, first);
    if (first === type || layoutOf(first) === layoutOf(type)) return first;
    throw new Error(`the type ${type.name} is defined twice, in different ways`);
  }
}

function isPrimitive(type: unknown): type is PrimitiveSchema['kind'] {
  return PRIMITIVE_KINDS.includes(type);
}

function unionOf(branches: readonly Schema[]): Schema {
  if (branches.length === 0) throw new Error('a union has no branches');
  if (branches.some(({ kind }) => kind === 'union')) throw new Error('a union is a branch of another');
  checkDistinct(
    branches.map((branch) => ('name' in branch ? branch.name : branch.kind)),
    'a union has the branch',
  );
  return { kind: 'union', branches };
}

function fixedOf(
  definition: Definition,
  names: Named,
  resolveLogicalType: typeof logicalTypeOf,
): NamedSchema {
  const { size } = definition;
  if (typeof size !== 'number' || !Number.isInteger(size) || size < 0) {
    throw new Error(`the "size" of ${names.name} is ${show(size)}, and no count of bytes`);
  }
  return { kind: 'fixed', ...names, size, logical: resolveLogicalType({ ...definition, size }) };
}

function enumOf({ symbols, default: fallback }: Definition, names: Named): NamedSchema {
  if (!Array.isArray(symbols) || symbols.length === 0 || !symbols.every(isName)) {
    throw new Error(`the enum ${names.name} has no list of "symbols"`);
  }
  checkDistinct(symbols, `the enum ${names.name} has the symbol`);
  if (fallback !== undefined && !symbols.includes(fallback as string)) {
    throw new Error(`the default of the enum ${names.name} is none of its symbols`);
  }
  return { kind: 'enum', ...names, symbols, default: fallback };
}

function namesOf(definition: Definition, outerNamespace: string): Named {
  const { name, namespace, type } = definition;
  if (!isName(name)) throw new Error(`a type of the kind ${show(type)} has no name`);
  const full = fullName(name, typeof namespace === 'string' ? namespace : outerNamespace);
  if (isPrimitive(full)) throw new Error(`${show(name)} cannot be the name of a type`);
  return { name: full, aliases: aliasesOf(definition).map((alias) => fullName(alias, namespaceOf(full))) };
}

function aliasesOf({ name, aliases }: Definition): readonly string[] {
  if (aliases === undefined || aliases === null) return [];
  if (Array.isArray(aliases) && aliases.every(isName)) return aliases;
  throw new Error(`the "aliases" of ${show(name)} are no list of names`);
}

function isName(name: unknown): name is string {
  return typeof name === 'string' && name !== '';
}

function fullName(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name.replace(/^\./, '') : `${namespace}.${name}`;
}

function namespaceOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf('.')));
}

function checkDistinct(names: readonly string[], subject: string): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name)) throw new Error(`${subject} ${show(name)} twice`);
    seen.add(name);
  }
}

/** Returns text that is equal for two definitions whose values have the same bytes and meaning. */
function layoutOf(type: NamedSchema): string {
  if (type.kind === 'fixed') return `${nameOf(type)} ${type.size}`;
  if (type.kind === 'enum') return `enum ${JSON.stringify(type.symbols)}`;
  return `record ${JSON.stringify(type.fields.map(({ name, schema }) => [name, describeLayout(schema)]))}`;
}

/** A named type stands for itself, as its own definitions have been compared already. */
function describeLayout(schema: Schema): unknown {
  if (schema.kind === 'union') return schema.branches.map(describeLayout);
  if ('items' in schema) return { [schema.kind]: describeLayout(schema.items) };
  return [schema.kind, 'name' in schema ? schema.name : nameOf(schema)].join(' ');
}
