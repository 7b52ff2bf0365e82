// The committer adds the manifests of one checkpoint to their table exactly once, however often it is called
// and wherever it is interrupted.
import type { ConnectorContext } from '../../api/connector.js';
import { OutageError, StateError } from '../../support/errors.js';
import { itemAt } from '../../support/lists.js';
import { Retry } from '../../support/retry/retry.js';
import { Catalog, type CommitOutcome } from './catalog/catalog.js';
import { isInHistory } from './history.js';
import { draftNameOf } from './leftovers.js';
import { readManifestList } from './manifests/manifest-list.js';
import { ManifestMerger } from './manifests/merger.js';
import { hasLostSpec } from './manifests/lost-specs.js';
import { committedThrough, isMarkedCommitted, skipProperty, type Commit } from './marker.js';
import type { IcebergCatalogOptions } from './options.js';
import { checkFiles, checkSchema, checkTable, UncommittableError } from './pending-checks.js';
import { buildChange, type Append } from './snapshot.js';
import { mapConcurrently, TableFiles } from './table/files.js';
import type { Table } from './table/table.js';

/**
 * An error that is not an outage is retried for this long, well within the JobManager's ten minutes for a
 * commit.
 */
const BRIEF_MS = 4 * 60_000;
/** Retries are not reported for this long, since a few conflicts with other writers are routine. */
const QUIET_MS = 5_000;

/** A `Committer` commits for one sink, and runs in the JobManager. */
export class Committer {
  readonly #catalog: Catalog;
  readonly #files: TableFiles;
  readonly #warn: (message: string) => void;
  #hasWarnedOfCopy = false;

  constructor(catalog: IcebergCatalogOptions, context: ConnectorContext) {
    this.#catalog = new Catalog(catalog);
    this.#files = new TableFiles(context);
    this.#warn = (message) => context.warn?.(message);
  }

  async commit(commit: Commit): Promise<void> {
    if (commit.manifests.length === 0) return;
    try {
      await this.#append(commit);
    } catch (error) {
      if (!(error instanceof UncommittableError)) throw error;
      await this.#skipIfAllowed(commit, error);
    }
  }

  async #append(commit: Commit): Promise<void> {
    const table = await this.#loadUnlessCommitted(commit);
    if (!table) return;
    const added = await mapConcurrently(commit.manifests, (manifest) => checkFiles(this.#files, manifest));
    this.#warnOfOlderCopy(table, commit);

    const files = this.#files.draftingAs(draftNameOf(commit));
    const tools = { files, merger: new ManifestMerger(files), warn: this.#warn };
    const checked = (current: Table | undefined): Table | undefined => {
      if (current) for (const manifest of added) checkSchema(current, manifest);
      return current;
    };
    const reload = async (): Promise<Table | undefined> => checked(await this.#loadUnlessCommitted(commit));
    const base = await this.#apply({ ...tools, added, commit }, checked(table), reload);

    // A request can assert that a spec is the default, but not that any other spec still exists.
    if (added.every(({ specId }) => specId === base?.metadata['default-spec-id'])) return;
    const loadIfBroken = (): Promise<Table | undefined> => this.#loadIfSpecLost(table.name);
    await this.#apply({ ...tools, added: [] }, await loadIfBroken(), loadIfBroken);
  }

  /**
   * Retries until the snapshot is committed or `reload` returns undefined because it is not needed. Returns
   * the table on which the last request was based.
   */
  async #apply(
    append: Append,
    first: Table | undefined,
    reload: () => Promise<Table | undefined>,
  ): Promise<Table | undefined> {
    const retry = new Retry({ briefMs: BRIEF_MS, quietMs: QUIET_MS });
    try {
      for (let table = first; table;) {
        const base: Table = table;
        const { change, listPath } = await buildChange(base, append);
        const outcome = await this.#catalog.commit(base.name, change);
        if (outcome.kind === 'committed' && listPath !== undefined) return base;

        await retry.wait(errorToRetry(outcome, base.name));
        table = await reload();
        if (!table) return base;
        // A commit whose outcome is unknown may still be applied, and then needs its manifest list.
        if (outcome.kind !== 'unknown' && listPath !== undefined) await this.#files.discard([listPath]);
        // Some catalogs respond with 400 when a commit to another branch has taken the sequence number.
        if (outcome.kind === 'rejected' && table.lastSequence === base.lastSequence) throw outcome.error;
      }
      return undefined;
    } finally {
      retry.end();
    }
  }

  async #loadUnlessCommitted(commit: Commit): Promise<Table | undefined> {
    const { table: name } = itemAt(commit.manifests, 0);
    let table = checkTable(await this.#catalog.load(name, 'refs'), commit);
    if (isMarkedCommitted(table, commit) === undefined)
      table = checkTable(await this.#catalog.load(name, 'all'), commit);
    const isCommitted =
      isMarkedCommitted(table, commit) ?? (await isInHistory(table, commit, this.#files, this.#warn));
    return isCommitted ? undefined : table;
  }

  async #loadIfSpecLost(name: string): Promise<Table | undefined> {
    const table = await this.#catalog.load(name);
    if (!table) return undefined;
    const listed = await readManifestList(table, table.head, this.#files);
    return listed.some((manifest) => hasLostSpec(table, manifest)) ? table : undefined;
  }

  #warnOfOlderCopy(table: Table, commit: Commit): void {
    const through = committedThrough(table, commit);
    if (this.#hasWarnedOfCopy || through === undefined || through < commit.checkpointId) return;
    this.#hasWarnedOfCopy = true;
    this.#warn(
      `icebergSink: ${table.name} already has this job's checkpoint ${through}, but not the rows of checkpoint ` +
        `${commit.checkpointId}, so the job continues from an older copy of its storage path. The rows are ` +
        'committed. Records that the other copy has also written are in the table twice, unless you rolled it back.',
    );
  }

  /**
   * Skips a checkpoint if a table property allows it. Uncommittable rows would otherwise block every restore.
   */
  async #skipIfAllowed(commit: Commit, { message }: UncommittableError): Promise<void> {
    const { checkpointId, manifests } = commit;
    const { table: name } = itemAt(manifests, 0);
    const rows = manifests.reduce((total, manifest) => total + manifest.rows, 0);
    const property = skipProperty(commit);
    const table = await this.#catalog.load(name);
    if (Number(table?.property(property)) >= checkpointId) {
      this.#warn(`icebergSink skips the ${rows} rows of checkpoint ${checkpointId}, as ${property} allows.`);
      return;
    }
    throw new StateError(
      `${message} To continue without the ${rows} rows of checkpoint ${checkpointId}, ` +
        `${table ? '' : `create ${name}, `}set the table's property ${property} to ${checkpointId}, and start the ` +
        'job again. Restoring an earlier savepoint then writes them again.',
    );
  }
}

/**
 * Returns the error to retry on. Repeated conflicts with other writers count as an outage, as a catalog that
 * is down does.
 */
function errorToRetry(outcome: CommitOutcome, table: string): Error {
  if (outcome.kind === 'committed')
    return new Error(`icebergSink: ${table} lacks the partition spec that was added.`);
  const { kind, error, retryAfterMs } = outcome;
  return kind === 'rejected' ? new Error(error.message) : new OutageError(error.message, { retryAfterMs });
}
