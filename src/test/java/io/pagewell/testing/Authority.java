package io.pagewell.testing;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A certificate authority, run with certtool as the manuals of nbdkit and QEMU advise. */
public final class Authority {
  private final Path home;

  public Authority(Path home) throws IOException {
    this.home = Files.createDirectories(home);
    certtool("--generate-privkey --key-type=ecdsa --outfile ca-key.pem");
    Files.writeString(
        home.resolve("info"), "cn = Test CA\nca\ncert_signing_key\ncrl_signing_key\n");
    certtool(
        "--generate-self-signed --load-privkey ca-key.pem --template info --outfile ca-cert.pem");
  }

  /** A new folder that trusts this authority, and has no certificate of its own. */
  public Path folder() throws IOException {
    Path folder = Files.createTempDirectory(home, "pki");
    Files.copy(home.resolve("ca-cert.pem"), folder.resolve("ca-cert.pem"));
    return folder;
  }

  /** A new folder for a "server" or a "client", with more lines for certtool's template. */
  public Path issue(String role, String template) throws IOException {
    return issue(role, template, "certtool --generate-privkey --key-type=ecdsa");
  }

  /** The command prints the key. */
  public Path issue(String role, String template, String keyCommand) throws IOException {
    Path folder = folder();
    String prefix = folder.getFileName() + "/" + role;
    Outside.tool(keyCommand.split(" ")[0]);
    Files.writeString(
        home.resolve(prefix + "-key.pem"), Run.tool("sh", "-c", keyCommand).succeeded().out());
    sign(
        "--generate-certificate --load-privkey %s-key.pem --outfile %s-cert.pem"
            .formatted(prefix, prefix),
        "cn = a " + role + "\ntls_www_" + role + "\nsigning_key\n" + template);
    return folder;
  }

  /** Puts a list that revokes the certificate into a folder. */
  public void revoke(Path certificate, Path folder) throws IOException {
    sign(
        "--generate-crl --load-certificate %s --outfile %s/ca-crl.pem"
            .formatted(home.relativize(certificate), folder.getFileName()),
        "crl_next_update = 30\ncrl_number = 1");
  }

  private void sign(String arguments, String template) throws IOException {
    Files.writeString(home.resolve("info"), template + "\n");
    certtool(
        arguments
            + " --template info --load-ca-certificate ca-cert.pem --load-ca-privkey ca-key.pem");
  }

  private void certtool(String arguments) {
    ProcessBuilder builder = Run.builder(Outside.tool("certtool"), (Object[]) arguments.split(" "));
    Run.of(builder.directory(home.toFile())).succeeded();
  }
}
