<?xml version="1.0" encoding="UTF-8"?>
<config>
  <luceneMatchVersion>9.12</luceneMatchVersion>
  <dataDir>${solr.data.dir:}</dataDir>
  <directoryFactory name="DirectoryFactory" class="solr.NRTCachingDirectoryFactory"/>
  <schemaFactory class="ClassicIndexSchemaFactory"/>

  <indexConfig>
    <lockType>${solr.lock.type:native}</lockType>
  </indexConfig>

  <updateHandler class="solr.DirectUpdateHandler2">
    <!-- Conditional writes, real-time gets and SolrCloud all need the log. -->
    <updateLog>
      <str name="dir">${solr.ulog.dir:}</str>
    </updateLog>
    <autoCommit>
      <maxTime>${solr.autoCommit.maxTime:15000}</maxTime>
      <openSearcher>false</openSearcher>
    </autoCommit>
    <!-- Workers commit what they finish. This shows a long build as it goes. -->
    <autoSoftCommit>
      <maxTime>${solr.autoSoftCommit.maxTime:5000}</maxTime>
    </autoSoftCommit>
  </updateHandler>

  <!-- Every edit opens a searcher, so warming a cache would only delay it. -->
  <query>
    <filterCache size="256" autowarmCount="0"/>
    <documentCache size="1024" autowarmCount="0"/>
    <useColdSearcher>true</useColdSearcher>
  </query>

  <requestDispatcher>
    <requestParsers formdataUploadLimitInKB="16384"/>
    <httpCaching never304="true"/>
  </requestDispatcher>

  <requestHandler name="/select" class="solr.SearchHandler">
    <lst name="defaults">
      <str name="echoParams">none</str>
      <str name="df">text</str>
      <!-- An IRI or a search may hold "${", which is text and not a macro. -->
      <str name="expandMacros">false</str>
    </lst>
  </requestHandler>
</config>
