import org.apache.solr.embedded.JettyConfig;
import org.apache.solr.embedded.JettySolrRunner;

/** Serves a Solr home on a loopback port. Run as a source file: SolrLauncher.java HOME PORT. */
public class SolrLauncher {
    public static void main(String[] args) {
        try {
            JettyConfig config = JettyConfig.builder().setPort(Integer.parseInt(args[1])).build();
            new JettySolrRunner(args[0], config).start();
        } catch (Exception error) {
            error.printStackTrace();
            System.exit(1); // Jetty's threads would keep a failed server alive.
        }
    }
}
