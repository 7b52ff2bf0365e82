// Reads a table's Avro files, with errors that name the file and say what to do.
import { InputError, messageOf, StateError } from '../../../support/errors.js';
import { readContainer, readContainerMetadata, UnsupportedCodecError } from '../../avro/container.js';
import { TruncatedError, ValueError } from '../../avro/errors.js';

/** Decodes a file's records by its own schema. `path` is used only in error messages. */
export function* readAvro(bytes: Uint8Array, path: string): Generator<unknown> {
  try {
    yield* readContainer(bytes);
  } catch (error) {
    throw readError(path, error);
  }
}

/** Returns the JSON value that a file's header holds under `name`. */
export function readAvroMetadata(bytes: Uint8Array, path: string, name: string): unknown {
  try {
    return JSON.parse(String(readContainerMetadata(bytes)[name]));
  } catch (error) {
    throw readError(path, error);
  }
}

function readError(path: string, error: unknown): Error {
  if (!(error instanceof UnsupportedCodecError))
    return new StateError(`icebergSink: the table's file ${path} is damaged: ${describeDamage(error)}.`);
  return new InputError(
    `icebergSink cannot read ${path}, which is compressed with ${error.codec}. Set the table's property ` +
      'write.avro.compression-codec to gzip, and commit once with the engine that wrote the file.',
  );
}

function describeDamage(error: unknown): string {
  if (error instanceof TruncatedError) return 'it ends too early';
  // The advice after a ValueError's first sentence is about a reader's schema, which a table's files do not have.
  return error instanceof ValueError ? error.describe().replace(/\.( .*)?$/, '') : messageOf(error);
}
