package io.pagewell.internal.nbd;

import static io.pagewell.testing.NbdClient.READ;
import static io.pagewell.testing.NbdClient.TRIM;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.Unpooled;
import io.pagewell.BlockCache;
import io.pagewell.Caches;
import io.pagewell.internal.front.AsyncDisk;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.NbdClient;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Drives dispatchers over a disk whose requests end when the test says so. */
class DispatcherTest implements Dispatcher.Owner {
  private final BlockCache cache = Caches.ofPages(4).open(new MemoryDevice(1 << 20));
  private final List<ClientRequest> inCache = new ArrayList<>();
  private final List<ClientRequest> unfinished = new ArrayList<>();
  private final ChangeOrder order = new ChangeOrder();
  private final Commands commands =
      new Commands(cache, disk(), new Negotiated(false, false), new Buffers(new Arena(4 << 20)));
  private final List<Dispatcher> dispatchers =
      List.of(new Dispatcher(this, commands, order), new Dispatcher(this, commands, order));
  private boolean endsInline;
  private boolean woken;

  DispatcherTest() throws IOException {}

  @AfterEach
  void closeTheCache() throws IOException {
    cache.close();
  }

  @Test
  void aChangeRunsExactlyWhenNoEarlierOneOverlapsIt() {
    Random random = new Random(1);
    for (int step = 0; step < 20_000 || !inCache.isEmpty(); step++) {
      if (step < 20_000 && (inCache.isEmpty() || random.nextInt(40) > unfinished.size())) {
        int length = 1 + random.nextInt(random.nextBoolean() ? 4 : 40);
        submit(random.nextInt(2), TRIM, random.nextInt(100), length);
      } else {
        end(random.nextInt(inCache.size()));
      }
      for (int i = 0; i < unfinished.size(); i++) {
        ClientRequest change = unfinished.get(i);
        boolean free = unfinished.stream().limit(i).noneMatch(other -> overlap(other, change));
        assertThat(inCache.contains(change)).isEqualTo(free);
      }
    }
    assertThat(unfinished).isEmpty();
  }

  @Test
  void aLongLineOfChangesThatEndInlineDoesNotRecurse() {
    for (int i = 0; i < 50_000; i++) {
      submit(0, TRIM, 0, 10);
    }
    endsInline = true;
    end(0);
    assertThat(unfinished).isEmpty();
  }

  @Test
  void aConnectionHasItsShareOfTheCacheAndItsHitsNeedNone() throws IOException {
    cache.prefetch(0, 1);
    for (int i = 0; i < 200; i++) {
      submit(0, READ, 4096, 1);
      submit(0, TRIM, 8192 + i, 1);
    }
    assertThat(inCache).hasSize(2 * 128);
    submit(0, READ, 0, 1);
    assertThat(unfinished).hasSize(400);
    submit(1, READ, 4096, 1);
    assertThat(inCache).hasSize(2 * 128 + 1);

    end(0);
    assertThat(inCache).hasSize(2 * 128 + 1);
    endsInline = true;
    while (!inCache.isEmpty()) {
      end(0);
    }
    assertThat(unfinished).isEmpty();
  }

  private static boolean overlap(ClientRequest a, ClientRequest b) {
    return a.offsetBytes < b.offsetBytes + b.lengthBytes
        && b.offsetBytes < a.offsetBytes + a.lengthBytes;
  }

  private void submit(int connection, int type, long offset, long length) {
    byte[] header = NbdClient.request(type, 0, 0, offset, length);
    ClientRequest request = new ClientRequest(Unpooled.wrappedBuffer(header).skipBytes(4));
    commands.allocate(request);
    unfinished.add(request);
    dispatchers.get(connection).submit(request);
  }

  private void end(int index) {
    inCache.remove(index).onEnd(null);
    while (woken) {
      woken = false;
      dispatchers.forEach(Dispatcher::runPosted);
    }
  }

  private AsyncDisk disk() {
    return (AsyncDisk)
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {AsyncDisk.class},
            (proxy, method, arguments) -> {
              ClientRequest request = (ClientRequest) arguments[arguments.length - 1];
              if (endsInline) {
                request.onEnd(null);
              } else {
                inCache.add(request);
              }
              return null;
            });
  }

  @Override
  public boolean inEventLoop() {
    return true;
  }

  @Override
  public void wake() {
    woken = true;
  }

  @Override
  public boolean isConnected() {
    return true;
  }

  @Override
  public void onFinished(ClientRequest request) {
    request.takeData().release();
    assertThat(unfinished.remove(request)).isTrue();
  }
}
