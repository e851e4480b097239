package io.pagewell.internal.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.CRL;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.interfaces.RSAKey;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads PEM files as certtool and openssl write them, with any text around the blocks. */
final class Pem {
  private static final int MAX_FILE_BYTES = 16 << 20;
  private static final Pattern BLOCK =
      Pattern.compile("-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \\1-----", Pattern.DOTALL);
  private static final int DER_SEQUENCE = 0x30;
  private static final int DER_OCTET_STRING = 4;
  private static final byte[] DER_VERSION_0 = {2, 1, 0};

  private record Block(String label, String body) {
    byte[] bytes() {
      return Base64.getMimeDecoder().decode(body);
    }

    InputStream stream() {
      return new ByteArrayInputStream(bytes());
    }
  }

  private Pem() {}

  static List<X509Certificate> certificates(Path file) throws IOException {
    List<X509Certificate> all = new ArrayList<>();
    try {
      for (Block block : blocks(file, "CERTIFICATE")) {
        all.add((X509Certificate) x509().generateCertificate(block.stream()));
      }
    } catch (GeneralSecurityException | IllegalArgumentException e) {
      throw damaged(file, e);
    }
    return all;
  }

  static List<CRL> revocationLists(Path file) throws IOException {
    List<CRL> all = new ArrayList<>();
    try {
      for (Block block : blocks(file, "X509 CRL")) {
        all.add(x509().generateCRL(block.stream()));
      }
    } catch (GeneralSecurityException | IllegalArgumentException e) {
      throw damaged(file, e);
    }
    return all;
  }

  /** The private half of a certificate's key, from PKCS #8, PKCS #1 or SEC 1. */
  static PrivateKey privateKey(Path file, PublicKey publicKey) throws IOException {
    Block block = blocks(file, "PRIVATE KEY").get(0);
    if (block.label().startsWith("ENCRYPTED") || block.body().contains("Proc-Type:")) {
      throw new IOException(file + " has a passphrase; remove it with openssl pkey");
    }
    String mismatch = file + " is not the key of the certificate beside it; use a matching pair";
    try {
      byte[] pkcs8 =
          block.label().equals("PRIVATE KEY") ? block.bytes() : toPkcs8(block.bytes(), publicKey);
      PrivateKey key =
          KeyFactory.getInstance(publicKey.getAlgorithm())
              .generatePrivate(new PKCS8EncodedKeySpec(pkcs8));
      if (!isPair(key, publicKey)) {
        throw new IOException(mismatch);
      }
      return key;
    } catch (GeneralSecurityException | IllegalArgumentException e) {
      throw new IOException(mismatch, e);
    }
  }

  private static boolean isPair(PrivateKey key, PublicKey publicKey)
      throws GeneralSecurityException {
    if (key instanceof RSAKey ours && publicKey instanceof RSAKey theirs) {
      return ours.getModulus().equals(theirs.getModulus());
    }
    String algorithm = key.getAlgorithm();
    Signature signature =
        Signature.getInstance(algorithm.equals("EC") ? "SHA256withECDSA" : algorithm);
    signature.initSign(key);
    signature.update((byte) 0);
    byte[] signed = signature.sign();
    signature.initVerify(publicKey);
    signature.update((byte) 0);
    return signature.verify(signed);
  }

  /** The JDK reads only PKCS #8: the bare key behind the identifier that its public key has too. */
  private static byte[] toPkcs8(byte[] bareKey, PublicKey publicKey) {
    byte[] info = publicKey.getEncoded();
    int start = headerBytes(info, 0);
    int header = headerBytes(info, start);
    int length =
        header == 2 ? info[start + 1] : new BigInteger(1, info, start + 2, header - 2).intValue();
    byte[] algorithm = Arrays.copyOfRange(info, start, start + header + length);
    return der(DER_SEQUENCE, DER_VERSION_0, algorithm, der(DER_OCTET_STRING, bareKey));
  }

  private static int headerBytes(byte[] der, int index) {
    return 2 + (der[index + 1] < 0 ? der[index + 1] & 0x7f : 0);
  }

  private static byte[] der(int tag, byte[]... parts) {
    int length = Arrays.stream(parts).mapToInt(part -> part.length).sum();
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    out.write(tag);
    if (length > 0xff) {
      out.write(0x82);
      out.write(length >> 8);
    } else if (length > 0x7f) {
      out.write(0x81);
    }
    out.write(length);
    Arrays.stream(parts).forEach(out::writeBytes);
    return out.toByteArray();
  }

  /** The blocks whose label ends so, at least one. */
  private static List<Block> blocks(Path file, String label) throws IOException {
    if (!Files.isRegularFile(file)) {
      throw new IOException(file + " is missing; TLS needs it in the certificate folder");
    }
    List<Block> blocks = new ArrayList<>();
    try (InputStream in = Files.newInputStream(file)) {
      // Without its zero bytes, the UTF-16 that a Windows shell writes is ASCII too.
      String text = new String(in.readNBytes(MAX_FILE_BYTES), ISO_8859_1).replace("\0", "");
      for (Matcher found = BLOCK.matcher(text); found.find(); ) {
        if (found.group(1).endsWith(label)) {
          blocks.add(new Block(found.group(1), found.group(2)));
        }
      }
    }
    if (blocks.isEmpty()) {
      throw new IOException(file + " has no whole BEGIN " + label + " block; save it as PEM");
    }
    return blocks;
  }

  private static CertificateFactory x509() throws GeneralSecurityException {
    return CertificateFactory.getInstance("X.509");
  }

  private static IOException damaged(Path file, Exception cause) {
    return new IOException(file + " is damaged; make it anew: " + cause.getMessage(), cause);
  }
}
