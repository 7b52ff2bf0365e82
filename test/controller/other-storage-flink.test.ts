// The lifecycle and real agents, for a job of engine flink whose storage.path has come to lead to other files.
import { expect, test } from 'vitest';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { decide } from '../../src/controller/lifecycle/decide.js';
import { ROOT } from '../flink-agent/simulated-flink.js';
import { World } from '../flink-agent/world.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';

useSimulatedTime();

/** Each revision's agent lives in the world that the spec led to when the revision was created. */
function startJob() {
  const revisions = new Map();
  const job = { status: undefined, generation: 0, runFor };
  async function runFor(seconds: number, world: World, digest: string) {
    const values = {
      engine: 'flink',
      image: 'flink',
      job: { entry: 'job.jar' },
      storage: { path: 's3://state/job' },
    };
    const template = { digest, ...resolveSettings([{ origin: 'spec', values }]) };
    for (let second = 0; second < seconds; second++) {
      const observed = [...revisions].map(([name, { agent, ...rest }]) => ({
        name,
        ...rest,
        job: agent.status(),
      }));
      const desired = { kind: 'valid', template } as const;
      const observation = { generation: digest.length, desired, recorded: job.status, revisions: observed };
      const { status, effects } = decide(observation, Date.now());
      job.status = status;
      for (const effect of effects) {
        if (effect.kind === 'activate') revisions.get(effect.revision).agent.activate(effect.activation);
        if (effect.kind === 'remove') revisions.delete(effect.revision);
        if (effect.kind !== 'create') continue;
        const { revision: definition, size } = effect;
        revisions.set(definition.name, {
          definition,
          size,
          agent: world.pod(definition.name, { storage: { path: ROOT } }),
        });
      }
      await pass(1_000);
    }
  }
  return job;
}

function worldWith(objects: Iterable<[string, Uint8Array]>) {
  const world = new World();
  for (const [key, bytes] of objects) world.store.objects.set(key, bytes);
  return world;
}

async function failedJob() {
  const [job, world] = [startJob(), new World()];
  await job.runFor(6, world, 'a');
  world.flink.checkpoint();
  await job.runFor(3, world, 'a');
  const olderCopy = [...world.store.objects];
  world.flink.checkpoint();
  await job.runFor(3, world, 'a');
  world.flink.fail('No price.', 'failed');
  await job.runFor(3, world, 'a');
  expect(job.status.phase).toBe('Failed');
  return { job, world, olderCopy };
}

test('a failed Flink job starts from nothing but its own newest state', async () => {
  const { job, world, olderCopy } = await failedJob();
  const stranger = new World();
  await stranger.running('other', 1);
  stranger.flink.checkpoint();
  await pass(2_000);

  for (const [digest, objects, message] of [
    ['bb', [], 'is not found'],
    ['ccc', olderCopy, 'only an older copy'],
    ['dddd', stranger.store.objects, "another job's state"],
  ] as const) {
    const elsewhere = worldWith(objects);
    await job.runFor(6, elsewhere, digest);
    expect([job.status.message, elsewhere.flink.runs.size]).toEqual([expect.stringContaining(message), 0]);
  }

  await job.runFor(6, world, 'eeeee');
  expect(job.status).toMatchObject({ phase: 'Running', restoredFrom: { id: 2 } });
});
