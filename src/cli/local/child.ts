// The child process that `streamjob run --task-managers` starts for each TaskManager.
import { Registry } from 'prom-client';
import type { Address } from '../../network/address.js';
import { EXIT, STOP_SIGNALS } from '../exit.js';
import { readLaunch } from '../input/launch-file.js';
import { createReadableLogger } from '../output/readable-logger.js';
import type { PodFlags } from '../pod/serve.js';
import { serveParentScrapes } from './gathered-metrics.js';
import { startLocalTaskManager } from './taskmanager.js';

/** Runs a TaskManager until the parent tells it to stop, and returns the exit code. */
export async function serveAsChild(flags: PodFlags, jobManager: Address, slots: number): Promise<number> {
  dieWithParent();
  // These signals are ignored. The parent gets them too, and needs this process for its savepoint.
  for (const signal of STOP_SIGNALS) process.on(signal, () => {});
  const registry = new Registry();
  const stopRequested = serveParentScrapes(registry);

  const logger = createReadableLogger(flags.logLevel);
  const launch = readLaunch(flags.launch, logger);
  const taskManager = await startLocalTaskManager({ launch, slots, jobManager, logger, registry });
  await stopRequested;
  await taskManager.close();
  return EXIT.ok;
}

function dieWithParent(): void {
  // `process.exit` would wait for a slot that is stuck in a system call.
  const die = (): void => void process.kill(process.pid, 'SIGKILL');
  if (!process.connected) die();
  process.on('disconnect', die);
}
