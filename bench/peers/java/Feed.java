import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.net.UnknownHostException;
import java.util.Arrays;

/** What the Java receivers share: their settings, and the work done for each datagram. See ../../README.md. */
final class Feed {
  static final int SLOT = 2048;
  static final int PORT = number("PORT");
  static final int BUFFER = number("BUFFER");
  static final boolean TIMED = number("TIMED") == 1;

  private static final long[] latencies = new long[TIMED ? 1 << 21 : 1];
  private static long received, disordered;
  private static int last = -1, samples;

  private static int number(String name) {
    return Integer.parseInt(System.getenv("BENCH_" + name));
  }

  static InetAddress address(String name) throws UnknownHostException {
    return InetAddress.getByName(System.getenv("BENCH_" + name));
  }

  static NetworkInterface link() throws SocketException {
    return NetworkInterface.getByName(System.getenv("BENCH_INTERFACE"));
  }

  static void ready() {
    System.out.println("{\"ready\":true}");
  }

  static void take(int sequence, double sent) {
    if (sequence < 0) {
      report(sequence);
      return;
    }
    received++;
    if (sequence <= last) disordered++;
    last = sequence;
    if (TIMED && samples < latencies.length) latencies[samples++] = System.nanoTime() - (long) sent;
  }

  private static void report(int marker) {
    Arrays.sort(latencies, 0, samples);
    System.out.println("{\"marker\":" + marker + ",\"received\":" + received + ",\"disordered\":" + disordered
        + ",\"p50\":" + latencies[samples / 2] + ",\"p99\":" + latencies[samples * 99 / 100] + "}");
    samples = 0;
  }
}
