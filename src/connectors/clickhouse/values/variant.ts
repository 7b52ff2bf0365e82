// JSON cannot say which member of a variant a value is meant for. ClickHouse tries the members in an order of its
// own and takes the first that can read the text, so '12' would become a number and '2026-1-1' a date.
import { InputError } from '../../../support/errors.js';
import { reject, warnOnce, type Field, type RuleFor, type TypeRule } from './rule.js';
import { parseType } from './type-syntax.js';

const INTEGER = /^U?Int\d+$/;
const NUMERIC = /^(U?Int\d+|B?Float\d+|Decimal)$/;
/** These types cannot read a value of another member and change it, whatever their order. */
const UNAMBIGUOUS = /^(U?Int\d+|Float64|Bool|String|UUID|Point|Ring|Polygon|MultiPolygon)$/;

interface Member {
  readonly name: string;
  readonly rule: TypeRule;
}

export function variantRule(types: readonly string[], field: Field, ruleFor: RuleFor): TypeRule {
  const membersOf = (allowsConversion: boolean): Member[] =>
    types.map((type) => ({ name: nameOf(type), rule: ruleFor(type, { ...field, allowsConversion }) }));
  const [exact, converting] = [membersOf(false), membersOf(true)];
  const hasNumbers = exact.some(({ name }) => NUMERIC.test(name));
  const warn = warnOnce(
    field,
    'More than one member of the variant may read such a value, and the one that ClickHouse picks may change it. ' +
      'Use a column for each type.',
  );
  const isAmbiguous = areAmbiguous(exact.map(({ name }) => name));

  const integers = exact.filter(({ name }) => INTEGER.test(name));
  const forNumbers = [...integers, ...exact.filter(({ name }) => NUMERIC.test(name)), ...converting];
  const forOthers = [
    ...exact.filter(({ name }) => !NUMERIC.test(name) && name !== 'String'),
    ...exact.filter(({ name }) => name === 'String'),
    ...exact,
    ...converting,
  ];
  return {
    expected: `a value of one of the types ${types.join(', ')}`,
    encode(value) {
      if (value === '' && hasNumbers)
        reject(field, value, 'no empty string, which ClickHouse would read as 0');
      const json = encodeByFirst(typeof value === 'number' ? forNumbers : forOthers, value);
      if (json !== undefined && isAmbiguous) warn(value);
      return json;
    },
  };
}

function nameOf(type: string): string {
  const { name, parameters } = parseType(type);
  return name === 'LowCardinality' ? nameOf(parameters[0] ?? '') : name;
}

/** One array and one map are told apart from all else by their brackets. */
function areAmbiguous(names: readonly string[]): boolean {
  const others = names.filter((name) => !UNAMBIGUOUS.test(name));
  return others.some((name, index) => !['Array', 'Map'].includes(name) || others.indexOf(name) !== index);
}

function encodeByFirst(members: readonly Member[], value: unknown): string | undefined {
  let rejection: InputError | undefined;
  for (const { name, rule } of members) {
    // A value that a container has rejected for one of its parts is not meant as text.
    if (rejection && name === 'String') continue;
    try {
      const json = rule.encode(value);
      if (json !== undefined) return name === 'String' ? asStringOnly(json) : json;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      rejection ??= error;
    }
  }
  if (rejection) throw rejection;
  return undefined;
}

/** The readers of numbers and dates know no escapes, so escaping the first character keeps them off. */
function asStringOnly(json: string): string {
  return json.replace(/^"([ !#-[\]-~])/, (_, first: string) => `"\\u00${first.charCodeAt(0).toString(16)}`);
}
