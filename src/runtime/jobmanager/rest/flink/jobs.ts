// Serves Flink's routes for the job list, the job's details and its plan.
import type { Router } from 'express';
import type { ChainView, JobView, Load, SubtaskView } from '../../../../rest/job-view.js';
import { itemAt, sumOf } from '../../../../support/lists.js';
import type { RestContext } from '../context.js';
import { readRoutes } from './reads.js';
import {
  countByState,
  FLINK_JOB_STATES,
  JOB_STATES,
  jobIdOf,
  taskStatesOf,
  timesOf,
  vertexStateOf,
} from './states.js';

const JOB_TYPE = 'STREAMING';
/** Flink's name for a scheduler that does not rescale by itself. */
const SCHEDULER_TYPE = 'Default';
const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

export function jobListRoutes(context: RestContext): Router {
  const listed = (job: object): object => ({ jobs: jobIdOf(context) === undefined ? [] : [job] });
  return readRoutes(context, {
    '/jobs': ({ status }) => listed({ id: status.jobId, status: JOB_STATES[status.state] }),
    '/jobs/overview': (view) => listed(overview(view)),
  });
}

export function jobRoutes(context: RestContext): Router {
  return readRoutes(context, {
    '/': details,
    '/status': ({ status }) => ({ status: JOB_STATES[status.state] }),
    '/plan': (view) => ({ plan: plan(view) }),
    '/resource-requirements': ({ chains }) =>
      Object.fromEntries(
        chains.map(({ vertexId, parallelism }) => [
          vertexId,
          { parallelism: { lowerBound: parallelism, upperBound: parallelism } },
        ]),
      ),
  });
}

function summary(view: JobView): object {
  const { jobId, name, state } = view.status;
  return {
    jid: jobId,
    name,
    state: JOB_STATES[state],
    schedulerType: SCHEDULER_TYPE,
    ...timesOf(view),
    'pending-operators': 0,
  };
}

function overview(view: JobView): object {
  const states = view.chains.flatMap((chain) => taskStatesOf(view, chain));
  const counts = Object.entries(countByState(states)).map(([state, n]) => [state.toLowerCase(), n] as const);
  return {
    ...summary(view),
    jobType: JOB_TYPE,
    'last-modification': view.changedAt,
    tasks: { total: states.length, ...Object.fromEntries(counts) },
  };
}

function details(view: JobView): object {
  const { status, chains, now, maxParallelism } = view;
  return {
    ...summary(view),
    'application-id': status.jobId,
    isStoppable: false,
    'job-type': JOB_TYPE,
    maxParallelism,
    now,
    timestamps: {
      ...Object.fromEntries(FLINK_JOB_STATES.map((state) => [state, 0])),
      INITIALIZING: view.startedAt,
      [JOB_STATES[status.state]]: view.changedAt,
    },
    vertices: chains.map((chain) => vertex(view, chain)),
    'status-counts': countByState(chains.map((chain) => vertexStateOf(view, chain))),
    plan: plan(view),
  };
}

function vertex(view: JobView, chain: ChainView): object {
  const { vertexId, name, parallelism, subtasks } = chain;
  const counter = (field: string, total: (subtask: SubtaskView) => number): object => ({
    [field]: sumOf(subtasks, total),
    [`${field}-complete`]: subtasks.every(({ state }) => state !== 'waiting' && state !== 'starting'),
  });
  const spentMs = (how: keyof Load): number => Math.round(sumOf(subtasks, (it) => it.spentMs[how]));
  return {
    id: vertexId,
    // All vertices share their slots.
    slotSharingGroupId: view.status.jobId,
    name,
    maxParallelism: view.maxParallelism,
    parallelism,
    status: vertexStateOf(view, chain),
    ...timesOf(view),
    tasks: countByState(taskStatesOf(view, chain)),
    metrics: {
      ...counter('read-bytes', ({ bytesIn }) => bytesIn.total),
      ...counter('write-bytes', ({ bytesOut }) => bytesOut.total),
      ...counter('read-records', ({ recordsIn }) => recordsIn.total),
      ...counter('write-records', ({ recordsOut }) => recordsOut.total),
      'accumulated-backpressured-time': spentMs('backPressured'),
      'accumulated-idle-time': spentMs('idle'),
      'accumulated-busy-time': spentMs('busy'),
    },
  };
}

function plan({ status, chains, edges }: JobView): object {
  const nodes = chains.map(({ id, vertexId, parallelism, steps }) => {
    // Tools lay the plan out as a graph without cycles.
    const inputs = edges
      .filter(({ toChain, feedback }) => toChain === id && !feedback)
      .map(({ fromChain, partitioning }, num) => ({
        num,
        id: itemAt(chains, fromChain).vertexId,
        ship_strategy: partitioning.toUpperCase(),
        exchange: 'pipelined_bounded',
      }));
    return {
      id: vertexId,
      parallelism,
      operator: '',
      operator_strategy: '',
      description: steps.map(({ name }) => `${escapeHtml(name)}<br/>`).join('+- '),
      inputs: inputs.length > 0 ? inputs : undefined,
      optimizer_properties: {},
    };
  });
  return { jid: status.jobId, name: status.name, type: JOB_TYPE, nodes };
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? character);
}
