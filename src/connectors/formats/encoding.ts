import { InputError } from '../../support/errors.js';

export const ENCODINGS = ['utf-8', 'utf-16le', 'utf-16be', 'windows-1252'] as const;
export type Encoding = (typeof ENCODINGS)[number];

export interface ByteOrderMark {
  readonly encoding: Encoding;
  readonly bytes: readonly number[];
}

const MARKS: readonly ByteOrderMark[] = [
  { encoding: 'utf-8', bytes: [0xef, 0xbb, 0xbf] },
  { encoding: 'utf-16le', bytes: [0xff, 0xfe] },
  { encoding: 'utf-16be', bytes: [0xfe, 0xff] },
];

export function findByteOrderMark(head: Uint8Array): ByteOrderMark | undefined {
  return MARKS.find(({ bytes }) => bytes.every((byte, index) => head[index] === byte));
}

export async function* toUtf8(
  chunks: AsyncIterable<Uint8Array>,
  encoding: Encoding,
  origin: string,
): AsyncIterable<Uint8Array> {
  if (encoding === 'utf-8') return yield* chunks;

  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  const convert = (chunk?: Uint8Array): Uint8Array => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw new InputError(`${origin} is not ${encoding} text throughout. Save it as UTF-8.`);
    }
  };
  for await (const chunk of chunks) yield convert(chunk);
  yield convert();
}

/** How many bytes whole characters took up before `toUtf8`. @internal */
export function sizeBefore(utf8: Buffer, encoding: Encoding): number {
  if (encoding === 'utf-8') return utf8.length;
  return utf8.toString().length * (encoding === 'windows-1252' ? 1 : 2);
}
