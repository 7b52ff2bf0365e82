/** About 105 bytes as JSON. bench/jobs/kafka.ts does the same to it as `inEuros`. */
public final class Bid {
  private static final String[] CHANNELS = {"web", "phone", "tablet", "partner"};

  public long id;
  public long auction;
  public long bidder;
  public long price;
  public String channel;
  public long time;

  static Bid numbered(long id) {
    long random = (id * 0x9e3779b97f4a7c15L) >>> 1;
    Bid bid = new Bid();
    bid.id = id;
    bid.auction = 1_000 + random % 100_003;
    bid.bidder = 1_000 + random % 999_983;
    bid.price = 100 + random % 9_999_991;
    bid.channel = CHANNELS[(int) (random >>> 61)];
    bid.time = 1_767_225_600_000L + id;
    return bid;
  }

  Bid inEuros() {
    price = price * 908 / 1_000;
    return this;
  }

  String key() {
    return Long.toString(auction);
  }

  String json() {
    return "{\"id\":" + id + ",\"auction\":" + auction + ",\"bidder\":" + bidder + ",\"price\":" + price
        + ",\"channel\":\"" + channel + "\",\"time\":" + time + "}";
  }
}
