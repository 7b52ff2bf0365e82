// Sends requests to an HDFS cluster: finds the active NameNode, follows its redirect to a DataNode, and
// retries.
import { InputError } from '../../support/errors.js';
import { Retry } from '../../support/retry/retry.js';
import { awaitResponse } from '../../support/retry/scope.js';
import type { HdfsAccess } from './hdfs-access.js';
import { explainHdfsError, HdfsError, classify } from './hdfs-errors.js';
import { Exchange } from './hdfs-exchange.js';

export interface HdfsDeadlines {
  readonly nameNodeSilenceMs: number;
  /** A DataNode gets a longer timeout, since it may have to wait for a failover or rebuild its pipeline. */
  readonly dataNodeSilenceMs: number;
  /** A call outside a retry scope waits this long for a NameNode to become active, or to leave safe mode. */
  readonly failoverWaitMs: number;
  /** The pause between rounds starts at this value and doubles. */
  readonly firstPauseMs: number;
}

const DEADLINES: HdfsDeadlines = {
  nameNodeSilenceMs: 10_000,
  dataNodeSilenceMs: 60_000,
  failoverWaitMs: 30_000,
  firstPauseMs: 100,
};
const PAUSE_MS_MAX = 2_000;
const BROKEN_ROUNDS_MAX = 3;
const REDIRECTS_MAX = 5;
const API_ROOT = '/webhdfs/v1';

/**
 * `lastActive` has the NameNode that last served each cluster. It is shared, since a process opens many
 * stores on one cluster.
 */
const lastActive = new Map<string, string>();

export interface Operation {
  readonly method: 'GET' | 'PUT' | 'DELETE';
  /** `path` starts at the root of the file system. */
  readonly path: string;
  readonly query: Readonly<Record<string, string | number | boolean | undefined>> & { readonly op: string };
}

/** A `Route` sends the requests of one try of a call to one NameNode. */
export interface Route {
  /** Follows redirects, and returns the successful exchange with its body still unread. */
  request(operation: Operation): Promise<Exchange>;
  /** Starts the request that uploads a file's bytes to the DataNode that the NameNode picks. */
  openUpload(operation: Operation): Promise<Exchange>;
}

export class HdfsConnection {
  readonly #access: HdfsAccess;
  readonly #deadlines: HdfsDeadlines;

  constructor(access: HdfsAccess, deadlines: HdfsDeadlines = DEADLINES) {
    this.#access = access;
    this.#deadlines = deadlines;
  }

  /**
   * Runs `work`, possibly several times, even after it has taken effect. `action` completes "Could not ...".
   */
  async call<T>(action: string, work: (route: Route) => Promise<T>): Promise<T> {
    const { failoverWaitMs, firstPauseMs } = this.#deadlines;
    const retry = new Retry({
      briefMs: failoverWaitMs,
      delays: { firstMs: firstPauseMs, maxMs: PAUSE_MS_MAX },
    });
    let excluded: string | undefined;
    try {
      for (let brokenRounds = 0; ;) {
        const outcome = await awaitResponse('HDFS', this.#tryEachNameNode(work, excluded));
        if (!(outcome instanceof HdfsError)) return outcome.result;

        const kind = classify(outcome);
        const { isDataNode, status, origin } = outcome.details;
        // An IOException may also mean that the file has changed, which only the caller can find out.
        const isWaitedOut = kind !== 'broken' || (retry.isInScope && (status === undefined || status >= 500));
        const error = this.explain(outcome, action);
        if (kind === 'final' || (!isWaitedOut && ++brokenRounds >= BROKEN_ROUNDS_MAX)) throw error;
        // A NameNode keeps redirecting to a dead DataNode for minutes. That DataNode is excluded for one
        // round only, as there may be no other.
        excluded = isDataNode && status === undefined ? new URL(origin).hostname : undefined;
        await retry.wait(error);
      }
    } finally {
      retry.end();
    }
  }

  /** Explains an error that an exchange throws after its call has returned. */
  explain(error: unknown, action: string): unknown {
    return error instanceof HdfsError ? explainHdfsError(error, action, this.#access) : error;
  }

  /** Returns the first result or, if every NameNode fails, the most informative error. */
  async #tryEachNameNode<T>(
    work: (route: Route) => Promise<T>,
    excluded: string | undefined,
  ): Promise<{ result: T } | HdfsError> {
    const { nameNodes } = this.#access;
    const cluster = nameNodes.join();
    const active = lastActive.get(cluster);
    const errors: HdfsError[] = [];
    for (const nameNode of nameNodes.toSorted((a, b) => Number(b === active) - Number(a === active))) {
      try {
        const result = await work(this.#routeTo(nameNode, excluded));
        lastActive.set(cluster, nameNode);
        return { result };
      } catch (error) {
        if (!(error instanceof HdfsError)) throw error;
        if (classify(error) === 'final' || error.details.isDataNode) return error;
        errors.push(error);
      }
    }
    return errors.reduce((best, error) => (weightOf(error) > weightOf(best) ? error : best));
  }

  #routeTo(nameNode: string, excluded: string | undefined): Route {
    const urlOf = ({ path, query }: Operation): URL => {
      const { user, token } = this.#access;
      const url = new URL(API_ROOT + encodePath(path), nameNode);
      const all = { ...query, excludedatanodes: excluded, 'user.name': user, delegation: token };
      for (const [name, value] of Object.entries(all)) {
        if (value !== undefined) url.searchParams.set(name, String(value));
      }
      return url;
    };
    return {
      request: (operation) => this.#follow(operation, urlOf(operation)),
      openUpload: async (operation) => {
        const url = urlOf(operation);
        const exchange = this.#begin(operation, url, false);
        const location = await exchange.end();
        if (location !== undefined) return this.#begin(operation, redirected(url, location), true);
        await exchange.json();
        throw exchange.unexpectedResponse();
      },
    };
  }

  async #follow(operation: Operation, start: URL): Promise<Exchange> {
    for (let url = start, redirects = 0; redirects <= REDIRECTS_MAX; redirects++) {
      const exchange = this.#begin(operation, url, redirects > 0 && operation.query.op === 'OPEN');
      const location = await exchange.end();
      if (location === undefined) return exchange;
      url = redirected(url, location);
    }
    throw new Error(
      `${start.origin} redirected over ${REDIRECTS_MAX} times. Check the proxy in front of HDFS.`,
    );
  }

  #begin({ method }: Operation, url: URL, isDataNode: boolean): Exchange {
    const silenceMs = isDataNode ? this.#deadlines.dataNodeSilenceMs : this.#deadlines.nameNodeSilenceMs;
    return new Exchange({ url, method, isDataNode, silenceMs, ca: this.#access.ca });
  }
}

/**
 * Ranks an error. A response of the active NameNode ranks highest, then that of a standby, then no response.
 */
function weightOf(error: HdfsError): number {
  if (classify(error) === 'standby') return 1;
  return error.details.status === undefined ? 0 : 2;
}

function encodePath(path: string): string {
  return path.toWellFormed().split('/').map(encodeURIComponent).join('/');
}

function redirected(from: URL, location: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to?.protocol !== 'https:' && to?.protocol !== from.protocol) {
    throw new InputError(
      `${from.origin} redirects to an address without TLS, or to no web address at all. ` +
        'That is not followed. Check dfs.http.policy on the DataNodes, and any proxy in front of HDFS.',
    );
  }
  // The original path is kept, because the NameNode encodes it again and corrupts some names.
  if (to.pathname.startsWith(`${API_ROOT}/`) && from.pathname.startsWith(`${API_ROOT}/`))
    to.pathname = from.pathname;
  return to;
}
