// A TaskManager that `streamjob run --task-managers` has started.
import { Registry } from 'prom-client';
import type { Address } from '../../network/address.js';
import { EXIT, STOP_SIGNALS } from '../exit.js';
import { readLaunch } from '../input/launch-file.js';
import { createReadableLogger } from '../output/readable-logger.js';
import type { PodFlags } from '../pod/serve.js';
import { answerScrapesOfParent } from './gathered-metrics.js';
import { startLocalTaskManager } from './taskmanager.js';

/** Gives the exit code. */
export async function serveAsChild(flags: PodFlags, jobManager: Address, slots: number): Promise<number> {
  dieWithParent();
  // A terminal or a supervisor sends these to the parent too, which needs this process for its savepoint.
  for (const signal of STOP_SIGNALS) process.on(signal, () => {});
  const registry = new Registry();
  const dismissed = answerScrapesOfParent(registry);

  const logger = createReadableLogger(flags.logLevel);
  const launch = readLaunch(flags.launch, logger);
  const taskManager = await startLocalTaskManager({ launch, slots, jobManager, logger, registry });
  await dismissed;
  await taskManager.close();
  return EXIT.ok;
}

function dieWithParent(): void {
  // Not `process.exit`, which would wait for a slot that is stuck in a system call.
  const die = (): void => void process.kill(process.pid, 'SIGKILL');
  if (!process.connected) die();
  process.on('disconnect', die);
}
