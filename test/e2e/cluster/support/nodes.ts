// This file injects faults into the three nodes. A test that uses these faults must not run beside another.
import { onTestFinished } from 'vitest';
import { kubectl, testbed } from './kubectl.js';
import { PATIENCE_SECONDS } from './team-namespace.js';

export const NODES = ['node-1', 'node-2', 'node-3'] as const;

export type Undo = () => Promise<void>;

/**
 * Returns a function that runs `undo` once. It is called when the test ends, if the test has not called it.
 */
function undoneAtTheEnd(undo: () => Promise<unknown>): Undo {
  let undoing: Promise<unknown> | undefined;
  const once = async () => {
    await (undoing ??= undo());
  };
  onTestFinished(once, PATIENCE_SECONDS * 1_000);
  return once;
}

/** Removes the node's kubelet and network. Its processes keep running, and its pods are still listed. */
export async function loseNode(name: string): Promise<Undo> {
  const restore = undoneAtTheEnd(() => testbed('restore', name));
  await testbed('lose', name);
  return restore;
}

/** Disconnects two nodes from each other. Both still reach the third node, the API server, S3 and DNS. */
export async function partitionNodes(a: string, b: string): Promise<Undo> {
  const heal = undoneAtTheEnd(() => testbed('heal', a, b));
  await testbed('partition', a, b);
  return heal;
}

/** Drains the node and then uncordons it. `flags` go to `kubectl drain`. */
export async function drainNode(name: string, ...flags: string[]): Promise<void> {
  const uncordon = undoneAtTheEnd(() => kubectl('uncordon', name));
  await kubectl('drain', name, '--ignore-daemonsets', `--timeout=${PATIENCE_SECONDS}s`, ...flags);
  await uncordon();
}
