// The chart's `jobDefaults` is a layer below every job's spec. It may hold any part of a spec that several
// jobs can share.
import { InputError, messageOf } from '../../support/errors.js';
import { checkFlinkConfiguration, resolveWithFlink } from '../flink/resolve.js';
import { readLayer, type Layer } from '../resolve/layer.js';
import { amountOf } from '../spec/pod-fields.js';
import { checkLayers } from '../resolve/resolve.js';
import type { Settings } from '../settings.js';

const CHART_ORIGIN = 'chart';

/**
 * These fields identify one job or request something of it. The API server itself defaults and checks the
 * parallelisms.
 */
export const FIELDS_WITHOUT_DEFAULT = [
  'job.entry',
  'job.configMap',
  'job.mainClass',
  'job.args',
  'storage.path',
  'parallelism',
  'maxParallelism',
  'suspend',
  'restartNonce',
  'restore',
];

/**
 * Parses the defaults. An error in them is thrown here, once, rather than shown in the status of every job.
 */
export function jobDefaultsLayer(json: string): Layer {
  const layer: Layer = {
    origin: CHART_ORIGIN,
    values: parse(json),
    locate: () => 'jobDefaults',
    isShared: true,
  };
  checkLayers([layer]);
  const layers = [layer, ...checkFlinkConfiguration(layer)];
  for (const { path, value } of layers.flatMap(({ values }) => readLayer(values).assignments)) {
    const name = path.join('.');
    // The API server checks a spec by the engine that it names.
    const isOtherEngine = name === 'engine' && value !== 'node';
    if (isOtherEngine || FIELDS_WITHOUT_DEFAULT.some((field) => `${name}.`.startsWith(`${field}.`))) {
      throw new InputError(`jobDefaults: ${name} cannot have a default. Set it in each StreamJob.`);
    }
  }
  return layer;
}

/** These are the smallest valid specs of the two engines. */
const PLAIN_SPECS = {
  node: { job: { entry: 'job.ts' }, storage: { path: 's3://bucket/job' } },
  flink: { engine: 'flink', image: 'flink', job: { entry: 'job.jar' }, storage: { path: 's3://bucket/job' } },
};

/** Returns an error message if a job that adds nothing to the defaults could run on neither engine. */
export function errorInJobDefaults(layer: Layer): string | undefined {
  const [onNode, onFlink] = Object.values(PLAIN_SPECS).map((values) => {
    try {
      return requestAboveLimit(resolveWithFlink([{ origin: 'spec', values }, layer], 'cluster').settings);
    } catch (error) {
      if (error instanceof InputError) return error.message;
      throw error;
    }
  });
  return onFlink && onNode;
}

/**
 * Returns an error message if a resource request is above its limit, for which Kubernetes would reject the
 * pods.
 */
function requestAboveLimit(settings: Settings): string | undefined {
  for (const role of ['jobManager', 'taskManager'] as const) {
    const { requests = {}, limits = {} } = settings[role].resources ?? {};
    for (const [name, request] of Object.entries(requests)) {
      const limit = limits[name];
      if (limit !== undefined && amountOf(request) > amountOf(limit))
        return `jobDefaults: ${role}.resources.requests.${name} (${request}) is above its limit (${limit}). Lower it.`;
    }
  }
  return undefined;
}

function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    throw new InputError(`jobDefaults must be JSON: ${messageOf(error)}`);
  }
}
