package io.pagewell.bench;

import java.util.Locale;

/** One line of the table. Its ratio is Pagewell's figure over the other's. */
record Row(String work, String beside, double ours, double other, String unit) {
  void atLeast(double target) {
    print("at least " + number(target) + (ours / other >= target ? "" : ": **short**"));
  }

  void atMost(double target) {
    print("at most " + number(target) + (ours / other <= target ? "" : ": **short**"));
  }

  void noTarget() {
    print("");
  }

  private void print(String target) {
    System.out.printf(
        Locale.ROOT,
        "| %s | %s | %s %s | %s %s | %." + (ours < other / 10 ? 3 : 2) + "f | %s |%n",
        work,
        beside,
        number(ours),
        unit,
        number(other),
        unit,
        ours / other,
        target);
  }

  static String size(long bytes) {
    long mib = bytes / Bench.MIB;
    return mib % 1024 == 0 ? mib / 1024 + " GiB" : mib + " MiB";
  }

  static String number(double value) {
    return value >= 100
        ? String.format(Locale.ROOT, "%,.0f", value)
        : String.format(Locale.ROOT, "%.2f", value).replaceFirst("\\.?0+$", "");
  }
}
