import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** The strings of bench/events/pools.ts. */
final class Pools {
  private static final int POOL_SIZE = 1_024;
  private static final String[] FIRST_NAMES = {
    "Peter", "Paul", "Luke", "John", "Saul", "Vicky", "Kate", "Julie", "Sarah", "Walter"
  };
  private static final String[] LAST_NAMES = {
    "Shultz", "Abrams", "Spencer", "White", "Bartels", "Walton", "Smith", "Jones", "Noris"
  };
  private static final String[] HOT_CHANNELS = {"Google", "Facebook", "Baidu", "Apple"};

  static final String[] STATES = {"AZ", "CA", "ID", "OR", "WA", "WY"};
  static final String[] CITIES = {
    "Phoenix", "Los Angeles", "San Francisco", "Boise", "Portland", "Bend", "Seattle"
  };
  static final String[] NAMES =
      pool(1, seed -> pick(FIRST_NAMES, Events.random(seed, 0)) + " " + pick(LAST_NAMES, Events.random(seed, 1)));
  static final String[] EMAILS = pool(2, seed -> letters(seed, 4, 9) + "@" + letters(-seed, 3, 6) + ".com");
  static final String[] CARDS = pool(3, Pools::card);
  static final String[] ITEMS = pool(4, seed -> letters(seed, 5, 20));
  static final String[] DESCRIPTIONS = pool(5, seed -> letters(seed, 20, 100));
  static final String[] CHANNELS =
      pool(6, seed -> seed % 2 == 0 ? pick(HOT_CHANNELS, seed >> 1) : "channel-" + seed);
  static final String[] URLS =
      pool(7, seed -> "https://www.example.com/" + letters(seed, 9, 15) + "/item.htm?query=1");
  static final String[] PERSON_EXTRAS = pool(8, seed -> letters(seed, 110, 160));
  static final String[] AUCTION_EXTRAS = pool(9, seed -> letters(seed, 300, 450));
  static final String[] BID_EXTRAS = pool(10, seed -> letters(seed, 55, 80));

  static String pick(String[] choices, int bits) {
    return choices[bits % choices.length];
  }

  static String draw(String[] pool, int bits) {
    return pool[bits & (POOL_SIZE - 1)];
  }

  private static String[] pool(int id, IntFunction<String> make) {
    return IntStream.range(id * POOL_SIZE, (id + 1) * POOL_SIZE).mapToObj(make).toArray(String[]::new);
  }

  private static String card(int seed) {
    StringBuilder digits = new StringBuilder();
    for (int part = 0; part < 4; part++) digits.append(1_000 + Events.random(seed, part) % 9_000);
    return digits.toString();
  }

  private static String letters(int seed, int least, int most) {
    char[] text = new char[least + Events.random(seed, 0) % (most - least + 1)];
    for (int index = 0; index < text.length; index++) {
      text[index] = (char) ('a' + Events.random(seed, index + 1) % 26);
    }
    return new String(text);
  }
}
