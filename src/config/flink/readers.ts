// A reader parses the text of one of Flink's keys into a value for a field of the spec.
import { toMilliseconds } from '../duration.js';

/** An empty result means that the text asks for what happens anyway. */
export interface ReadResult {
  readonly value?: unknown;
  /** `field` is the field that takes the value, if that is not the key's own. */
  readonly field?: string;
  /** `warning` says why the value has no effect, and what to do. */
  readonly warning?: string;
  /** `error` says why the job must not run with the value, and what to do. */
  readonly error?: string;
}

export interface Reader {
  /** `expects` completes "must be ...". */
  readonly expects: string;
  /** Returns undefined for text that it cannot parse. `textOf` reads another key of the same source. */
  read(text: string, textOf: (key: string) => string | undefined): ReadResult | undefined;
}

const WORD_LENGTH_MAX = 200;
const KIB = 1024;

/** Returns a reader for values that cannot hold a `#`, so that a comment may follow them with no space. */
function word(expects: string, read: (lowerCase: string) => unknown): Reader {
  return {
    expects,
    read(text) {
      const bare = withoutComment(text).replace(/\s+/g, ' ').toLowerCase();
      const value = bare.length > WORD_LENGTH_MAX ? undefined : read(bare);
      return value === undefined ? undefined : { value };
    },
  };
}

function withoutComment(text: string): string {
  return text.replace(/#.*/s, '').trim();
}

export const wholeNumber = word('a whole number', (text) =>
  /^[-+]?\d+$/.test(text) ? Number(text) : undefined,
);

export const decimal = word('a number', (text) =>
  /^(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : undefined,
);

export const duration = word("a duration such as '20 s' or '1 min', or milliseconds", (text) => {
  const [, count, unit = ''] = /^(\d+) ?([µμn]s|(?:micro|nano)(?:second)?s?)$/.exec(text) ?? [];
  if (count !== undefined) return toMilliseconds(Number(count) / (unit.startsWith('n') ? 1e6 : 1e3));
  // An ISO 8601 duration without its `P` and `T` is a duration as the spec writes it.
  const isIso = /^p(\d+d)?(t(\d+h)?(\d+m)?([\d.]+s)?)?$/.test(text);
  return toMilliseconds(isIso ? text.replace(/[pt]/g, '') : text);
});

const SIZE = /^(\d+(?:\.\d+)?) ?(?:b|bytes?|([kmgt])(?:i|i?b)?|(ki|me|gi|te)bibytes?)?$/;
const SIZE_EXPECTS = "a size such as '64mb' or '1.5g'";

/** Every unit is a power of 1024. */
function bytesIn(text: string): number | undefined {
  const [, count, letter, prefix] = SIZE.exec(text) ?? [];
  return count === undefined
    ? undefined
    : Number(count) * KIB ** 'bkmgt'.indexOf(letter ?? prefix?.[0] ?? 'b');
}

/**
 * Formats a size in the largest of three units that is exact, with at most the six digits that the spec
 * allows.
 */
function inUnits(bytes: number, [kib, mib, gib]: readonly [string, string, string]): string {
  const kibs = Math.round(bytes / KIB);
  if (kibs % KIB !== 0 && kibs < 1e6) return `${kibs}${kib}`;
  const mibs = Math.round(kibs / KIB);
  return mibs % KIB === 0 ? `${mibs / KIB}${gib}` : `${mibs}${mib}`;
}

function sizeFrom(minBytes: number, expects: string, units: readonly [string, string, string]): Reader {
  return word(expects, (text) => {
    const bytes = bytesIn(text);
    return bytes === undefined || bytes < minBytes ? undefined : inUnits(bytes, units);
  });
}

export const size = sizeFrom(KIB, `${SIZE_EXPECTS}, at least 1kb`, ['kb', 'mb', 'gb']);

/** A number with no unit is bytes. The minimum catches that mistake in the size of a whole process. */
export const processMemory = sizeFrom(64 * KIB * KIB, "a size such as '1728m' or '1.5g', at least 64m", [
  'Ki',
  'Mi',
  'Gi',
]);

/** Flink tries each port of a list or a range. A pod has them all to itself, so the first will do. */
export const port = word("a port, or a range such as '9249-9260'", (text) => {
  const [, first] = /^(\d+)( ?[-,;] ?\d+)*$/.exec(text) ?? [];
  return first === undefined ? undefined : Number(first);
});

/**
 * Returns a reader for an enum. It ignores letter case, dashes, underscores and the package of a Java class.
 */
export function choice(
  readings: Readonly<Record<string, ReadResult>>,
  aliases: Readonly<Record<string, string>> = {},
): Reader {
  const simplify = (name: string): string =>
    name
      .toLowerCase()
      .replace(/^org\.apache\.flink\.[\w.]*\./, '')
      .replace(/[-_\s]/g, '');
  const byName = new Map([
    ...Object.entries(readings).map(([name, reading]) => [simplify(name), reading] as const),
    ...Object.entries(aliases).map(([alias, name]) => [simplify(alias), readings[name]] as const),
  ]);
  const offered = Object.keys(readings).filter((name) => readings[name]?.error === undefined);
  return { expects: offered.join(' or '), read: (text) => byName.get(simplify(withoutComment(text))) };
}

export const trueOrFalse = choice({ true: { value: true }, false: { value: false } });

export const anyText: Reader = { expects: 'text', read: (text) => ({ value: text }) };

/** Flink tells its two S3 clients apart by the scheme, and lets `file:` and `hdfs:` have one slash. */
export const path: Reader = {
  expects: 'a path',
  read: (text) => ({ value: text.replace(/^s3[pn]:/, 's3:').replace(/^(file|hdfs):\/(?!\/)/, '$1:///') }),
};
