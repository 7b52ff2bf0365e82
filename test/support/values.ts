// This file provides values that are hard for a format, and seeded runs of generated ones.
import fc from 'fast-check';

/** A failure prints the seed. Set SEED to try others. */
export const seeded = (numRuns: number) => ({ numRuns, seed: Number(process.env.SEED ?? 14) });

/** Returns a tree that has `depth` objects in memory, and 2^depth once each reference is followed. */
export function sharedTree(
  depth: number,
  pair: (child: any) => unknown = (child) => ({ left: child, right: child }),
): any {
  let tree: unknown = null;
  for (let level = 0; level < depth; level++) tree = pair(tree);
  return tree;
}

export const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('half \ud83d', '', 'a\nb', '=1', '"'),
);

const fieldName = fc.oneof(
  anyText,
  fc.constantFrom('__proto__', 'constructor', 'toJSON', 'then', '$class', '$date', '0'),
);

/** `portable` generates every kind of value that can cross an edge. */
export const { portable } = fc.letrec((tie) => ({
  portable: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      anyText,
      fc.double(),
      fc.integer(),
      fc.boolean(),
      fc.constantFrom(null, undefined, Number.NaN, -Infinity),
    ),
    fc.oneof(fc.bigInt(), fc.bigInt(-9n, 9n), fc.date({ noInvalidDate: true })),
    fc.oneof(
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.uint8Array(),
      fc.float64Array(),
      fc.bigInt64Array(),
    ),
    fc.array(tie('portable'), { maxLength: 4 }),
    fc.array(tie('portable'), { maxLength: 4 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie('portable'), tie('portable')), { maxLength: 3 }).map((entries) => new Map(entries)),
    fc
      .array(fc.tuple(fieldName, tie('portable')), { maxLength: 4 })
      .map((entries) => Object.fromEntries(entries)),
  ),
}));
