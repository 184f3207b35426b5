import org.testng.TestNG;
import org.testng.annotations.BeforeSuite;
import org.w3.ldp.testsuite.test.NonRDFSourceTest;

/** The suite runs only one of its methods named `setup`, and so skips its own tests of files. */
public class FilesAlone extends NonRDFSourceTest {
    private static String root;

    public FilesAlone() throws java.io.IOException {
        super(null);
    }

    @BeforeSuite(alwaysRun = true)
    public void makeFile() {
        super.setup(root, null, null);
    }

    @Override
    public void setup(String basic, String direct, String indirect) {}

    @Override
    public void setup(String output, String ttl, String httpLog, String skipLog) {}

    public static void main(String[] arguments) {
        root = arguments[0];
        System.setProperty("output", "report");
        Thread.currentThread().setContextClassLoader(FilesAlone.class.getClassLoader());
        TestNG tests = new TestNG();
        tests.setTestClasses(new Class[] {FilesAlone.class});
        tests.run();
    }
}
