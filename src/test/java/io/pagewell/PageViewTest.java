package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.MemoryDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class PageViewTest {
  private final MemoryDevice device = new MemoryDevice(8192L * PAGE + 100);

  @Test
  void readsThePageInPlaceAndNothingBeyondIt() throws IOException {
    ByteBuffer content = ByteBuffer.wrap(random(1, 100));
    try (BlockCache cache = Caches.ofPages(2).open(device)) {
      cache.writePage(8192, content);
      try (PageView view = cache.view(8192)) {
        assertThat(view.lengthBytes()).isEqualTo(100);
        assertThat(view.getByte(99)).isEqualTo(content.get(99));
        assertThat(view.getInt(3)).isEqualTo(content.getInt(3));
        assertThat(view.getLong(92)).isEqualTo(content.getLong(92));
        assertThatThrownBy(() -> view.getLong(93)).isInstanceOf(IndexOutOfBoundsException.class);
      }
      assertThat(cache.stats().readHits()).isOne();
    }
  }

  @Test
  void keepsItsContentThroughAWriteAnEvictionAndATrim() throws IOException {
    try (BlockCache cache = Caches.ofPages(1).open(device)) {
      cache.writePage(0, pageOf(1));
      PageView first = cache.view(0);
      cache.write(1, ByteBuffer.wrap(new byte[] {2}));
      PageView second = cache.view(0);
      cache.flush();
      assertThat(device.page(0)).startsWith(1, 2, 1);
      cache.read(PAGE, ByteBuffer.allocate(64 * PAGE));
      cache.trim(0, PAGE);
      cache.writePage(7, pageOf(7));

      byte[] seen = new byte[PAGE];
      first.get(0, seen, 0, PAGE);
      assertThat(seen).isEqualTo(pageOf(1));
      assertThat(second.getInt(0)).isEqualTo(0x01020101);
      assertThat(readPage(cache, 0)).isEqualTo(pageOf(0));
    }
  }

  @Test
  void theCacheGoesOnWithEveryFramePinned() throws IOException {
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      List<PageView> views = new ArrayList<>();
      for (int page = 0; page < 1024; page++) {
        cache.writePage(page, pageOf(page));
        views.add(cache.view(page));
      }
      assertThatThrownBy(() -> cache.view(0)).hasMessageContaining("1024 views are open");

      byte[] content = random(2, 4096 * PAGE);
      cache.write(0, ByteBuffer.wrap(content));
      ByteBuffer back = ByteBuffer.allocate(content.length);
      cache.read(0, back);
      assertThat(back.flip().mismatch(ByteBuffer.wrap(content))).isEqualTo(-1);
      for (int page = 0; page < 1024; page++) {
        assertThat(views.get(page).getByte(5)).isEqualTo((byte) page);
        views.get(page).close();
      }
      assertThat(cache.view(0).getByte(5)).isEqualTo(content[5]);
    }
  }

  @Test
  void throwsOnceItOrItsCacheIsClosed() throws IOException {
    BlockCache cache = Caches.ofPages(1).open(device);
    PageView released = cache.view(0);
    PageView forgotten = cache.view(0);
    released.close();
    released.close();
    assertThatThrownBy(() -> released.getLong(0)).hasMessage("the view is closed");
    cache.writePage(1, pageOf(1));
    cache.writePage(2, pageOf(2));
    assertThat(forgotten.getLong(0)).isZero();

    cache.close();
    System.gc();
    assertThatThrownBy(() -> forgotten.getByte(0)).hasMessage("the cache is closed");
    forgotten.close();
  }
}
