// avsc checks a schema and resolves its names. This is what reading and writing need of the result.
import avsc from 'avsc';
import { isInteger, parse } from 'lossless-json';
import { toLong } from './binary.js';
import { logicalTypeOf, type Annotation, type LogicalType } from './logical.js';

export type Schema =
  | PrimitiveSchema
  | FixedSchema
  | EnumSchema
  | RecordSchema
  | { readonly kind: 'array'; readonly items: Schema }
  | { readonly kind: 'map'; readonly items: Schema }
  | { readonly kind: 'union'; readonly branches: readonly Schema[] };

export interface PrimitiveSchema {
  readonly kind: 'null' | 'boolean' | 'int' | 'long' | 'float' | 'double' | 'bytes' | 'string';
  readonly logical: LogicalType | undefined;
}

interface Named {
  readonly name: string;
  readonly aliases: readonly string[];
}

export interface FixedSchema extends Named {
  readonly kind: 'fixed';
  readonly size: number;
  readonly logical: LogicalType | undefined;
}

export interface EnumSchema extends Named {
  readonly kind: 'enum';
  readonly symbols: readonly string[];
  readonly default: unknown;
}

export interface RecordSchema extends Named {
  readonly kind: 'record';
  readonly fields: readonly Field[];
}

export interface Field extends Named {
  readonly schema: Schema;
  /** As the schema's JSON has it, or undefined if there is none. */
  readonly default: unknown;
}

/** A type as it was written, with the attributes that avsc drops. */
interface Definition extends Annotation {
  readonly default?: unknown;
  readonly fields?: readonly { readonly default?: unknown }[];
}

/** `referenced` define the names that it uses, each after those that it uses itself. */
export function parseSchema(text: string, referenced: readonly string[] = []): Schema {
  const parser = new SchemaParser();
  for (const other of referenced) parser.parse(other);
  return parser.parse(text);
}

export function logicalOf(schema: Schema): LogicalType | undefined {
  return 'logical' in schema ? schema.logical : undefined;
}

/** For messages. */
export function nameOf(schema: Schema): string {
  if (schema.kind === 'union') return schema.branches.map(nameOf).join(' or ');
  if (schema.kind === 'fixed') return schema.logical?.name ?? `fixed ${schema.name} of ${schema.size} bytes`;
  return logicalOf(schema)?.name ?? ('name' in schema ? `${schema.kind} ${schema.name}` : schema.kind);
}

class SchemaParser {
  readonly #names = Object.create(null) as Record<string, avsc.Type>;
  readonly #definitions = new Map<avsc.Type, Definition>();
  readonly #handedOn = new Set<object>();
  readonly #records = new Map<avsc.Type, RecordSchema>();

  parse(text: string): Schema {
    // The default of a long may lie beyond 2^53.
    const json = parse(text, null, (digits) => (isInteger(digits) ? toLong(BigInt(digits)) : Number(digits)));
    const type = avsc.Type.forSchema(json as avsc.Schema, {
      registry: this.#names,
      noAnonymousTypes: true,
      wrapUnions: true,
      typeHook: (schema, options) => this.#define(schema, options),
    });
    return this.#convert(type);
  }

  /** Keeps defaults from avsc, which refuses some that registries take, such as null for ["string", "null"]. */
  #define(schema: unknown, options: avsc.ForSchemaOptions): avsc.Type | undefined {
    if (schema === undefined) throw new Error('a field has no type');
    if (typeof schema !== 'object' || schema === null || Array.isArray(schema)) return undefined;
    if (this.#handedOn.has(schema)) return undefined;

    const definition = schema as Definition;
    const fields = Array.isArray(definition.fields)
      ? definition.fields.map((field: object) => ({ ...field, default: undefined }))
      : definition.fields;
    const withoutDefaults = { ...definition, fields };
    this.#handedOn.add(withoutDefaults);
    const type = avsc.Type.forSchema(withoutDefaults as avsc.Schema, options);
    this.#definitions.set(type, definition);
    return type;
  }

  #convert(type: avsc.Type): Schema {
    const definition = this.#definitions.get(type);
    const logical = definition && logicalTypeOf(definition);
    const named = { name: type.name ?? '', aliases: type.aliases ?? [] };
    switch (type.typeName) {
      case 'union:wrapped': {
        const branches = (type as avsc.types.WrappedUnionType).types;
        return { kind: 'union', branches: branches.map((branch) => this.#convert(branch)) };
      }
      case 'array':
        return { kind: 'array', items: this.#convert((type as avsc.types.ArrayType).itemsType) };
      case 'map':
        return { kind: 'map', items: this.#convert((type as avsc.types.MapType).valuesType as avsc.Type) };
      case 'fixed':
        return { kind: 'fixed', ...named, size: (type as avsc.types.FixedType).size, logical };
      case 'enum':
        return {
          kind: 'enum',
          ...named,
          symbols: (type as avsc.types.EnumType).symbols,
          default: definition?.default,
        };
      case 'record':
      case 'error':
        return this.#records.get(type) ?? this.#convertRecord(type as avsc.types.RecordType, named);
      default:
        return { kind: type.typeName as PrimitiveSchema['kind'], logical };
    }
  }

  #convertRecord(type: avsc.types.RecordType, named: Named): RecordSchema {
    const fields: Field[] = [];
    const record: RecordSchema = { kind: 'record', ...named, fields };
    // Before its fields, which may lead back to it.
    this.#records.set(type, record);
    const written = this.#definitions.get(type)?.fields;
    for (const [index, { name, aliases, type: fieldType }] of type.fields.entries()) {
      fields.push({ name, aliases, schema: this.#convert(fieldType), default: written?.[index]?.default });
    }
    return record;
  }
}
