package example.lucene;

import io.pagewell.BlockCache;
import io.pagewell.CachePool;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.NumericDocValuesField;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.index.Term;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.TermQuery;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.IOContext;
import org.apache.lucene.store.IndexInput;
import org.apache.lucene.store.IndexOutput;
import org.apache.lucene.store.NIOFSDirectory;
import org.apache.lucene.tests.store.BaseDirectoryTestCase;
import org.apache.lucene.tests.util.TestUtil;

/** Lucene's own tests of a directory, on a pool so small that pages come and go, and some more. */
public class PagewellDirectoryTest extends BaseDirectoryTestCase {
  private CachePool pool;

  @Override
  public void setUp() throws Exception {
    super.setUp();
    pool = BlockCache.builder().capacityBytes(256 << 10).openPool();
  }

  @Override
  public void tearDown() throws Exception {
    try (CachePool closing = pool) {
      assertEquals("pages of files that were left open", 0, closing.stats().residentPages());
    } finally {
      super.tearDown();
    }
  }

  @Override
  protected Directory getDirectory(Path path) throws IOException {
    return new PagewellDirectory(path, pool);
  }

  private static byte[] write(Directory directory, String name, int length) throws IOException {
    byte[] content = new byte[length];
    random().nextBytes(content);
    try (IndexOutput output = directory.createOutput(name, IOContext.DEFAULT)) {
      output.writeBytes(content, length);
    }
    return content;
  }

  public void testSyncPutsTheDataInTheFile() throws IOException {
    Path folder = createTempDir();
    try (Directory directory = getDirectory(folder)) {
      byte[] content = write(directory, "file", 10_000);
      directory.sync(List.of("file"));
      assertArrayEquals(content, Files.readAllBytes(folder.resolve("file")));
      assertEquals(1, pool.stats().deviceSyncs());
    }
  }

  public void testADeletedFileIsReadToTheEndAndNeverWrittenBack() throws IOException {
    try (Directory directory = getDirectory(createTempDir())) {
      byte[] content = write(directory, "file", 10_000);
      try (IndexInput input = directory.openInput("file", IOContext.DEFAULT)) {
        directory.deleteFile("file");
        byte[] read = new byte[content.length];
        input.readBytes(read, 0, read.length);
        assertArrayEquals(content, read);
      }
    }
    assertEquals(0, pool.stats().deviceSyncs());
    assertEquals(0, pool.stats().dirtyPages());
  }

  public void testAnIndexThatIsSearchedAndMergedPassesCheckIndexWithoutTheCache()
      throws IOException {
    Path folder = createTempDir();
    try (Directory directory = getDirectory(folder);
        IndexWriter writer =
            new IndexWriter(directory, new IndexWriterConfig().setMaxBufferedDocs(200))) {
      for (int count = 1; count <= 5000; count++) {
        Document document = new Document();
        String text = "every " + TestUtil.randomAnalysisString(random(), 200, true);
        document.add(new TextField("text", text, Field.Store.YES));
        document.add(new TextField("kind", "even" + count % 2, Field.Store.NO));
        document.add(new NumericDocValuesField("count", count));
        writer.addDocument(document);
        if (count % 500 == 0) {
          try (DirectoryReader reader = DirectoryReader.open(writer)) {
            TermQuery even = new TermQuery(new Term("kind", "even0"));
            assertEquals(count / 2, new IndexSearcher(reader).count(even));
          }
        }
      }
      writer.commit();
    }
    try (Directory plain = new NIOFSDirectory(folder)) {
      assertTrue(TestUtil.checkIndex(plain).clean);
    }
  }
}
