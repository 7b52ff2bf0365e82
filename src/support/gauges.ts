import { Gauge, type Registry } from 'prom-client';

type Labels = Readonly<Record<string, string | number>>;

/** A subject for which `read` returns undefined has no series. */
export type Reading<T> = readonly [name: string, help: string, read: (subject: T) => number | undefined];

/** Gauges that are read at each scrape, with one series for each subject that exists at that moment. */
export interface GaugeTable<T> {
  readonly prefix: string;
  readonly labels: Readonly<Record<string, (subject: T) => string | number>>;
  readonly readings: readonly Reading<T>[];
}

/** Registers the gauges, replacing any of the same names. Returns a function that removes them. */
export function exportGauges<T>(
  registry: Registry,
  { prefix, labels, readings }: GaugeTable<T>,
  subjects: () => readonly T[],
): () => void {
  const labelsOf = (subject: T): Labels =>
    Object.fromEntries(Object.entries(labels).map(([name, read]) => [name, read(subject)]));
  const rows = oncePerScrape(() => subjects().map((subject) => [labelsOf(subject), subject] as const));

  const remove = (): void => readings.forEach(([name]) => registry.removeSingleMetric(prefix + name));
  remove();
  for (const [name, help, read] of readings) {
    new Gauge({
      name: prefix + name,
      help,
      labelNames: Object.keys(labels),
      registers: [registry],
      collect() {
        this.reset();
        for (const [row, subject] of rows()) {
          const value = read(subject);
          if (value !== undefined) this.set(row, value);
        }
      },
    });
  }
  return remove;
}

/** Caches a measurement for one scrape. A registry collects all its metrics in one turn of the event loop. */
export function oncePerScrape<T extends object>(measure: () => T): () => T {
  let seen: T | undefined;
  return () => {
    if (seen) return seen;
    queueMicrotask(() => (seen = undefined));
    return (seen = measure());
  };
}
