// Formats a failure as Flink reports it. Flink's client reads the cause only from a serialized Java object,
// so this file writes one, by the grammar of the Java Object Serialization Specification, section 6.4.
import type { Failure } from '../../../../support/failure.js';

const STREAM_HEADER = [0xac, 0xed, 0x00, 0x05];
const TAG = { null: 0x70, class: 0x72, object: 0x73, string: 0x74, endOfBlock: 0x78 } as const;
const FLAG = { writesItself: 0x01, serializable: 0x02 } as const;
const OBJECT_FIELD = 'L'.charCodeAt(0);
/** A string's length in bytes must fit 16 bits, and a character takes three at most. */
const TEXT_LENGTH_MAX = 0xffff / 3;

const KIND_NAMES = { input: 'InputError', state: 'StateError', runtime: 'Error' } as const;

export function errorNameOf({ kind, stack = '' }: Failure): string {
  return /^(\w*(?:Error|Exception))\b/.exec(stack)?.[1] ?? KIND_NAMES[kind];
}

/** The first line comes from the failure's message, which says more than the stack's own first line. */
export function stackTraceOf(failure: Failure): string {
  const frames = failure.stack?.split('\n').filter((line) => /^\s+at /.test(line)) ?? [];
  return [`${errorNameOf(failure)}: ${failure.message}`, ...frames].join('\n');
}

export function failureCause(failure: Failure): object {
  const [name, stackTrace] = [errorNameOf(failure), stackTraceOf(failure)];
  return {
    class: name,
    'stack-trace': stackTrace,
    'serialized-throwable': serializedThrowable(name, failure.message, stackTrace).toString('base64'),
  };
}

/** The fields that are left out, such as `cause`, are read as null. */
function serializedThrowable(name: string, message: string, stackTrace: string): Buffer {
  const { serializable, writesItself } = FLAG;
  return Buffer.from([
    ...STREAM_HEADER,
    TAG.object,
    // Classes are described from the subclass up, each with its serialVersionUID.
    ...javaClass('org.apache.flink.util.SerializedThrowable', 7284183123441947635n, serializable, [
      'fullStringifiedStackTrace',
      'originalErrorClassName',
    ]),
    ...javaClass('java.lang.Exception', -3387516993124229948n, serializable, []),
    ...javaClass('java.lang.Throwable', -3042686055658047285n, serializable | writesItself, [
      'detailMessage',
    ]),
    TAG.null,
    // The fields' values follow from the superclass down.
    ...javaString(message),
    TAG.endOfBlock,
    ...javaString(stackTrace),
    ...javaString(name),
  ]);
}

function javaClass(name: string, version: bigint, flags: number, stringFields: readonly string[]): number[] {
  const versionBytes = Buffer.alloc(8);
  versionBytes.writeBigInt64BE(version);
  const fields = stringFields.flatMap((field) => [
    OBJECT_FIELD,
    ...modifiedUtf8(field),
    ...javaString('Ljava/lang/String;'),
  ]);
  const fieldCount = twoBytes(stringFields.length);
  return [TAG.class, ...modifiedUtf8(name), ...versionBytes, flags, ...fieldCount, ...fields, TAG.endOfBlock];
}

function javaString(text: string): number[] {
  return [TAG.string, ...modifiedUtf8(text.slice(0, TEXT_LENGTH_MAX))];
}

/**
 * Unlike UTF-8, this encoding uses two bytes for zero, and encodes each half of a surrogate pair by itself.
 */
function modifiedUtf8(text: string): number[] {
  const bytes = text.split('').flatMap((character) => {
    const code = character.charCodeAt(0);
    const continuation = (shift: number): number => 0x80 | ((code >> shift) & 0x3f);
    if (code > 0 && code < 0x80) return [code];
    if (code < 0x800) return [0xc0 | (code >> 6), continuation(0)];
    return [0xe0 | (code >> 12), continuation(6), continuation(0)];
  });
  return [...twoBytes(bytes.length), ...bytes];
}

function twoBytes(count: number): number[] {
  return [count >> 8, count & 0xff];
}
