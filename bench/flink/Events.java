/** The generator of bench/events/, which explains its numbers. Both must give the same events. */
public final class Events {
  public static class Event {
    public long time;
  }

  public static final class Person extends Event {
    public long id;
    public String name, email, creditCard, city, state, extra;
  }

  public static final class Auction extends Event {
    public long id, initialBid, reserve, expires, seller, category;
    public String item, description, extra;
  }

  public static final class Bid extends Event {
    public long auction, bidder, price;
    public String channel, url, extra;
  }

  private static final long START_TIME = 1_700_000_000_000L;
  private static final int EVENTS_PER_MS = 100;
  private static final int CYCLE = 50;
  private static final int AUCTIONS_PER_CYCLE = 3;
  private static final int SHUFFLED_EVENTS = 1_000;
  private static final int SHUFFLE_STRIDE = 953;
  private static final int FIRST_ID = 1_000;
  private static final int FIRST_CATEGORY = 10;
  private static final int CATEGORIES = 5;
  private static final int ACTIVE_PERSONS = 1_000;
  private static final int OPEN_AUCTIONS = 100;
  private static final int ID_LEAD = 10;
  private static final int HOT_EVERY = 100;
  private static final int AUCTION_MS_MAX = 34;
  private static final int[] PRICE_DECADES = {100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000};

  static int random(int n, int draw) {
    int bits = n * 0x9e3779b1 + draw * 0x7f4a7c15;
    bits = (bits ^ (bits >>> 16)) * 0x85ebca6b;
    bits = (bits ^ (bits >>> 13)) * 0xc2b2ae35;
    return (bits ^ (bits >>> 16)) >>> 1;
  }

  static Event at(int position) {
    int inRun = position % SHUFFLED_EVENTS;
    int n = position - inRun + (inRun * SHUFFLE_STRIDE) % SHUFFLED_EVENTS;
    int cycle = n / CYCLE;
    int inCycle = n % CYCLE;
    if (inCycle > AUCTIONS_PER_CYCLE) return bid(n, cycle);
    return inCycle == 0 ? person(n, cycle) : auction(n, cycle, inCycle - 1);
  }

  private static long timeAt(int n) {
    return START_TIME + n / EVENTS_PER_MS;
  }

  private static Person person(int n, int cycle) {
    Person person = new Person();
    person.id = FIRST_ID + cycle;
    person.name = Pools.draw(Pools.NAMES, random(n, 0));
    person.email = Pools.draw(Pools.EMAILS, random(n, 1));
    person.creditCard = Pools.draw(Pools.CARDS, random(n, 2));
    person.city = Pools.pick(Pools.CITIES, random(n, 3));
    person.state = Pools.pick(Pools.STATES, random(n, 4));
    person.time = timeAt(n);
    person.extra = Pools.draw(Pools.PERSON_EXTRAS, random(n, 5));
    return person;
  }

  private static Auction auction(int n, int cycle, int index) {
    Auction auction = new Auction();
    auction.id = FIRST_ID + cycle * AUCTIONS_PER_CYCLE + index;
    auction.item = Pools.draw(Pools.ITEMS, random(n, 2));
    auction.description = Pools.draw(Pools.DESCRIPTIONS, random(n, 3));
    auction.initialBid = price(random(n, 0));
    auction.reserve = auction.initialBid + price(random(n, 4));
    auction.time = timeAt(n);
    auction.expires = auction.time + 1 + random(n, 5) % AUCTION_MS_MAX;
    auction.seller = random(n, 1) % 4 != 0 ? hotId(cycle) : recentId(cycle, ACTIVE_PERSONS, random(n, 6));
    auction.category = FIRST_CATEGORY + random(n, 7) % CATEGORIES;
    auction.extra = Pools.draw(Pools.AUCTION_EXTRAS, random(n, 8));
    return auction;
  }

  private static Bid bid(int n, int cycle) {
    int newestAuction = (cycle + 1) * AUCTIONS_PER_CYCLE - 1;
    int what = random(n, 0);
    int who = random(n, 1);
    int text = random(n, 2);
    Bid bid = new Bid();
    bid.auction = what % 2 != 0 ? hotId(newestAuction) : recentId(newestAuction, OPEN_AUCTIONS, what >> 1);
    bid.bidder = who % 4 != 0 ? hotId(cycle) + 1 : recentId(cycle, ACTIVE_PERSONS, who >> 2);
    bid.price = price(random(n, 3));
    bid.channel = Pools.draw(Pools.CHANNELS, text);
    bid.url = Pools.draw(Pools.URLS, text >> 10);
    bid.time = timeAt(n);
    bid.extra = Pools.draw(Pools.BID_EXTRAS, text >> 20);
    return bid;
  }

  private static int hotId(int newest) {
    return FIRST_ID + newest - newest % HOT_EVERY;
  }

  private static int recentId(int newest, int active, int bits) {
    int count = Math.min(newest + 1, active);
    return FIRST_ID + newest + 1 - count + bits % (count + ID_LEAD);
  }

  private static int price(int bits) {
    int least = PRICE_DECADES[bits % PRICE_DECADES.length];
    return least + (bits >> 3) % (9 * least);
  }
}
