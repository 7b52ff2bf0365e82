// What a table's properties say of a commit, when several copies of a job's storage path write to it.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isMarkedCommitted, markerProperties, type Commit } from '../../../src/connectors/iceberg/marker.js';
import { Table } from '../../../src/connectors/iceberg/table/table.js';
import { tableMetadata } from './helpers.js';

const tableAt = (sequence: number, properties: object) =>
  new Table('a.b', { metadata: tableMetadata({ 'last-sequence-number': sequence, properties }) });

test('a new commit is never taken as made, and a repeated one never as new', () => {
  const step = fc.record({ copy: fc.nat(2), restarts: fc.boolean() });
  const property = fc.property(fc.array(step, { maxLength: 120, size: 'max' }), (steps) => {
    const copies = [0, 1, 2].map(() => ({ checkpointId: 0, starts: 0 }));
    const made: Commit[] = [];
    let table = tableAt(0, {});
    for (const { copy, restarts } of steps) {
      const state = copies[copy]!;
      if (restarts) state.starts++;
      const manifests = [{ writerId: `${copy}-${state.starts}`, afterSequence: table.lastSequence }] as never;
      const commit = { jobId: 'job', uid: 'lake', checkpointId: ++state.checkpointId, manifests };
      expect(isMarkedCommitted(table, commit)).toBe(made.length === 0 ? undefined : false);
      table = tableAt(table.lastSequence + 1, markerProperties(table, commit));
      made.push(commit);
    }
    const answers = made.map((commit) => isMarkedCommitted(table, commit));
    expect(answers).not.toContain(false);
    expect(answers.slice(-32)).not.toContain(undefined);
    expect(JSON.stringify(table.metadata.properties).length).toBeLessThan(1_000);
  });
  fc.assert(property, { seed: 14, numRuns: 30 });
});
