package io.pagewell.bench;

import static io.pagewell.bench.Bench.MIB;

import example.lucene.PagewellDirectory;
import io.pagewell.BlockCache;
import io.pagewell.CachePool;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.StoredFields;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.ScoreDoc;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.MMapDirectory;
import org.apache.lucene.store.NIOFSDirectory;

/** Lucene's queries through the example's directory and through Lucene's own, in one cgroup. */
public final class LuceneQueries {
  private static final long LIMIT_BYTES = 384 * MIB;
  private static final long POOL_BYTES = 176 * MIB;
  private static final List<String> JVM = List.of("-Xms48m", "-Xmx48m", "-XX:+UseSerialGC");
  private static final int THREADS = 4;
  private static final List<String> SIDES = List.of("Pagewell", "MMapDirectory", "NIOFSDirectory");

  private enum Job {
    LARGE(1_000_000, "1,000,000 different queries"),
    SMALL(30, "30 different queries");

    final int queries;
    final String work;

    Job(int queries, String work) {
      this.queries = queries;
      this.work = work;
    }
  }

  private LuceneQueries() {}

  static void run(Bench bench) throws Exception {
    Path group = Gain.newControlGroup();
    bench.onClose(() -> Files.delete(group));
    Files.writeString(Gain.limitFile(group), Long.toString(LIMIT_BYTES));
    Path index = LuceneIndex.get();
    for (Job job : Turns.jobs(Job.values())) {
      List<List<Double>> kib = Stream.<List<Double>>generate(ArrayList::new).limit(3).toList();
      List<Callable<Double>> sides = new ArrayList<>();
      for (String side : SIDES) {
        sides.add(() -> once(bench, group, index, side, job, kib.get(SIDES.indexOf(side))));
      }
      double[] rates = Turns.medians(sides.get(0), sides.get(1), sides.get(2));
      for (int peer = 1; peer < SIDES.size(); peer++) {
        String beside = "`" + SIDES.get(peer) + "`";
        new Row("Lucene, " + job.work, beside, rates[0], rates[peer], "/s").noTarget();
        if (job == Job.LARGE) {
          double ours = Gain.median(kib.get(0));
          new Row("The same: read for a query", beside, ours, Gain.median(kib.get(peer)), "KiB")
              .noTarget();
        }
      }
    }
  }

  /** The whole JVM is in the group from its start, and finds none of the index in memory. */
  private static double once(
      Bench bench, Path group, Path index, String side, Job job, List<Double> kib)
      throws Exception {
    String uncache = "for f in \"$0\"/*; do dd if=\"$f\" iflag=nocache count=0 status=none; done";
    bench.output(Bench.command("sh", "-c", uncache, index));
    Object[] java =
        Bench.java(JVM, LuceneQueries.class, index, side, job.queries).command().toArray();
    String enter = "echo $$ >\"$0\"/cgroup.procs && exec \"$@\"";
    String[] figures = bench.output(Bench.command("sh", "-c", enter, group, java)).split(" ");
    kib.add(Double.parseDouble(figures[1]));
    return Double.parseDouble(figures[0]);
  }

  /** The index, the side and the number of different queries. */
  public static void main(String[] args) throws Exception {
    Path index = Path.of(args[0]);
    int queries = Integer.parseInt(args[2]);
    if (!args[1].equals(SIDES.get(0))) {
      boolean mapped = args[1].equals(SIDES.get(1));
      measure(mapped ? new MMapDirectory(index) : new NIOFSDirectory(index), queries);
      return;
    }
    try (CachePool pool = BlockCache.builder().capacityBytes(POOL_BYTES).openPool()) {
      measure(new PagewellDirectory(index, pool), queries);
    }
  }

  /** Prints the queries a second, and the KiB that were read from the device for each. */
  private static void measure(Directory directory, int queries) throws Exception {
    try (directory;
        DirectoryReader reader = DirectoryReader.open(directory)) {
      IndexSearcher searcher = new IndexSearcher(reader);
      searcher.setQueryCache(null);
      LongAdder done = new LongAdder();
      long rampMillis = 1000L * Turns.setting("RAMP_SECONDS", 10);
      long turnMillis = 1000L * Turns.setting("TURN_SECONDS", 3);
      long endNanos = System.nanoTime() + (rampMillis + turnMillis) * 1_000_000;
      Thread.setDefaultUncaughtExceptionHandler(LuceneQueries::giveUp);
      List<Thread> threads = new ArrayList<>();
      for (int seed = 0; seed < THREADS; seed++) {
        SplittableRandom random = new SplittableRandom(seed);
        threads.add(new Thread(() -> search(searcher, random, queries, endNanos, done)));
        threads.get(seed).start();
      }
      Thread.sleep(rampMillis);
      long startBytes = Gain.deviceBytes();
      long startCount = done.sum();
      long startNanos = System.nanoTime();
      for (Thread thread : threads) {
        thread.join();
      }
      double count = done.sum() - startCount;
      double rate = count * 1e9 / (System.nanoTime() - startNanos);
      System.out.print(rate + " " + (Gain.deviceBytes() - startBytes) / count / 1024);
    }
  }

  private static void giveUp(Thread thread, Throwable failure) {
    failure.printStackTrace();
    System.exit(1);
  }

  /** Each query finds the best ten documents and loads them. */
  private static void search(
      IndexSearcher searcher, SplittableRandom random, int queries, long endNanos, LongAdder done) {
    try {
      while (System.nanoTime() - endNanos < 0) {
        int number = LuceneIndex.zipf(random, 1, queries + 1);
        StoredFields documents = searcher.storedFields();
        for (ScoreDoc hit : searcher.search(LuceneIndex.query(number), 10).scoreDocs) {
          documents.document(hit.doc);
        }
        done.increment();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
