package io.pagewell.internal.cli;

import io.pagewell.internal.control.ControlSocket;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * What {@code stats} or {@code control} asks of a server. On the control socket, the argument is
 * the value, and then the export and the settings if there are any, with a NUL before each.
 *
 * @param export the name of the one export that it is for
 */
record Order(Verb verb, String value, @Nullable String export, List<String> settings) {
  /** The names go over the control socket, so they must stay. */
  enum Verb {
    TABLE,
    JSON,
    FLUSH,
    MODE,
    POLICY,
    RESIZE,
    RECORD,
    STOP_RECORDING,
    ATTACH,
    DETACH,
    GROW,
    DRAIN
  }

  Order(Verb verb, Object value, @Nullable String export) {
    this(verb, value.toString(), export, List.of());
  }

  /** Waits until it is carried out, and returns what to print. */
  String send(Path socket) throws IOException {
    List<String> fields = new ArrayList<>(List.of(value));
    if (export != null) {
      fields.add(export);
      fields.addAll(settings);
    }
    return ControlSocket.send(socket, verb.name(), String.join("\0", fields));
  }

  static Order received(String verb, String argument) {
    List<String> fields = List.of(argument.split("\0", -1));
    return fields.size() == 1
        ? new Order(verbNamed(verb), argument, null)
        : new Order(
            verbNamed(verb), fields.get(0), fields.get(1), fields.subList(2, fields.size()));
  }

  private static Verb verbNamed(String name) {
    try {
      return Verb.valueOf(name);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          "the server does not know '" + name.toLowerCase(Locale.ROOT) + "'; it may be older", e);
    }
  }
}
