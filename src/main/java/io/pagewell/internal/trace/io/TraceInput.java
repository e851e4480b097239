package io.pagewell.internal.trace.io;

import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.file.AccessMode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** A trace's bytes, with a look at the first of them, from a file or a pipe alike. */
public final class TraceInput {
  public static final int HEAD_BYTES = 256 << 10;
  private static final int MAX_WRAPPERS = 4;

  private final Consumer<String> warnings;
  private final List<String> wrappers = new ArrayList<>();
  private InputStream stream;
  private byte[] head = {};

  public TraceInput(InputStream stream, Consumer<String> warnings) {
    this.stream = stream;
    this.warnings = warnings;
  }

  public static InputStream openFile(Path file) throws IOException {
    if (Files.isDirectory(file)) {
      throw new IOException(file + " is a folder; name a trace in it");
    }
    file.getFileSystem().provider().checkAccess(file, AccessMode.READ);
    // A pipe has no position. A channel's stream asks for it, and so does a bare readNBytes.
    return Files.isRegularFile(file)
        ? Files.newInputStream(file)
        : new BufferedInputStream(new FileInputStream(file.toFile()));
  }

  /** Takes off each layer of compression. */
  public void unwrap() throws IOException {
    peek();
    while (wrappers.size() < MAX_WRAPPERS) {
      Compression compression = Compression.of(head);
      if (compression != null) {
        wrap(compression.toString(), compression.decompress(stream, warnings));
      } else if (TarMember.isTar(head)) {
        wrap("tar", new TarMember(stream, warnings));
      } else {
        return;
      }
    }
  }

  /** Goes on with a stream that decodes the present one. */
  public void wrap(String wrapper, InputStream decoded) throws IOException {
    wrappers.add(wrapper);
    stream = decoded;
    peek();
  }

  public void skip(int count) throws IOException {
    stream.skipNBytes(count);
    peek();
  }

  private void peek() throws IOException {
    head = stream.readNBytes(HEAD_BYTES);
    // The buffer is for the binary formats' small reads. Large ones pass it by.
    stream =
        new BufferedInputStream(new SequenceInputStream(new ByteArrayInputStream(head), stream));
  }

  /** The first bytes of {@link #stream}: all of them, if there are fewer than HEAD_BYTES. */
  public byte[] head() {
    return head;
  }

  public InputStream stream() {
    return stream;
  }

  public List<String> wrappers() {
    return wrappers;
  }
}
