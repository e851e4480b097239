package io.pagewell.internal.remote;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.URI;
import java.net.URLDecoder;
import java.net.UnixDomainSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** An NBD URI, as {@code doc/uri.md} of the NetworkBlockDevice project defines it. */
final class Address {
  private static final int DEFAULT_PORT = 10_809;
  private static final int MAX_PORT = 65_535;
  private static final int MAX_NAME_BYTES = 4096;
  private static final List<String> SCHEMES = List.of("nbd", "nbds", "nbd+unix", "nbds+unix");

  /** {@link URI} finds no host in a name with an underscore, though RFC 3986 allows one. */
  private static final Pattern NAME_AND_PORT = Pattern.compile("([\\w.~-]+)(?::(\\d{1,9})?)?");

  final boolean tls;
  final String exportName;
  final String tlsHostname;
  final @Nullable Path certificates;
  private final URI uri;
  private final @Nullable Path socket;
  private final String host;
  private final int port;

  /** Throws {@link IllegalArgumentException} for any part that would have no effect. */
  Address(URI uri) {
    this.uri = uri;
    String scheme = String.valueOf(uri.getScheme()).toLowerCase(Locale.ROOT);
    check(
        SCHEMES.contains(scheme) && !uri.isOpaque(),
        "it must start with nbd://, nbds://, nbd+unix:// or nbds+unix://");
    check(uri.getRawFragment() == null, "write # as %23");
    String authority = Objects.requireNonNullElse(uri.getRawAuthority(), "");
    check(!authority.contains("@"), "leave out the user name, which only pre-shared keys need");
    tls = scheme.startsWith("nbds");
    exportName = uri.getPath().replaceFirst("^/", "");
    check(
        exportName.getBytes(UTF_8).length <= MAX_NAME_BYTES && exportName.indexOf(0) < 0,
        "an export's name has at most 4,096 bytes, and no NUL");
    Map<String, String> query = query();
    Matcher named = NAME_AND_PORT.matcher(Objects.requireNonNullElse(uri.getAuthority(), ""));
    boolean hasName = named.matches();
    if (hasName) {
      host = named.group(1);
      port = named.group(2) == null ? DEFAULT_PORT : Integer.parseInt(named.group(2));
    } else {
      host = uri.getHost() == null ? "localhost" : uri.getHost().replaceAll("[\\[\\]]", "");
      port = uri.getPort() < 0 ? DEFAULT_PORT : uri.getPort();
    }
    if (scheme.endsWith("+unix")) {
      socket = path(query.remove("socket"));
      check(
          socket != null && uri.getRawAuthority() == null, "write " + scheme + ":///?socket=PATH");
    } else {
      socket = null;
      check(
          hasName || uri.getHost() != null,
          "it needs a host, as in " + scheme + "://HOST:PORT/EXPORT");
      check(port != 0 && port <= MAX_PORT, "a port is from 1 to " + MAX_PORT);
    }
    check(
        tls || query.keySet().stream().noneMatch(key -> key.startsWith("tls-")),
        "for TLS, start it with " + scheme.replace("nbd", "nbds") + "://");
    certificates = path(query.remove("tls-certificates"));
    tlsHostname = Objects.requireNonNullElse(query.remove("tls-hostname"), host);
    query.remove("tls-type", "x509");
    query.remove("tls-verify-peer", "1");
    check(
        query.isEmpty(),
        "leave out "
            + String.join(" and ", query.keySet())
            + "; the parameters are socket (with +unix), tls-certificates and tls-hostname");
  }

  private Map<String, String> query() {
    Map<String, String> query = new HashMap<>();
    for (String pair : Objects.requireNonNullElse(uri.getRawQuery(), "").split("&", -1)) {
      if (!pair.isEmpty()) {
        // A plus sign is a space only in an HTML form.
        String[] parts = URLDecoder.decode(pair.replace("+", "%2B"), UTF_8).split("=", 2);
        check(parts.length == 2 && !parts[1].isEmpty(), "give " + parts[0] + " a value");
        check(query.put(parts[0], parts[1]) == null, "give " + parts[0] + " only once");
      }
    }
    return query;
  }

  private @Nullable Path path(@Nullable String text) {
    check(text == null || text.indexOf(0) < 0, "Java has no abstract sockets; use a path");
    return text == null ? null : Path.of(text);
  }

  private void check(boolean condition, String remedy) {
    if (!condition) {
      throw new IllegalArgumentException(uri + " is no usable NBD URI: " + remedy);
    }
  }

  /** Looked up for each connection, since a server may come back elsewhere. */
  List<SocketAddress> resolve() throws IOException {
    if (socket != null) {
      return List.of(UnixDomainSocketAddress.of(socket));
    }
    try {
      return Arrays.stream(InetAddress.getAllByName(host))
          .<SocketAddress>map(each -> new InetSocketAddress(each, port))
          .toList();
    } catch (UnknownHostException e) {
      throw new IOException("the host is unknown; check its name", e);
    }
  }

  @Override
  public String toString() {
    return uri.toString();
  }
}
