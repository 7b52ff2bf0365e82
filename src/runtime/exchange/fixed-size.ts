/**
 * Returns whether an accumulator is of a kind that does not grow with its records: a number, or an object or
 * array of such with no more fields than the empty accumulator has. If the empty one is null, the accumulator
 * may be one flat record. A string counts too, since joining two takes the same time however long they are.
 */
export function hasFixedSize(accumulator: unknown, empty: unknown): boolean {
  if (typeof accumulator !== 'object' || accumulator === null || accumulator instanceof Date) return true;
  if (!Array.isArray(accumulator) && accumulator.constructor !== Object) return false;

  const fields = Object.entries(accumulator);
  if (typeof empty !== 'object' || empty === null) {
    return !Array.isArray(accumulator) && fields.every(([, field]) => hasFixedSize(field, null));
  }
  const emptyFields = empty as Record<string, unknown>;
  return fields.every(([name, field]) => name in emptyFields && hasFixedSize(field, emptyFields[name]));
}
