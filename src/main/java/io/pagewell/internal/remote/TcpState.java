package io.pagewell.internal.remote;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.BufferedReader;
import java.io.File;
import java.io.FileReader;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.function.LongSupplier;

/**
 * What Linux knows of a TCP connection. It tells a host that cannot be reached from a server that
 * is slow or frozen, whose host still acknowledges packets. {@code TCP_USER_TIMEOUT} would end both
 * connections alike, though a frozen server carries its writes out when it thaws.
 *
 * @param unansweredPackets the retransmissions or probes in a row that have had no answer
 * @param acknowledgedBytes how much of our stream the host has, or a little more
 */
record TcpState(int unansweredPackets, long acknowledgedBytes) {
  /** For a Unix socket, another system, or a connection that has ended. */
  static final TcpState UNKNOWN = new TcpState(0, Long.MAX_VALUE);

  private static final List<String> TABLES = List.of("/proc/self/net/tcp6", "/proc/self/net/tcp");

  // The columns of those tables.
  private static final int LOCAL = 1;
  private static final int REMOTE = 2;
  private static final int UNACKNOWLEDGED_AND_UNREAD = 4;
  private static final int RETRANSMISSIONS = 6;
  private static final int PROBES = 8;

  static TcpState of(InetSocketAddress local, InetSocketAddress remote, LongSupplier writtenBytes)
      throws IOException {
    String localEnd = ending(local);
    String remoteEnd = ending(remote);
    for (String table : TABLES) {
      if (!new File(table).exists()) {
        continue;
      }
      try (BufferedReader lines = new BufferedReader(new FileReader(table, US_ASCII))) {
        for (String line; (line = lines.readLine()) != null; ) {
          String[] row = line.contains(localEnd) ? line.strip().split(" +", -1) : new String[0];
          if (row.length > PROBES
              && row[LOCAL].endsWith(localEnd)
              && row[REMOTE].endsWith(remoteEnd)) {
            return parse(row, writtenBytes.getAsLong());
          }
        }
      }
    }
    return UNKNOWN;
  }

  private static TcpState parse(String[] row, long writtenBytes) {
    String queues = row[UNACKNOWLEDGED_AND_UNREAD];
    long unacknowledgedBytes = Long.parseLong(queues.substring(0, queues.indexOf(':')), 16);
    int packets =
        Math.max(Integer.parseInt(row[RETRANSMISSIONS], 16), Integer.parseInt(row[PROBES]));
    return new TcpState(packets, writtenBytes - unacknowledgedBytes);
  }

  /** The last word of an address and its port, which read the same in both tables. */
  private static String ending(InetSocketAddress address) {
    byte[] bytes = address.getAddress().getAddress();
    int word =
        ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder()).getInt(bytes.length - Integer.BYTES);
    return "%08X:%04X".formatted(word, address.getPort());
  }

  boolean isLosingPackets() {
    return unansweredPackets > 0;
  }

  /** One packet may just be on its way. */
  boolean isHostSilent() {
    return unansweredPackets > 1;
  }
}
