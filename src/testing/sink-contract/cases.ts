// Each case is a failure that a sink must survive. One job runs all cases in order, with two subtasks unless
// a case says otherwise. Each case leaves the job running.
import type { SinkJob } from './sink-job.js';

export interface Case {
  readonly name: string;
  /** The case interrupts a commit, which cannot happen to a sink whose `commit` is atomic. */
  readonly interruptsCommit?: true;
  /** `checkNothingEarly` throws if a record is visible twice, or before a completed checkpoint covers it. */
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
      await job.commitDue();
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
    interruptsCommit: true,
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
      await job.commitDue();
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
      await job.commitDue();
    },
  },
];

export async function completeOneCheckpoint(job: SinkJob<unknown>): Promise<void> {
  await job.write();
  job.complete(await job.prepare());
}

/** The old subtasks leave both output that must be committed and output that must be discarded. */
async function rescale(job: SinkJob<unknown>, parallelism: number): Promise<void> {
  await completeOneCheckpoint(job);
  await job.write();
  await job.prepare();
  job.killAll();
  await job.start(parallelism);
}
