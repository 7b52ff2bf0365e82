/**
 * Compares keys as S3 lists them: by their UTF-8 bytes, an order that `<` on strings does not always follow.
 */
export function compareKeys(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
