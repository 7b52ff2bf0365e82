import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

/** These share one cluster and one S3 server, which test/testbed/run starts. */
const ON_REAL_SERVERS = { fileParallelism: false, testTimeout: 300_000, hookTimeout: 300_000 };

/** These need no server, but start many processes or search many cases, so `npm test` leaves them out. */
const SLOW = [
  'test/cli/{metrics,recovery,resilience,savepoints,status,watch,watching-files}.test.ts',
  'test/cli/{init,probes,state}.test.ts',
  'test/cli/{flink-engine,measuring}.test.ts',
  'test/connectors/{examples,print-sink}.test.ts',
  'test/controller/{crashes,other-storage,resting,start-flink,upgrades}.test.ts',
  'test/examples/examples.test.ts',
  'test/simulation/{sabotage,seeds}.test.ts',
  'test/**/*.slow.test.ts',
];
const ON_THIS_MACHINE = { maxWorkers: Math.max(3, availableParallelism() - 1), testTimeout: 60_000 };

export default defineConfig({
  resolve: {
    alias: {
      'streamjob/testing': fileURLToPath(new URL('src/testing/index.ts', import.meta.url)),
      'streamjob/kafka': fileURLToPath(new URL('src/connectors/kafka/index.ts', import.meta.url)),
      'streamjob/iceberg': fileURLToPath(new URL('src/connectors/iceberg/index.ts', import.meta.url)),
      'streamjob/clickhouse': fileURLToPath(new URL('src/connectors/clickhouse/index.ts', import.meta.url)),
      streamjob: fileURLToPath(new URL('src/index.ts', import.meta.url)),
    },
  },
  test: {
    env: { AWS_EC2_METADATA_DISABLED: 'true' },
    projects: [
      {
        extends: true,
        test: {
          ...ON_THIS_MACHINE,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/e2e/**', ...SLOW],
        },
      },
      { extends: true, test: { ...ON_THIS_MACHINE, name: 'slow', include: SLOW } },
      {
        extends: true,
        test: { ...ON_REAL_SERVERS, name: 'e2e', include: ['test/e2e/*.test.ts'] },
      },
      {
        extends: true,
        test: {
          ...ON_REAL_SERVERS,
          name: 'cluster',
          include: ['test/e2e/cluster/*.test.ts'],
          globalSetup: 'test/e2e/cluster/support/install-operator.ts',
          maxConcurrency: 3,
        },
      },
    ],
  },
});
