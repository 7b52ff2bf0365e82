/**
 * The names that a key function's text reads after a dot, in their order: `(sale) => [sale.shop, sale.day]`
 * gives `shop` and `day`. Unlike the text, they survive a renamed parameter or a new layout.
 *
 * @internal
 */
export function fieldsReadBy(keyOf: (record: never) => unknown): string[] {
  const text = Function.prototype.toString.call(keyOf);
  const names = Array.from(text.matchAll(/(?<!\.)\.([\p{L}_$][\p{L}\d_$]*)/gu), ([, name = '']) => name);
  return [...new Set(names)];
}
