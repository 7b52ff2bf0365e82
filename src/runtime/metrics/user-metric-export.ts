// Users' metrics appear while tasks run, so they are exported as labels of three fixed families.
import { Counter, Gauge, type Metric, type Registry } from 'prom-client';
import type { UserMetric } from '../control/messages.js';

type Labels = Record<string, string | number>;

export interface LabelledMetric {
  /** The labels are those of the metric's task. */
  readonly labels: Labels;
  readonly metric: UserMetric;
}

interface Sample {
  readonly metricName: string;
  readonly labels: Labels;
  readonly value: number;
}

const LABEL_NAMES = ['job_name', 'task_id', 'task_name', 'subtask', 'step', 'metric'];
const HISTOGRAM = 'streamjob_user_histogram';

export function exportUserMetrics(registry: Registry, read: () => Iterable<LabelledMetric>): void {
  const ofKind = (kind: UserMetric['kind']): LabelledMetric[] =>
    [...read()]
      .filter(({ metric }) => metric.kind === kind)
      .map(({ labels, metric }) => ({
        metric,
        labels: { ...labels, step: metric.step, metric: metric.name },
      }));

  const counters = new Counter({
    name: 'streamjob_user_counter_total',
    help: "The counters of the job's own code.",
    labelNames: LABEL_NAMES,
    registers: [],
    collect() {
      this.reset();
      for (const { labels, metric } of ofKind('counter')) this.inc(labels, metric.value);
    },
  });
  const gauges = new Gauge({
    name: 'streamjob_user_gauge',
    help: "The gauges of the job's own code.",
    labelNames: LABEL_NAMES,
    registers: [],
    collect() {
      this.reset();
      for (const { labels, metric } of ofKind('gauge')) this.set(labels, metric.value);
    },
  });
  // prom-client's Histogram cannot be given counts, nor other buckets for each label.
  const description = { name: HISTOGRAM, help: "The histograms of the job's own code.", type: 'histogram' };
  const histograms = {
    ...description,
    get: () => ({ ...description, aggregator: 'sum', values: ofKind('histogram').flatMap(samplesOf) }),
  };

  for (const family of [counters, gauges, histograms] as unknown as (Metric & { name: string })[]) {
    registry.removeSingleMetric(family.name);
    registry.registerMetric(family);
  }
}

function samplesOf({ labels, metric: { value: sum, bounds = [], counts = [] } }: LabelledMetric): Sample[] {
  let total = 0;
  const buckets = bounds.map((bound, index): Sample => {
    total += counts[index] ?? 0;
    const le = bound === Infinity ? '+Inf' : bound;
    return { metricName: `${HISTOGRAM}_bucket`, labels: { ...labels, le }, value: total };
  });
  return [
    ...buckets,
    { metricName: `${HISTOGRAM}_sum`, labels, value: sum },
    { metricName: `${HISTOGRAM}_count`, labels, value: total },
  ];
}
