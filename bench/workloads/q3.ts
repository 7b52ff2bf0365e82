import { isAuction, isPerson, type Person } from '../events/nexmark.js';
import { fold, foldText } from '../tally.js';
import { nexmark } from './workload.js';

const CATEGORY = 10;
/** No partner comes this late. Without an end, the faster side would have to hold the larger state. */
const KEEP_MS = 60_000;

type Seller = Pick<Person, 'id' | 'name' | 'city' | 'state'>;
type Suggestion = Omit<Seller, 'id'> & { readonly auction: number };

const isLocal = ({ state }: Person): boolean => state === 'OR' || state === 'ID' || state === 'CA';
const suggest = ({ name, city, state }: Seller, auction: number): Suggestion => ({
  name,
  city,
  state,
  auction,
});
/** In whole seconds, so that a hot seller has few timers. */
const expiryOf = (time: number): number => time - (time % 1_000) + KEEP_MS;

/** Local item suggestion: who sells in one category, in three states. */
export const q3 = nexmark<Suggestion>({
  job(events) {
    const sellers = events
      .filter(isPerson)
      .filter(isLocal)
      .map(({ id, name, city, state, time }) => ({ id, name, city, state, time }));
    const offers = events
      .filter(isAuction)
      .filter((auction) => auction.category === CATEGORY)
      .map(({ id, seller, time }) => ({ id, seller, time }));

    return sellers
      .keyBy((seller) => seller.id)
      .connect(offers.keyBy((offer) => offer.seller))
      .process<Suggestion>((ctx) => {
        const known = ctx.valueState<Seller>('seller');
        const waiting = ctx.listState<number>('waiting');
        return {
          onFirst(seller, out) {
            known.set(seller);
            for (const auction of waiting.get()) out.emit(suggest(seller, auction));
            ctx.timers.atEventTime(expiryOf(seller.time));
          },
          onSecond(offer, out) {
            const seller = known.get();
            if (seller) return out.emit(suggest(seller, offer.id));
            waiting.add(offer.id);
            ctx.timers.atEventTime(expiryOf(offer.time));
          },
          onTimer() {
            known.clear();
            waiting.clear();
          },
        };
      });
  },

  loop(emit) {
    const entries = new Map<number, { seller: Seller | undefined; waiting: number[]; expiry: number }>();
    return {
      add(event) {
        if (isPerson(event) && isLocal(event)) {
          for (const auction of entries.get(event.id)?.waiting ?? []) emit(suggest(event, auction));
          entries.set(event.id, { seller: event, waiting: [], expiry: expiryOf(event.time) });
        } else if (isAuction(event) && event.category === CATEGORY) {
          const entry = entries.get(event.seller);
          if (entry?.seller) emit(suggest(entry.seller, event.id));
          else if (entry) entry.waiting.push(event.id);
          else
            entries.set(event.seller, {
              seller: undefined,
              waiting: [event.id],
              expiry: expiryOf(event.time),
            });
        }
      },
      advance(watermark) {
        for (const [id, { expiry }] of entries) {
          if (expiry > watermark) break;
          entries.delete(id);
        }
      },
    };
  },

  hash: ({ name, city, state, auction }) => fold(foldText(foldText(foldText(0, name), city), state), auction),
});
