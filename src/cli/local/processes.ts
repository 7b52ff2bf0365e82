// The runtime, as the local controller starts it: in this process, or with TaskManagers as its children.
import { fork } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { collectDefaultMetrics, Registry } from 'prom-client';
import type { Launch } from '../../config/launch.js';
import { LOOPBACK, type Processes, type Started } from '../../controller/local/processes.js';
import { superviseChild } from '../../controller/local/supervised-child.js';
import { startJobManager } from '../../runtime/jobmanager/start.js';
import { systemClock } from '../../support/clock.js';
import { invariant } from '../../support/errors.js';
import type { Address } from '../../support/listen.js';
import type { Logger } from '../../support/logger.js';
import { startLocalTaskManager } from './taskmanager.js';

export interface LocalOptions {
  /** How many TaskManager processes to keep. Without it, the slots are threads of this process. */
  readonly childCount: number | undefined;
  readonly workFolder: string;
  readonly logger: Logger;
}

export function localProcesses({ childCount, workFolder, logger }: LocalOptions): Processes {
  const processMetrics = new Registry();
  collectDefaultMetrics({ register: processMetrics });

  return {
    async startJobManager(launch) {
      const jobManager = await startJobManager({
        launch,
        host: LOOPBACK,
        restPort: 0,
        controlPort: 0,
        logger,
        // Its own, since two revisions live side by side in an upgrade.
        registry: Registry.merge([processMetrics]),
        // The TaskManagers have no port of their own here.
        taskMetrics: true,
      });
      return {
        rest: { host: LOOPBACK, port: jobManager.restPort },
        control: { host: LOOPBACK, port: jobManager.controlPort },
        close: () => jobManager.close(),
      };
    },

    async startTaskManagers(launch, slots, jobManager) {
      if (childCount === undefined) return startLocalTaskManager({ launch, slots, jobManager, logger });
      const launchFile = writeLaunch(launch, workFolder);
      const children = shareOut(slots, childCount).map((share) =>
        startChild(launchFile, share, jobManager, logger),
      );
      return {
        async close() {
          await Promise.all(children.map((child) => child.close()));
        },
      };
    },
  };
}

/** As evenly as can be. A process that the job has no need of gets a spare slot. */
function shareOut(slots: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => Math.max(1, Math.ceil((slots - index) / count)));
}

function writeLaunch(launch: Launch, folder: string): string {
  const file = join(folder, `${launch.revision}.json`);
  writeFileSync(file, JSON.stringify(launch));
  return file;
}

function startChild(launchFile: string, slots: number, { host, port }: Address, logger: Logger): Started {
  const [, program] = process.argv;
  invariant(program, 'the command line runs without a script');
  const flags = {
    '--launch': launchFile,
    '--jobmanager': `${host}:${port}`,
    '--child-slots': String(slots),
    '--log-level': logger.level,
  };
  return superviseChild({
    clock: systemClock,
    spawn() {
      // That the channel closes tells the child that this process is gone.
      const child = fork(program, ['taskmanager', ...Object.entries(flags).flat()], {
        stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      });
      child.on('spawn', () => logger.info(`Started a TaskManager as process ${child.pid}.`));
      return child;
    },
    onDeath: (cause) => logger.warn(`A TaskManager process ended (${cause}). Starting another.`),
  });
}
