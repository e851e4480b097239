package io.pagewell.internal.nbd;

import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A TLS server's URI. Clients check the host in it, so it must be one that the certificate has. */
final class TlsUri {
  private static final List<Integer> DNS_AND_IP_NAMES = List.of(2, 7);
  private static final Pattern COMMON_NAME = Pattern.compile("(?:^|,)CN=([^,]+)");
  private static final String LOCALHOST = "localhost";

  private TlsUri() {}

  static String ofSocket(String plainUri, X509Certificate certificate) {
    List<String> hosts = hosts(certificate);
    String uri = plainUri.replaceFirst("nbd", "nbds");
    return hosts.isEmpty() || hosts.contains(LOCALHOST)
        ? uri
        : uri + "&tls-hostname=" + hosts.get(0);
  }

  /** {@code asked} is the address as the user gave it, perhaps by name. */
  static String ofPort(InetSocketAddress asked, int port, X509Certificate certificate) {
    List<String> hosts = hosts(certificate);
    InetAddress address = asked.getAddress();
    String literal = NetUtil.toAddressString(address);
    if (hosts.stream()
        .map(NetUtil::createByteArrayFromIpAddressString)
        .anyMatch(bytes -> Arrays.equals(bytes, address.getAddress()))) {
      return uri(literal, port);
    }
    if (hosts.isEmpty() || hosts.contains(asked.getHostString())) {
      return uri(asked.getHostString(), port);
    }
    if (address.isAnyLocalAddress()) {
      return uri(hosts.get(0), port);
    }
    return uri(literal, port) + "/?tls-hostname=" + hosts.get(0);
  }

  private static String uri(String host, int port) {
    return "nbds://" + NetUtil.toSocketAddressString(host, port);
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
