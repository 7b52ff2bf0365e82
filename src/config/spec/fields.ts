// Presents a schema as a tree of fields, which the resolver, `--set` and the reference page walk.
import * as z from 'zod';
import { specSchema } from './spec.js';

export interface Field {
  /**
   * A `group` has fixed fields, and a `map` has entries under names of the user's choice. A `list` or a
   * `reference` is taken whole from one layer, and the `template`s of all layers are merged.
   */
  readonly kind:
    'group' | 'map' | 'list' | 'reference' | 'template' | 'duration' | 'number' | 'boolean' | 'text';
  readonly schema: z.ZodType;
  readonly required: boolean;
  /** `fallback` is the default as the schema writes it, so a duration is text. */
  readonly fallback: unknown;
  readonly meta: z.GlobalMeta;
  readonly children: ReadonlyMap<string, Field>;
  /** `entry` describes each entry of a map. */
  readonly entry?: Field;
}

export function describeField(outer: z.ZodType): Field {
  const hasFallback = outer instanceof z.ZodDefault || outer instanceof z.ZodPrefault;
  const wrapped = hasFallback || outer instanceof z.ZodOptional;
  const schema = wrapped ? (outer.unwrap() as z.ZodType) : outer;
  const kind = schema.meta()?.kind ?? kindOf(schema);
  const shape: Record<string, z.ZodType> = kind === 'group' ? (schema as z.ZodObject).shape : {};
  return {
    kind,
    schema,
    required: !wrapped,
    fallback: hasFallback ? outer.def.defaultValue : undefined,
    meta: { ...schema.meta(), ...outer.meta() },
    children: new Map(Object.entries(shape).map(([name, child]) => [name, describeField(child)])),
    entry: schema instanceof z.ZodRecord ? describeField(schema.valueType as z.ZodType) : undefined,
  };
}

function kindOf(schema: z.ZodType): Field['kind'] {
  if (schema instanceof z.ZodObject) return 'group';
  if (schema instanceof z.ZodRecord) return 'map';
  if (schema instanceof z.ZodNumber) return 'number';
  if (schema instanceof z.ZodBoolean) return 'boolean';
  return schema.meta()?.['x-kubernetes-int-or-string'] === true ? 'duration' : 'text';
}

/** Yields every field below `parent`, each group before its own fields. */
export function* fieldsBelow(parent: Field, at: readonly string[] = []): Generator<[path: string[], Field]> {
  for (const [name, field] of parent.children) {
    yield [[...at, name], field];
    yield* fieldsBelow(field, [...at, name]);
  }
}

export const SPEC_FIELD: Field = describeField(specSchema);

export function fieldAt(path: readonly string[]): Field | undefined {
  return path.reduce<Field | undefined>(
    (field, name) => field?.entry ?? field?.children.get(name),
    SPEC_FIELD,
  );
}
