import { tumbling } from 'streamjob';
import { isAuction, isPerson } from '../events/nexmark.js';
import { fold, foldText } from '../tally.js';
import { nexmark, Panes, WINDOW_MS } from './workload.js';

interface NewSeller {
  readonly id: number;
  readonly name: string;
  readonly start: number;
}

/** Monitor new users: who has joined and opened an auction in the same window. */
export const q8 = nexmark<NewSeller>({
  job(events) {
    const persons = events.filter(isPerson).map(({ id, name }) => ({ id, name }));
    const sellers = events.filter(isAuction).map((auction) => auction.seller);

    return persons
      .keyBy((person) => person.id)
      .join(sellers.keyBy((seller) => seller))
      .window(tumbling(WINDOW_MS))
      .coGroup<NewSeller>((joined, sold, { window }, out) => {
        if (sold.length === 0) return;
        for (const { id, name } of joined) out.emit({ id, name, start: window.start });
      });
  },

  loop(emit) {
    const windows = new Panes(WINDOW_MS, () => ({
      names: new Map<number, string>(),
      sellers: new Set<number>(),
    }));
    return {
      add(event) {
        if (isPerson(event)) windows.at(event.time).names.set(event.id, event.name);
        else if (isAuction(event)) windows.at(event.time).sellers.add(event.seller);
      },
      advance: (watermark) =>
        windows.closeUntil(watermark, ({ names, sellers }, end) => {
          for (const [id, name] of names) if (sellers.has(id)) emit({ id, name, start: end - WINDOW_MS });
        }),
    };
  },

  hash: ({ id, name, start }) => fold(foldText(fold(0, id), name), start),
});
