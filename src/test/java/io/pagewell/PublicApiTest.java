package io.pagewell;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Code that was written for the last release still compiles and links. {@code released-api.txt}
 * lists that release's public packages, one fact a line. At a release, replace it with the output
 * of {@link #main}.
 */
class PublicApiTest {
  private static final String MUST_IMPLEMENT = " must implement ";

  @Test
  void everyReleasedSignatureIsStillThere() throws Exception {
    Set<String> missing = released();
    missing.removeAll(current());
    // An abstract method may gain a default, which breaks nobody.
    missing.removeIf(fact -> fact.contains(MUST_IMPLEMENT));

    assertThat(missing).isEmpty();
  }

  @Test
  void aReleasedInterfaceAsksNothingNewOfThoseWhoImplementIt() throws Exception {
    Set<String> released = released();
    Set<String> duties = current();
    duties.removeAll(released);
    duties.removeIf(fact -> !fact.contains(MUST_IMPLEMENT));
    duties.removeIf(fact -> !released.contains(fact.split(" ")[0] + " can be extended"));

    assertThat(duties).isEmpty();
  }

  /** Prints the list for the classes on the class path, which must be in a folder. */
  public static void main(String[] args) throws Exception {
    current().forEach(System.out::println);
  }

  private static Set<String> released() throws IOException {
    try (InputStream in = PublicApiTest.class.getResourceAsStream("released-api.txt")) {
      return new TreeSet<>(new String(in.readAllBytes(), UTF_8).lines().toList());
    }
  }

  private static Set<String> current() throws Exception {
    Path root =
        Path.of(BlockCache.class.getProtectionDomain().getCodeSource().getLocation().toURI());
    Set<String> facts = new TreeSet<>();
    try (Stream<Path> files = Files.walk(root.resolve("io"))) {
      for (Path file : files.map(root::relativize).toList()) {
        String name = file.toString().replace(file.getFileSystem().getSeparator(), ".");
        if (name.endsWith(".class") && !name.contains(".internal.")) {
          Class<?> type = Class.forName(name.substring(0, name.lastIndexOf('.')));
          if (isVisible(type)) {
            describe(type).forEach(fact -> facts.add(type.getName() + fact));
          }
        }
      }
    }
    return facts;
  }

  private static boolean isVisible(Class<?> type) {
    Class<?> outer = type.getEnclosingClass();
    return Modifier.isPublic(type.getModifiers()) && (outer == null || isVisible(outer));
  }

  private static List<String> describe(Class<?> type) throws IllegalAccessException {
    List<String> facts = new ArrayList<>();
    String kind = type.isInterface() ? "an interface" : "a class";
    facts.add(" is " + kind + " " + List.of(type.getTypeParameters()));
    if (!Modifier.isFinal(type.getModifiers()) && !type.isSealed()) {
      facts.add(" can be extended");
    }
    Stream.concat(
            Stream.ofNullable(type.getGenericSuperclass()), Stream.of(type.getGenericInterfaces()))
        .map(Type::getTypeName)
        .filter(name -> !name.equals("java.lang.Object") && !name.contains(".internal."))
        .forEach(name -> facts.add(" is a " + name));
    for (Field field : type.getFields()) {
      // The compiler copies a constant's value into its users.
      boolean constant = field.getType().isPrimitive() && Modifier.isStatic(field.getModifiers());
      facts.add(has(field, field.toGenericString()) + (constant ? " = " + field.get(null) : ""));
    }
    for (Executable constructor : type.getConstructors()) {
      facts.add(has(constructor, constructor.toGenericString()));
    }
    for (Method method : type.getMethods()) {
      String signature = method.toGenericString();
      if (method.getDeclaringClass().getName().startsWith("io.pagewell.")
          && !method.isSynthetic()) {
        facts.add(has(method, signature));
      }
      if (Modifier.isAbstract(method.getModifiers())) {
        facts.add(MUST_IMPLEMENT + plain(method, signature));
      }
    }
    return facts;
  }

  private static String has(Member member, String signature) {
    return " has " + plain(member, signature);
  }

  /** Leaves out the declaring class and the modifiers that make no difference to a caller. */
  private static String plain(Member member, String signature) {
    return signature
        .replaceAll("\\b(public|abstract|default|synchronized|native) ", "")
        .replace(member.getDeclaringClass().getName() + "." + member.getName(), member.getName());
  }
}
