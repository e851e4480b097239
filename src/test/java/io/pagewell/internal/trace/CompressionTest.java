package io.pagewell.internal.trace;

import static io.pagewell.internal.trace.Samples.join;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.luben.zstd.ZstdOutputStream;
import io.pagewell.trace.TraceReader;
import it.unimi.dsi.fastutil.HashCommon;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.zip.GZIPOutputStream;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveOutputStream;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.tukaani.xz.LZMA2Options;
import org.tukaani.xz.XZOutputStream;

class CompressionTest {
  private static final byte[] PAGES = "1\n2\n3\n".getBytes(UTF_8);

  static byte[] compress(String kind, byte[] data) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (OutputStream out =
        switch (kind) {
          case "gzip" -> new GZIPOutputStream(bytes);
          case "zstd" -> new ZstdOutputStream(bytes);
          case "xz" -> new XZOutputStream(bytes, new LZMA2Options(0));
          default -> new BZip2CompressorOutputStream(bytes, 1);
        }) {
      out.write(data);
    }
    return bytes.toByteArray();
  }

  private static byte[] tar(String... names) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (TarArchiveOutputStream out = new TarArchiveOutputStream(bytes)) {
      for (String name : names) {
        TarArchiveEntry entry = new TarArchiveEntry(name);
        entry.setSize(entry.isDirectory() ? 0 : PAGES.length);
        out.putArchiveEntry(entry);
        out.write(PAGES, 0, (int) entry.getSize());
        out.closeArchiveEntry();
      }
    }
    return bytes.toByteArray();
  }

  @ParameterizedTest
  @ValueSource(strings = {"gzip", "zstd", "xz", "bzip2"})
  void joinedStreamsAreReadWholeEvenFromASlowPipe(String kind) throws IOException {
    byte[] member = compress(kind, "1\n".repeat(200_000).getBytes(UTF_8));
    InputStream pipe =
        new ByteArrayInputStream(join(member, member)) {
          @Override
          public int read(byte[] bytes, int from, int length) {
            return super.read(bytes, from, Math.min(1, length));
          }

          @Override
          public int available() {
            return 0;
          }
        };
    Read read = Read.all(TraceFile.open("t", pipe, ReadOptions.DEFAULTS));
    assertThat(read.events().size()).isEqualTo(400_000);
    assertThat(read.warnings()).isEmpty();
    assertThat(read.trace().description()).startsWith("pages (" + kind + ")");
  }

  @ParameterizedTest
  @ValueSource(strings = {"gzip", "zstd", "xz", "bzip2"})
  void aCutStreamIsAnError(String kind) throws IOException {
    byte[] whole = compress(kind, PAGES);
    assertThatIOException()
        .isThrownBy(() -> Read.bytes(Arrays.copyOf(whole, whole.length - 3)))
        .withMessageStartingWith("t: its " + kind + " data is");
  }

  @Test
  void aDamagedSecondGzipMemberIsNotDroppedInSilence() throws IOException {
    byte[] both = join(compress("gzip", PAGES), compress("gzip", PAGES));
    both[both.length / 2] = 0;
    assertThat(Read.bytes(both).warnings()).singleElement().asString().contains("is not gzip");
  }

  @Test
  void aTarOfOneTraceIsReadAndATarOfTwoRefused() throws IOException {
    assertThat(Read.bytes(compress("gzip", tar("set/", "set/._a", "set/a"))).events()).hasSize(3);
    assertThatIOException()
        .isThrownBy(() -> Read.bytes(tar("a", "b")))
        .withMessageContaining("also holds 'b'");
    Read cut = Read.bytes(Arrays.copyOf(tar("a"), 516));
    assertThat(cut.events()).hasSize(2);
    assertThat(cut.warnings()).singleElement().asString().contains("stops 2 bytes before");
  }

  @Test
  void withoutTheOptionalCodecsGzipWorksAndTheOthersNameTheirLibrary(@TempDir Path folder)
      throws Exception {
    URL[] required = {
      TraceReader.class.getProtectionDomain().getCodeSource().getLocation(),
      HashCommon.class.getProtectionDomain().getCodeSource().getLocation()
    };
    try (URLClassLoader bare = new URLClassLoader(required, ClassLoader.getPlatformClassLoader())) {
      var open = bare.loadClass(TraceReader.class.getName()).getMethod("open", Path.class);
      Path file = folder.resolve("trace");
      ((AutoCloseable) open.invoke(null, Files.write(file, compress("gzip", PAGES)))).close();
      for (var codec :
          Map.of("zstd", "zstd-jni", "xz", "tukaani:xz", "bzip2", "commons-compress").entrySet()) {
        Files.write(file, compress(codec.getKey(), PAGES));
        assertThatThrownBy(() -> open.invoke(null, file))
            .cause()
            .isInstanceOf(IOException.class)
            .hasMessageContaining(codec.getValue());
      }
    }
  }
}
