// These tests run the Iceberg sink against a real catalog and real S3. They share one test file, so that the
// servers start once.
import { afterAll, beforeAll, describe, vi } from 'vitest';
import { s3Environment } from '../support/s3.js';
import { testChanges } from './iceberg/changes.js';
import { testCommits } from './iceberg/commits.js';
import { testJobs } from './iceberg/jobs.js';
import { testSpark } from './iceberg/spark.js';
import { testTables } from './iceberg/tables.js';
import { startLake, type Lake } from './support/iceberg.js';

const lake = {} as Lake;

beforeAll(async () => {
  for (const [name, value] of Object.entries(s3Environment())) vi.stubEnv(name, value);
  Object.assign(lake, await startLake());
});
afterAll(() => lake.stop?.());

describe('tables', () => testTables(lake));
describe('Spark', () => testSpark(lake));
describe('commits', () => testCommits(lake));
describe('changes', () => testChanges(lake));
describe('jobs', () => testJobs(lake));
