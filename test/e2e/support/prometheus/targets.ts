// This file starts the targets that Prometheus scrapes. Each function returns the address of its metrics.
import { createServer } from 'node:http';
import { Registry } from 'prom-client';
import { onTestFinished, vi } from 'vitest';
import { listen } from '../../../../src/network/listen.js';
import { Project } from '../../../cli/project.js';
import { Cluster, withParams } from '../../../controller/support/cluster.js';

const JOB = `import { defineJob, sequence, tumbling } from 'streamjob';
export default defineJob('orders', (env) => {
  env
    .from(sequence({ from: 1, perSecond: 200 }))
    .withWatermarks({ timestamp: () => Date.now(), outOfOrderness: '1s' })
    .keyBy((number) => number % 7)
    .window(tumbling('1s'))
    .reduce((a, b) => a + b)
    .uid('sums')
    .print();
});`;

/** Runs a real job in two TaskManager processes. */
export async function runJob() {
  const project = new Project(onTestFinished).write({ 'job.ts': JOB });
  const flags = '--port 0 --storage state --parallelism 2 --task-managers 2 --set checkpoints.interval=300ms';
  return new URL(await project.start(`run job.ts ${flags}`).url()).host;
}

/**
 * Runs the real operator, which has upgraded the job team/orders and failed team/broken, on a simulated
 * cluster.
 */
export async function runOperator() {
  const cluster = await Cluster.start();
  const registry = new Registry();
  cluster.restartOperator({ registry });
  await cluster.apply();
  await cluster.commitsMore();
  await cluster.apply(withParams({ version: '2' }));
  await cluster.commitsMore();
  await cluster.apply({ checkpoints: { interval: 'often' } }, 'broken');
  // The cluster stands still from here on, and its metrics are still read at each scrape.
  vi.useRealTimers();

  const server = createServer((_, response) => {
    void registry
      .metrics()
      .then((text) => response.setHeader('Content-Type', registry.contentType).end(text));
  });
  onTestFinished(() => void server.close());
  return `127.0.0.1:${await listen(server, { host: '127.0.0.1', port: 0 })}`;
}
