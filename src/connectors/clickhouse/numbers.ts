import type { TypeRule } from './column-types.js';

const WHOLE = /^-?\d{1,80}$/;
const DECIMAL = /^(-?)0*(\d+)(?:\.(\d+))?$/;
const DECIMAL_LENGTH_MAX = 200;

export const FLOAT_RULE: TypeRule = {
  takes: 'a number',
  encode(value) {
    if (typeof value !== 'number') return undefined;
    if (Number.isFinite(value)) return Object.is(value, -0) ? '-0' : String(value);
    if (Number.isNaN(value)) return '"nan"';
    return value > 0 ? '"inf"' : '"-inf"';
  },
};

export function integerRule(bits: number, isSigned: boolean): TypeRule {
  const least = isSigned ? -(2n ** BigInt(bits - 1)) : 0n;
  const most = least + 2n ** BigInt(bits) - 1n;
  const [leastNumber, mostNumber] = [Number(least), Number(most)];
  return {
    takes: `a whole number from ${least} to ${most}${bits > 32 ? ', as a bigint or text from 2^53 on' : ''}`,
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

/** A number is rounded, since a sum of them is seldom exact. Text is taken to mean every digit. */
export function decimalRule(precision: number, scale: number): TypeRule {
  const fromText = (text: string): string | undefined => {
    const match = text.length <= DECIMAL_LENGTH_MAX ? DECIMAL.exec(text) : null;
    if (!match) return undefined;
    const [, sign, whole = '', fraction = ''] = match;
    const wholeDigits = whole === '0' ? 0 : whole.length;
    if (wholeDigits > precision - scale || /[1-9]/.test(fraction.slice(scale))) return undefined;
    return scale > 0 && fraction !== '' ? `${sign}${whole}.${fraction.slice(0, scale)}` : `${sign}${whole}`;
  };
  return {
    takes: `a number, a bigint or text with up to ${precision - scale} digits before the point and ${scale} after it`,
    encode(value) {
      if (typeof value === 'string' || typeof value === 'bigint') return fromText(String(value));
      if (typeof value !== 'number' || Math.abs(value) > Number.MAX_SAFE_INTEGER) return undefined;
      return fromText(String(value)) ?? fromText(value.toFixed(scale));
    },
  };
}
