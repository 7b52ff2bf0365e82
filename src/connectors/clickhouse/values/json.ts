// A JSON column stores each path to a value by itself. Some paths may have a declared type.
import { withNullAsDefault } from './conversions.js';
import { partOf, reject, strictEncoder, type Field, type RuleFor, type TypeRule } from './rule.js';
import { parseElement } from './type-syntax.js';
import { DEPTH_MAX, elementsOf, entriesOf, pathWarner, rejectUntyped, scalarEncoder } from './untyped.js';

type Encoders = ReadonlyMap<string, (value: unknown) => string>;

/** A `Root` is an outermost object, or one in an array. Paths are relative to it. */
interface Root {
  readonly path: string;
  readonly typed: Encoders;
  readonly pathsSeen: Set<string>;
}

const NO_TYPED_PATHS: Encoders = new Map();

export function jsonRule(parameters: readonly string[], field: Field, ruleFor: RuleFor): TypeRule {
  const typedPaths = typedPathEncoders(parameters, field, ruleFor);
  const encodeScalar = scalarEncoder(field);
  const warnOfEmpty = pathWarner(field, 'A JSON column keeps no empty object, so the field is left out.');
  const warnOfDot = pathWarner(field, 'A JSON column reads a dot in a name as a step into an object.');

  const warnOfNull = pathWarner(
    field,
    'A null that is not beside plain values may be stored as an empty array or object.',
  );

  function encodeObject(entries: [string, unknown][], root: Root, prefix: string, depth: number): string {
    const fields = entries.map(([name, value]) => {
      const key = prefix + name;
      if (name.includes('.')) warnOfDot(value, `${root.path}.${key}`);
      return `${JSON.stringify(name)}:${encodeField(value, root, key, depth + 1)}`;
    });
    return `{${fields.join(',')}}`;
  }

  function encodeField(value: unknown, root: Root, key: string, depth: number): string {
    const path = `${root.path}.${key}`;
    const encodeTyped = root.typed.get(key);
    const entries = encodeTyped || depth > DEPTH_MAX ? undefined : entriesOf(value);
    if (entries?.length === 0) warnOfEmpty(value, path);
    if (entries) return encodeObject(entries, root, `${key}.`, depth);

    if (root.pathsSeen.has(key))
      reject({ ...field, path }, value, 'each path once, and this one is there twice');
    root.pathsSeen.add(key);
    return encodeTyped ? encodeTyped(value) : encodeValue(value, path, depth);
  }

  function encodeValue(value: unknown, path: string, depth: number): string {
    if (depth > DEPTH_MAX) rejectUntyped(field, path, value);
    const elements = elementsOf(value);
    if (elements && hasUntypedNull(elements)) warnOfNull(value, path);
    if (elements) return `[${elements.map((part) => encodeValue(part, `${path}[]`, depth + 1)).join(',')}]`;
    const entries = entriesOf(value);
    if (!entries) return encodeScalar(value, path);
    return encodeObject(entries, { path, typed: NO_TYPED_PATHS, pathsSeen: new Set() }, '', depth);
  }

  const rule: TypeRule = {
    expected: 'an object, or a Map with keys that are text',
    encode(value) {
      const entries = entriesOf(value);
      return (
        entries && encodeObject(entries, { path: field.path, typed: typedPaths, pathsSeen: new Set() }, '', 0)
      );
    },
  };
  return withNullAsDefault(rule, field);
}

/** ClickHouse infers one type for all that lies at the same depth of an array. For nulls alone, it may take an earlier row's. */
function hasUntypedNull(elements: readonly unknown[]): boolean {
  const present = elements.filter((part) => part !== null && part !== undefined);
  const hasContainers = present.some((part) => typeof part === 'object');
  if (present.length < elements.length) return hasContainers || present.length === 0;
  return hasContainers && hasUntypedNull(elements.flatMap((part) => elementsOf(part) ?? []));
}

/** The other parameters are limits, such as `max_dynamic_paths=8`, and paths to skip. */
function typedPathEncoders(parameters: readonly string[], field: Field, ruleFor: RuleFor): Encoders {
  const declared = parameters.filter((parameter) => !parameter.startsWith('SKIP ')).map(parseElement);
  return new Map(
    declared.flatMap(({ name, type }) => {
      if (name === undefined) return [];
      const part = { ...partOf(field, `.${name}`), isInJson: true };
      return [[name, strictEncoder(withNullAsDefault(ruleFor(type, part), part), part)] as const];
    }),
  );
}
