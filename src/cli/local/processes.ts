// Starts the runtime for the local driver: in this process, or with TaskManagers as child processes.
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
import type { Logger } from '../../support/logger.js';
import { GatheringRegistry, metricsOfChild, type MetricSource } from './gathered-metrics.js';
import { startLocalTaskManager, type LocalTaskManager } from './taskmanager.js';

type TaskManagerOptions = Omit<LocalTaskManager, 'registry'>;

export interface LocalOptions {
  /**
   * `childCount` is the number of TaskManager processes. If it is undefined, the slots are threads of this
   * process.
   */
  readonly childCount: number | undefined;
  readonly workFolder: string;
  readonly logger: Logger;
}

export function localProcesses({ childCount, workFolder, logger }: LocalOptions): Processes {
  const processMetrics = new Registry();
  collectDefaultMetrics({ register: processMetrics });
  // Each revision has its own registry, since two run side by side during an upgrade.
  const registries = new Map<string, GatheringRegistry>();

  return {
    async startJobManager(launch) {
      const registry = new GatheringRegistry(processMetrics);
      registries.set(launch.revision, registry);
      const jobManager = await startJobManager({
        launch,
        host: LOOPBACK,
        restPort: 0,
        controlPort: 0,
        logger,
        registry,
      });
      return {
        rest: { host: LOOPBACK, port: jobManager.restPort },
        control: { host: LOOPBACK, port: jobManager.controlPort },
        close() {
          if (registries.get(launch.revision) === registry) registries.delete(launch.revision);
          return jobManager.close();
        },
      };
    },

    async startTaskManagers(launch, slots, jobManager) {
      const sources = registries.get(launch.revision)?.sources;
      invariant(sources, 'TaskManagers are started before their JobManager');
      if (childCount === undefined) return startInThisProcess({ launch, slots, jobManager, logger }, sources);
      const launchFile = writeLaunch(launch, workFolder);
      const children = distribute(slots, childCount).map((share) =>
        startChild(launchFile, { launch, slots: share, jobManager, logger }, sources),
      );
      return {
        async close() {
          await Promise.all(children.map((child) => child.close()));
        },
      };
    },
  };
}

/** Spreads the slots as evenly as possible. A process that the job does not need gets a spare slot. */
function distribute(slots: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => Math.max(1, Math.ceil((slots - index) / count)));
}

function writeLaunch(launch: Launch, folder: string): string {
  const file = join(folder, `${launch.revision}.json`);
  writeFileSync(file, JSON.stringify(launch));
  return file;
}

async function startInThisProcess(options: TaskManagerOptions, sources: Set<MetricSource>): Promise<Started> {
  const registry = new Registry();
  const source: MetricSource = () => registry.getMetricsAsJSON();
  const taskManager = await startLocalTaskManager({ ...options, registry });
  sources.add(source);
  return {
    close() {
      sources.delete(source);
      return taskManager.close();
    },
  };
}

function startChild(launchFile: string, options: TaskManagerOptions, sources: Set<MetricSource>): Started {
  const {
    slots,
    jobManager: { host, port },
    logger,
  } = options;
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
      // When the IPC channel closes, the child knows that this process is gone.
      const child = fork(program, ['taskmanager', ...Object.entries(flags).flat()], {
        stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
        // Unlike JSON, this serialization can carry a gauge that is infinite.
        serialization: 'advanced',
      });
      const source = metricsOfChild(child);
      sources.add(source);
      child.on('disconnect', () => sources.delete(source));
      child.on('spawn', () => logger.info(`Started a TaskManager as process ${child.pid}.`));
      return child;
    },
    onDeath: (cause) => logger.warn(`A TaskManager process ended (${cause}). Starting another.`),
  });
}
