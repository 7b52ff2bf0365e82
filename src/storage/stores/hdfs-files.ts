// The WebHDFS operations that the HDFS store is made of, on the keys of one folder.
import { invariant } from '../../support/errors.js';
import type { HdfsConnection, Operation, Route } from './hdfs-connection.js';
import { tolerate } from './hdfs-errors.js';
import type { Exchange } from './hdfs-exchange.js';
import { formatHdfsPath, type HdfsPath } from './hdfs-path.js';

const ABSENT = 'FileNotFoundException';

/** Without SYNC_BLOCK, a closed file may still be only in the DataNodes' memory. */
const CREATE_FLAGS = 'CREATE,SYNC_BLOCK';

export interface FileStatus {
  /** `pathSuffix` is the entry's name, in a listing. */
  readonly pathSuffix: string;
  readonly type: 'FILE' | 'DIRECTORY' | 'SYMLINK';
  readonly length: number;
  readonly modificationTime: number;
  /** `fileId` stays the same when the file is renamed. */
  readonly fileId: number;
}

interface DirectoryListing {
  readonly partialListing?: { readonly FileStatuses?: { readonly FileStatus?: readonly FileStatus[] } };
  readonly remainingEntries: number;
}

export class HdfsFiles {
  readonly connection: HdfsConnection;
  readonly #root: HdfsPath;

  constructor(root: HdfsPath, connection: HdfsConnection) {
    this.#root = root;
    this.connection = connection;
  }

  pathOf(key: string): string {
    return formatHdfsPath({ ...this.#root, names: this.#namesOf(key) });
  }

  status(key: string): Promise<FileStatus | undefined> {
    return this.#lookUp<FileStatus>(key, 'FileStatus', { op: 'GETFILESTATUS' });
  }

  /** Returns whether the file exists, and nobody has it open for writing. */
  async isClosed(key: string): Promise<boolean> {
    const query = { op: 'GET_BLOCK_LOCATIONS', length: 1 };
    const blocks = await this.#lookUp<{ isUnderConstruction: boolean }>(key, 'LocatedBlocks', query);
    return blocks?.isUnderConstruction === false;
  }

  /** Yields the entries directly in a folder, in HDFS's own order. */
  async *entries(folder: string): AsyncIterable<FileStatus> {
    for (let startAfter: string | undefined; ;) {
      // The parameter must be in lower case, or Hadoop 3.5 returns the first page again.
      const query = { op: 'LISTSTATUS_BATCH', startafter: startAfter };
      const page: DirectoryListing | undefined = await this.#lookUp(folder, 'DirectoryListing', query);
      const entries = page?.partialListing?.FileStatuses?.FileStatus ?? [];
      if (entries.some(({ pathSuffix }) => pathSuffix === startAfter)) {
        throw new Error(`Could not list ${this.pathOf(folder)}: the server returned the same page again.`);
      }
      // A file lists itself, with no name.
      yield* entries.filter(({ pathSuffix }) => pathSuffix !== '');
      startAfter = entries.at(-1)?.pathSuffix;
      if (!page?.remainingEntries || !startAfter) return;
    }
  }

  /** Returns undefined if there is no such file. `offset` must lie within the file. */
  open(route: Route, key: string, offset = 0, length?: number): Promise<Exchange | undefined> {
    return route.request(this.#operation('GET', key, { op: 'OPEN', offset, length })).catch(tolerate(ABSENT));
  }

  /** HDFS creates the file and the folders above it in one operation, so nobody can prune them in between. */
  create(route: Route, key: string, { overwrite }: { readonly overwrite: boolean }): Promise<Exchange> {
    return route.openUpload(
      this.#operation('PUT', key, { op: 'CREATE', overwrite, createflag: CREATE_FLAGS }),
    );
  }

  createRoot(): Promise<void> {
    return this.connection.call(`write to ${this.pathOf('')}`, async (route) => {
      await (await route.request(this.#operation('PUT', '', { op: 'MKDIRS' }))).json();
      await (await route.request(this.#operation('GET', '', { op: 'CHECKACCESS', fsaction: '-wx' }))).json();
    });
  }

  /**
   * Renames a file atomically. Returns false if `from` is gone or `to` exists, which an earlier try of this
   * same call may have caused.
   */
  rename(from: string, to: string, { overwrite }: { readonly overwrite: boolean }): Promise<boolean> {
    // With no option at all, HDFS would move the file into a folder of that name.
    const query = {
      op: 'RENAME',
      destination: this.#absolute(to),
      renameoptions: overwrite ? 'OVERWRITE' : 'NONE',
    };
    return this.connection.call(`write ${this.pathOf(to)}`, async (route) => {
      const exchange = await route
        .request(this.#operation('PUT', from, query))
        .catch(tolerate(ABSENT, 'FileAlreadyExistsException'));
      return exchange !== undefined && (await exchange.json<{ boolean: boolean }>()).boolean !== false;
    });
  }

  /** Removes a file or an empty folder. Returns false if nothing was removed. */
  remove(key: string): Promise<boolean> {
    return this.connection.call(`delete ${this.pathOf(key)}`, async (route) => {
      const exchange = await route
        .request(this.#operation('DELETE', key, { op: 'DELETE', recursive: false }))
        .catch(tolerate(ABSENT, 'PathIsNotEmptyDirectoryException'));
      return (await exchange?.json<{ boolean: boolean }>())?.boolean === true;
    });
  }

  /** Returns undefined only if HDFS itself says that the file is absent. Any other 404 is an error. */
  #lookUp<T>(key: string, field: string, query: Operation['query']): Promise<T | undefined> {
    return this.connection.call(`read ${this.pathOf(key)}`, async (route) => {
      const exchange = await route.request(this.#operation('GET', key, query)).catch(tolerate(ABSENT));
      if (!exchange) return undefined;
      const found = (await exchange.json<Record<string, T | null>>())[field];
      if (found === undefined) throw exchange.unexpectedResponse();
      return found ?? undefined;
    });
  }

  #operation(method: Operation['method'], key: string, query: Operation['query']): Operation {
    return { method, path: this.#absolute(key), query };
  }

  #absolute(key: string): string {
    return `/${this.#namesOf(key).join('/')}`;
  }

  #namesOf(key: string): string[] {
    const names = key.split('/').filter((name) => name !== '');
    invariant(!names.includes('..'), `the key ${key} leads out of ${formatHdfsPath(this.#root)}`);
    return [...this.#root.names, ...names];
  }
}
