// Rejects the fields and values that one of the engines does not support. As in rules.ts, each rule is
// written for the resolver and in CEL.
import { FLINK_PORTS } from '../pods/flink-pod.js';
import { isMapping } from '../mapping.js';
import { memoryOf } from './pod-fields.js';
import { problemsInAgentPod } from '../pods/pod-template.js';
import type { Settings } from '../settings.js';
import type { SpecRule } from './spec-rule.js';

type Engine = Settings['engine'];

const IS_FLINK = "has(self.engine) && self.engine == 'flink'";
const S3_PATH = /^s3a?:/;
/**
 * These minimums cover what Flink reserves by default, and a small heap. With less, Flink exits at every
 * start.
 */
const FLINK_MEMORY_MIB_MIN = { jobManager: 640, taskManager: 984 };

interface UnsupportedField {
  readonly field: string;
  /** `problem` follows the field's name in the message. */
  readonly problem: string;
  /** `when` is given if only some values of the field are rejected. */
  readonly when?: { readonly holds: (settings: Settings) => boolean; readonly cel: string };
}

const NOT_FOR_NODE: readonly UnsupportedField[] = [
  { field: 'job.mainClass', problem: 'is only for engine flink. Remove it, or set engine to flink' },
  { field: 'job.args', problem: 'is only for engine flink. Use job.params, or set engine to flink' },
  { field: 'jobManager.agentImage', problem: 'is only for engine flink. Remove it, or set engine to flink' },
];

const NOT_FOR_FLINK: readonly UnsupportedField[] = [
  {
    field: 'job.params',
    problem: 'is not for engine flink. Use job.args',
    when: { holds: ({ job }) => Object.keys(job.params).length > 0, cel: 'size(self.job.params) > 0' },
  },
  { field: 'job.secretParams', problem: 'is not for engine flink. Use job.secretEnv' },
  {
    field: 'checkpoints.idleInterval',
    problem: 'is not for engine flink, which takes checkpoints at one interval. Remove it',
  },
  {
    field: 'checkpoints.retain.maxAge',
    problem: 'is not for engine flink, which keeps checkpoints by number. Use checkpoints.retain.count',
  },
  {
    field: 'checkpoints.retain.onCancel',
    problem: 'cannot be false with engine flink, where the next run may need the checkpoints. Remove it',
    when: {
      holds: ({ checkpoints }) => !checkpoints.retain.onCancel,
      cel: '!self.checkpoints.retain.onCancel',
    },
  },
  {
    field: 'restart.resetAfter',
    problem: 'needs restart.strategy exponential-delay with engine flink. Remove it, or change the strategy',
    when: {
      holds: ({ restart }) => restart.strategy === 'fixed-delay',
      // A strategy that is left out may come from the operator's defaults.
      cel: "has(self.restart.strategy) && self.restart.strategy == 'fixed-delay'",
    },
  },
  {
    field: 'stateBackend.writeBackCacheSize',
    problem: 'is not for engine flink, which has no such cache. Remove it',
  },
  {
    field: 'storage.path',
    problem:
      'must be set to an s3:// or s3a:// path for engine flink, whose stock image has no client for HDFS',
    when: {
      holds: ({ storage }) => !S3_PATH.test(storage.path),
      cel: `!self.storage.path.matches('${S3_PATH.source}')`,
    },
  },
  {
    field: 'restore.resetWatermarks',
    problem: 'is not for engine flink, which resets watermarks at every restore. Remove it',
  },
  { field: 'storage.hdfs', problem: 'is not for engine flink, whose state is on S3. Remove it' },
];

const IMAGE_MISSING = 'image is missing. Engine flink needs one with Flink 1.20 or newer, such as flink:2.3';

export const ENGINE_RULES: readonly SpecRule[] = [
  ...NOT_FOR_NODE.map((unsupported) => ruleAgainst('node', unsupported)),
  ...NOT_FOR_FLINK.map((unsupported) => ruleAgainst('flink', unsupported)),
  {
    path: ['image'],
    check: ({ engine, image }) =>
      engine === 'flink' && image === undefined ? `${IMAGE_MISSING}.` : undefined,
    cel: { rule: `!(${IS_FLINK}) || has(self.image)`, message: IMAGE_MISSING },
  },
];

/** These rules have no CEL form, because the API server can neither walk a template nor read Flink's keys. */
export const FLINK_POD_RULES: readonly Omit<SpecRule, 'cel'>[] = [
  {
    path: ['jobManager', 'podTemplate'],
    check({ engine, jobManager }) {
      const [problem] = engine === 'flink' ? problemsInAgentPod(jobManager.podTemplate) : [];
      return problem && `jobManager.podTemplate.spec.${problem}`;
    },
  },
  ...(['jobManager', 'taskManager'] as const).map((role) => ({
    path: [role, 'resources'],
    check({ engine, flinkConfiguration = {}, [role]: { resources } }: Settings): string | undefined {
      const prefix = `${role.toLowerCase()}.memory.`;
      const isTuned = Object.keys(flinkConfiguration).some((key) => key.startsWith(prefix));
      const [given = Infinity, least] = [memoryOf(resources), FLINK_MEMORY_MIB_MIN[role]];
      if (engine !== 'flink' || isTuned || given >= least) return undefined;
      return (
        `${role}.resources gives Flink ${given}Mi of memory, and it needs ${least}Mi. ` +
        `Give it more, or make its parts smaller with the ${prefix}* keys in flinkConfiguration.`
      );
    },
  })),
  ...(['rest', 'metrics'] as const).map((name) => ({
    path: ['ports', name],
    check({ engine, ports }: Settings): string | undefined {
      const taken = Object.values(FLINK_PORTS).find((port) => port === ports?.[name]);
      if (engine !== 'flink' || taken === undefined) return undefined;
      return `ports.${name} cannot be ${taken}, which Flink's processes use internally. Choose another.`;
    },
  })),
];

function ruleAgainst(engine: Engine, { field, problem, when }: UnsupportedField): SpecRule {
  const path = field.split('.');
  const message = `${field} ${problem}`;
  const conditions = [
    engine === 'flink' ? IS_FLINK : `!(${IS_FLINK})`,
    ...path.map((_name, index) => `has(self.${path.slice(0, index + 1).join('.')})`),
    ...(when ? [when.cel] : []),
  ];
  return {
    path,
    check(settings) {
      const value = path.reduce<unknown>(
        (group, name) => (isMapping(group) ? group[name] : undefined),
        settings,
      );
      const isRefused = settings.engine === engine && value !== undefined && (when?.holds(settings) ?? true);
      return isRefused ? `${message}.` : undefined;
    },
    cel: { rule: `!(${conditions.join(' && ')})`, message },
  };
}
