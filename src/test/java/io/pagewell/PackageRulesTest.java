package io.pagewell;

import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackages;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaMember;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.NullMarked;
import org.junit.jupiter.api.Test;

class PackageRulesTest {
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("io.pagewell");

  private static String[] both(String name) {
    return new String[] {"io.pagewell." + name + "..", "io.pagewell.internal." + name + ".."};
  }

  @Test
  void eachLayerUsesOnlyThoseBelowIt() {
    var rule = layeredArchitecture().consideringOnlyDependenciesInLayers().withOptionalLayers(true);
    String names =
        "policy threads os memory protocol device remote trace engine front analysis nbd control"
            + " export vhost ssd report cli";
    for (String name : names.split(" ")) {
      rule = rule.layer(name).definedBy(both(name));
    }
    rule = rule.layer("face").definedBy("io.pagewell").ensureAllClassesAreContainedInArchitecture();
    rule = rule.whereLayer("policy").mayNotAccessAnyLayer();
    rule = rule.whereLayer("threads").mayNotAccessAnyLayer();
    rule = rule.whereLayer("os").mayOnlyAccessLayers("threads");
    rule = rule.whereLayer("memory").mayOnlyAccessLayers("os", "threads");
    rule = rule.whereLayer("device").mayOnlyAccessLayers("memory", "os", "threads");
    rule = rule.whereLayer("protocol").mayNotAccessAnyLayer();
    rule = rule.whereLayer("remote").mayOnlyAccessLayers("protocol", "device", "threads");
    rule = rule.whereLayer("trace").mayOnlyAccessLayers("memory", "threads");
    rule = rule.whereLayer("engine").mayOnlyAccessLayers("policy", "threads", "memory", "device");
    rule = rule.whereLayer("front").mayOnlyAccessLayers("engine", "threads", "device", "trace");
    rule =
        rule.whereLayer("face")
            .mayOnlyAccessLayers(
                "engine", "front", "threads", "policy", "device", "remote", "trace", "memory",
                "ssd");
    rule =
        rule.whereLayer("ssd")
            .mayOnlyAccessLayers("engine", "remote", "device", "memory", "threads");
    rule =
        rule.whereLayer("analysis")
            .mayOnlyAccessLayers("face", "engine", "policy", "trace", "device", "threads");
    rule =
        rule.whereLayer("nbd")
            .mayOnlyAccessLayers(
                "face", "front", "export", "threads", "os", "memory", "protocol", "device");
    rule =
        rule.whereLayer("vhost")
            .mayOnlyAccessLayers("face", "front", "export", "threads", "os", "memory");
    rule = rule.whereLayer("export").mayOnlyAccessLayers("face", "front", "threads");
    rule = rule.whereLayer("control").mayOnlyAccessLayers("face", "export", "threads");
    rule = rule.whereLayer("report").mayOnlyAccessLayers("face", "analysis", "trace");
    rule =
        rule.whereLayer("cli")
            .mayOnlyAccessLayers(
                "face",
                "analysis",
                "nbd",
                "vhost",
                "ssd",
                "control",
                "export",
                "protocol",
                "report",
                "policy",
                "trace",
                "os",
                "device",
                "memory",
                "threads");
    rule.check(CLASSES);
  }

  @Test
  void thePartsOfPolicyAndTraceUseOnlyThoseBelowThem() {
    mayUse("policy.structure");
    mayUse("policy.published", "policy.structure");
    mayUse("policy.auto", "policy.structure");
    mayUse("trace.record");
    mayUse("trace.io");
    mayUse("trace.text", "trace.io");
    mayUse("trace.format", "trace.text", "trace.io", "trace.record");
    mayUse("trace.preload", "trace.record");
    for (String hidden :
        List.of("policy.published", "policy.auto", "trace.text", "trace.preload")) {
      String whole = "io.pagewell.internal." + hidden.split("\\.")[0] + "..";
      noClasses()
          .that()
          .resideOutsideOfPackages(whole, "..cli..")
          .should()
          .dependOnClassesThat()
          .resideInAPackage("io.pagewell.internal." + hidden)
          .check(CLASSES);
    }
  }

  @Test
  void thePartsOfTheEngineUseOnlyThoseBelowThem() {
    String common = "engine.common";
    String directory = "engine.directory";
    mayUse(common);
    mayUse("engine.frame", common);
    mayUse("engine.advice", common);
    mayUse(directory, common, "engine.frame", "engine.advice");
    mayUse("engine.io", common, "engine.frame", directory);
    mayUse("engine.writeback", common, directory, "engine.io");
    mayUse("engine.readahead", common, directory, "engine.io");
    mayUse("engine.access", common, directory, "engine.io", "engine.writeback");
    mayUse("engine.warm", common, "engine");
    noClasses()
        .that()
        .resideInAPackage("io.pagewell.internal.engine")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("..engine.warm", "..engine.frame")
        .check(CLASSES);
  }

  @Test
  void analysisTakesOnlyTheDetectorOfStreamsFromTheEngine() {
    noClasses()
        .that()
        .resideInAnyPackage(both("analysis"))
        .should()
        .dependOnClassesThat(
            resideInAPackage("io.pagewell.internal.engine..")
                .and(resideOutsideOfPackages("..engine.readahead")))
        .check(CLASSES);
  }

  @Test
  void onlyTheDirectoryChangesTheStateOfAFrame() {
    noClasses()
        .that()
        .resideOutsideOfPackages("..engine.directory", "..engine.frame")
        .should()
        .dependOnClassesThat()
        .haveSimpleName("FrameState")
        .check(CLASSES);
  }

  /** Checks that a part of a package uses no other part of it, nor its top, but those named. */
  private static void mayUse(String part, String... others) {
    String prefix = "io.pagewell.internal.";
    String[] allowed =
        Stream.concat(Stream.of(part), Stream.of(others))
            .map(prefix::concat)
            .toArray(String[]::new);
    noClasses()
        .that()
        .resideInAPackage(prefix + part)
        .should()
        .dependOnClassesThat(
            resideInAPackage(prefix + part.split("\\.")[0] + "..")
                .and(resideOutsideOfPackages(allowed)))
        .check(CLASSES);
  }

  @Test
  void policiesHaveNoIoLocksOrThreads() {
    noClasses()
        .that()
        .resideInAnyPackage(both("policy"))
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("java.io..", "java.nio..", "java.net..", "java.util.concurrent..")
        .orShould()
        .dependOnClassesThat()
        .areAssignableTo(Thread.class)
        .check(CLASSES);
  }

  @Test
  void theCacheNeedsNoOptionalDependency() {
    noClasses()
        .that()
        .resideOutsideOfPackages(
            "..cli..", "..nbd..", "..control..", "..report..", "..internal.analysis..")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(
            "picocli..", "io.netty..", "com.fasterxml..", "org.HdrHistogram..", "io.prometheus..")
        .check(CLASSES);
  }

  @Test
  void publicSignaturesNameNoInternalType() {
    for (JavaClass type : CLASSES) {
      if (isInternal(type) || !type.getModifiers().contains(JavaModifier.PUBLIC)) {
        continue;
      }
      for (JavaMember member : type.getMembers()) {
        if (member.getModifiers().contains(JavaModifier.PUBLIC)) {
          assertThat(member.getAllInvolvedRawTypes())
              .as(member.getFullName())
              .noneMatch(PackageRulesTest::isInternal);
        }
      }
    }
  }

  @Test
  void everyPackageIsNullMarked() {
    assertThat(CLASSES).allMatch(type -> type.getPackage().isAnnotatedWith(NullMarked.class));
  }

  private static boolean isInternal(JavaClass type) {
    return type.getPackageName().startsWith("io.pagewell.internal");
  }
}
