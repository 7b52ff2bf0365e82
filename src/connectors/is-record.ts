/** Returns whether a value is an object with fields, as opposed to an array, a Date, a Map or bytes. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}
