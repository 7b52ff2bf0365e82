import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { codeOf, InputError, messageOf } from '../../support/errors.js';

/** This limit leaves room for a full ConfigMap beside a StreamJob. */
const FILE_MIB_MAX = 2;

/** Reads UTF-8, or UTF-16 where a byte-order mark says so, as PowerShell writes it. */
export function readTextFile(file: string): string {
  return textIn(readBytes(file), file);
}

/** Reads stdin as `readTextFile` reads a file. `name` stands for it in messages. */
export async function readStandardInput(name: string): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    size += chunk.length;
    checkSize(name, size);
    chunks.push(chunk);
  }
  return textIn(Buffer.concat(chunks), name);
}

function textIn(bytes: Buffer, file: string): string {
  const text = decode(bytes, encodingOf(bytes));
  const damage = firstDamage(text, bytes);
  if (damage === -1) return text;
  throw notUtf8(file, text, damage);
}

/**
 * Reads a file whose settings are ASCII and whose comments may be anything. It also accepts UTF-16 with no
 * byte-order mark. Each character of a legacy code page becomes U+FFFD, which the caller must reject outside
 * a comment.
 */
export function readCommentedFile(file: string): string {
  const bytes = readBytes(file);
  const marked = encodingOf(bytes);
  // Files that were joined have a mark in the middle, and DOS ended a file with Ctrl-Z.
  const text = decode(bytes, marked === 'utf-8' ? encodingByZeros(bytes) : marked)
    .replaceAll('\uFEFF', '')
    .replaceAll('\u001A', '');
  if (text.includes('\0')) throw notUtf8(file, text, text.indexOf('\0'));
  return text;
}

function readBytes(file: string): Buffer {
  checkSize(file, sizeOfFile(file));
  return reading(file, () => readFileSync(file));
}

function checkSize(file: string, bytes: number): void {
  if (bytes > FILE_MIB_MAX * 1024 * 1024) {
    throw new InputError(`${file} is larger than the limit of ${FILE_MIB_MAX} MiB.`);
  }
}

function decode(bytes: Uint8Array, encoding: string): string {
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
}

/**
 * Throws unless the file is UTF-8. The compiler would silently turn each accent of a legacy code page into
 * U+FFFD.
 */
export function requireUtf8(file: string): void {
  const bytes = reading(file, () => readFileSync(file));
  if (isUtf8(bytes)) return;
  const text = bytes.toString();
  throw notUtf8(file, text, text.indexOf('\uFFFD'));
}

function notUtf8(file: string, text: string, damage: number): InputError {
  const line = text.slice(0, damage).split('\n').length;
  return new InputError(`${file}:${line}: This is not UTF-8 text. Save the file as UTF-8.`);
}

/** Returns the size in bytes, and throws if the path is not a file. */
export function sizeOfFile(file: string): number {
  const stats = reading(file, () => statSync(file));
  if (!stats.isFile()) throw new InputError(`${file} is not a file.`);
  return stats.size;
}

function reading<T>(file: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw new InputError(`${file} does not exist.`);
    throw new InputError(`Cannot read ${file}: ${messageOf(error)}`);
  }
}

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}

/** In UTF-16, each ASCII character has a zero on the same side. A stray zero in other text is not enough. */
function encodingByZeros(bytes: Uint8Array): string {
  const zerosAt = (side: number): number =>
    bytes.filter((byte, index) => byte === 0 && index % 2 === side).length;
  const [before, after] = [zerosAt(0), zerosAt(1)];
  if (Math.max(before, after) <= bytes.length / 50) return 'utf-8';
  return after >= before ? 'utf-16le' : 'utf-16be';
}

/** A zero is the sign of UTF-16 with no mark, and a replacement character that of a legacy code page. */
function firstDamage(text: string, bytes: Buffer): number {
  if (text.includes('\0')) return text.indexOf('\0');
  return encodingOf(bytes) !== 'utf-8' || isUtf8(bytes) ? -1 : text.indexOf('\uFFFD');
}
