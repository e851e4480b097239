package io.pagewell.internal.trace;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.stream.Collectors;

/** A small trace in each format, and what it means. */
final class Samples {
  /** {@code meaning} is as {@link #describe} writes it. */
  record Text(String format, String text, String meaning) {
    @Override
    public String toString() {
      return format + ": " + text.lines().findFirst().orElseThrow();
    }
  }

  private static final String MD5 = "0123456789abcdef0123456789abcdef";

  static final List<Text> TEXT =
      List.of(
          new Text(
              "pages",
              "7\n*\n0x10\n7\n",
              "READ 0 28672+4096 @0, READ 0 65536+4096 @0, READ 0 28672+4096 @0"),
          new Text(
              "pages",
              "1f\n10\nA\n",
              "READ 0 126976+4096 @0, READ 0 65536+4096 @0, READ 0 40960+4096 @0"),
          new Text("arc", "100 8 0 0\n3 1 0 1\n", "READ 0 51200+4096 @0, READ 0 1536+512 @0"),
          new Text(
              "msr",
              "128166300000000001,web,0,Read,5000000000,512,9\n"
                  + "128166300000000004,web,1,Write,0,8192,9\n",
              "READ web_0 5000000000+512 @0, WRITE web_1 0+8192 @300"),
          new Text(
              "spc",
              "3,10,1024,r,0.5\n0,11,512,W,1.750000\n",
              "READ 3 5120+1024 @0, WRITE 0 5632+512 @1250000000"),
          new Text(
              "disksim",
              "1000 2 10 8 1\n1500 0 4 1 0\n",
              "READ 2 5120+4096 @0, WRITE 0 2048+512 @500"),
          new Text(
              "disksim",
              "0.5 2 10 8 1\n2.0 0 4 1 0\n",
              "READ 2 5120+4096 @0, WRITE 0 2048+512 @1500000"),
          new Text(
              "fiu",
              ("10 55 nfsd 16 8 W 6 0 " + MD5 + "\n") + ("25 56 my app 24 8 R 6 16 " + MD5 + "\n"),
              "WRITE 6,0 8192+4096 @0, READ 6,16 12288+4096 @15"),
          new Text(
              "fio",
              "fio version 2 iolog\n/a add\n/a open\n/a write 0 512\n/a wait 200 0\n/a sync 0 0\n"
                  + "/a close\nfio version 3 iolog\n1 /b add\n5 /b trim 4096 2147483648\n9 /a read 1 2\n",
              "WRITE /a 0+512 @0, FLUSH /a 0+0 @200000, TRIM /b 4096+2147483648 @205000, READ /a 1+2 @209000"),
          new Text(
              "csv",
              "time_us,volume,op,offset,size\n10,sda,read,512,4096\n12,sdb,write,0,100\n",
              "READ sda 512+4096 @0, WRITE sdb 0+100 @2000"),
          new Text(
              "csv",
              "op,size,lba\n2a,512,3\n28,1024,4\n",
              "WRITE 0 1536+512 @0, READ 0 2048+1024 @0"),
          new Text(
              "alibaba",
              "3,W,8192,4096,1600000000000100\n7,R,512,1024,1600000000000102\n",
              "WRITE 3 8192+4096 @0, READ 7 512+1024 @2000"),
          new Text(
              "tencent",
              "1540000001,16,8,1,1001\n1540000002,24,1,0,1\n",
              "WRITE 1001 8192+4096 @0, READ 1 12288+512 @1000000000"),
          new Text(
              "tectonic",
              "op_time,block_id,block_id_size,io_size,io_offset,user_name,user_namespace,op_name,"
                  + "op_count,host_name,rs_shard_id\n1700000001,a-1,40,90,0,1,2,putChunk,1,900,1\n"
                  + "1700000001,b-2,40,77,5,1,2,getChunkData,1,901,1\n",
              "WRITE a-1 0+90 @0, READ b-2 5+77 @0"),
          new Text(
              "msr",
              "128100000000001000 Write 512 4096\n128100000000001002 Read 0 512\n",
              "WRITE 0 512+4096 @0, READ 0 0+512 @200"));

  static final String BLKPARSE =
      """
      Input file sda.blktrace.0 added
        8,0    1        1     0.000000000   697  A  WS 2064 + 8 <- (8,1) 16
        8,0    1        2     0.000000010   697  Q  WS 2064 + 8 [jbd2/sda1-8]
        8,0    1        0     0.000000015     0  m   N cfq697 alloced
        8,0    1        3     0.000000020   697  D  WS 2064 + 8 [jbd2/sda1-8]
        8,0    1        4     0.000000030   697  Q FWS [jbd2/sda1-8]
        8,0    1        5     0.000000040   697  Q FWFSM 80 + 8 [jbd2/sda1-8]
        8,16   0        1     0.000000050    12  Q  RA 8 + 16 [Web Content]
        8,0    1        6     0.000000060    13  Q   D 0 + 4194304 [fstrim]
        8,0    1        7     0.000000070    14  Q   N 0 (00 ..) [smartd]
        8,0    1        8     0.000000080    14 UT   N [swapper] 1
        8,0    1        9     0.000000090     0  C  WS 2064 + 8 [0]
      CPU1 (8,0):
       Reads Queued:           1,        8KiB\t Writes Queued:           2,        8KiB
       Read depth:             0        \t Write depth:             1
       PC Reads Queued:        0,        0KiB\t PC Writes Queued:        0,        0KiB
       PC Read Disp.:          1,        0KiB\t PC Write Disp.:          0,        0KiB
       IO unplugs:             0        \t Timer unplugs:           1

      Throughput (R/W): 0KiB/s / 0KiB/s
      Events (8,0): 10 entries
      Skips: 0 forward (0 -   0.0%)
      """;

  static final int QUEUED_READ = 0x0011_0001;
  static final int QUEUED_WRITE = 0x0012_0001;
  static final int ISSUED_WRITE = 0x0042_0007;

  private Samples() {}

  static String describe(Read read) {
    return read.events().stream()
        .map(
            e ->
                "%s %s %s+%s @%s"
                    .formatted(
                        e.operation(),
                        read.trace().volumeName(e.volume()),
                        e.offsetBytes(),
                        e.lengthBytes(),
                        e.timeNanos()))
        .collect(Collectors.joining(", "));
  }

  /** A record of device 8,16 with a payload of four bytes. */
  static byte[] blktrace(ByteOrder order, long nanos, int action, long sector, int bytes) {
    ByteBuffer record = ByteBuffer.allocate(52).order(order);
    record.putInt(0x65617407).putInt(1).putLong(nanos).putLong(sector).putInt(bytes).putInt(action);
    return record
        .putInt(99)
        .putInt(8 << 20 | 16)
        .putInt(0)
        .putShort((short) 0)
        .putShort((short) 4)
        .array();
  }

  static byte[] vscsi1(int command, long sector, int bytes, long micros) {
    ByteBuffer record =
        ByteBuffer.allocate(32).order(LITTLE_ENDIAN).putInt(77).putInt(bytes).putInt(1);
    return record
        .putShort((short) command)
        .putShort((short) 0x100)
        .putLong(sector)
        .putLong(micros)
        .array();
  }

  static byte[] vscsi2(int command, long sector, int bytes, long micros) {
    ByteBuffer record = ByteBuffer.allocate(40).order(LITTLE_ENDIAN);
    record.putShort((short) command).putShort((short) 0x200).putInt(77).putInt(bytes).putInt(1);
    return record.putLong(sector).putLong(micros).putLong(5).array();
  }

  static byte[] oracleGeneral(int seconds, long id, long next) {
    return ByteBuffer.allocate(24)
        .order(LITTLE_ENDIAN)
        .putInt(seconds)
        .putLong(id)
        .putInt(100)
        .putLong(next)
        .array();
  }

  static byte[] join(byte[]... parts) {
    ByteArrayOutputStream all = new ByteArrayOutputStream();
    List.of(parts).forEach(all::writeBytes);
    return all.toByteArray();
  }
}
