import { POD_PORTS } from '../../config/pods/pod-ports.js';
import type { Address } from '../../network/address.js';
import { startTaskManager } from '../../runtime/taskmanager/process/task-manager.js';
import { servePod, type PodFlags } from './serve.js';

export function serveTaskManager(flags: PodFlags, jobManager: Address): Promise<number> {
  return servePod(flags, ({ name, launch, logger, registry, ip }) =>
    startTaskManager({
      launch,
      name,
      slots: launch.settings.taskManager.slots,
      jobManager,
      jobManagerService: launch.jobManagerService
        ? { host: launch.jobManagerService, port: jobManager.port }
        : undefined,
      host: ip,
      dataPort: POD_PORTS.firstData,
      logger,
      registry,
    }),
  );
}
