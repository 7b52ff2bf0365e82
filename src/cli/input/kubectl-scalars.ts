// Parses an unquoted value as kubectl does. Its parser, go-yaml v2, follows YAML 1.1, but reads neither base
// 60 nor timestamps, and parses numbers by Go's own syntax.

const WORDS = new Map<string, unknown>([
  ...spellings(true, 'y', 'yes', 'on', 'true'),
  ...spellings(false, 'n', 'no', 'off', 'false'),
  ...spellings(null, '', '~', 'null'),
  ...['.nan', '.NaN', '.NAN'].map((word) => [word, NaN] as const),
  ...['.inf', '.Inf', '.INF'].flatMap((word) => [
    [word, Infinity] as const,
    [`+${word}`, Infinity] as const,
    [`-${word}`, -Infinity] as const,
  ]),
]);

const INTEGER = /^([-+]?)(0x[\da-f]+|0b[01]+|0o[0-7]+|0[0-7]*|[1-9]\d*)$/i;
const FLOAT = /^[-+]?(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?$/i;
const FRACTION = /^\.\d+(_\d+)*(e[-+]?\d+(_\d+)*)?$/i;

export function asKubectlReads(written: string): unknown {
  if (WORDS.has(written)) return WORDS.get(written);
  if (!/^[-+\d]/.test(written) && !FRACTION.test(written)) return written;
  const digits = written.replaceAll('_', '');
  const number = integerIn(digits) ?? (FLOAT.test(digits) ? Number(digits) : NaN);
  return Number.isFinite(number) ? number : written;
}

/**
 * JSON keys are text, so kubectl formats the value that it has parsed. Returns undefined for a key that it
 * rejects.
 */
export function asKubectlNames(written: string): string | undefined {
  const key = asKubectlReads(written);
  if (typeof key === 'string' || typeof key === 'boolean') return String(key);
  if (typeof key !== 'number') return undefined;
  const integer = bigIntegerIn(written.replaceAll('_', ''));
  if (integer !== undefined) return integer < 2n ** 63n ? String(integer) : undefined;
  return float32Text(key);
}

function spellings(value: unknown, ...words: string[]): (readonly [string, unknown])[] {
  return words
    .flatMap((word) => [word, word.toUpperCase(), word.charAt(0).toUpperCase() + word.slice(1)])
    .map((word) => [word, value] as const);
}

function integerIn(digits: string): number | undefined {
  const integer = bigIntegerIn(digits);
  return integer === undefined ? undefined : Number(integer);
}

/** Go reads an integer as signed or, without a sign, as unsigned, in 64 bits. */
function bigIntegerIn(digits: string): bigint | undefined {
  const [, sign, magnitude] = INTEGER.exec(digits.replace(/^0b([-+])/, '$10b')) ?? [];
  if (magnitude === undefined) return undefined;
  const size = BigInt(magnitude.replace(/^0(?=\d)/, '0o'));
  const integer = sign === '-' ? -size : size;
  return integer >= -(2n ** 63n) && integer < 2n ** (sign === '' ? 64n : 63n) ? integer : undefined;
}

/** Writes the fewest digits that tell a 32-bit float from its neighbours, as Go's format `g` does. */
function float32Text(value: number): string {
  const narrow = Math.fround(value);
  if (!Number.isFinite(narrow)) return String(narrow).replace('Infinity', '.inf').replace('NaN', '.nan');
  if (Object.is(narrow, -0)) return '-0';
  let digits = 1;
  while (Math.fround(Number(narrow.toPrecision(digits))) !== narrow) digits++;
  const shortest = Number(narrow.toPrecision(digits));
  const exponent = Number(shortest.toExponential().split('e')[1]);
  return exponent < -4 || exponent >= 6
    ? shortest.toExponential().replace(/(?<=e.)\d$/, '0$&')
    : String(shortest);
}
