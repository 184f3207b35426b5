import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.solr.embedded.JettyConfig;
import org.apache.solr.embedded.JettySolrRunner;

/**
 * Serves a Solr home on a loopback port, and creates the file READY once its cores have loaded.
 * Run as a source file: SolrLauncher.java HOME PORT READY.
 */
public class SolrLauncher {
    public static void main(String[] args) {
        try {
            JettyConfig config = JettyConfig.builder().setPort(Integer.parseInt(args[1])).build();
            new JettySolrRunner(args[0], config).start();
            Files.createFile(Path.of(args[2]));
        } catch (Exception error) {
            error.printStackTrace();
            System.exit(1); // Jetty's threads would keep a failed server alive.
        }
    }
}
