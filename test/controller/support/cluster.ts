// The real operator and real JobManagers on a simulated clock, with an API server and a store in memory.
import { Registry } from 'prom-client';
import { expect, onTestFinished, vi } from 'vitest';
import { EVENTS, PODS, STREAM_JOBS } from '../../../src/controller/kubernetes/api/api.js';
import { startOperator } from '../../../src/controller/kubernetes/operator.js';
import { issueCertificate } from '../../../src/controller/kubernetes/tls/issuer.js';
import { systemClock } from '../../../src/support/clock.js';
import { createLogger } from '../../../src/support/logger.js';
import { MemoryApi } from './memory-api.js';
import { SimulatedNode } from './simulated-node.js';

/** The certificate is issued ahead, since real cryptography does not follow the simulated clock. */
const CERTIFICATE = await issueCertificate({ namespace: 'team', name: 'orders' }, 0);
const TICK_MS = 50;
const PATIENCE_MS = 60_000;
const PATH = 's3://state/orders';
const SPEC = {
  job: { entry: 'job.ts' },
  storage: { path: PATH },
  parallelism: 2,
  checkpoints: { interval: '1s' },
  restart: { delay: '1s' },
};

const delay = (ms) => (ms > 0 ? new Promise((resolve) => setTimeout(resolve, ms)) : undefined);

export const withParams = (params) => ({ job: { entry: 'job.ts', params } });

export class Cluster {
  readonly api = new MemoryApi();
  readonly node;
  /** Each write of the operator, to the API server or to a JobManager. */
  readonly writes: string[] = [];
  /** The operator dies right after this many writes, and another starts. */
  crashAfter = Infinity;
  /** Returns how late the operator sees a change to a kind, or gets a response from a `JobManager`. */
  lagMs = (_source: string) => 0;
  #operator;

  private constructor(seconds) {
    this.node = new SimulatedNode(this.api, seconds);
  }

  /** A job's input lasts this many seconds. */
  static async start(seconds = 120) {
    vi.useFakeTimers({ now: 0 }).clearAllTimers();
    onTestFinished(() => void vi.useRealTimers());
    const cluster = new Cluster(seconds);
    cluster.restartOperator();
    return cluster;
  }

  /** Starts a cluster with a job that has committed some output. */
  static async running(spec = {}, seconds?) {
    const cluster = await Cluster.start(seconds);
    await cluster.apply(spec);
    await cluster.commitsMore();
    return cluster;
  }

  restartOperator(defaults = {}) {
    this.#operator?.kill();
    let alive = true;
    const read =
      (act) =>
      async (...args) => {
        if (!alive) throw new Error('The operator is dead.');
        return act(...args);
      };
    const write = (describe, act) =>
      read(async (...args) => {
        await act(...args);
        if (this.writes.push(describe(...args)) === this.crashAfter) this.restartOperator(defaults);
      });
    const { api, node } = this;
    const toApi = (verb) => [verb, write((type) => `${verb} ${type.kind}`, api[verb].bind(api))];
    const toJobManager = (verb) => [
      verb,
      write(
        () => verb,
        (endpoint, body, token) => node.command(node.reach(endpoint), verb, body, token),
      ),
    ];
    const operator = startOperator({
      api: {
        ...Object.fromEntries(['apply', 'create', 'patch', 'delete'].map(toApi)),
        get: read(api.get.bind(api)),
        list: read(api.list.bind(api)),
        watch: (...args) => this.#lagging(...args),
      },
      jobManagers: {
        ...Object.fromEntries(['activate', 'stop', 'savepoint', 'setPolicy'].map(toJobManager)),
        status: read((endpoint) => this.#ask(node.reach(endpoint))),
      },
      issue: async () => CERTIFICATE,
      clock: systemClock,
      random: () => 1,
      logger: createLogger('silent'),
      registry: new Registry(),
      defaultImage: 'streamjob:1',
      ...defaults,
    });
    this.#operator = {
      kill() {
        alive = false;
        void operator.stop();
      },
    };
  }

  async *#lagging(collection, since, signal) {
    for await (const change of this.api.watch(collection, since, signal)) {
      await delay(this.lagMs(collection.type.kind));
      yield change;
    }
  }

  async #ask(host) {
    const jobManager = this.node.jobManagerAt(host);
    jobManager.refresh();
    const status = JSON.parse(JSON.stringify(jobManager.status()));
    await delay(this.lagMs('JobManager'));
    return status;
  }

  job(name = 'orders') {
    return this.api.all(STREAM_JOBS).find(({ metadata }) => metadata.name === name);
  }

  get status() {
    return this.job()?.status;
  }

  /** The conditions that are true. */
  get conditions() {
    return this.status.conditions.filter(({ status }) => status === 'True').map(({ type }) => type);
  }

  get reason() {
    return this.status?.conditions[0].reason;
  }

  get storage() {
    return this.node.storage(PATH);
  }

  get warnings() {
    return this.api.all(EVENTS).filter(({ type }) => type === 'Warning');
  }

  pods(role = '') {
    return this.api.all(PODS).filter(({ metadata }) => metadata.name.includes(role));
  }

  get jobManager() {
    return this.node.jobManagerAt(this.pods(`${this.status.revision}-jobmanager`)[0].metadata.name);
  }

  /** Returns once the operator has seen it. */
  async apply(spec = {}, name = 'orders') {
    await this.api.apply(STREAM_JOBS, { metadata: { namespace: 'team', name }, spec: { ...SPEC, ...spec } });
    await this.until(() => this.job(name).status?.observedGeneration === this.job(name).metadata.generation);
  }

  delete() {
    return this.api.delete(STREAM_JOBS, this.job().metadata);
  }

  async pass(ms) {
    for (const end = Date.now() + ms; Date.now() < end;) {
      await this.node.tick();
      await vi.advanceTimersByTimeAsync(TICK_MS);
    }
  }

  async until(holds, patienceMs = PATIENCE_MS) {
    const deadline = Date.now() + patienceMs;
    while (!holds()) {
      if (Date.now() > deadline) {
        const { phase, message, rollout } = this.status ?? {};
        throw new Error(`Never true: ${holds}\n${JSON.stringify({ phase, message, rollout }, undefined, 1)}`);
      }
      await this.pass(TICK_MS);
    }
  }

  untilPhase(phase) {
    return this.until(() => this.status?.phase === phase);
  }

  async commitsMore() {
    await this.untilPhase('Running');
    const before = this.storage.output.committed.size;
    await this.until(() => this.storage.output.committed.size > before + 2);
  }

  async goesOnExactlyOnce() {
    await this.commitsMore();
    this.expectExactlyOnce();
  }

  /** Each split's records so far are there, once each. */
  expectExactlyOnce() {
    const { committed, allRecords } = this.storage;
    const perSplit = allRecords.length / 4;
    const misplaced = committed.filter(
      (record, index) =>
        record === committed[index - 1] || (record % perSplit !== 0 && record !== committed[index - 1] + 1),
    );
    expect(misplaced).toEqual([]);
  }
}
