import { expect, test } from 'vitest';
import { DataLinkWatch } from '../../src/runtime/jobmanager/decide/data-links.js';

const address = (host, slot) => ({ host, port: 6200, slot });

/** Returns the links that are down once slot 1 of `a` has reported the sender as silent for a long time. */
function downAfterSilenceOf(sender) {
  const watch = new DataLinkWatch();
  const report = (name, beats) => ({
    hello: { name, slots: [address(name, 0), address(name, 1)] },
    slotLinks: [
      { beats, silentSenders: [] },
      { beats, silentSenders: name === 'a' ? [sender] : [] },
    ],
  });
  watch.update([report('a', 1), report('b', 1)]);
  return watch.update([report('a', 100), report('b', 100)]);
}

test('a link is down only between two TaskManagers', () => {
  expect(downAfterSilenceOf(address('b', 0))).toEqual([['a', 'b']]);
  expect(downAfterSilenceOf(address('a', 0))).toEqual([]);
});
