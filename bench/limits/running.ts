import { Child, inTempFolder, jobArguments } from '../processes.js';

/** Prints its findings about the build whose command line is at this path. */
export type Part = (cli: string) => Promise<void>;

/** Runs a job that does not end by itself, for as long as it is watched. */
export function whileRunning<T>(
  cli: string,
  name: string,
  flags: readonly string[],
  watch: (job: Child, storage: string) => Promise<T>,
): Promise<T> {
  return inTempFolder(async (folder) => {
    const storage = `${folder}/storage`;
    const args = jobArguments(cli, name, [`--storage=${storage}`, ...flags]);
    // A killed job cannot remove its own files.
    const job = new Child(process.execPath, args, { TMPDIR: folder });
    try {
      return await watch(job, storage);
    } finally {
      await job.kill();
    }
  });
}
