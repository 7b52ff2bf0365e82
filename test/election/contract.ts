// What every store of a Lease must give the candidates that elect a leader through it.
import { describe, expect, test, type TestContext } from 'vitest';
import { Elector } from '../../src/election/elector.js';
import type { Lease, LeaseStore } from '../../src/election/lease.js';
import { systemClock } from '../../src/support/clock.js';
import { logger } from './support.js';

/** This is one process's connection to the Lease. */
export interface Line {
  readonly store: LeaseStore;
  /** Nothing passes in either direction, and neither side is told. */
  freeze(): void;
  thaw(): void;
}

export interface Venue {
  connect(options?: { patient?: boolean }): Promise<Line>;
  /** Takes the server away until `meanwhile` has run. */
  restart(meanwhile: () => Promise<unknown>): Promise<void>;
  until(check: () => unknown): Promise<unknown>;
}

export async function stand(
  venue: Venue,
  context: TestContext,
  identity: string,
  options?: { patient?: boolean },
) {
  const line = await venue.connect(options);
  const state = { mandate: '1' as string | undefined, holds: false, terms: 0, looks: 0, failures: 0 };
  let seen: Lease | undefined;
  const elector = new Elector(
    {
      identity,
      address: `${identity}:8081`,
      mandateFor: () => state.mandate,
      onLeading() {
        Object.assign(state, {
          holds: true,
          terms: state.terms + Number(!state.holds),
          looks: state.looks + 1,
        });
      },
      onFollowing(lease) {
        Object.assign(state, { holds: false, looks: state.looks + 1 });
        seen = lease;
      },
    },
    {
      store: {
        read: () =>
          line.store.read().catch((error: unknown) => {
            state.failures++;
            throw error;
          }),
        replace: (version, claim) => line.store.replace(version, claim),
      },
      clock: systemClock,
      logger,
    },
  );
  context.onTestFinished(() => elector.stop());
  const looksAgain = (times = 1) => {
    const wanted = state.looks + times;
    return venue.until(() => state.looks >= wanted);
  };
  return { ...line, state, elector, looksAgain, seen: () => seen };
}

export function electionContract(
  name: string,
  openVenue: (context: TestContext) => Venue,
  { concurrent = false } = {},
) {
  async function leaderAndStandby(context: TestContext, options?: { patient?: boolean }) {
    const venue = openVenue(context);
    const a = await stand(venue, context, 'a', options);
    await venue.until(() => a.state.holds);
    const b = await stand(venue, context, 'b', options);
    await venue.until(() => b.seen()?.holder === 'a');
    return { venue, a, b };
  }
  const patient = { patient: true };

  describe(`an election through ${name}`, { concurrent }, () => {
    test('of rivals that have read one version, one writes, and all read its claim', async (context) => {
      const venue = openVenue(context);
      const lines = await Promise.all([1, 2, 3, 4].map(() => venue.connect(patient)));
      for (const { store } of lines) await venue.until(() => store.read());
      const { version, holder } = (await lines[0].store.read())!;
      expect(holder).toBeUndefined();

      const claimOf = (index: number) => ({
        holder: `é ${index}`,
        address: '[::1]:1',
        mandate: '7',
        renewedAt: 'now',
      });
      const won = await Promise.all(lines.map(({ store }, index) => store.replace(version, claimOf(index))));
      expect(won.filter(Boolean)).toHaveLength(1);
      for (const { store } of lines) expect(await store.read()).toMatchObject(claimOf(won.indexOf(true)));
    });

    test('the leader stays, its standby knows its address, and a release hands over', async (context) => {
      const { venue, a, b } = await leaderAndStandby(context, patient);
      await a.looksAgain(2);
      expect([a.state.terms, b.state.terms, b.seen()?.address]).toEqual([1, 0, 'a:8081']);

      await a.elector.release();
      expect((await b.store.read())?.holder).not.toBe('a');
      await venue.until(() => b.state.holds);
    });

    test('a leader that dies is replaced', async (context) => {
      const { venue, a, b } = await leaderAndStandby(context);
      a.elector.stop();
      a.freeze();
      await venue.until(() => b.state.holds);
      expect(await b.store.read()).toMatchObject({ holder: 'b', address: 'b:8081' });
    });

    test('a leader that is frozen until its time has run out wakes as a standby, and can lead again', async (context) => {
      const { venue, a, b } = await leaderAndStandby(context);
      const before = (await a.store.read())!;
      a.freeze();
      await venue.until(() => b.state.holds);
      a.thaw();
      await venue.until(() => a.seen()?.holder === 'b');
      expect(await a.store.replace(before.version, { holder: 'a' })).toBe(false);
      expect([a.state.holds, a.state.terms]).toEqual([false, 1]);

      await b.elector.release();
      await venue.until(() => a.state.holds);
    });

    test('one who does not stand leaves a free Lease alone', async (context) => {
      const { a, b } = await leaderAndStandby(context, patient);
      b.state.mandate = undefined;
      await a.elector.release();
      await b.looksAgain(2);
      expect([b.state.terms, b.seen()?.holder]).toEqual([0, undefined]);
    });

    test('a leader with an old mandate is replaced while it lives', async (context) => {
      const { venue, a, b } = await leaderAndStandby(context, patient);
      a.state.mandate = undefined;
      b.state.mandate = '2';
      await venue.until(() => a.seen()?.holder === 'b');
      expect(a.seen()?.mandate).toBe('2');
    });

    test('a restart of the server changes no leader', { concurrent: false }, async (context) => {
      const { venue, a, b } = await leaderAndStandby(context, patient);
      await venue.restart(() => venue.until(() => a.state.failures > 0 && b.state.failures > 0));
      await Promise.all([a.looksAgain(), b.looksAgain(2)]);
      expect([a.state.holds, a.state.terms, b.state.terms]).toEqual([true, 1, 0]);
    });
  });
}
