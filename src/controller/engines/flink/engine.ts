// A stock Flink image as a standalone application cluster, with our agent beside each JobManager.
import { POD } from '../../../config/pod-template.js';
import type { Engine } from '../engine.js';
import { certificateVolumes } from '../security.js';
import { agentContainer, shareIdentityWithAgent } from './agent-container.js';
import { FLINK_HOME } from './configuration.js';
import { flinkContainer, flinkFiles } from './flink-container.js';

const FLINK_HINT = { [POD.container]: 'Is spec.image a Flink image, and is the jar at spec.job.entry?' };

export const flinkEngine: Engine = {
  image: { userId: 9999, workingFolder: FLINK_HOME },
  access: {
    // TaskManagers find the leader in the ConfigMaps of Flink's HA.
    roles: ['jobmanager', 'taskmanager'],
    // Those are named after each run, and Kubernetes can limit a right only to names that it is told in full.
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
  },
};
