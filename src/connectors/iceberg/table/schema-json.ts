// Converts fields to and from the JSON of an Iceberg schema.
import { nameOfType, parsePrimitive, type Field, type FieldType } from '../../parquet/fields.js';

interface FieldJson {
  readonly id: number;
  readonly name: string;
  readonly required: boolean;
  readonly type: TypeJson;
}

interface StructJson {
  readonly type: 'struct';
  readonly fields: readonly FieldJson[];
}

interface ListJson {
  readonly type: 'list';
  readonly 'element-id': number;
  readonly 'element-required': boolean;
  readonly element: TypeJson;
}

interface MapJson {
  readonly type: 'map';
  readonly 'key-id': number;
  readonly key: TypeJson;
  readonly 'value-id': number;
  readonly 'value-required': boolean;
  readonly value: TypeJson;
}

type TypeJson = string | StructJson | ListJson | MapJson;

export function schemaToJson(fields: readonly Field[]): object {
  return { 'schema-id': 0, ...structToJson(fields) };
}

function structToJson(fields: readonly Field[]): StructJson {
  return { type: 'struct', fields: fields.map((field) => ({ ...field, type: typeToJson(field.type) })) };
}

function typeToJson(type: FieldType): TypeJson {
  switch (type.kind) {
    case 'struct':
      return structToJson(type.fields);
    case 'list':
      return {
        type: 'list',
        'element-id': type.element.id,
        'element-required': type.element.required,
        element: typeToJson(type.element.type),
      };
    case 'map':
      return {
        type: 'map',
        'key-id': type.key.id,
        key: typeToJson(type.key.type),
        'value-id': type.value.id,
        'value-required': type.value.required,
        value: typeToJson(type.value.type),
      };
    default:
      return nameOfType(type);
  }
}

export function schemaFromJson(schema: object, unusable: (problem: string) => Error): readonly Field[] {
  function fieldOf({ id, name, required, type }: FieldJson, parent: string): Field {
    if (name === '__proto__') throw unusable(`no JavaScript object can fill its column ${parent}${name}.`);
    return { id, name, required, type: typeOf(type, parent + name) };
  }

  function typeOf(json: TypeJson, path: string): FieldType {
    if (typeof json === 'string') {
      const primitive = parsePrimitive(json);
      if (primitive) return primitive;
      throw unusable(`its column ${path} has the type ${json}, which is not part of format v2.`);
    }
    const member = (name: string, id: number, required: boolean, type: TypeJson): Field =>
      fieldOf({ id, name, required, type }, `${path}.`);
    switch (json.type) {
      case 'struct':
        return { kind: 'struct', fields: json.fields.map((field) => fieldOf(field, `${path}.`)) };
      case 'list':
        return {
          kind: 'list',
          element: member('element', json['element-id'], json['element-required'], json.element),
        };
      case 'map':
        return {
          kind: 'map',
          key: member('key', json['key-id'], true, json.key),
          value: member('value', json['value-id'], json['value-required'], json.value),
        };
    }
  }

  return (schema as StructJson).fields.map((field) => fieldOf(field, ''));
}
