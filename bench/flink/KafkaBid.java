import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.Arrays;

/** A bid is about 105 bytes as JSON. Its encoders serve only to make the input and to check the output. */
public final class KafkaBid {
  private static final String[] CHANNELS = {"web", "phone", "tablet", "partner"};
  /** In Confluent's wire format, a zero and the id of the schema precede the Avro. */
  private static final byte[] AVRO_HEADER = {0, 0, 0, 0, 1};
  private static final int JSON_ID_AT = "{\"id\":".length();

  public long id;
  public long auction;
  public long bidder;
  public long price;
  public String channel;
  public long time;

  static KafkaBid numbered(long id) {
    long random = (id * 0x9e3779b97f4a7c15L) >>> 1;
    KafkaBid bid = new KafkaBid();
    bid.id = id;
    bid.auction = 1_000 + random % 100_003;
    bid.bidder = 1_000 + random % 999_983;
    bid.price = 100 + random % 9_999_991;
    bid.channel = CHANNELS[(int) (random >>> 61)];
    bid.time = 1_767_225_600_000L + id;
    return bid;
  }

  KafkaBid inEuros() {
    price = price * 908 / 1_000;
    return this;
  }

  byte[] key() {
    return Long.toString(auction).getBytes(UTF_8);
  }

  byte[] encode(String format) {
    return format.equals("avro") ? avro() : json();
  }

  /** The id is the first field in both formats. */
  static int idIn(byte[] message, String format) {
    int id = 0;
    if (!format.equals("avro")) {
      for (int at = JSON_ID_AT; message[at] != ','; at++) id = 10 * id + message[at] - '0';
      return id;
    }
    for (int at = AVRO_HEADER.length, shift = 0; ; at++, shift += 7) {
      id |= (message[at] & 0x7f) << shift;
      if (message[at] >= 0) return id >>> 1;
    }
  }

  private byte[] json() {
    return ("{\"id\":" + id + ",\"auction\":" + auction + ",\"bidder\":" + bidder + ",\"price\":" + price
        + ",\"channel\":\"" + channel + "\",\"time\":" + time + "}").getBytes(UTF_8);
  }

  private byte[] avro() {
    ByteBuffer bytes = ByteBuffer.allocate(64).put(AVRO_HEADER);
    for (long field : new long[] {id, auction, bidder, price, channel.length()}) putLong(bytes, field);
    putLong(bytes.put(channel.getBytes(UTF_8)), time);
    return Arrays.copyOf(bytes.array(), bytes.position());
  }

  /** No field is negative, so Avro's zigzag only doubles it. */
  private static void putLong(ByteBuffer bytes, long field) {
    long rest = field << 1;
    for (; rest > 0x7f; rest >>>= 7) bytes.put((byte) (rest | 0x80));
    bytes.put((byte) rest);
  }
}
