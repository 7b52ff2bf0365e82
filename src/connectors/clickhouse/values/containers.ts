// The rules for arrays, maps and tuples, whose parts are checked by the rules of their own types.
import { closestName } from '../../../config/suggest.js';
import { InputError } from '../../../support/errors.js';
import { show } from '../../../support/record-text.js';
import { isRecord } from '../../is-record.js';
import { withNullAsDefault } from './conversions.js';
import { partOf, strictEncoder, warnOnce, type Field, type RuleFor, type TypeRule } from './rule.js';
import { parseElement } from './type-syntax.js';

type Encoder = (value: unknown) => string;

export function arrayRule(elementType: string, field: Field, ruleFor: RuleFor): TypeRule {
  const encodeElement = encoderOf(elementType, partOf(field, '[]'), ruleFor);
  return {
    expected: 'an array or a Set',
    encode(value) {
      if (!Array.isArray(value) && !(value instanceof Set)) return undefined;
      return `[${Array.from<unknown, string>(value, encodeElement).join(',')}]`;
    },
  };
}

export function mapRule(keyType: string, valueType: string, field: Field, ruleFor: RuleFor): TypeRule {
  const keyField = partOf(field, '.keys[]');
  const encodeKey = strictEncoder(ruleFor(keyType, keyField), keyField);
  const encodeValue = encoderOf(valueType, partOf(field, '.values[]'), ruleFor);
  // ClickHouse reads a key as it reads any value, and takes a Bool, an array or a tuple only without quotes.
  const encodeEntry = ([key, value]: [unknown, unknown]): string =>
    `${encodeKey(key).replace(/^-?\d.*/, '"$&"')}:${encodeValue(value)}`;
  return {
    expected: 'a Map or an object',
    encode(map) {
      if (!(map instanceof Map) && !isRecord(map)) return undefined;
      return `{${(map instanceof Map ? [...map] : Object.entries(map)).map(encodeEntry).join(',')}}`;
    },
  };
}

export function tupleRule(parameters: readonly string[], field: Field, ruleFor: RuleFor): TypeRule {
  const elements = parameters.map(parseElement).map(({ name, type }, index) => ({
    name,
    label: name === undefined ? '' : `${JSON.stringify(name)}:`,
    encode: encoderOf(type, partOf(field, name === undefined ? `[${index}]` : `.${name}`), ruleFor),
  }));
  const names = elements.flatMap(({ name }) => name ?? []);
  const inOrder = `an array of ${elements.length} elements`;
  const encodeInOrder = (value: unknown): string | undefined =>
    Array.isArray(value) && value.length === elements.length
      ? elements.map(({ label, encode }, index) => label + encode(value[index])).join(',')
      : undefined;
  if (names.length === 0)
    return { expected: inOrder, encode: (value) => within('[', encodeInOrder(value), ']') };

  const byName = new Map(elements.map((element) => [element.name, element]));
  const onUnknown = unknownElementHandler(names, field);
  return {
    expected: `an object with the fields ${names.join(', ')}, or ${inOrder}`,
    encode(given) {
      const value: unknown = given instanceof Map ? Object.fromEntries(given) : given;
      if (!isRecord(value)) return within('{', encodeInOrder(value), '}');
      const parts: string[] = [];
      for (const [name, part] of Object.entries(value)) {
        if (part === undefined) continue;
        const element = byName.get(name);
        if (element) parts.push(element.label + element.encode(part));
        else onUnknown(name, value);
      }
      return `{${parts.join(',')}}`;
    },
  };
}

function encoderOf(type: string, field: Field, ruleFor: RuleFor): Encoder {
  const rule = ruleFor(type, field);
  return strictEncoder(field.allowsConversion ? withNullAsDefault(rule, field) : rule, field);
}

function within(opening: string, content: string | undefined, closing: string): string | undefined {
  return content === undefined ? undefined : opening + content + closing;
}

/**
 * An unknown field beside a complete tuple is dropped with a warning. One that looks like a misspelled
 * element is an error.
 */
function unknownElementHandler(
  names: readonly string[],
  field: Field,
): (name: string, tuple: Record<string, unknown>) => void {
  const { column } = field;
  if (column.ignoresUnknownFields) return () => undefined;
  const warn = warnOnce(
    field,
    "The tuple has no element for that field, which is left out. Add one, or set unknownFields: 'ignore'.",
  );
  return (name, tuple) => {
    const missing = names.filter((other) => !Object.hasOwn(tuple, other));
    const meant = closestName(name, missing);
    if (meant === undefined) return warn({ [name]: tuple[name] });
    throw new InputError(
      `clickhouseSink: the field ${show(`${field.path}.${name}`)} has no element in its column in ` +
        `${column.table}, which has the type ${column.type}. Did you mean "${meant}"?`,
    );
  };
}
