package io.pagewell.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.SplittableRandom;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.StoredField;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.index.Term;
import org.apache.lucene.search.BooleanClause.Occur;
import org.apache.lucene.search.BooleanQuery;
import org.apache.lucene.search.Query;
import org.apache.lucene.search.TermQuery;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.FSDirectory;

/** A made-up index and its queries. Words are as frequent as Zipf's law has them. */
final class LuceneIndex {
  private static final int DOCUMENTS = 1_000_000;
  private static final int VOCABULARY = 1_000_000;
  private static final int STORED_BYTES = 1400;

  /** Queries leave the most frequent words out, as they would stop words. */
  private static final int STOP_WORDS = 100;

  private LuceneIndex() {}

  /** Building it takes minutes, so it is kept for the next run. */
  static Path get() throws IOException {
    Path folder = Files.createDirectories(Bench.ROOT.resolve("target/lucene-index"));
    try (Directory directory = FSDirectory.open(folder)) {
      if (!DirectoryReader.indexExists(directory)) {
        System.err.println("building " + folder);
        build(directory);
      }
    }
    return folder;
  }

  private static void build(Directory directory) throws IOException {
    IndexWriterConfig config =
        new IndexWriterConfig()
            .setRAMBufferSizeMB(64)
            .setUseCompoundFile(false)
            .setCommitOnClose(false);
    SplittableRandom random = new SplittableRandom(1);
    byte[] stored = new byte[STORED_BYTES];
    try (IndexWriter writer = new IndexWriter(directory, config)) {
      for (int i = 0; i < DOCUMENTS; i++) {
        StringBuilder text = new StringBuilder();
        for (int words = random.nextInt(20, 60); words > 0; words--) {
          text.append(word(random, 1)).append(' ');
        }
        random.nextBytes(stored);
        Document document = new Document();
        document.add(new TextField("text", text.toString(), Field.Store.NO));
        document.add(new StoredField("source", stored));
        writer.addDocument(document);
      }
      writer.commit();
    }
  }

  /** A number from {@code first} up to {@code end}, whose chance falls in proportion to it. */
  static int zipf(SplittableRandom random, int first, int end) {
    return (int) (first * Math.pow((double) end / first, random.nextDouble()));
  }

  private static String word(SplittableRandom random, int firstRank) {
    return "w" + Integer.toString(zipf(random, firstRank, VOCABULARY), Character.MAX_RADIX);
  }

  /** Each number stands for one query: a word, both of two words, or either of two. */
  static Query query(int number) {
    SplittableRandom random = new SplittableRandom(number);
    Query first = new TermQuery(new Term("text", word(random, STOP_WORDS)));
    Query second = new TermQuery(new Term("text", word(random, STOP_WORDS)));
    Occur occur = number % 3 == 1 ? Occur.MUST : Occur.SHOULD;
    return number % 3 == 0
        ? first
        : new BooleanQuery.Builder().add(first, occur).add(second, occur).build();
  }
}
