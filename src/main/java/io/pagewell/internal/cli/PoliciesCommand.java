package io.pagewell.internal.cli;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.policy.PolicyInfo;
import io.pagewell.internal.report.Json;
import io.pagewell.internal.report.Table;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(
    name = "policies",
    description = "List the replacement policies, with their parameters and papers.",
    footerHeading = "%nExamples:%n",
    footer = {"  pagewell policies", "  CLASSPATH=my-policy.jar pagewell policies --output json"})
final class PoliciesCommand implements Callable<Integer> {
  enum Output {
    TABLE,
    JSON
  }

  /** A policy, or OPT, which no factory can make. */
  private record Entry(
      String name, String description, String paper, List<PolicyInfo.Parameter> parameters) {}

  private static final Entry OPT =
      new Entry(
          Policies.OPT,
          "Evicts the page whose next use is furthest away; for simulations only",
          "Belady, IBM Systems Journal 1966",
          List.of());

  @Spec private @Nullable CommandSpec command;

  @Option(names = "--output", paramLabel = "FORM", description = "table (the default) or json.")
  private Output output = Output.TABLE;

  @Override
  public Integer call() throws IOException {
    List<Entry> entries = new ArrayList<>();
    for (PolicyInfo each : Policies.all()) {
      entries.add(new Entry(each.name(), each.description(), each.paper(), each.parameters()));
    }
    entries.add(OPT);
    PrintWriter out = Objects.requireNonNull(command).commandLine().getOut();
    if (output == Output.JSON) {
      Json.print(out, json -> write(json, entries));
    } else {
      print(out, entries);
    }
    return 0;
  }

  private static void print(PrintWriter out, List<Entry> entries) {
    Table table = new Table("policy", "what it does, its paper, and its parameters with defaults");
    for (Entry entry : entries) {
      table.gap().row(entry.name, entry.description);
      if (!entry.paper.isEmpty()) {
        table.row("", entry.paper);
      }
      for (PolicyInfo.Parameter each : entry.parameters) {
        String help = each.range().isEmpty() ? "" : each.description() + " (" + each.range() + ")";
        table.row("", String.format("  %-16s %s", each.name() + "=" + each.defaultValue(), help));
      }
    }
    table.print(out);
    out.printf(
        "%nThe default is %s. Set parameters like this: --policy frd:filter=5%%:history=4%n",
        Policies.DEFAULT);
    out.flush();
  }

  private static void write(JsonGenerator json, List<Entry> entries) throws IOException {
    json.writeStringField("default", Policies.DEFAULT);
    json.writeArrayFieldStart("policies");
    for (Entry entry : entries) {
      json.writeStartObject();
      json.writeStringField("name", entry.name);
      json.writeStringField("description", entry.description);
      json.writeStringField("paper", entry.paper);
      json.writeArrayFieldStart("parameters");
      for (PolicyInfo.Parameter each : entry.parameters) {
        json.writeStartObject();
        json.writeStringField("name", each.name());
        json.writeStringField("default", each.defaultValue());
        json.writeStringField("range", each.range());
        json.writeStringField("description", each.description());
        json.writeEndObject();
      }
      json.writeEndArray();
      json.writeEndObject();
    }
    json.writeEndArray();
  }
}
