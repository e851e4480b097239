package io.pagewell.internal.control;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.prometheus.metrics.exporter.common.PrometheusHttpExchange;
import io.prometheus.metrics.exporter.common.PrometheusHttpRequest;
import io.prometheus.metrics.exporter.common.PrometheusHttpResponse;
import io.prometheus.metrics.exporter.common.PrometheusScrapeHandler;
import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Collections;
import java.util.Enumeration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One HTTP request for the metrics, and its response. The JDK's HTTP server is of no use here: it
 * spins when it has no descriptor for a client, and drops clients when it has no thread.
 */
final class Scrape
    implements PrometheusHttpExchange, PrometheusHttpRequest, PrometheusHttpResponse {
  private static final int MAX_HEAD_BYTES = 16 << 10;

  /** The request line's method, target and version. */
  private final String[] request;

  private final List<String> requestHeaders;
  private final Map<String, String> headers = new LinkedHashMap<>();
  private final ByteArrayOutputStream body = new ByteArrayOutputStream();
  private int status = 200;

  private Scrape(List<String> head) {
    request = (head.isEmpty() ? "" : head.get(0)).split(" ", -1);
    requestHeaders = head.stream().skip(1).toList();
  }

  /** Answers the one request that a connection carries. */
  static void serve(TimedSocket client, PrometheusScrapeHandler metrics) throws IOException {
    Scrape scrape = new Scrape(readHead(new BufferedInputStream(client.input())));
    if (scrape.request.length != 3) {
      scrape.answer(400, "this port speaks HTTP; ask for /metrics");
    } else if (scrape.getRequestPath().startsWith("/metrics")) {
      metrics.handleRequest(scrape);
    } else {
      // Probes ask for / or /-/healthy, and only look at the status.
      scrape.answer(200, "Pagewell is running. Its metrics are at /metrics");
    }
    scrape.send(client.output());
  }

  private static List<String> readHead(InputStream in) throws IOException {
    StringBuilder head = new StringBuilder();
    for (int lineEnds = 0; lineEnds < 2; ) {
      int next = in.read();
      if (next < 0 || head.length() == MAX_HEAD_BYTES) {
        throw new EOFException("no whole request came");
      }
      if (next != '\r') {
        lineEnds = next == '\n' ? lineEnds + 1 : 0;
        head.append((char) next);
      }
    }
    return head.toString().strip().lines().toList();
  }

  private void answer(int newStatus, String text) {
    status = newStatus;
    headers.clear();
    headers.put("Content-Type", "text/plain; charset=iso-8859-1");
    body.reset();
    body.writeBytes((text + "\n").getBytes(ISO_8859_1));
  }

  private void send(OutputStream out) throws IOException {
    // In answer to HEAD, the handler has given the length of the body that it left out.
    headers.putIfAbsent("Content-Length", Integer.toString(body.size()));
    headers.put("Connection", "close");
    StringBuilder head = new StringBuilder("HTTP/1.1 " + status);
    head.append(status == 200 ? " OK\r\n" : " Failed\r\n");
    headers.forEach((name, value) -> head.append(name).append(": ").append(value).append("\r\n"));
    out.write(head.append("\r\n").toString().getBytes(ISO_8859_1));
    if (!getMethod().equals("HEAD")) {
      body.writeTo(out);
    }
  }

  @Override
  public String getMethod() {
    return request[0];
  }

  @Override
  public String getRequestPath() {
    return request[1].split("\\?", 2)[0];
  }

  @Override
  public @Nullable String getQueryString() {
    int mark = request[1].indexOf('?');
    return mark < 0 ? null : request[1].substring(mark + 1);
  }

  @Override
  public Enumeration<String> getHeaders(String name) {
    String prefix = name + ":";
    return Collections.enumeration(
        requestHeaders.stream()
            .filter(line -> line.regionMatches(true, 0, prefix, 0, prefix.length()))
            .map(line -> line.substring(prefix.length()).strip())
            .toList());
  }

  @Override
  public void setHeader(String name, String value) {
    headers.put(name, value);
  }

  @Override
  public OutputStream sendHeadersAndGetBody(int newStatus, int contentLength) {
    status = newStatus;
    return body;
  }

  @Override
  public PrometheusHttpRequest getRequest() {
    return this;
  }

  @Override
  public PrometheusHttpResponse getResponse() {
    return this;
  }

  @Override
  public void handleException(IOException e) {
    answer(500, e.toString());
  }

  @Override
  public void handleException(RuntimeException e) {
    answer(500, e.toString());
  }

  @Override
  public void close() {}
}
