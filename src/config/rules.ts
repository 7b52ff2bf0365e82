// Rules that span fields. Each is written twice, side by side: for the resolver, and in CEL for the API server.
import { formatDuration } from './duration.js';
import type { CelRule } from './field-types.js';
import { isUsableVariable } from './pod-fields.js';
import { containerWithoutImage, POD } from './pod-template.js';
import { STRATEGIES_BY_FIELD, type RestartField } from './restart.js';
import type { Settings } from './settings.js';
import { MAX_PARALLELISM_DEFAULT } from './spec.js';

interface SpecRule {
  /** The field that is blamed. */
  readonly path: readonly string[];
  /** What is wrong, or undefined. */
  readonly check: (settings: Settings) => string | undefined;
  readonly cel: Omit<CelRule, 'fieldPath'>;
}

const CONFIG_MAP_KEY = /^[-._a-zA-Z0-9]+$/;

export const SPEC_RULES: readonly SpecRule[] = [
  {
    path: ['parallelism'],
    check: ({ parallelism, maxParallelism }) =>
      parallelism <= maxParallelism
        ? undefined
        : `parallelism (${parallelism}) is above maxParallelism (${maxParallelism}). ` +
          'Lower it, or raise maxParallelism if the job has no state yet.',
    cel: {
      rule: `self.parallelism <= (has(self.maxParallelism) ? self.maxParallelism : ${MAX_PARALLELISM_DEFAULT})`,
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
  ...(Object.keys(STRATEGIES_BY_FIELD) as RestartField[]).map(restartFieldRule),
];

/** These compare durations, which CEL cannot read. */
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

/** These walk lists and maps of any size, which the API server will not do. */
export const POD_RULES: readonly Omit<SpecRule, 'cel'>[] = [
  ...(['jobManager', 'taskManager'] as const).map((role) => ({
    path: [role, 'podTemplate'],
    check(settings: Settings): string | undefined {
      const stray = containerWithoutImage(settings[role].podTemplate);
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
];

/** Leaves room for the suffixes of pods and Services within the 63 characters of a DNS label. */
const NAME_LENGTH_MAX = 40;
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
