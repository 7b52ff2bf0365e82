import { InputError } from '../support/errors.js';
import { describeValue } from './checks.js';
import type { CommitContext, Sink, SinkCommitter } from './sink.js';
import type { ConnectorContext } from './connector.js';

type CommittingSink = Pick<Sink<never>, 'name' | 'commit' | 'openCommitter'>;

/** @internal */
export function hasCommit(sink: CommittingSink): boolean {
  return sink.commit !== undefined || sink.openCommitter !== undefined;
}

/** @internal */
export function checkCommitter(sink: CommittingSink): void {
  if (sink.openCommitter === undefined) return;
  if (typeof sink.openCommitter !== 'function') {
    throw new InputError(`${sink.name}: "openCommitter" must be a function that returns { commit, close }.`);
  }
  if (sink.commit !== undefined) {
    throw new InputError(
      `${sink.name}: "commit" would never be called beside "openCommitter". Keep one of the two.`,
    );
  }
}

/**
 * A `Committer` commits one sink's output for one attempt. It opens the sink's own committer at the first
 * commit. @internal
 */
export class Committer {
  readonly #sink: CommittingSink;
  readonly #context: ConnectorContext;
  readonly #abortController = new AbortController();
  #opening: Promise<SinkCommitter> | undefined;

  constructor(sink: CommittingSink, context: ConnectorContext) {
    checkCommitter(sink);
    this.#sink = sink;
    this.#context = context;
  }

  async commit(
    pending: readonly unknown[],
    overrides: Pick<CommitContext, 'checkpointId'> & Partial<CommitContext>,
  ): Promise<void> {
    const { signal } = this.#abortController;
    const context = { ...this.#context, ...overrides, signal };
    if (!this.#sink.openCommitter) return this.#sink.commit?.(pending, context);

    const committer = await (this.#opening ??= this.#open().catch((error: unknown) => {
      // The JobManager retries some errors, and each retry opens the committer again.
      this.#opening = undefined;
      throw error;
    }));
    signal.throwIfAborted();
    await committer.commit(pending, context);
  }

  /** Closes the sink's committer. One that is still opening is closed as soon as it is open. */
  async close(): Promise<void> {
    this.#abortController.abort();
    const committer = await this.#opening?.catch(() => undefined);
    await committer?.close?.();
  }

  async #open(): Promise<SinkCommitter> {
    const committer = await this.#sink.openCommitter?.({
      ...this.#context,
      signal: this.#abortController.signal,
    });
    if (typeof committer?.commit === 'function') return committer;
    throw new TypeError(`A sink's openCommitter() must return { commit }, not ${describeValue(committer)}.`);
  }
}
