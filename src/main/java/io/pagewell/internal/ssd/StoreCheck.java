package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** Compares the store with what a tier knows of it, when the tier is opened. */
final class StoreCheck {
  private final Opener.Parts parts;
  private final long sizeBytes;
  private final long changeNanos;

  StoreCheck(Opener.Parts parts) {
    this.parts = parts;
    sizeBytes = parts.store().sizeBytes();
    changeNanos = parts.identity().changeNanos().getAsLong();
  }

  /** Says how the store differs from the one that the tier was last used with, if it does. */
  @Nullable String difference(Superblock saved, Contents contents) throws IOException {
    Fingerprint print = saved.store;
    if (!Arrays.equals(print.name, Fingerprint.nameOf(parts.identity()))) {
      return print.name.length == 0
          ? "it was last used with a program's own device"
          : "it was last used with " + print.storeName();
    } else if (print.inode != parts.identity().inode()) {
      return "another file has taken the store's name";
    } else if (sizeBytes != print.sizeBytes && sizeBytes != print.otherSizeBytes) {
      return "the store had " + print.sizeBytes + " bytes, and now has " + sizeBytes;
    }
    // A power cut can set a change time back, so an earlier one must not hold up dirty data.
    boolean exact = saved.state == Superblock.State.CLOSED && !contents.isAhead();
    if (changeNanos > print.changedByNanos || (exact && changeNanos != print.changedByNanos)) {
      return "the store was changed at " + Instant.ofEpochSecond(0, changeNanos);
    }
    int[] places = print.known.stream().toArray();
    long[] copies = sampleOfCopies(contents);
    long[] pages =
        LongStream.concat(
                Arrays.stream(places).mapToLong(print::pageAt),
                Arrays.stream(copies).map(contents.slots::page))
            .toArray();
    int[] found = checksums(pages);
    for (int i = 0; i < pages.length; i++) {
      int expected =
          i < places.length
              ? print.checksums[places[i]]
              : contents.slots.value(copies[i - places.length]);
      if (found[i] != expected) {
        return "the store has other data at byte " + Pages.start(pages[i]);
      }
    }
    return null;
  }

  private long[] sampleOfCopies(Contents contents) {
    long length = Math.max(0, contents.mark() - contents.tail());
    int count = (int) Math.min(length, parts.samplePages());
    return LongStream.range(0, count)
        .map(i -> contents.tail() + (i + 1) * length / count - 1)
        .filter(at -> contents.isCurrent(at) && contents.find(contents.slots.page(at)) == at)
        .toArray();
  }

  /** The fingerprint of a store that the tier has not seen. */
  Fingerprint takeFirst() throws IOException {
    return renew(
        Fingerprint.of(parts.identity(), sizeBytes, parts.frontPages(), parts.samplePages()), true);
  }

  /**
   * The fingerprint of the store as it is now.
   *
   * @param settled false if a remote store may still drop what was last written to it
   */
  Fingerprint renew(Fingerprint old, boolean settled) throws IOException {
    Fingerprint print = old.copy();
    print.sizeBytes = sizeBytes;
    print.otherSizeBytes = sizeBytes;
    print.changedByNanos = changeNanos;
    int[] places =
        IntStream.range(0, settled ? print.placeFrom(Pages.startingFrom(sizeBytes)) : 0)
            .filter(place -> !print.known.get(place))
            .toArray();
    int[] found = checksums(Arrays.stream(places).mapToLong(print::pageAt).toArray());
    for (int i = 0; i < places.length; i++) {
      print.checksums[places[i]] = found[i];
      print.known.set(places[i]);
    }
    return print;
  }

  /** A page beyond the store's end counts as zeroes. */
  private int[] checksums(long[] wanted) throws IOException {
    long[] pages = Arrays.stream(wanted).distinct().sorted().toArray();
    long endPage = Pages.startingFrom(sizeBytes);
    ByteBuffer buffer = parts.host().allocate(Math.max(1, pages.length));
    List<Job> reads = new ArrayList<>();
    for (int first = 0, end; first < pages.length && pages[first] < endPage; first = end) {
      end = first + 1;
      while (end < Math.min(pages.length, first + Pages.MAX_RUN)
          && pages[end] == pages[end - 1] + 1
          && pages[end] < endPage) {
        end++;
      }
      reads.add(parts.store().read(pages[first], Blocks.slice(buffer, first, end - first)));
    }
    parts.host().run(new Together(reads));
    return Arrays.stream(wanted)
        .mapToInt(page -> Blocks.checksum(buffer, Arrays.binarySearch(pages, page)))
        .toArray();
  }
}
