package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.Sample;
import java.util.List;
import java.util.regex.Pattern;

/**
 * A published table. To read another, add a row to {@link #KNOWN}.
 *
 * @param format what it is called
 * @param header whether a file of it has a header
 * @param names the columns' names. {@code #} marks a number that is checked but not used, and a
 *     last name {@code ...} allows further fields
 * @param mapping the columns' meaning, as {@code --columns} takes it
 * @param signature what some row must look like, with a space between its fields. It tells apart
 *     layouts that could read each other's rows
 */
record Layout(TraceFormat format, Header header, String names, String mapping, String signature) {
  enum Header {
    /** A file with a header is read by the header's names. */
    NEVER,
    OPTIONAL,
    ALWAYS
  }

  private static final String ANY = ".*";
  private static final String WINDOWS_TIME = "(1[23]\\d{16}|1[.,][23]\\d*E\\+17)";
  private static final String DISKSIM = "time volume sector sectors flag";
  private static final String DISKSIM_REST = "volume=2:number,offset=3:sectors,size=4:sectors";
  private static final String ARC = "start #count #unused #sequence";
  private static final String CLOUDPHYSICS = "version time op size lbn";
  private static final String CLOUDPHYSICS_REST = "op=3,size=4:bytes,offset=5:sectors";

  /** Of two that read a file equally well, the earlier is taken. */
  static final List<Layout> KNOWN =
      List.of(
          new Layout(
              TraceFormat.MSR,
              Header.OPTIONAL,
              "Timestamp Hostname DiskNumber Type Offset Size ResponseTime",
              "time=1:ticks,host=2,volume=3,op=4:words,offset=5:bytes,size=6:bytes",
              ANY),
          // One volume of the same traces, as simulators often keep it.
          new Layout(
              TraceFormat.MSR,
              Header.NEVER,
              "Timestamp Type Offset Size",
              "time=1:ticks,op=2:words,offset=3:bytes,size=4:bytes",
              WINDOWS_TIME + " (read|write|r|w) .*"),
          new Layout(
              TraceFormat.ALIBABA,
              Header.NEVER,
              "device_id opcode offset length timestamp",
              "volume=1:number,op=2:words,offset=3:bytes,size=4:bytes,time=5:us",
              "\\d+ [rw] \\S+ \\S+ (1\\d{15}|1[.,]\\d+E\\+15)"),
          new Layout(
              TraceFormat.TENCENT,
              Header.OPTIONAL,
              "Timestamp Offset Size IOType VolumeID",
              "time=1:s,offset=2:sectors,size=3:sectors,op=4:read=0,volume=5:number",
              "1\\d{9} \\S+ \\S+ [01] \\d+"),
          new Layout(
              TraceFormat.TECTONIC,
              Header.OPTIONAL,
              "op_time block_id block_id_size io_size io_offset user_name user_namespace op_name"
                  + " op_count host_name rs_shard_id",
              "time=1:s,volume=2,size=4:bytes,offset=5:bytes,op=8",
              "(\\S+ ){7}(get|put).*"),
          new Layout(
              TraceFormat.SPC,
              Header.OPTIONAL,
              "ASU LBA Size Opcode Timestamp ...",
              "volume=1:number,offset=2:sectors,size=3:bytes,op=4:words,time=5:s",
              ANY),
          // DiskSim writes milliseconds with a fraction, and MQSim whole nanoseconds.
          new Layout(
              TraceFormat.DISKSIM,
              Header.OPTIONAL,
              DISKSIM,
              "time=1:ms,op=5:read=1," + DISKSIM_REST,
              "\\d+[.,]\\d+ .*"),
          new Layout(
              TraceFormat.DISKSIM,
              Header.OPTIONAL,
              DISKSIM,
              "time=1:ns,op=5:read=1," + DISKSIM_REST,
              ANY),
          // The ARC paper's OLTP trace names database pages, and so every count is 1.
          new Layout(
              TraceFormat.ARC,
              Header.OPTIONAL,
              ARC,
              "offset=1:sectors,size=2:sectors",
              "\\S+ (?!1 )\\d+ .*"),
          new Layout(TraceFormat.ARC, Header.OPTIONAL, ARC, "page=1,size=2:sectors", ANY),
          // Systor '17.
          new Layout(
              TraceFormat.CSV,
              Header.OPTIONAL,
              "Timestamp Response IOType LUN Offset Size",
              "time=1:s,op=3,volume=4,offset=5:bytes,size=6:bytes",
              "1\\d{9}\\.\\d+ \\d+\\.\\d+ [rw] \\d \\d+ \\d+"),
          // CloudPhysics, from libCacheSim: time since boot, in microseconds or in seconds.
          new Layout(
              TraceFormat.CSV,
              Header.ALWAYS,
              CLOUDPHYSICS,
              "time=2:us," + CLOUDPHYSICS_REST,
              "\\d+ \\d{9,14} .*"),
          new Layout(
              TraceFormat.CSV,
              Header.ALWAYS,
              CLOUDPHYSICS,
              "time=2:s," + CLOUDPHYSICS_REST,
              "\\d+ \\d{1,8} .*"),
          // DTrace's iosnoop, on macOS and Solaris.
          new Layout(
              TraceFormat.CSV,
              Header.ALWAYS,
              "UID PID D BLOCK SIZE COMM PATHNAME ...",
              "op=3,offset=4:sectors,size=5:bytes",
              ANY));

  List<String> columnNames() {
    return List.of(names.replace("#", "").replace(" ...", "").split(" "));
  }

  boolean isOpenEnded() {
    return names.endsWith("...");
  }

  boolean isSpareNumber(int index) {
    return names.split(" ", -1)[index].startsWith("#");
  }

  boolean hasHeader(List<String> fields) {
    return header != Header.NEVER
        && fields.stream()
            .map(Role::plain)
            .toList()
            .equals(columnNames().stream().map(Role::plain).toList());
  }

  /** Whether any of the first rows has the number of fields and the signature. */
  boolean isSeenIn(Sample sample, boolean underHeader) {
    int most = isOpenEnded() ? Integer.MAX_VALUE : columnNames().size();
    int width = underHeader ? 1 : columnNames().size();
    if (sample.lines().limit(Sample.LINES_SCORED).noneMatch(line -> fits(line, width, most))) {
      return false;
    }
    Pattern pattern = Pattern.compile(signature, Pattern.CASE_INSENSITIVE | Pattern.DOTALL);
    return sample
        .lines()
        .limit(Rows.MAX_ROWS)
        .anyMatch(line -> fits(line, width, most) && pattern.matcher(line.spaced()).matches());
  }

  private static boolean fits(Line line, int least, int most) {
    return line.size() >= least && line.size() <= Math.min(most, Rows.MAX_COLUMNS);
  }
}
