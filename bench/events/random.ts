// The generator uses integer arithmetic only, so that bench/flink/Events.java produces the same numbers.

/** Returns 31 well-mixed bits for the `draw`-th choice about the thing numbered `n`. */
export function random(n: number, draw: number): number {
  let bits = (Math.imul(n, 0x9e3779b1) + Math.imul(draw, 0x7f4a7c15)) | 0;
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 1;
}

/** Returns from `least` to `most` lower-case letters. */
export function letters(seed: number, least: number, most: number): string {
  const length = least + (random(seed, 0) % (most - least + 1));
  return String.fromCharCode(...Array.from({ length }, (_, index) => 97 + (random(seed, index + 1) % 26)));
}
