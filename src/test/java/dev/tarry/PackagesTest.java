package dev.tarry;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Timer;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

class PackagesTest {
    /** A package may use only those in the rows above its own. */
    private static final List<List<String>> ROWS = List.of(
            List.of("error"),
            List.of("schedule"),
            List.of("wheel", "loop"),
            List.of("config"),
            List.of("format"),
            List.of("client"),
            List.of("topics", "spring"),
            List.of("kafka"),
            List.of("topics.setup", "copier"),
            List.of("topics.routes"),
            List.of("topics.writer"),
            List.of("clock"),
            List.of("access", "audit", "controls", "metrics"),
            List.of("store"),
            List.of("history", "delay", "inputs"),
            List.of("standby"),
            List.of("grow"),
            List.of("engine"),
            List.of("bridge", "http", "adapter", "standalone"),
            List.of("cli", "testing"));

    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
            .importPackages("dev.tarry");

    @Test
    void aPackageUsesOnlyThoseAboveIt() {
        List<String> wrong = new ArrayList<>();
        for (JavaClass user : CLASSES) {
            user.getDirectDependenciesFromSelf().forEach(use -> {
                JavaClass used = use.getTargetClass().getBaseComponentType();
                if (used.getPackageName().startsWith("dev.tarry.")
                        && !part(used).equals(part(user))
                        && row(used) >= row(user)) {
                    wrong.add(use.getDescription());
                }
            });
        }
        assertThat(wrong).isEmpty();
    }

    @Test
    void subPackagesFormNoCycle() {
        slices().matching("dev.tarry.(**)").should().beFreeOfCycles().check(CLASSES);
    }

    @Test
    void everyPackageHasItsPlaceInTheOrder() {
        assertThat(CLASSES.stream().map(PackagesTest::part).collect(Collectors.toSet()))
                .isNotEmpty()
                .isSubsetOf(ROWS.stream().flatMap(List::stream).toList());
    }

    @Test
    void theSchedulePackageAndTheWheelKnowNeitherKafkaNorFilesNorSockets() {
        noClasses()
                .that()
                .resideInAnyPackage("dev.tarry.error", "dev.tarry.schedule..", "dev.tarry.wheel")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("org.apache.kafka..", "java.nio.file..", "java.nio.channels..", "java.net..")
                .check(CLASSES);
    }

    @Test
    void theClientAndItsFormatsNeedNoLibraryOfTheServers() {
        classes()
                .that()
                .resideInAnyPackage("dev.tarry.client", "dev.tarry.format")
                .should()
                .onlyDependOnClassesThat()
                .resideOutsideOfPackages(
                        "org.apache.kafka.streams..", "kafka..", "org.rocksdb..", "io.netty..", "io.micrometer..")
                .check(CLASSES);
    }

    @Test
    void aPackageCanBeTakenInAtAGlance() {
        Map<String, Long> files = CLASSES.stream()
                .filter(type -> type.isTopLevelClass() && !type.getSimpleName().equals("package-info"))
                .collect(Collectors.groupingBy(JavaClass::getPackageName, Collectors.counting()));
        assertThat(files)
                .isNotEmpty()
                .allSatisfy((name, count) -> assertThat(count).as(name).isLessThanOrEqualTo(32));
    }

    /** The exceptions run single tasks whose caller hears the outcome, or are the client in a user's process. */
    @Test
    void onlyTheSupervisedLoopMakesABackgroundThread() {
        noClasses()
                .that()
                .resideOutsideOfPackages("dev.tarry.loop", "dev.tarry.client", "dev.tarry.spring")
                .and()
                .haveNameNotMatching(".*\\.(IndexingQueue|StateFolders|RoutePartitions|FairThreadPool|Bridge|Webhooks)")
                .should()
                .callCodeUnitWhere(describe(
                        "makes a thread or an executor",
                        call -> call.getTargetOwner().isAssignableTo(Executors.class)
                                || (call.getName().equals("<init>")
                                        && (call.getTargetOwner().isAssignableTo(Thread.class)
                                                || call.getTargetOwner().isAssignableTo(ThreadPoolExecutor.class)
                                                || call.getTargetOwner().isAssignableTo(Timer.class)))))
                .check(CLASSES);
    }

    /** The package as {@link #ROWS} names it. One that is not listed counts as its top-level package. */
    private static String part(JavaClass type) {
        String name = type.getPackageName().substring("dev.tarry.".length());
        return ROWS.stream().anyMatch(row -> row.contains(name)) ? name : name.split("\\.")[0];
    }

    private static int row(JavaClass type) {
        return ROWS.stream().map(row -> row.contains(part(type))).toList().indexOf(true);
    }
}
