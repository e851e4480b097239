package io.pagewell.internal.trace.io;

import com.github.luben.zstd.ZstdInputStreamNoFinalizer;
import java.io.EOFException;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.HexFormat;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.zip.GZIPInputStream;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorInputStream;
import org.jspecify.annotations.Nullable;
import org.tukaani.xz.XZInputStream;

/** The compressions that can be read. Each optional library loads only when a file needs it. */
enum Compression {
  GZIP("1f8b08[01].*", "the JDK"),
  // The second form is a skippable frame, with which pzstd starts.
  ZSTD("(28b52ffd|5.2a4d18).*", "com.github.luben:zstd-jni"),
  XZ("fd377a585a00.*", "org.tukaani:xz"),
  BZIP2("425a683[1-9](314159|177245).*", "org.apache.commons:commons-compress");

  private static final int MAGIC_BYTES = 8;
  private static final int MAX_WINDOW_LOG = 30;

  private final String magicHex;
  private final String library;

  Compression(String magicHex, String library) {
    this.magicHex = magicHex;
    this.library = library;
  }

  static @Nullable Compression of(byte[] head) {
    String hex = HexFormat.of().formatHex(head, 0, Math.min(head.length, MAGIC_BYTES));
    for (Compression compression : values()) {
      if (hex.matches(compression.magicHex)) {
        return compression;
      }
    }
    return null;
  }

  InputStream decompress(InputStream in, Consumer<String> warnings) throws IOException {
    try {
      return new Explained(
          switch (this) {
            case GZIP -> new Gzip(new NeverDry(in), warnings);
            case ZSTD -> Zstd.open(in);
            case XZ -> Xz.open(in);
            case BZIP2 -> Bzip2.open(in);
          });
    } catch (IOException e) {
      throw explain(e);
    } catch (NoClassDefFoundError e) {
      throw new IOException(
          "reading " + this + " needs " + library + "; add it, or decompress the file first", e);
    } catch (LinkageError e) {
      throw new IOException(
          "the " + this + " library cannot load its native code; decompress the file first", e);
    }
  }

  private IOException explain(Throwable e) {
    if (e instanceof OutOfMemoryError) {
      return new IOException("its " + this + " data needs more memory; decompress it first", e);
    }
    String cause =
        e instanceof EOFException ? "is cut short" : "is damaged (" + e.getMessage() + ")";
    return new IOException("its " + this + " data " + cause + "; fetch the file again", e);
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }

  private final class Explained extends FilterInputStream {
    Explained(InputStream in) {
      super(in);
    }

    @Override
    public int read(byte[] bytes, int from, int length) throws IOException {
      try {
        return in.read(bytes, from, length);
      } catch (IOException | RuntimeException | OutOfMemoryError e) {
        throw explain(e);
      }
    }

    @Override
    public int available() {
      return 0;
    }
  }

  /**
   * The JDK looks for a further gzip member only if bytes are available, as a pipe's may not be.
   */
  private static final class NeverDry extends FilterInputStream {
    private boolean ended;

    NeverDry(InputStream in) {
      super(in);
    }

    @Override
    public int available() {
      return 1;
    }

    @Override
    public int read() throws IOException {
      int next = in.read();
      ended |= next < 0;
      return next;
    }

    @Override
    public int read(byte[] bytes, int from, int length) throws IOException {
      return in.read(bytes, from, length);
    }
  }

  /** The JDK stops without a word at a member whose header is damaged. */
  private static final class Gzip extends GZIPInputStream {
    private final NeverDry source;
    private final Consumer<String> warnings;

    Gzip(NeverDry source, Consumer<String> warnings) throws IOException {
      super(source, 64 << 10);
      this.source = source;
      this.warnings = warnings;
    }

    @Override
    public int read(byte[] bytes, int from, int length) throws IOException {
      int count = super.read(bytes, from, length);
      if (count < 0 && !source.ended) {
        source.ended = true;
        warnings.accept("what follows the gzip data is not gzip, and is left out");
      }
      return count;
    }
  }

  private static final class Zstd {
    static InputStream open(InputStream in) throws IOException {
      return new ZstdInputStreamNoFinalizer(in).setLongMax(MAX_WINDOW_LOG);
    }
  }

  private static final class Xz {
    static InputStream open(InputStream in) throws IOException {
      return new XZInputStream(in, 1 << (MAX_WINDOW_LOG - 10));
    }
  }

  private static final class Bzip2 {
    static InputStream open(InputStream in) throws IOException {
      return new BZip2CompressorInputStream(in, true);
    }
  }
}
