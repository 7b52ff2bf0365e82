// Serves Flink's routes for the cluster, which here means the processes of one job.
import type { Router } from 'express';
import { formatAddress } from '../../../../network/address.js';
import { hasEnded } from '../../../../rest/job-status.js';
import type { JobView, TaskManagerView } from '../../../../rest/job-view.js';
import type { RestContext } from '../context.js';
import { readRoutes } from './reads.js';
import { JOB_STATES, jobIdOf } from './states.js';

/** Tools choose their calls by the version, so this is the Flink version whose API these routes follow. */
const FLINK_VERSION = '2.3.0';
const FLINK_REVISION = 'streamjob';
const REFRESH_INTERVAL_MS = 3_000;
const MEBIBYTE = 1024 ** 2;

export function clusterRoutes(context: RestContext): Router {
  return readRoutes(context, {
    '/config': ({ now }) => ({
      'refresh-interval': REFRESH_INTERVAL_MS,
      'timezone-name': Intl.DateTimeFormat().resolvedOptions().timeZone,
      'timezone-offset': -new Date(now).getTimezoneOffset() * 60_000,
      'flink-version': FLINK_VERSION,
      'flink-revision': FLINK_REVISION,
      features: { 'web-submit': false, 'web-cancel': true, 'web-rescale': false, 'web-history': false },
    }),
    '/overview': (view) => overview(view, jobIdOf(context) !== undefined),
    '/taskmanagers': (view) => ({ taskmanagers: view.taskManagers.map((it) => taskManager(view, it)) }),
  });
}

function overview({ status: { state, slots }, taskManagers }: JobView, isListed: boolean): object {
  const used = state === 'running' ? Math.min(slots.needed ?? 0, slots.registered) : 0;
  return {
    taskmanagers: taskManagers.length,
    'slots-total': slots.registered,
    'slots-available': slots.registered - used,
    'jobs-running': Number(isListed && !hasEnded(state)),
    'jobs-finished': Number(JOB_STATES[state] === 'FINISHED'),
    'jobs-cancelled': Number(state === 'canceled'),
    'jobs-failed': Number(state === 'failed'),
    'flink-version': FLINK_VERSION,
    'flink-commit': FLINK_REVISION,
  };
}

/** The kinds of memory that only a JVM has are zero. */
function taskManager({ chains }: JobView, described: TaskManagerView): object {
  const { name, host, dataPort, slots, freeSlots, cores, memory } = described;
  const resources = (share: number): object => ({
    cpuCores: cores * share,
    taskHeapMemory: Math.floor((memory.limit * share) / MEBIBYTE),
    taskOffHeapMemory: 0,
    managedMemory: 0,
    networkMemory: 0,
    extendedResources: {},
  });
  return {
    id: name,
    path: formatAddress({ host, port: dataPort }),
    dataPort,
    jmxPort: -1,
    // Despite the field's name, Flink returns a point in time here.
    timeSinceLastHeartbeat: described.lastHeartbeatAt,
    slotsNumber: slots,
    freeSlots,
    assignedTasks: chains.flatMap(({ subtasks }) => subtasks).filter((it) => it.taskManager === name).length,
    totalResource: resources(1),
    freeResource: resources(freeSlots / Math.max(slots, 1)),
    hardware: {
      cpuCores: Math.ceil(cores),
      physicalMemory: memory.limit,
      freeMemory: Math.max(0, memory.limit - memory.resident),
      managedMemory: 0,
    },
    memoryConfiguration: {
      frameworkHeap: 0,
      taskHeap: memory.limit,
      frameworkOffHeap: 0,
      taskOffHeap: 0,
      networkMemory: 0,
      managedMemory: 0,
      jvmMetaspace: 0,
      jvmOverhead: 0,
      totalFlinkMemory: memory.limit,
      totalProcessMemory: memory.limit,
    },
  };
}
