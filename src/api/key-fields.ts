const NAME = String.raw`[\p{L}_$][\p{L}\d_$]*`;
/** Matches a quoted text, a number, or a name with the dot before it, if there is one. */
const TOKEN = new RegExp(String.raw`"([^"]*)"|'([^']*)'|(\d[\d.e]*)|((?<!\.)\.)?(${NAME})`, 'gu');
/** Matches a constant after `??` or `||`, or in a branch of `? :`. */
const FALLBACK = /(?:\|\||\?|\s:)\s*(?:"([^"]*)"|'([^']*)'|(-?\d+))/gu;
/** Matches a first parameter that is destructured, up to the end of the parameters. */
const DESTRUCTURED = /^[^(=]*\(\s*([{[].*?[}\]])\s*\)/su;

/**
 * Returns the fields and constants that a function's source text uses, in order. For example, `(sale) =>
 * [sale.shop, sale.id % 10]` uses `shop`, `id` and `10`. Unlike the text, the result stays the same when a
 * parameter is renamed or destructured, or the code is reformatted.
 *
 * @internal
 */
export function fieldsReadBy(read: (record: never) => unknown): string[] {
  const text = Function.prototype.toString.call(read);
  const [head = '', pattern = ''] = DESTRUCTURED.exec(text) ?? [];
  const bound = fieldsBoundBy(pattern);
  const used = Array.from(text.slice(head.length).matchAll(TOKEN)).flatMap(
    ([, doubleQuoted, singleQuoted, number, dot, name = '']) =>
      doubleQuoted ??
      singleQuoted ??
      (number && String(Number(number))) ??
      (dot ? name : (bound.get(name) ?? [])),
  );
  return [...new Set(used)];
}

/** Maps each variable of a pattern to its path: `{ user: { id: who } }` binds `who` to `user` and `id`. */
function fieldsBoundBy(pattern: string): Map<string, string[]> {
  const bound = new Map<string, string[]>();
  /** `path` holds, for each open bracket, the field or index that is being bound. */
  const path: (string | number)[] = [];
  for (const [token] of pattern.matchAll(new RegExp(String.raw`${NAME}\s*:?|[{}[\],]`, 'gu'))) {
    const place = path.at(-1);
    if (token === '{' || token === '[') path.push(token === '[' ? 0 : '');
    else if (token === '}' || token === ']') path.pop();
    else if (token === ',') path.splice(-1, 1, typeof place === 'number' ? place + 1 : '');
    else if (token.endsWith(':')) path.splice(-1, 1, token.slice(0, -1).trim());
    else
      bound.set(
        token.trim(),
        path.map((part) => (part === '' ? token.trim() : String(part))),
      );
  }
  return bound;
}

/**
 * Returns the constants that a function's source text substitutes for a missing value, as in `user ??
 * 'unknown'`.
 *
 * @internal
 */
export function fallbacksOf(read: (record: never) => unknown): string[] {
  const matches = Function.prototype.toString.call(read).matchAll(FALLBACK);
  return Array.from(
    matches,
    ([, doubleQuoted, singleQuoted, number = '']) => doubleQuoted ?? singleQuoted ?? number,
  );
}
