// The fields for leader election on plain hosts. The schema fills in no default, so other jobs' settings do
// not change.
import * as z from 'zod';
import { duration, oneOf, text, textLike } from './field-types.js';

export const ZOOKEEPER_DEFAULTS = { root: '/flink', sessionTimeoutMs: 10_000 } as const;
/**
 * A shorter timeout would end sessions at every pause, and is most likely seconds written without their unit.
 */
const SESSION_TIMEOUT_MS_MIN = 1_000;
/** Tasks stop when they have had no leader for this long. */
const SESSION_TIMEOUT_MS_MAX = 120_000;

const NAME = '[-_a-zA-Z0-9][-._a-zA-Z0-9]*';
const SERVER = `${NAME}(:[0-9]+)?`;
const PATH = new RegExp(`^(/|/?${NAME}(/${NAME})*/?)$`);
const PATH_EXPECTS = 'names of letters, digits, dashes, dots and underscores, joined with slashes';

export const ONLY_ON_HOSTS =
  'ZooKeeper is for plain hosts. Under the operator, JobManagers elect their leader through a Kubernetes Lease: ' +
  'remove this, and set jobManager.replicas for a standby.';

const zookeeper = z.strictObject({
  quorum: textLike(
    new RegExp(`^${SERVER}( *, *${SERVER})*(/${NAME})*$`),
    'servers joined with commas, such as zk1:2181,zk2:2181',
  )
    .optional()
    .describe('The ZooKeeper servers. A path after the last one is a prefix of `root`.'),
  root: textLike(PATH, PATH_EXPECTS)
    .optional()
    .meta({
      description: 'The parent node under which each cluster has its own. Flink may share it.',
      defaultText: `\`${ZOOKEEPER_DEFAULTS.root}\``,
    }),
  sessionTimeout: duration('above zero').optional().meta({
    description: "How long an unreachable leader stays the leader: 1s to 2m, within the servers' limits.",
    defaultText: '`10s`',
  }),
});

export const highAvailability = z
  .strictObject({
    type: oneOf('zookeeper').optional().describe('The service for leader election.'),
    clusterId: text().optional().meta({
      description: "The cluster's id, which all its processes must share.",
      defaultText: "the job's name",
    }),
    zookeeper: zookeeper.optional().describe('The connection to ZooKeeper.'),
  })
  .meta({ 'x-kubernetes-validations': [{ rule: 'false', message: ONLY_ON_HOSTS }] });

interface Rule {
  readonly path: readonly string[];
  readonly check: (settings: {
    readonly highAvailability?: z.output<typeof highAvailability>;
  }) => string | undefined;
}

/** These rules have no CEL form, since the API server rejects the whole group. */
export const HIGH_AVAILABILITY_RULES: readonly Rule[] = [
  {
    path: ['highAvailability', 'type'],
    check({ highAvailability: given }) {
      if (!given || (given.type && given.zookeeper?.quorum)) return undefined;
      return given.type
        ? 'ZooKeeper needs its servers. Set highAvailability.zookeeper.quorum, or high-availability.zookeeper.quorum.'
        : 'highAvailability would be ignored. Set highAvailability.type to zookeeper, or remove its other fields.';
    },
  },
  {
    path: ['highAvailability', 'zookeeper', 'quorum'],
    check({ highAvailability: given }) {
      const ports = given?.zookeeper?.quorum?.match(/(?<=:)\d+/g) ?? [];
      const bad = ports.find((port) => Number(port) < 1 || Number(port) > 65_535);
      return bad && `highAvailability.zookeeper.quorum has the port ${bad}. Give one from 1 to 65535.`;
    },
  },
  {
    path: ['highAvailability', 'zookeeper', 'sessionTimeout'],
    check({ highAvailability: given }) {
      const ms = given?.zookeeper?.sessionTimeout ?? ZOOKEEPER_DEFAULTS.sessionTimeoutMs;
      if (ms >= SESSION_TIMEOUT_MS_MIN && ms <= SESSION_TIMEOUT_MS_MAX) return undefined;
      return `highAvailability.zookeeper.sessionTimeout must be from 1s to 2m, but is ${ms} ms.`;
    },
  },
];
