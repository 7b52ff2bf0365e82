// The API is what job authors call. A job's definition runs once in every process and only records a graph:
// it opens no source or sink, and does no I/O. No step can be added after the definition has returned.

import { CODE_GROUPS } from '../config/resolve/code-groups.js';
import type { JobGraph } from './graph.js';
import { InputError } from '../support/errors.js';
import { checkSource } from './check-source.js';
import { checkOptionNames } from './checks.js';
import { asSource, type EnumeratedSource } from './enumerated-source.js';
import type { JobSettings } from './job-settings.js';
import { checkIsDefining, type Recording } from './recorder.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';
import { addStep, type Stream } from './streams/stream.js';
import { warnOfSurplusArguments } from './surplus.js';

/**
 * The argument of a job's definition, from which the job gets its sources and parameters.
 *
 * @example
 * env.from(fileSource({ path: env.param('input'), format: 'text' })).print();
 */
export interface Environment {
  /**
   * Returns a value from `job.params` or `--param`. A missing parameter is an error unless there is a
   * fallback.
   */
  param(name: string, fallback?: string): string;
  /** Adds a source to the job, and returns the stream of its records. */
  from<T, Position>(source: Source<T, Position> | EnumeratedSource<T, Position>): Stream<T>;
  /**
   * Sets the job's configuration from code. These settings override the resource and the cluster's defaults,
   * and only flags override them. A later call overrides an earlier one.
   */
  configure(settings: JobSettings): void;
}

/**
 * A job, as `defineJob` returns it. The job's file exports it as its default.
 *
 * @example
 * const job: Job = defineJob('hello', (env) => env.from(elements(['hello'])).print());
 */
export interface Job {
  /** The name that was passed to `defineJob`. */
  readonly name: string;
  /** @internal */
  readonly define: (env: Environment) => void;
  /** The source text of the user's definition. @internal */
  readonly text?: string;
  /** Creates the sink of `stream.print()`. The API cannot import it, since it is a connector. @internal */
  readonly printSink: () => Sink<unknown>;
}

/** @internal */
export interface DefinedJob extends JobGraph {
  /** The argument of each call of `configure`, in order. */
  readonly configurations: readonly JobSettings[];
}

/** @internal */
export function buildGraph(job: Job, params: Readonly<Record<string, string>>): DefinedJob {
  const recording: Recording = { steps: [], printSink: job.printSink };
  const { steps } = recording;
  const paramsRead = new Set<string>();
  const configurations: JobSettings[] = [];

  job.define({
    param(name, fallback) {
      warnOfSurplusArguments('env.param()', arguments, 2);
      paramsRead.add(name);
      const value = Object.hasOwn(params, name) ? params[name] : fallback;
      if (value !== undefined) return value;
      throw new InputError(
        `The job needs the parameter "${name}". Set job.params.${name}, or pass --param ${name}=VALUE.`,
      );
    },
    from(given) {
      const source = asSource(given);
      warnOfSurplusArguments('env.from()', arguments, 1);
      checkSource(source);
      return addStep({ recording, inputs: [] }, { kind: 'source', source: source as Source<unknown> });
    },
    configure(settings) {
      warnOfSurplusArguments('env.configure()', arguments, 1);
      checkIsDefining(steps, 'env.configure() was called');
      checkOptionNames(settings, CODE_GROUPS, 'env.configure()');
      configurations.push(settings);
    },
  });
  Object.freeze(steps);
  return { name: job.name, steps, paramsRead, configurations };
}
