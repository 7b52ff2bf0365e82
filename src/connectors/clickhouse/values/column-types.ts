// Each column type has a rule, which says what values it accepts and encodes them as JSON. Values are checked
// here because ClickHouse silently wraps a number or a date that is out of range, and because a batch that it
// rejects after the checkpoint blocks the job.
import { isIP, isIPv4 } from 'node:net';
import { toJson } from '../../../support/record-text.js';
import { unquoted } from '../sql.js';
import { arrayRule, mapRule, tupleRule } from './containers.js';
import { withConversions } from './conversions.js';
import { dynamicRule } from './dynamic.js';
import { jsonRule } from './json.js';
import { bfloat16Rule, decimalRule, float32Rule, FLOAT64_RULE, integerRule } from './numbers.js';
import { warnOnce, type Field, type TypeRule } from './rule.js';
import { dateRule, dateTime64Rule, dateTimeRule, timeRule } from './times.js';
import { parseType, type ParsedType } from './type-syntax.js';
import { variantRule } from './variant.js';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

const SIMPLE_RULES = new Map<string, TypeRule>([
  ['String', textRule('a string with no half of a surrogate pair', () => true)],
  ['UUID', textRule("text such as 'f79c3e09-677c-4bbd-a479-3f349cb785e7'", (text) => UUID.test(text))],
  ['IPv4', textRule("text such as '192.0.2.1'", isIPv4)],
  ['IPv6', textRule("text such as '2001:db8::1'", (text) => isIP(text) !== 0 && !text.includes('%'))],
  [
    'Bool',
    { expected: 'true or false', encode: (value) => (typeof value === 'boolean' ? `${value}` : undefined) },
  ],
  ['Float64', FLOAT64_RULE],
  ['Date', dateRule('1970-01-01', '2149-06-06')],
  ['Date32', dateRule('1900-01-01', '2299-12-31')],
  ['Nothing', { expected: 'nothing else', encode: () => undefined }],
  [
    'AggregateFunction',
    {
      expected: 'no value from outside ClickHouse. Insert into another table, and fill this one with a view',
      encode: () => undefined,
    },
  ],
]);

/** The geometric types are other names for these. */
const ALIASES = new Map([
  ['Point', 'Tuple(Float64, Float64)'],
  ['MultiPoint', 'Array(Point)'],
  ['LineString', 'Array(Point)'],
  ['Ring', 'Array(Point)'],
  ['MultiLineString', 'Array(Ring)'],
  ['Polygon', 'Array(Ring)'],
  ['MultiPolygon', 'Array(Polygon)'],
  ['Geometry', 'Variant(Point, Ring, Polygon, MultiPolygon)'],
]);

/** Returns the rule for a type, which is written as in `system.columns`. */
export function ruleFor(type: string, field: Field): TypeRule {
  const parsed = parseType(ALIASES.get(type) ?? type);
  const container = containerRule(parsed, field);
  const rule = container ?? scalarRule(parsed, field);
  return field.allowsConversion && !container ? withConversions(rule, parsed, field) : rule;
}

function containerRule({ name, parameters }: ParsedType, field: Field): TypeRule | undefined {
  const [first = '', second = ''] = parameters;
  const converting = { ...field, allowsConversion: true };
  switch (name) {
    case 'LowCardinality':
      return ruleFor(first, field);
    case 'SimpleAggregateFunction':
      return ruleFor(second, field);
    case 'Nullable':
      return nullableRule(ruleFor(first, field));
    case 'Array':
      return arrayRule(first, field, ruleFor);
    case 'QBit':
      return withLength(arrayRule(first, field, ruleFor), Number(second));
    case 'Nested':
      return arrayRule(`Tuple(${parameters.join(', ')})`, field, ruleFor);
    case 'Map':
      return mapRule(first, second, field, ruleFor);
    case 'Tuple':
      return tupleRule(parameters, converting, ruleFor);
    case 'Variant':
      return nullableRule(variantRule(parameters, field, ruleFor));
    case 'Dynamic':
      return dynamicRule(field);
    case 'JSON':
      return jsonRule(parameters, converting, ruleFor);
    case 'Object':
      return jsonRule([], converting, ruleFor);
    default:
      return undefined;
  }
}

function scalarRule({ name, parameters }: ParsedType, field: Field): TypeRule {
  const [first = '', second = ''] = parameters;
  const integer = /^(U?)Int(\d+)$/.exec(name);
  if (integer) return quotedInJson(integerRule(Number(integer[2]), integer[1] === ''), field);
  if (name.startsWith('Interval')) return integerRule(64, true);

  switch (name) {
    case 'Float32':
      return float32Rule(field);
    case 'BFloat16':
      return bfloat16Rule(field);
    case 'Decimal':
      return quotedInJson(decimalRule(Number(first), Number(second), field), field);
    case 'DateTime':
      return dateTimeRule(field);
    case 'DateTime64':
      return dateTime64Rule(Number(first), field);
    case 'Time':
    case 'Time64':
      return timeRule(Number(first), field);
    case 'FixedString':
      return textRule(`a string of up to ${first} bytes`, (text) => Buffer.byteLength(text) <= Number(first));
    case 'Enum8':
    case 'Enum16': {
      const names = new Set(parameters.map((member) => unquoted(member.replace(/ = -?\d+$/, ''))));
      return textRule('one of its names', (text) => names.has(text));
    }
    default:
      return SIMPLE_RULES.get(name) ?? uncheckedRule(field);
  }
}

function textRule(expected: string, fits: (text: string) => boolean): TypeRule {
  return {
    expected,
    encode: (value) =>
      typeof value === 'string' && value.isWellFormed() && fits(value) ? JSON.stringify(value) : undefined,
  };
}

function nullableRule({ expected, encode }: TypeRule): TypeRule {
  return {
    expected: `null, or ${expected}`,
    encode: (value) => (value === null || value === undefined ? 'null' : encode(value)),
  };
}

function withLength({ encode }: TypeRule, length: number): TypeRule {
  return {
    expected: `an array of ${length} numbers`,
    encode: (value) => (Array.isArray(value) && value.length === length ? encode(value) : undefined),
  };
}

/** The parser of a JSON column would read a long number as a Float64, and lose digits. */
function quotedInJson(rule: TypeRule, { isInJson }: Field): TypeRule {
  if (!isInJson) return rule;
  return { ...rule, encode: (value) => rule.encode(value)?.replace(/^[-\d.]+$/, '"$&"') };
}

/** Returns the rule for a type that this sink does not know. */
function uncheckedRule(field: Field): TypeRule {
  const warn = warnOnce(field, 'The sink does not know that type, so it sends the value as JSON, unchecked.');
  return {
    expected: 'any JSON value',
    encode(value) {
      warn(value);
      return toJson(value ?? null);
    },
  };
}
