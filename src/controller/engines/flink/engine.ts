// The Flink engine runs a stock Flink image as a standalone application cluster, with our agent beside each
// JobManager.
import { FLINK_PORTS } from '../../../config/pods/flink-pod.js';
import { POD } from '../../../config/pods/pod-template.js';
import { portsOf } from '../../../config/spec/ports.js';
import type { Engine } from '../engine.js';
import { certificateVolumes } from '../security.js';
import { agentContainer, shareIdentityWithAgent } from './agent-container.js';
import { FLINK_HOME, metricQueryPort } from './configuration.js';
import { flinkContainer, flinkFiles } from './flink-container.js';
import { nameUser } from './user-name.js';

const FLINK_USER_ID = 9999;
const FLINK_HINT = { [POD.container]: 'Is spec.image a Flink image, and is the jar at spec.job.entry?' };

export const flinkEngine: Engine = {
  image: { userId: FLINK_USER_ID, workingFolder: FLINK_HOME },
  requests: { jobmanager: { cpu: '100m', memory: '512Mi' }, taskmanager: { cpu: '100m', memory: '512Mi' } },
  access: {
    // TaskManagers find the leader in the ConfigMaps of Flink's HA.
    roles: ['jobmanager', 'taskmanager'],
    // Those ConfigMaps are named after each run, and Kubernetes can limit a permission only to names that are
    // known in full.
    rules: [
      {
        apiGroups: [''],
        resources: ['configmaps'],
        verbs: ['get', 'list', 'watch', 'create', 'update', 'patch', 'delete'],
      },
    ],
  },
  crashHints: {
    jobmanager: {
      [POD.agentContainer]: 'Is spec.jobManager.agentImage a StreamJob image that knows engine flink?',
      ...FLINK_HINT,
    },
    taskmanager: FLINK_HINT,
  },
  dialledPorts(role, settings): Record<string, number> {
    const { rest, control } = portsOf(settings);
    const { rpc, blob, taskRpc, data } = FLINK_PORTS;
    const queries = { 'metric-queries': metricQueryPort(settings) };
    return role === 'jobmanager'
      ? { rest, control, rpc, blob, ...queries }
      : { 'task-rpc': taskRpc, data, ...queries };
  },
  files: flinkFiles,
  pod: (context) =>
    context.role === 'jobmanager'
      ? {
          containers: [flinkContainer(context), agentContainer(context)],
          volumes: [{ name: POD.runVolume, emptyDir: {} }, ...certificateVolumes(context)],
        }
      : { containers: [flinkContainer(context)], volumes: [] },
  completePod(spec, { role }) {
    if (role === 'jobmanager') shareIdentityWithAgent(spec);
    nameUser(spec, FLINK_USER_ID);
  },
};
