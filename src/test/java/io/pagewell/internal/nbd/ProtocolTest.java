package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.NbdClient.BLOCK_STATUS;
import static io.pagewell.testing.NbdClient.CACHE;
import static io.pagewell.testing.NbdClient.DISC;
import static io.pagewell.testing.NbdClient.FLUSH;
import static io.pagewell.testing.NbdClient.FUA;
import static io.pagewell.testing.NbdClient.READ;
import static io.pagewell.testing.NbdClient.TRIM;
import static io.pagewell.testing.NbdClient.WRITE_ZEROES;
import static io.pagewell.testing.NbdClient.request;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.Caches;
import io.pagewell.device.DeviceFullException;
import io.pagewell.testing.Gate;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.NbdClient.Reply;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class ProtocolTest {
  private static final int ACK = 1;
  private static final int UNSUPPORTED = 0x80000001;
  private static final int INVALID = 0x80000003;
  private static final int UNKNOWN = 0x80000006;
  private static final int EPERM = 1;
  private static final int EIO = 5;
  private static final int EINVAL = 22;
  private static final int ENOSPC = 28;
  private static final int ESHUTDOWN = 108;

  private final Rig export = new Rig();
  private final ScriptedDevice device = export.device;

  ProtocolTest() throws IOException {}

  @AfterEach
  void stop() throws IOException {
    export.close();
  }

  @Test
  void exportNameEndsWithPaddingUnlessTheClientDeclinesIt() throws IOException {
    for (int flags : new int[] {1, 3}) {
      NbdClient client = export.dial().greet(flags).sendOption(1, new byte[0]);
      ByteBuffer reply = client.receive(flags == 1 ? 134 : 10);

      assertThat(reply.getLong()).isEqualTo(Rig.SIZE);
      assertThat((int) reply.getShort()).isEqualTo(0b101_0110_1101);
      assertThat(client.read(0, 3)).containsOnly(0);
    }
  }

  @Test
  void negotiationGoesOnAfterAnOptionIsRefused() throws IOException {
    NbdClient client = export.dial().greet(3);
    byte[] otherName = {0, 0, 0, 1, 'x', 0, 0};
    assertThat(client.sendOption(5, new byte[0]).optionReply().type()).isEqualTo(UNSUPPORTED);
    assertThat(client.sendOption(999, new byte[50]).optionReply().type()).isEqualTo(UNSUPPORTED);
    assertThat(client.sendOption(3, new byte[1]).optionReply().type()).isEqualTo(INVALID);
    assertThat(client.sendOption(7, new byte[5]).optionReply().type()).isEqualTo(INVALID);
    assertThat(client.sendOption(7, otherName).optionReply().type()).isEqualTo(UNKNOWN);
    assertThat(client.sendOption(10, new byte[8]).optionReply().type()).isEqualTo(INVALID);

    assertThat(client.sendOption(3, new byte[0]).optionReply().data().array()).hasSize(4);
    assertThat(client.optionReply().type()).isEqualTo(ACK);
    assertThat(client.go().read(0, 1)).containsOnly(0);
  }

  @Test
  void abortIsAcknowledgedAndWhatCannotBeAnsweredEndsTheConnection() throws IOException {
    NbdClient aborting = export.dial().greet(3).sendOption(2, new byte[0]);
    assertThat(aborting.optionReply().type()).isEqualTo(ACK);
    assertThat(aborting.awaitHangUp()).isZero();

    assertThat(export.dial().greet(4).awaitHangUp()).isZero();
    assertThat(export.dial().greet(3).sendOption(1, new byte[] {'x'}).awaitHangUp()).isZero();
  }

  @Test
  void aRequestMayFollowTheLastOptionInOnePacketOrComeByteByByte() throws IOException {
    NbdClient client = export.dial().greet(3);
    ByteBuffer both = ByteBuffer.allocate(44).put(NbdClient.option(1, new byte[0]));
    client.send(both.put(request(FLUSH, 0, 77, 0, 0)).array());
    client.receive(10);
    assertThat(client.reply().cookie()).isEqualTo(77);

    for (byte b :
        ByteBuffer.allocate(30).put(request(1, 0, 5, 9, 2)).putShort((short) 258).array()) {
      client.send(new byte[] {b});
    }
    assertThat(client.reply().cookie()).isEqualTo(5);
    assertThat(client.read(8, 4)).containsExactly(0, 1, 2, 0);
  }

  @Test
  void badRequestsGetTheirErrorAndChangeNothing() throws IOException {
    NbdClient client = export.connect();
    assertThat(client.call(READ, 0, Rig.SIZE - 1, 2)).isEqualTo(EINVAL);
    assertThat(client.call(READ, 0, -1, 2)).isEqualTo(EINVAL);
    assertThat(client.call(READ, 0, 0, (32 << 20) + 1)).isEqualTo(EINVAL);
    assertThat(client.call(READ, 4, 0, 1)).isEqualTo(EINVAL);
    assertThat(client.call(TRIM, 0, 0, 0xffffffffL)).isEqualTo(EINVAL);
    assertThat(client.call(CACHE, 0x8000, 0, 1)).isEqualTo(EINVAL);
    assertThat(client.call(BLOCK_STATUS, 0, 0, 1)).isEqualTo(EINVAL);
    assertThat(client.call(FLUSH, 0, 0, 1)).isEqualTo(EINVAL);
    assertThat(client.call(99, 0, 0, 0)).isEqualTo(EINVAL);
    assertThat(client.call(WRITE_ZEROES, 0, Rig.SIZE, 1)).isEqualTo(ENOSPC);
    assertThat(client.write(Rig.SIZE - 1, pageOf(1))).isEqualTo(ENOSPC);
    assertThat(client.write(0, new byte[(32 << 20) + 1])).isEqualTo(EINVAL);

    assertThat(export.cache.stats().accesses()).isZero();
    assertThat(device.calls).isEmpty();
    assertThat(client.read(Rig.SIZE - 1, 1)).containsOnly(0);
  }

  @Test
  void structuredRepliesCarryDataErrorsAndNothing() throws IOException {
    NbdClient client = export.dial().greet(3).sendOption(8, new byte[0]);
    assertThat(client.optionReply().type()).isEqualTo(ACK);
    client.go().write(5, new byte[] {9});

    client.send(request(READ, 4, 1, 5, 1));
    assertThat(client.reply().data().array()).containsExactly(0, 0, 0, 0, 0, 0, 0, 5, 9);
    client.send(request(READ, 0, 1, 5, 0));
    assertThat(client.reply().type()).isZero();
    client.send(request(READ, 0, 1, Rig.SIZE, 1));
    Reply refusal = client.reply();
    assertThat(refusal.error()).isEqualTo(EINVAL);
    assertThat(UTF_8.decode(refusal.data().position(6)).toString())
        .contains("past the export's end");
  }

  @Test
  void requestsOfNoLengthAndOf32MibSucceed() throws IOException {
    NbdClient client = export.connect();
    for (int type : new int[] {READ, NbdClient.WRITE, TRIM, CACHE, WRITE_ZEROES}) {
      assertThat(client.call(type, 0, 7, 0)).isZero();
    }
    byte[] data = random(1, 32 << 20);
    assertThat(client.write(3, data)).isZero();
    assertThat(Arrays.mismatch(client.read(3, data.length), data)).isEqualTo(-1);
  }

  @Test
  void readOnlyIsEnforcedOnAClientThatIgnoresTheFlag() throws IOException {
    try (Rig readOnly = new Rig(Caches.ofPages(4).readOnly(true), Limits.DEFAULT)) {
      NbdClient client = readOnly.connect();
      assertThat(client.write(0, pageOf(1))).isEqualTo(EPERM);
      assertThat(client.call(TRIM, 0, 0, PAGE)).isEqualTo(EPERM);
      assertThat(client.call(WRITE_ZEROES, 0, 0, PAGE)).isEqualTo(EPERM);
      assertThat(client.read(0, PAGE)).isEqualTo(pageOf(0));
      assertThat(readOnly.device.calls).containsExactly("read 0+1");
    }
  }

  @Test
  void fuaSyncsBeforeTheReplyEvenOnAHit() throws IOException {
    NbdClient client = export.connect();
    client.write(0, pageOf(1));
    client.sendWrite(1, FUA, 0, pageOf(2));
    assertThat(client.reply().error()).isZero();
    assertThat(device.calls).containsExactly("write 0+1", "sync");

    device.calls.clear();
    assertThat(client.call(WRITE_ZEROES, FUA, 0, PAGE)).isZero();
    assertThat(client.call(TRIM, FUA, PAGE, PAGE)).isZero();
    assertThat(device.calls).containsExactly("zero 0+1", "sync", "zero 1+1", "sync");
  }

  @Test
  void aFlushOnOneConnectionCoversTheWritesAnsweredOnAll() throws IOException {
    export.connect().write(0, pageOf(1));
    export.connect().write(PAGE, pageOf(2));

    assertThat(export.connect().call(FLUSH, 0, 0, 0)).isZero();
    assertThat(device.calls).containsExactly("write 0+2", "sync");
  }

  @Test
  void theDevicesErrorsReachTheClient() throws IOException {
    NbdClient client = export.connect();
    client.write(0, pageOf(1));
    device.onRead = ScriptedDevice.failWith(new IOException("bad sector"));
    device.onWrite = ScriptedDevice.failWith(new DeviceFullException("full"));
    assertThat(client.call(READ, 0, PAGE, 1)).isEqualTo(EIO);
    assertThat(client.call(FLUSH, 0, 0, 0)).isEqualTo(ENOSPC);

    device.onWrite = ScriptedDevice.NOTHING;
    assertThat(client.call(FLUSH, 0, 0, 0)).isZero();
  }

  @Test
  void hitsOvertakeAMiss() throws IOException {
    NbdClient client = export.connect();
    assertThat(client.call(CACHE, 0, 0, PAGE)).isZero();
    Gate gate = new Gate();
    device.onRead = gate;
    client.send(request(READ, 0, 100, PAGE, 1));
    gate.awaitArrival();

    assertThat(client.write(0, pageOf(4))).isZero();
    assertThat(client.read(0, PAGE)).isEqualTo(pageOf(4));
    gate.open();
    assertThat(client.reply().cookie()).isEqualTo(100);
  }

  @Test
  void aDisconnectWaitsForTheRequestsInFlight() throws IOException {
    NbdClient client = export.connect();
    Gate gate = new Gate();
    device.onRead = gate;
    client.sendWrite(8, 0, 1, new byte[] {1});
    client.send(request(DISC, 0, 0, 0, 0));
    client.channel.shutdownOutput();
    gate.awaitArrival();
    gate.open();

    assertThat(client.reply()).isEqualTo(new Reply(8, 0, -1, null));
    assertThat(client.awaitHangUp()).isZero();
  }

  @Test
  void aClientThatHasShutItsSendingSideStillGetsLargeReplies() throws IOException {
    NbdClient client = export.connect();
    Gate gate = new Gate();
    device.onRead = gate;
    client.send(request(READ, 0, 1, 0, 8 << 20));
    client.channel.shutdownOutput();
    gate.awaitArrival();
    // A newcomer is greeted only after the server has looked at the other sockets.
    export.connect();
    gate.open();

    assertThat(client.awaitHangUp()).isEqualTo(16 + (8 << 20));
  }

  @Test
  void anErrorsTextIsShortAndWholeUtf8WithoutNul() throws IOException {
    NbdClient client = export.dial().greet(3).sendOption(8, new byte[0]);
    assertThat(client.optionReply().type()).isEqualTo(ACK);
    device.onRead = ScriptedDevice.failWith(new IOException("\0" + "\u20ac".repeat(300)));
    client.go().send(request(READ, 0, 1, 0, 1));

    ByteBuffer text = client.reply().data().position(6);
    assertThat(text.remaining()).isLessThanOrEqualTo(256);
    assertThat(UTF_8.newDecoder().decode(text).toString()).contains("\u20ac").doesNotContain("\0");
  }

  @Test
  void aStoppingServerTellsAClientThatIsNegotiating() throws Exception {
    NbdClient client = export.dial().greet(3);
    Task stopping = Task.start(export.server::close);
    Task.await(
        "options are refused",
        () -> client.sendOption(999, new byte[0]).optionReply().type() == 0x80000007);
    client.close();
    stopping.join();
  }

  @Test
  void largeWritesArriveWholeHoweverTheyAreCut() throws IOException {
    NbdClient client = export.connect();
    int length = 70_001;
    byte[] data = random(2, 20 * length);
    ByteBuffer all = ByteBuffer.allocate(20 * (28 + length));
    for (int at = 0; at < data.length; at += length) {
      all.put(request(NbdClient.WRITE, 0, at, at, length)).put(data, at, length);
    }
    for (int at = 0, piece = 1; at < all.limit(); at += piece) {
      piece = piece * 31 % 150_001;
      client.send(Arrays.copyOfRange(all.array(), at, Math.min(at + piece, all.limit())));
    }
    for (int i = 0; i < 20; i++) {
      assertThat(client.reply().error()).isZero();
    }
    assertThat(Arrays.mismatch(client.read(0, data.length), data)).isEqualTo(-1);
  }

  @Test
  void aStoppingServerFinishesWhatItBeganAndRefusesTheRest() throws Exception {
    NbdClient idle = export.connect();
    NbdClient busy = export.connect();
    Gate gate = new Gate();
    device.onRead = gate;
    busy.sendWrite(8, 0, 1, new byte[] {1});
    gate.awaitArrival();
    Task stopping = Task.start(export.server::close);

    assertThat(idle.awaitHangUp()).isZero();
    Task.await("requests are refused", () -> busy.call(CACHE, 0, 0, 0) == ESHUTDOWN);
    gate.open();
    assertThat(busy.reply()).isEqualTo(new Reply(8, 0, -1, null));
    stopping.join();
    assertThat(export.socket).doesNotExist();
  }
}
