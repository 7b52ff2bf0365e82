// This test changes each field of a live job to a good value, a bad one, and back. Each read of the output
// checks that it is exact. FIELDS=all takes the fields one by one, and FIELDS=restart,job.entry those whose
// names start with those prefixes.
import { randomInt } from 'node:crypto';
import fc from 'fast-check';
import { expect } from 'vitest';
import { fieldCases, NEWEST_SAVEPOINT, type FieldCase, type Values } from './fields/cases.js';
import { LiveJob } from './fields/live-job.js';
import { fromTestbed } from './support/kubectl.js';
import type { Team } from './support/team-namespace.js';
import { test } from './support/team.js';

const { FIELDS } = process.env;
const SEED = Number(process.env.FIELDS_SEED ?? randomInt(2 ** 31));
/**
 * `SAMPLE` is how many of the bad values that the API server accepts are tried after the batches. Each takes
 * several seconds.
 */
const SAMPLE = Number(process.env.FIELDS_SAMPLE ?? 2);

type Entry = [field: string, FieldCase];

function casesFor(team: Team): Entry[] {
  const { endpoint } = team.storage().s3;
  const image = fromTestbed('STREAMJOB_TEST_JOB_IMAGE');
  return Object.entries(fieldCases({ bucket: team.bucket, endpoint, image }));
}

const goodValues = ([field, { needs, good }]: Entry): Values =>
  good === undefined ? {} : { ...needs, [field]: good };

function tryBadValue(job: LiveJob, [field, fieldCase]: Entry): Promise<void> {
  const {
    needs,
    badNeeds = needs,
    bad,
    refused = new RegExp(`invalid.*${field}`, 's'),
    reported,
  } = fieldCase;
  const values = { ...badNeeds, [field]: bad };
  return reported ? job.expectReported(values, reported) : job.expectRefused(values, refused);
}

/**
 * Groups the good values into as few consistent specs as possible. A suspended job would show the effect of
 * no other value.
 */
function inBatches(cases: Entry[]): Values[] {
  const batches: Record<string, unknown>[] = [];
  for (const values of cases.map(goodValues).filter(({ suspend }) => !suspend)) {
    const fitting = batches.find((batch) =>
      Object.entries(values).every(([field, value]) => (batch[field] ?? value) === value),
    );
    if (fitting) Object.assign(fitting, values);
    else batches.push({ ...values });
  }
  // Restoring from the newest savepoint requires suspending the job first.
  expect(batches.map((batch) => batch['restore.from'])).toContain(NEWEST_SAVEPOINT);
  return batches;
}

async function changeInBatches(job: LiveJob, cases: Entry[]): Promise<void> {
  console.log(`FIELDS_SEED=${SEED} gives the same sample of bad values.`);
  const reported = cases.filter(([, each]) => each.reported);
  const [shuffled] = fc.sample(fc.shuffledSubarray(reported, { minLength: reported.length }), {
    seed: SEED,
    numRuns: 1,
  });

  for (const values of inBatches(cases)) await job.change(values);
  for (const entry of cases.filter(([, each]) => !each.reported)) await tryBadValue(job, entry);
  await job.change({});
  for (const entry of shuffled.slice(0, SAMPLE)) {
    console.log(entry[0]);
    await tryBadValue(job, entry);
    await job.change({});
  }
}

async function changeOneByOne(job: LiveJob, cases: Entry[], prefixes: string[]): Promise<void> {
  const chosen = cases.filter(([field]) => prefixes.some((prefix) => field.startsWith(prefix)));
  expect(chosen, `FIELDS=${FIELDS} names no field`).not.toEqual([]);
  for (const entry of chosen) {
    console.log(entry[0]);
    await job.change(goodValues(entry));
    await tryBadValue(job, entry);
    await job.change({});
  }
}

test(
  'a job ends healthy, with exact output, after good and bad values of each field',
  { timeout: FIELDS ? 3_600_000 : 600_000 + SAMPLE * 60_000 },
  async ({ team }) => {
    const job = await LiveJob.start(team);
    if (FIELDS) await changeOneByOne(job, casesFor(team), FIELDS === 'all' ? [''] : FIELDS.split(','));
    else await changeInBatches(job, casesFor(team));
    await job.expectOnlyFirstPods();
    expect(await team.status()).toMatchObject({ phase: 'Running', restarts: 0 });
  },
);
