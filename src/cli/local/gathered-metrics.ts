// A local run has one port, so each scrape there also asks the TaskManagers for their metrics.
import type { ChildProcess } from 'node:child_process';
import { AggregatorRegistry, Registry } from 'prom-client';
import { systemClock } from '../../support/clock.js';

const METRICS_REQUEST = 'metrics';
/** This timeout is well within Prometheus's, so that a frozen child hides only its own metrics. */
const RESPONSE_MS_MAX = 3_000;

type Families = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;
export type MetricSource = () => Promise<Families>;

/** Serves its own metrics and those of its sources as one. */
export class GatheringRegistry extends Registry {
  readonly sources = new Set<MetricSource>();
  readonly #ofThisProcess: Registry;

  /**
   * This process's metrics are served as they are, because aggregating would drop some of those of Node.js.
   */
  constructor(ofThisProcess: Registry) {
    super();
    this.#ofThisProcess = ofThisProcess;
  }

  override async metrics(): Promise<string> {
    const gathered = await Promise.all([
      this.getMetricsAsJSON(),
      ...Array.from(this.sources, (scrape) => scrape()),
    ]);
    return `${await this.#ofThisProcess.metrics()}\n${await AggregatorRegistry.aggregate(gathered).metrics()}`;
  }
}

/** Overlapping scrapes share one request, and a child that has not responded yet is not sent another. */
export function metricsOfChild(child: ChildProcess): MetricSource {
  let response: Promise<Families> | undefined;
  let settle: ((families: Families) => void) | undefined;
  const onResponse = (families: Families): void => {
    response = undefined;
    settle?.(families);
  };
  child.on('message', onResponse).on('disconnect', () => onResponse([]));

  return () => {
    if (!child.connected) return Promise.resolve([]);
    response ??= new Promise<Families>((resolve) => {
      const cancel = systemClock.after(RESPONSE_MS_MAX, () => resolve([]));
      settle = (families) => {
        cancel();
        resolve(families);
      };
      child.send(METRICS_REQUEST, () => {});
    });
    return response;
  };
}

/** Responds, in the child, to the parent's scrapes. Resolves at the first message of any other kind. */
export function serveParentScrapes(registry: Registry): Promise<void> {
  return new Promise((resolve) => {
    process.on('message', (message) => {
      if (message !== METRICS_REQUEST) return resolve();
      void registry.getMetricsAsJSON().then((families) => process.send?.(families, undefined, {}, () => {}));
    });
  });
}
