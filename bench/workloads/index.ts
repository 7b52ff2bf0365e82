import { counter, uncachedCounter, wordCount } from './counters.js';
import { q11 } from './q11.js';
import { q3 } from './q3.js';
import { q4 } from './q4.js';
import { q5 } from './q5.js';
import { q7 } from './q7.js';
import { q8 } from './q8.js';
import { q0, q1, q2 } from './stateless.js';
import type { Workload } from './workload.js';

export type AnyWorkload = Workload<number, unknown> | Workload<string, unknown>;

export const WORKLOADS: Readonly<Record<string, AnyWorkload>> = {
  q0,
  q1,
  q2,
  q3,
  q4,
  q5,
  q7,
  q8,
  q11,
  counter,
  words: wordCount,
  uncached: uncachedCounter,
};

export function workloadNamed(name: string): AnyWorkload {
  const workload = Object.hasOwn(WORKLOADS, name) ? WORKLOADS[name] : undefined;
  if (workload) return workload;
  throw new Error(`There is no workload "${name}". Choose from ${Object.keys(WORKLOADS).join(', ')}.`);
}
