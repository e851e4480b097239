package io.pagewell.internal.protocol;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CRL;
import java.security.cert.CertPathValidatorException;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.PKIXBuilderParameters;
import java.security.cert.PKIXCertPathChecker;
import java.security.cert.TrustAnchor;
import java.security.cert.X509Certificate;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import javax.net.ssl.CertPathTrustManagerParameters;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/** One side's TLS credentials, from a certificate folder laid out as for QEMU and nbdkit. */
public final class Credentials {
  /**
   * Every NBD peer with TLS must have 1.2. With 1.3, the JDK asks for new keys after 128 GiB, and
   * peers built on GnuTLS cannot take that under load: libnbd hangs up, nbdkit drops the connection
   * or crashes, and QEMU garbles the write that it is sending.
   */
  private static final String[] PROTOCOLS = {"TLSv1.2"};

  /** What 1.3 would have ensured: forward secrecy, and authenticated encryption. */
  private static final String STRONG_SUITES = "TLS_ECDHE_.*_(GCM|POLY1305)_.*";

  private final SSLContext context;
  private final List<X509Certificate> chain;
  private final boolean verifiesPeer;

  private Credentials(@Nullable Path folder, @Nullable String role, boolean verifiesPeer)
      throws IOException {
    if (folder != null && !Files.isDirectory(folder)) {
      throw new IOException(folder + " is not a folder; name the one that holds the certificates");
    }
    this.verifiesPeer = verifiesPeer;
    try {
      context = SSLContext.getInstance("TLS");
      chain = folder == null || role == null ? List.of() : chain(folder, role);
      context.init(
          folder == null || role == null ? null : keys(folder.resolve(role + "-key.pem"), chain),
          folder == null || !verifiesPeer ? null : trust(folder),
          null);
    } catch (GeneralSecurityException e) {
      throw new IOException("cannot set TLS up from " + folder + ": " + e.getMessage(), e);
    }
  }

  /** With {@code verifyPeer}, a client needs a certificate from the folder's authority. */
  public static Credentials ofServer(Path folder, boolean verifyPeer) throws IOException {
    return new Credentials(folder, "server", verifyPeer);
  }

  /** Without a folder, the client has no certificate and trusts the authorities that Java does. */
  public static Credentials ofClient(@Nullable Path folder) throws IOException {
    boolean identified =
        folder != null && (has(folder, "client-cert.pem") || has(folder, "client-key.pem"));
    return new Credentials(folder, identified ? "client" : null, true);
  }

  /** This side's own certificate. */
  public X509Certificate certificate() {
    return chain.get(0);
  }

  public SSLEngine serverEngine() {
    SSLEngine engine = restrict(context.createSSLEngine());
    engine.setUseClientMode(false);
    engine.setNeedClientAuth(verifiesPeer);
    return engine;
  }

  /** An engine that accepts only a certificate made out to this host. */
  public SSLEngine clientEngine(String host) {
    SSLEngine engine = restrict(context.createSSLEngine(host, -1));
    engine.setUseClientMode(true);
    SSLParameters parameters = engine.getSSLParameters();
    parameters.setEndpointIdentificationAlgorithm("HTTPS");
    engine.setSSLParameters(parameters);
    return engine;
  }

  private static SSLEngine restrict(SSLEngine engine) {
    engine.setEnabledProtocols(PROTOCOLS);
    engine.setEnabledCipherSuites(
        Arrays.stream(engine.getEnabledCipherSuites())
            .filter(suite -> suite.matches(STRONG_SUITES))
            .toArray(String[]::new));
    return engine;
  }

  /** Why TLS failed. The JDK wraps the one readable sentence in several layers. */
  public static String reason(Throwable failure) {
    Throwable root = failure;
    while (root.getCause() != null) {
      root = root.getCause();
    }
    return String.valueOf(root.getMessage());
  }

  /** A dangling link counts, so that a revocation list cannot go missing unnoticed. */
  private static boolean has(Path folder, String name) {
    return Files.exists(folder.resolve(name), LinkOption.NOFOLLOW_LINKS);
  }

  private static List<X509Certificate> chain(Path folder, String role) throws IOException {
    Path file = folder.resolve(role + "-cert.pem");
    List<X509Certificate> chain = Pem.certificates(file);
    X509Certificate own = chain.get(0);
    try {
      own.checkValidity();
    } catch (CertificateException e) {
      throw new IOException(
          "%s is valid only from %s to %s; renew it"
              .formatted(file, own.getNotBefore().toInstant(), own.getNotAfter().toInstant()),
          e);
    }
    return chain;
  }

  private static KeyManager[] keys(Path keyFile, List<X509Certificate> chain)
      throws IOException, GeneralSecurityException {
    // The store never leaves memory, and this type spends no time on deriving a key for it.
    KeyStore store = KeyStore.getInstance("JKS");
    store.load(null, null);
    char[] password = {};
    store.setKeyEntry(
        "own",
        Pem.privateKey(keyFile, chain.get(0).getPublicKey()),
        password,
        chain.toArray(Certificate[]::new));
    KeyManagerFactory factory = KeyManagerFactory.getInstance("SunX509");
    factory.init(store, password);
    return factory.getKeyManagers();
  }

  private static TrustManager[] trust(Path folder) throws IOException, GeneralSecurityException {
    List<CRL> lists =
        has(folder, "ca-crl.pem") ? Pem.revocationLists(folder.resolve("ca-crl.pem")) : List.of();
    // The JDK never checks an anchor, and the file may hold intermediate authorities too.
    Set<TrustAnchor> anchors =
        Pem.certificates(folder.resolve("ca-cert.pem")).stream()
            .filter(authority -> lists.stream().noneMatch(list -> list.isRevoked(authority)))
            .map(authority -> new TrustAnchor(authority, null))
            .collect(Collectors.toSet());
    if (anchors.isEmpty()) {
      throw new IOException(folder + ": ca-crl.pem revokes every authority of ca-cert.pem");
    }
    PKIXBuilderParameters parameters = new PKIXBuilderParameters(anchors, null);
    // The JDK's own check would go to the network, and want a fresh list from every authority.
    parameters.setRevocationEnabled(false);
    parameters.addCertPathChecker(new Revocations(lists));
    TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
    factory.init(new CertPathTrustManagerParameters(parameters));
    return factory.getTrustManagers();
  }

  private static final class Revocations extends PKIXCertPathChecker {
    private final List<CRL> lists;

    Revocations(List<CRL> lists) {
      this.lists = lists;
    }

    @Override
    public void init(boolean forward) {}

    @Override
    public boolean isForwardCheckingSupported() {
      return true;
    }

    @Override
    public Set<String> getSupportedExtensions() {
      return Set.of();
    }

    @Override
    public void check(Certificate certificate, Collection<String> unresolvedExtensions)
        throws CertPathValidatorException {
      if (lists.stream().anyMatch(list -> list.isRevoked(certificate))) {
        throw new CertPathValidatorException("ca-crl.pem has revoked the certificate");
      }
    }
  }
}
