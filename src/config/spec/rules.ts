// Rules that span fields. Each is written twice, side by side: for the resolver, and in CEL for the API server.
import { formatDuration } from '../duration.js';
import { ENGINE_RULES, FLINK_POD_RULES } from './engine-rules.js';
import type { CelRule } from './field-types.js';
import { isUsableVariable } from './pod-fields.js';
import { containerWithoutImage, POD } from '../pods/pod-template.js';
import { portsOf } from './ports.js';
import { STRATEGIES_BY_FIELD, type RestartField } from './restart.js';
import type { Settings } from '../settings.js';
import type { SpecRule } from './spec-rule.js';
import { MAX_PARALLELISM_DEFAULT } from './spec.js';
import { ROCKSDB_FIELDS } from './state-backend.js';

const CONFIG_MAP_KEY = /^[-._a-zA-Z0-9]+$/;
const IS_UNALIGNED = 'has(self.checkpoints) && has(self.checkpoints.unaligned) && self.checkpoints.unaligned';

export const SPEC_RULES: readonly SpecRule[] = [
  {
    path: ['parallelism'],
    check: ({ parallelism, maxParallelism }) =>
      parallelism <= maxParallelism
        ? undefined
        : `parallelism (${parallelism}) is above maxParallelism (${maxParallelism}). ` +
          'Lower it, or raise maxParallelism if the job has no state yet.',
    cel: {
      // One of Flink's keys may raise the limit, and only the operator reads those.
      rule:
        'has(self.maxParallelism) ? self.parallelism <= self.maxParallelism : ' +
        `has(self.flinkConfiguration) || self.parallelism <= ${MAX_PARALLELISM_DEFAULT}`,
      message: `parallelism must not be above maxParallelism, which is ${MAX_PARALLELISM_DEFAULT} unless set`,
    },
  },
  {
    path: ['job', 'entry'],
    check: ({ job }) =>
      job.configMap === undefined || isConfigMapKey(job.entry)
        ? undefined
        : `job.entry must be a key of the ConfigMap ${job.configMap}, such as job.ts, with no folder.`,
    cel: {
      rule: `!has(self.job.configMap) || self.job.entry.matches('${CONFIG_MAP_KEY.source}')`,
      message:
        'with job.configMap, job.entry must be a key of that ConfigMap, such as job.ts, with no folder',
    },
  },
  {
    path: ['storage', 's3', 'kmsKeyId'],
    check: ({ storage: { s3 } }) =>
      s3.kmsKeyId !== undefined && s3.encryption === 'sse-s3'
        ? 'storage.s3.kmsKeyId needs storage.s3.encryption sse-kms, not sse-s3. Remove one of them.'
        : undefined,
    cel: {
      rule:
        '!has(self.storage) || !has(self.storage.s3) || !has(self.storage.s3.kmsKeyId) || ' +
        "!has(self.storage.s3.encryption) || self.storage.s3.encryption == 'sse-kms'",
      message: 'storage.s3.kmsKeyId needs storage.s3.encryption sse-kms',
    },
  },
  {
    path: ['checkpoints', 'unaligned'],
    check: ({ checkpoints: { unaligned, mode } }) =>
      unaligned && mode !== 'exactly-once'
        ? `checkpoints.unaligned needs checkpoints.mode exactly-once, not ${mode}. Remove one of them.`
        : undefined,
    cel: {
      rule: `!(${IS_UNALIGNED}) || !has(self.checkpoints.mode) || self.checkpoints.mode == 'exactly-once'`,
      message: 'checkpoints.unaligned needs checkpoints.mode exactly-once',
    },
  },
  {
    path: ['checkpoints', 'unaligned'],
    check: ({ checkpoints: { unaligned, maxConcurrent } }) =>
      unaligned && maxConcurrent > 1
        ? `checkpoints.unaligned needs checkpoints.maxConcurrent 1, not ${maxConcurrent}. Remove one of them.`
        : undefined,
    cel: {
      rule: `!(${IS_UNALIGNED}) || !has(self.checkpoints.maxConcurrent) || self.checkpoints.maxConcurrent == 1`,
      message: 'checkpoints.unaligned needs checkpoints.maxConcurrent 1',
    },
  },
  {
    path: ['checkpoints', 'alignedTimeout'],
    check: ({ checkpoints: { unaligned, alignedTimeout } }) =>
      unaligned || alignedTimeout === undefined
        ? undefined
        : 'checkpoints.alignedTimeout would be ignored. Set checkpoints.unaligned to true, or remove it.',
    cel: {
      // If `unaligned` is left out, it may come from the operator's defaults or the job's code.
      rule:
        '!has(self.checkpoints) || !has(self.checkpoints.alignedTimeout) || ' +
        '!has(self.checkpoints.unaligned) || self.checkpoints.unaligned',
      message: 'checkpoints.alignedTimeout is only for checkpoints.unaligned',
    },
  },
  ...(Object.keys(STRATEGIES_BY_FIELD) as RestartField[]).map(restartFieldRule),
  ...ROCKSDB_FIELDS.map(rocksDbFieldRule),
  ...ENGINE_RULES,
];

/** These rules compare durations, which CEL cannot parse. */
export const DURATION_RULES: readonly Omit<SpecRule, 'cel'>[] = [
  {
    path: ['restart', 'maxDelay'],
    check: ({ restart }) =>
      restart.strategy !== 'exponential-delay' || restart.initialDelay <= restart.maxDelay
        ? undefined
        : `restart.maxDelay (${formatDuration(restart.maxDelay)}) is below restart.initialDelay ` +
          `(${formatDuration(restart.initialDelay)}). Raise it.`,
  },
];

function restartFieldRule(field: RestartField): SpecRule {
  const strategies = STRATEGIES_BY_FIELD[field];
  const message = `restart.${field} is only for restart.strategy ${strategies.join(' or ')}`;
  return {
    path: ['restart', field],
    check: ({ restart }) =>
      restart[field] === undefined || strategies.includes(restart.strategy)
        ? undefined
        : `${message}, and ${restart.strategy} would ignore it. Remove it, or change the strategy.`,
    cel: {
      // A strategy that is left out may come from the operator's defaults, which the API server cannot see.
      rule:
        `!has(self.restart) || !has(self.restart.${field}) || !has(self.restart.strategy) || ` +
        `self.restart.strategy in [${strategies.map((name) => `'${name}'`).join(', ')}]`,
      message,
    },
  };
}

function rocksDbFieldRule(field: (typeof ROCKSDB_FIELDS)[number]): SpecRule {
  const message = `stateBackend.${field} is only for stateBackend.type rocksdb`;
  return {
    path: ['stateBackend', field],
    check: ({ stateBackend }) =>
      stateBackend[field] === undefined || stateBackend.type === 'rocksdb'
        ? undefined
        : `${message}, and ${stateBackend.type} would ignore it. Remove it, or change the type.`,
    cel: {
      rule:
        `!has(self.stateBackend) || !has(self.stateBackend.${field}) || !has(self.stateBackend.type) || ` +
        "self.stateBackend.type == 'rocksdb'",
      message,
    },
  };
}

/** These rules walk lists and maps of any size, which the API server will not do. */
export const POD_RULES: readonly Omit<SpecRule, 'cel'>[] = [
  ...(['jobManager', 'taskManager'] as const).map((role) => ({
    path: [role, 'podTemplate'],
    check(settings: Settings): string | undefined {
      const hasAgent = settings.engine === 'flink' && role === 'jobManager';
      const stray = containerWithoutImage(settings[role].podTemplate, hasAgent);
      if (stray === undefined) return undefined;
      return `${role}.podTemplate: the container ${stray} has no image. To change the job's own container, name it ${POD.container}.`;
    },
  })),
  {
    path: ['job', 'secretEnv'],
    check({ job }) {
      const name = Object.keys(job.secretEnv ?? {}).find((variable) => !isUsableVariable(variable));
      if (name === undefined) return undefined;
      return `job.secretEnv cannot set ${name}. Use letters, digits and underscores, and no name that the operator sets.`;
    },
  },
  ...FLINK_POD_RULES,
];

/** Either port may come from one of Flink's keys, which the API server cannot read. */
export const PORT_RULES: readonly Omit<SpecRule, 'cel'>[] = (['rest', 'metrics'] as const).map((name) => ({
  path: ['ports', name],
  check(settings) {
    const port = settings.ports?.[name];
    if (port === undefined) return undefined;
    const { rest, metrics, control, firstData } = portsOf(settings);
    const isForData = port >= firstData && port < firstData + settings.taskManager.slots;
    if (port === control || isForData)
      return `ports.${name} cannot be ${port}, which the job's processes use internally. Choose another.`;
    return rest === metrics
      ? `ports.${name} cannot be ${port}: REST and metrics each need a port of their own.`
      : undefined;
  },
}));

/** This limit leaves room for the suffixes of pods and Services within the 63 characters of a DNS label. */
export const NAME_LENGTH_MAX = 40;
const NAME = /^[a-z]([-a-z0-9]*[a-z0-9])?$/;

export const NAME_RULE: CelRule = {
  rule: `size(self.metadata.name) <= ${NAME_LENGTH_MAX} && self.metadata.name.matches('${NAME.source}')`,
  message:
    `metadata.name must be at most ${NAME_LENGTH_MAX} lower-case letters, digits and dashes, ` +
    'start with a letter and not end with a dash, since pods and Services are named after it',
};

export function isJobName(name: string): boolean {
  return name.length <= NAME_LENGTH_MAX && NAME.test(name);
}

export function isConfigMapKey(key: string): boolean {
  return key.length <= 253 && CONFIG_MAP_KEY.test(key) && key !== '.' && !key.startsWith('..');
}
