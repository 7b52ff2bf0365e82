// This file is apart from router.test.ts because a registered codec changes every edge of its thread.
import { expect, test } from 'vitest';
import { registerCodec } from '../../src/index.js';
import { createBatch } from '../../src/runtime/batch/batch.js';
import { upTo } from '../../src/support/lists.js';
import { openEdge } from './edge.js';

class Email {
  constructor(readonly address: string) {}
}

registerCodec(Email, {
  name: 'Email',
  encode: ({ address }) => address.toLowerCase(),
  decode: (address) => new Email(address),
});

test.each([true, false])(
  'a key is that of the copy, also once its shape is compiled (remote: %s)',
  (remote) => {
    const partitioning = { kind: 'key', keyOf: ({ email }) => email.address };
    const edge = openEdge({ partitioning, keyOnlyReads: true, remote: [remote] });
    for (const _ of upTo(3)) edge.send(createBatch(upTo(40).map(() => ({ email: new Email('A@x') }))));
    expect(edge.arrived().keys).toEqual([upTo(120).map(() => 'a@x')]);
  },
);
