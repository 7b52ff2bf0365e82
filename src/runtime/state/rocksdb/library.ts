import { InputError, messageOf } from '../../../support/errors.js';

export type Library = typeof import('@harperfast/rocksdb-js');

/** The version must equal that in package.json, which a test checks. */
export const LIBRARY_VERSION = '2.15.0';

let loading: Promise<Library> | undefined;

/** Loads the library on first use, since it is large and may not be installed. */
export function loadLibrary(): Promise<Library> {
  return (loading ??= import('@harperfast/rocksdb-js').catch((error: unknown) => {
    throw cannotLoad(error);
  }));
}

export function cannotLoad(cause: unknown): InputError {
  const reason = messageOf(cause);
  if (!reason.includes('Unable to locate')) {
    return new InputError(
      `RocksDB cannot be loaded: ${reason}. On Linux it needs glibc 2.34 or newer, or musl.`,
      { cause },
    );
  }
  return new InputError(
    'RocksDB is not installed: this copy of StreamJob was packed on another platform, and npm skips the ' +
      'binary for this one on Node 20 and with --omit=optional. ' +
      `Add it where StreamJob is installed: npm i ${binaryPackage()}@${LIBRARY_VERSION}`,
    { cause },
  );
}

function binaryPackage(): string {
  const name = `@harperfast/rocksdb-js-${process.platform}-${process.arch}`;
  if (process.platform !== 'linux') return name;
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return `${name}-${header.glibcVersionRuntime ? 'glibc' : 'musl'}`;
}
