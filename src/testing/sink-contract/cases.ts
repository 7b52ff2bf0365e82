// What can happen to a sink. One job goes through all cases in order, with two subtasks unless one says
// otherwise. Each case leaves it running.
import type { SinkJob } from './sink-job.js';

export interface Case {
  readonly name: string;
  /** It cannot happen to a sink whose `commit` reveals all or nothing. */
  readonly splitsCommit?: true;
  /** `checkNothingEarly` throws if a record shows twice, or before a completed checkpoint covers it. */
  run(job: SinkJob<unknown>, checkNothingEarly: () => Promise<unknown>): Promise<void>;
}

export const CASES: readonly Case[] = [
  {
    name: 'no failure',
    async run(job, checkNothingEarly) {
      await job.start(2);
      await job.write();
      await job.write();
      const checkpoint = await job.prepare();
      await checkNothingEarly();
      job.complete(checkpoint);
      await job.settle();
    },
  },
  {
    name: 'killed after write',
    async run(job) {
      await job.write();
      job.killAll();
      await job.start();
    },
  },
  {
    name: 'killed after prepare, with the checkpoint lost',
    async run(job, checkNothingEarly) {
      await job.write();
      await job.prepare();
      job.killAll();
      await job.start();
      await checkNothingEarly();
    },
  },
  {
    name: 'killed before commit',
    async run(job) {
      await completeOneCheckpoint(job);
      await job.write();
      job.killAll();
      await job.start();
    },
  },
  {
    name: 'closed before commit',
    async run(job) {
      await completeOneCheckpoint(job);
      await job.write();
      await job.closeSubtasks();
      await job.start();
    },
  },
  {
    name: 'killed in a commit that is partly done',
    splitsCommit: true,
    async run(job) {
      await completeOneCheckpoint(job);
      await job.commit(
        job.dueCommits().map((commit) => ({ ...commit, pending: commit.pending.slice(0, 1) })),
      );
      job.killAll();
      await job.start();
    },
  },
  {
    name: 'killed after commit, which is then repeated',
    async run(job) {
      await completeOneCheckpoint(job);
      await job.commit(job.dueCommits());
      await job.write();
      job.killAll();
      await job.start();
    },
  },
  {
    name: 'an aborted checkpoint, and the JobManager killed between and after the two commits',
    async run(job, checkNothingEarly) {
      await job.write();
      await job.prepare();
      await job.write();
      const checkpoint = await job.prepare();
      await checkNothingEarly();
      job.complete(checkpoint);
      await job.commit(job.dueCommits().slice(0, 1));
      job.killJobManager();
      await job.commit(job.dueCommits());
      job.killJobManager();
      await job.settle();
    },
  },
  {
    name: 'one subtask killed while the other has prepared output',
    async run(job) {
      await job.write([1]);
      await job.prepare();
      await job.write([1]);
      await job.replaceSubtask(0);
    },
  },
  { name: 'killed, and restored at a higher parallelism', run: (job) => rescale(job, 3) },
  { name: 'killed, and restored at a lower parallelism', run: (job) => rescale(job, 1) },
  {
    name: 'the killed subtasks close late, and the input ends',
    async run(job) {
      await job.write();
      await job.prepare();
      await job.closeKilled();
      await job.write();
      await job.endInput();
      job.complete(await job.prepare());
      await job.settle();
    },
  },
];

export async function completeOneCheckpoint(job: SinkJob<unknown>): Promise<void> {
  await job.write();
  job.complete(await job.prepare());
}

/** The old subtasks leave output of both kinds: some to be committed, and some to be thrown away. */
async function rescale(job: SinkJob<unknown>, parallelism: number): Promise<void> {
  await completeOneCheckpoint(job);
  await job.write();
  await job.prepare();
  job.killAll();
  await job.start(parallelism);
}
