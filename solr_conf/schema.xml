<?xml version="1.0" encoding="UTF-8"?>
<!-- Sort keys and search words are computed by orelist, so stock Solr needs no analysis modules. -->
<schema name="orelist" version="1.7">
  <uniqueKey>id</uniqueKey>

  <fieldType name="string" class="solr.StrField" sortMissingLast="true" docValues="false"/>
  <fieldType name="key" class="solr.StrField" sortMissingLast="true" docValues="true"
             stored="false" useDocValuesAsStored="false"/>
  <fieldType name="facet" class="solr.StrField" docValues="true" multiValued="true"
             stored="false" useDocValuesAsStored="false"/>
  <fieldType name="flag" class="solr.BoolField" docValues="false"/>
  <fieldType name="long" class="solr.LongPointField" docValues="true" indexed="false"
             stored="false"/>
  <fieldType name="words" class="solr.TextField" omitNorms="true" omitTermFreqAndPositions="true">
    <analyzer>
      <tokenizer name="whitespace"/>
      <filter name="lowercase"/>
    </analyzer>
  </fieldType>

  <!-- Every document. A removed entry keeps only these, as a tombstone. -->
  <field name="id" type="string" required="true" docValues="true"/>
  <field name="_version_" type="long"/>
  <field name="removed" type="flag" stored="false"/>

  <!-- One document per entry. -->
  <field name="list" type="string"/>
  <field name="proxy" type="string"/>
  <field name="item" type="string"/>
  <field name="order" type="key" stored="true"/>
  <field name="title" type="string" indexed="false"/>
  <field name="values" type="string" indexed="false"/>
  <field name="text" type="words" stored="false"/>
  <field name="sampled" type="flag" stored="false"/>
  <field name="build" type="string"/>
  <field name="rejected" type="string"/>
  <field name="awaits" type="string" multiValued="true"/>

  <!-- For each declared field, so that a new one needs no change here. -->
  <dynamicField name="asc_*" type="key"/>
  <dynamicField name="desc_*" type="key"/>
  <dynamicField name="key_*" type="key" indexed="false"/>
  <dynamicField name="end_*" type="key" indexed="false"/>
  <dynamicField name="facet_*" type="facet"/>

  <!-- The family tree: a node per object that has parents, and a container per parent. -->
  <field name="node" type="string" docValues="true"/>
  <field name="parents" type="string" multiValued="true"/>
  <field name="inner" type="flag" indexed="false"/>
  <field name="linked" type="flag" stored="false"/>
  <field name="container" type="string" docValues="true"/>
  <field name="above" type="string" docValues="true" multiValued="true"/>

  <!-- One document per list, and one per note that the index keeps about itself. -->
  <field name="describes" type="string"/>
  <field name="generation" type="string" stored="false"/>
  <field name="building" type="flag" stored="false"/>
  <field name="state" type="string" indexed="false"/>
</schema>
