package io.pagewell.internal.trace.io;

import java.util.regex.Pattern;

/** Makes text from a trace safe to show on a terminal. */
public final class Text {
  private static final int QUOTED_CHARS = 40;
  private static final Pattern CONTROL = Pattern.compile("[\\p{Cc}\\p{Cf}\\p{Zl}\\p{Zp}]");

  private Text() {}

  /** Replaces control characters, which could move the cursor or break a line. */
  public static String printable(String text) {
    return CONTROL.matcher(text).replaceAll("?");
  }

  public static String quote(String text) {
    String cut = text.length() > QUOTED_CHARS ? text.substring(0, QUOTED_CHARS) + "..." : text;
    return "'" + printable(cut.replace('\t', ' ')) + "'";
  }
}
