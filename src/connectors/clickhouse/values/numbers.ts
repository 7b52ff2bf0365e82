import { warnOnce, type Field, type TypeRule } from './rule.js';

const WHOLE = /^-?\d{1,80}$/;
const DECIMAL = /^(-?)0*(\d+)(?:\.(\d+))?$/;
const DECIMAL_LENGTH_MAX = 200;
const FLOAT32_DIGITS = [6, 7, 8, 9];
/** Beyond these digits, a number holds only the noise of its arithmetic. */
const FLOAT64_DIGITS = 15;

export const FLOAT64_RULE: TypeRule = {
  expected: 'a number',
  encode(value) {
    if (typeof value !== 'number') return undefined;
    if (Number.isFinite(value)) return Object.is(value, -0) ? '-0' : String(value);
    if (Number.isNaN(value)) return '"nan"';
    return value > 0 ? '"inf"' : '"-inf"';
  },
};

export function float32Rule(field: Field): TypeRule {
  return narrowFloatRule(Math.fround, FLOAT32_DIGITS, field);
}

/** A BFloat16 is the upper half of a Float32. */
export function bfloat16Rule(field: Field): TypeRule {
  const bits = new DataView(new ArrayBuffer(4));
  const narrow = (value: number): number => {
    bits.setFloat32(0, value);
    bits.setUint16(2, 0);
    return bits.getFloat32(0);
  };
  return narrowFloatRule(narrow, [], field);
}

/**
 * A number such as 0.1 counts as exact if the narrow float prints as that number with one of the `digits`.
 */
function narrowFloatRule(
  narrow: (value: number) => number,
  digits: readonly number[],
  field: Field,
): TypeRule {
  const warn = warnOnce(
    field,
    'The number is rounded, since the type has fewer digits. Float64 has them all.',
  );
  return {
    expected: 'a number of up to about 3.4e38',
    encode(value) {
      if (typeof value !== 'number' || !Number.isFinite(value)) return FLOAT64_RULE.encode(value);
      const stored = narrow(value);
      if (!Number.isFinite(stored)) return undefined;
      if (stored !== value && !digits.some((count) => Number(stored.toPrecision(count)) === value))
        warn(value);
      return FLOAT64_RULE.encode(value);
    },
  };
}

export function integerRule(bits: number, isSigned: boolean): TypeRule {
  const least = isSigned ? -(2n ** BigInt(bits - 1)) : 0n;
  const most = least + 2n ** BigInt(bits) - 1n;
  const [leastNumber, mostNumber] = [Number(least), Number(most)];
  return {
    expected: `a whole number from ${least} to ${most}${bits > 32 ? ', as a bigint or text from 2^53 on' : ''}`,
    encode(value) {
      if (typeof value === 'number') {
        return Number.isSafeInteger(value) && value >= leastNumber && value <= mostNumber
          ? `${value}`
          : undefined;
      }
      const isWhole = typeof value === 'boolean' || (typeof value === 'string' && WHOLE.test(value));
      const whole = isWhole ? BigInt(value) : value;
      return typeof whole === 'bigint' && whole >= least && whole <= most ? `${whole}` : undefined;
    },
  };
}

/** A number is rounded, since a sum of numbers is seldom exact. Text must fit with every digit. */
export function decimalRule(precision: number, scale: number, field: Field): TypeRule {
  const warn = warnOnce(field, `The number is rounded to ${scale} digits after the point.`);
  const fromText = (text: string): string | undefined => {
    const match = text.length <= DECIMAL_LENGTH_MAX ? DECIMAL.exec(text) : null;
    if (!match) return undefined;
    const [, sign, whole = '', fraction = ''] = match;
    const wholeDigits = whole === '0' ? 0 : whole.length;
    if (wholeDigits > precision - scale || /[1-9]/.test(fraction.slice(scale))) return undefined;
    return scale > 0 && fraction !== '' ? `${sign}${whole}.${fraction.slice(0, scale)}` : `${sign}${whole}`;
  };
  return {
    expected: `a number, a bigint or text with up to ${precision - scale} digits before the point and ${scale} after it`,
    encode(value) {
      if (typeof value === 'string' || typeof value === 'bigint') return fromText(String(value));
      if (typeof value !== 'number' || Math.abs(value) > Number.MAX_SAFE_INTEGER) return undefined;
      const exact = fromText(String(value));
      if (exact !== undefined) return exact;
      const rounded = fromText(value.toFixed(scale));
      const isChanged =
        Number(rounded) !== value && Number(rounded) !== Number(value.toPrecision(FLOAT64_DIGITS));
      if (rounded !== undefined && isChanged) warn(value);
      return rounded;
    },
  };
}
