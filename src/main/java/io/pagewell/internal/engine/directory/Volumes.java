package io.pagewell.internal.engine.directory;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A pool's volumes, by their numbers. Guarded by the directory's lock.
 *
 * <p>A number comes again as late as possible, since a policy remembers pages that have left, and
 * would take a new file's pages for those of the old one.
 */
final class Volumes {
  private static final int MAX_COUNT = 1 << (Keys.NUMBER_BITS - 2);

  /** The low bits of a volume's number are its place. At most half of the places are taken. */
  private @Nullable VolumePages[] places = new VolumePages[2];

  private int count;
  private int nextNumber;

  int count() {
    return count;
  }

  /** A number for {@link #add}, whose place is free. */
  int nextNumber() {
    if (count == MAX_COUNT) {
      throw new IllegalStateException("a pool can hold " + count + " caches at most; close some");
    }
    if (2 * count == places.length) {
      @Nullable VolumePages[] more = new VolumePages[2 * places.length];
      for (VolumePages volume : places) {
        if (volume != null) {
          more[volume.number() & (more.length - 1)] = volume;
        }
      }
      places = more;
    }
    while (places[placeOf(nextNumber)] != null) {
      nextNumber = Keys.numberAfter(nextNumber);
    }
    return nextNumber;
  }

  void add(VolumePages volume) {
    places[placeOf(volume.number())] = volume;
    nextNumber = Keys.numberAfter(volume.number());
    count++;
  }

  void remove(VolumePages volume) {
    places[placeOf(volume.number())] = null;
    count--;
  }

  /** Null if the volume has left. */
  @Nullable VolumePages find(int number) {
    VolumePages volume = places[placeOf(number)];
    return volume != null && volume.number() == number ? volume : null;
  }

  /** The volume of a page that is in the table. */
  VolumePages ownerOf(long key) {
    return Objects.requireNonNull(places[placeOf(Keys.numberOf(key))]);
  }

  void hurryCleaners() {
    for (VolumePages volume : places) {
      if (volume != null) {
        volume.cleaning().hurry();
      }
    }
  }

  void askForSweeps() {
    for (VolumePages volume : places) {
      if (volume != null) {
        volume.cleaning().askForSweep();
      }
    }
  }

  private int placeOf(int number) {
    return number & (places.length - 1);
  }
}
