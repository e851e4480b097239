package io.pagewell.internal.nbd;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HexFormat;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * An export's URI. With TLS, clients check the host in it, so it must be one that the certificate
 * has.
 */
final class ExportUri {
  private static final List<Integer> DNS_AND_IP_NAMES = List.of(2, 7);
  private static final Pattern COMMON_NAME = Pattern.compile("(?:^|,)CN=([^,]+)");
  private static final String LOCALHOST = "localhost";

  private ExportUri() {}

  /** The certificate is null without TLS. */
  static String ofSocket(Path socket, String name, @Nullable X509Certificate certificate) {
    String rest = "+unix:///" + escape(name) + "?socket=" + escape(socket.toAbsolutePath());
    if (certificate == null) {
      return "nbd" + rest;
    }
    List<String> hosts = hosts(certificate);
    boolean needsHost = !hosts.isEmpty() && !hosts.contains(LOCALHOST);
    return "nbds" + rest + (needsHost ? "&tls-hostname=" + hosts.get(0) : "");
  }

  /** {@code asked} is the address as the user gave it, perhaps by name or without a port. */
  static String ofPort(
      InetSocketAddress asked,
      InetSocketAddress bound,
      String name,
      @Nullable X509Certificate certificate) {
    String path = name.isEmpty() ? "" : "/" + escape(name);
    if (certificate == null) {
      return "nbd://" + NetUtil.toSocketAddressString(bound) + path;
    }
    int port = bound.getPort();
    List<String> hosts = hosts(certificate);
    InetAddress address = asked.getAddress();
    String literal = NetUtil.toAddressString(address);
    if (hosts.stream()
        .map(NetUtil::createByteArrayFromIpAddressString)
        .anyMatch(bytes -> Arrays.equals(bytes, address.getAddress()))) {
      return secure(literal, port) + path;
    }
    if (hosts.isEmpty() || hosts.contains(asked.getHostString())) {
      return secure(asked.getHostString(), port) + path;
    }
    if (address.isAnyLocalAddress()) {
      return secure(hosts.get(0), port) + path;
    }
    return secure(literal, port) + "/" + escape(name) + "?tls-hostname=" + hosts.get(0);
  }

  private static String secure(String host, int port) {
    return "nbds://" + NetUtil.toSocketAddressString(host, port);
  }

  private static String escape(Object text) {
    StringBuilder escaped = new StringBuilder();
    for (byte b : text.toString().getBytes(UTF_8)) {
      if (b > 0 && (Character.isLetterOrDigit(b) || "/-._~".indexOf(b) >= 0)) {
        escaped.append((char) b);
      } else {
        escaped.append('%').append(HexFormat.of().withUpperCase().toHexDigits(b));
      }
    }
    return escaped.toString();
  }

  private static List<String> hosts(X509Certificate certificate) {
    List<String> hosts = new ArrayList<>();
    try {
      Collection<List<?>> names = certificate.getSubjectAlternativeNames();
      if (names != null) {
        names.stream()
            .filter(name -> name.get(0) instanceof Integer kind && DNS_AND_IP_NAMES.contains(kind))
            .forEach(name -> hosts.add(String.valueOf(name.get(1))));
      }
    } catch (CertificateParsingException e) {
      Log.warn("cannot read the names in server-cert.pem: " + e.getMessage());
    }
    Matcher common = COMMON_NAME.matcher(certificate.getSubjectX500Principal().getName());
    if (hosts.isEmpty() && common.find()) {
      hosts.add(common.group(1));
    }
    // A wildcard, or a person's name, is nothing to connect to.
    hosts.removeIf(host -> !host.matches("[\\w.:-]+"));
    return hosts;
  }
}
