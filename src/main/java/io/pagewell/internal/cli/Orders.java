package io.pagewell.internal.cli;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.CacheStats;
import io.pagewell.internal.cli.Order.Verb;
import io.pagewell.internal.control.ControlSocket;
import io.pagewell.internal.control.StatsJson;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.report.Json;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;

/** What a server does for {@code stats} and {@code control}. Each order says what it did. */
final class Orders implements ControlSocket.Handler {
  /** Each has a thread, and those for a store that hangs would pile up without end. */
  private static final int MAX_ALIKE = 32;

  private final Service service;

  /** How many orders are under way, by their verb and their export. */
  private final Map<List<Object>, Integer> underWay = new ConcurrentHashMap<>();

  Orders(Service service) {
    this.service = service;
  }

  @Override
  public String handle(String verb, String argument, Runnable beforeWaiting) throws IOException {
    Order order = Order.received(verb, argument);
    StringWriter text = new StringWriter();
    PrintWriter out = new PrintWriter(text);
    if (order.verb() == Verb.TABLE || order.verb() == Verb.JSON) {
      printFigures(order, out);
      return text.toString();
    }
    List<Object> kind = List.of(order.verb(), Objects.requireNonNullElse(order.export(), service));
    try {
      if (underWay.merge(kind, 1, Integer::sum) > MAX_ALIKE) {
        throw new IOException(
            MAX_ALIKE + " orders like this one are still under way; see whether a store hangs");
      }
      beforeWaiting.run();
      carryOut(order, out);
    } catch (InvalidPathException e) {
      throw new IOException("in the server, " + FailureText.describe(e), e);
    } catch (IOException e) {
      throw new IOException(FailureText.describe(e), e);
    } finally {
      underWay.computeIfPresent(kind, (unused, count) -> count == 1 ? null : count - 1);
    }
    return text.toString();
  }

  private void printFigures(Order order, PrintWriter out) throws IOException {
    Export one = order.export() == null ? null : service.exports.get(order.export());
    List<Export> all = service.exports.all();
    if (order.verb() == Verb.TABLE && one == null) {
      new StatsText(service.pool.stats(), all, out).printAll();
    } else if (order.verb() == Verb.TABLE && one != null) {
      StatsText.printOne(one, out);
    } else if (one == null) {
      Json.print(out, json -> StatsJson.write(service.pool.stats(), all, json));
    } else {
      Json.print(out, json -> StatsJson.write(one, json));
    }
  }

  private void carryOut(Order order, PrintWriter out) throws IOException {
    ExportOrders onExports = new ExportOrders(service, order, out);
    switch (order.verb()) {
      case FLUSH -> onExports.flush();
      case DRAIN -> onExports.drain();
      case MODE -> onExports.setMode();
      case ATTACH -> onExports.attach();
      case DETACH -> onExports.detach();
      case GROW -> onExports.grow();
      case POLICY -> setPolicy(order.value(), out);
      case RESIZE -> resize(Long.parseLong(order.value()), out);
      case RECORD -> startRecording(Path.of(order.value()), out);
      case STOP_RECORDING -> stopRecording(out);
      case TABLE, JSON -> throw new AssertionError(order);
    }
  }

  private void setPolicy(String policy, PrintWriter out) throws IOException {
    String before = service.pool.stats().policy();
    service.pool.setPolicy(policy);
    out.println("the policy is " + service.pool.stats().policy() + "; it was " + before);
  }

  private void resize(long bytes, PrintWriter out) throws IOException {
    String before = ByteSize.format(service.pool.stats().capacityPages() * PAGE_BYTES);
    service.pool.resize(bytes);
    long pages = service.pool.stats().capacityPages();
    String size = ByteSize.format(pages * PAGE_BYTES);
    out.println(
        pages < bytes / PAGE_BYTES
            ? ("only " + size + " fit in memory, so that is the cache's size;")
                + " the server's log names the limit"
            : "the cache's size is " + size + "; it was " + before);
  }

  private void startRecording(Path file, PrintWriter out) throws IOException {
    service.pool.startRecording(file);
    out.println("recording to " + file + " until 'stop-recording'");
  }

  private void stopRecording(PrintWriter out) throws IOException {
    CacheStats before = service.pool.stats();
    service.pool.stopRecording();
    Path file = before.recording().orElseThrow(() -> new IOException("it is not recording"));
    new StatsText(service.pool.stats(), List.of(), out).printRecording(file);
  }
}
