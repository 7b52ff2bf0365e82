import type { Router } from 'express';
import { formatAddress } from '../../../../network/address.js';
import type { FailureView, JobView } from '../../../../rest/job-view.js';
import type { RestContext } from '../context.js';
import { readRoutes, wholeNumber } from './reads.js';
import { errorNameOf, stackTraceOf } from './throwable.js';

const ENTRIES_BY_DEFAULT = '20';

export function exceptionRoutes(context: RestContext): Router {
  return readRoutes(context, {
    '/exceptions': (view, { query }) => {
      const count = wholeNumber('maxExceptions', query.maxExceptions ?? ENTRIES_BY_DEFAULT);
      const entries = view.failures.slice(0, count).map((failure) => entry(view, failure));
      return { exceptionHistory: { entries, truncated: view.failures.length > count } };
    },
  });
}

function entry({ chains, taskManagers }: JobView, failure: FailureView): object {
  const { time, subtask = 0, taskManager } = failure;
  const chain = chains.find(({ id }) => id === failure.chain);
  const place = taskManagers.find(({ name }) => name === taskManager);
  return {
    exceptionName: errorNameOf(failure),
    stacktrace: stackTraceOf(failure),
    timestamp: time,
    failureLabels: {},
    taskName: chain && `${chain.name} (${subtask + 1}/${chain.parallelism})`,
    endpoint: place && formatAddress({ host: place.host, port: place.dataPort }),
    taskManagerId: taskManager,
    concurrentExceptions: [],
  };
}
