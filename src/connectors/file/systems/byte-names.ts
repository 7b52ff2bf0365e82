// A name on a disk is any bytes, but a path in a checkpoint is text. In a name that is not UTF-8, each byte
// beyond ASCII is therefore represented by a private-use character from U+F780 to U+F7FF.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xf700;
const ESCAPED = /[\uF780-\uF7FF]/;

export function nameFromBytes(bytes: Buffer): string {
  const name = bytes.toString();
  // A name that has such a character of its own is escaped too, so that no two names give one path.
  if (isUtf8(bytes) && !ESCAPED.test(name)) return name;
  return String.fromCharCode(...[...bytes].map((byte) => (byte < 0x80 ? byte : ESCAPE_BASE + byte)));
}

export function pathToBytes(path: string): string | Buffer {
  if (!ESCAPED.test(path)) return path;
  return Buffer.concat(
    Array.from(path, (character) =>
      ESCAPED.test(character) ? Buffer.of(character.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(character),
    ),
  );
}

/** Returns a path for a message, with invalid bytes and control characters escaped as in `M\xfcnchen.txt`. */
export function showPath(path: string): string {
  return path.replace(
    /[\uF780-\uF7FF\p{Cc}]/gu,
    (character) => `\\x${(character.charCodeAt(0) % 256).toString(16).padStart(2, '0')}`,
  );
}
