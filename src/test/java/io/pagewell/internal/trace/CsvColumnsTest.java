package io.pagewell.internal.trace;

import static io.pagewell.internal.trace.Samples.describe;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.pagewell.internal.trace.format.TraceFormat;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CsvColumnsTest {
  private static Read read(String text, String columns) throws IOException {
    return Read.mapped(text.replace('/', '\n'), columns);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "Offset (sectors),Size (KiB),Type/2,4,WS||WRITE 0 1024+4096 @0",
        "device_id,opcode,offset,length,timestamp/7,R,8,9,1577808000000046/7,W,8,9,1577808000000048||READ 7 8+9 @0, WRITE 7 8+9 @2000",
        "time,lba,sectors,is_write/2024-05-01 10:00:00,1,2,1/2024-05-01T10:00:02Z,1,2,0||WRITE 0 512+1024 @0, READ 0 512+1024 @2000000000",
        "'# time, obj_id, size/5,3,4096'||READ 0 12288+4096 @0",
        "filename,file_offset,op_type,request_io_size_bytes/a,8,WRITE,9||WRITE a 8+9 @0",
        "volume,offset,size,op,time/0,4096,512,r,1.5||READ 0 4096+512 @0",
        "op,offset,size/flush,,/discard,0,8/op,offset,size/zero,0,8||FLUSH 0 0+0 @0, TRIM 0 0+8 @0, ZERO 0 0+8 @0",
        "file,offset,size/\"a,\"\"b\"\"\",1,2||READ a,\"b\" 1+2 @0",
        "wo,wie viel,art/2,3,0|offset=wo:4096,size=wie viel:sectors,op=art:read=1|WRITE 0 8192+1536 @0",
        "lba,bytes,T/2,512,W/3,512,RA||WRITE 0 1024+512 @0, READ 0 1536+512 @0",
        "type,lba,bytes,dir/data,2,512,write||WRITE 0 1024+512 @0",
        "offset,size,op,disk/0,512,w,a/0,512,r,b|op=none,volume=none|READ 0 0+512 @0, READ 0 0+512 @0",
        "block,offset,size/1,4096,512/2,8192,512||READ 0 4096+512 @0, READ 0 8192+512 @0",
        "pid,offset,size/7,0,512/7,0,512/8,0,512||READ 0 0+512 @0, READ 0 0+512 @0, READ 0 0+512 @0",
        "1456135200.5,0.001,W,4,512,1024/1456135201.5,0.002,R,4,0,512||WRITE 4 512+1024 @0, READ 4 0+512 @1000000000",
        "version,time,op,size,lbn/1,4000000000000,2a,512,8/1,4000000500000,28,512,9||WRITE 0 4096+512 @0, READ 0 4608+512 @500000000",
        "UID PID D BLOCK SIZE COMM PATHNAME/0 1 W 8 512 launchd a b c||WRITE 0 4096+512 @0",
        "lba,size/2,8|size=size:sectors|READ 0 1024+4096 @0",
        "10,64,8,1,5/12,64,8,0,6|time=1:ms,offset=2:sectors,size=3:sectors,op=4:read=0,volume=5|WRITE 5 32768+4096 @0, READ 6 32768+4096 @2000000"
      })
  void columnsAreKnownByNameOrByMapping(String text, String columns, String meaning)
      throws IOException {
    Read read = read(text, columns);
    assertThat(read.trace().format()).isEqualTo(TraceFormat.CSV);
    assertThat(describe(read)).isEqualTo(meaning);
    assertThat(read.warnings()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "op,offset,size/0,0,512/1,0,512||either way round",
        "lba,size,op/100,8,r/200,16,w||size=size:sectors",
        "block,size,op/100,8,r||the size of a block is not known",
        "time,lba,op/1,8,r||no column is known to hold the size",
        "offset,size/1,2/1,000,2||line 3",
        "offset,size,op/x,2,r||line 2: the offset 'x'",
        "a,b/1,2|offset=c|--columns must give"
      })
  void whatIsAmbiguousIsNotGuessed(String text, String columns, String cause) {
    assertThatIOException().isThrownBy(() -> read(text, columns)).withMessageContaining(cause);
  }

  @ParameterizedTest
  @ValueSource(strings = {"offset", "where=1", "offset=1:furlongs", "offset=1,"})
  void aBadMappingIsWrongUsage(String columns) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> read("1,2", columns))
        .withMessageContaining("--columns");
  }

  @Test
  void theUnitsAssumedAreShown() throws IOException {
    assertThat(read("ts,lbn,size/1700000000000,1,512", null).trace().description())
        .isEqualTo(
            "csv: offset=lbn (512-byte sectors), size=size (bytes), all reads, time=ts (ms), no volumes");
  }
}
