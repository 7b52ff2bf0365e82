// A TaskManager that `streamjob run --task-managers` has started.
import type { Address } from '../../support/listen.js';
import { EXIT, stopOnSignals, whenAborted } from '../exit.js';
import { readLaunch } from '../input/launch-file.js';
import { createReadableLogger } from '../output/readable-logger.js';
import type { PodFlags } from '../pod/serve.js';
import { startLocalTaskManager } from './taskmanager.js';

/** Gives the exit code. */
export async function serveAsChild(flags: PodFlags, jobManager: Address, slots: number): Promise<number> {
  dieWithParent();
  // A terminal sends these to the parent too, which then stops everything in the right order.
  for (const signal of ['SIGINT', 'SIGHUP']) process.on(signal, () => {});
  const stop = stopOnSignals(['SIGTERM']);

  const logger = createReadableLogger(flags.logLevel);
  const launch = readLaunch(flags.launch, logger);
  const taskManager = await startLocalTaskManager({ launch, slots, jobManager, logger });
  await whenAborted(stop.signal);
  await taskManager.close();
  return EXIT.ok;
}

function dieWithParent(): void {
  // Not `process.exit`, which would wait for a slot that is stuck in a system call.
  const die = (): void => void process.kill(process.pid, 'SIGKILL');
  if (!process.connected) die();
  process.on('disconnect', die);
}
