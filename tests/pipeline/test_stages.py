"""Mapping and enriching as jobs: by provenance, whole, and beside other writers."""

import pytest
from rdflib import RDF, BNode, Literal, Namespace, URIRef

from orelist import InvalidInputError, NotFoundError
from orelist.ingest.pipeline import steps, transforming
from tests.contract.helpers import ORE, chiefly_on, stored, titles
from tests.contract.probes import requests_to_store
from tests.pipeline import helpers
from tests.pipeline.helpers import counts, record_of, texts, uri_of
from tests.pipeline.provider import dc, works

EDM = Namespace("http://www.europeana.eu/schemas/edm/")
ONE = uri_of("oai:x:1")


@pytest.fixture
def harvested(memory, provider, small_steps):
    provider.records = works(6) | {"oai:x:1": dc(title=" <b>Emma</b> /", creator="Austen; Anon")}
    memory.pipeline.harvest(provider.url, "works")
    return memory


@chiefly_on("memory", "oxigraph", "fuseki", "virtuoso")
def test_each_stage_takes_what_the_one_before_has_written(repo, provider, small_steps):
    provider.records, pipeline = works(6), repo.pipeline
    pipeline.harvest(provider.url, "works")
    assert counts(pipeline.map("works")) == {"created": 6}
    assert counts(pipeline.enrich("works")) == {"revised": 6}
    assert (pipeline.map("works").total, pipeline.enrich("works").total) == (0, 0)

    provider.records |= {"oai:x:1": dc(title="Changed", date="c. 1700"), "oai:x:2": None}
    harvest = pipeline.harvest(provider.url, "works")
    mapped, enriched = pipeline.map("works"), pipeline.enrich("works")

    assert counts(mapped) == counts(enriched) == {"revised": 1}
    record = repo.resources[ONE]
    assert record["prov:wasGeneratedBy"] == [URIRef(mapped.uri)]
    assert record["dpla:wasRevisedBy"] == [URIRef(enriched.uri)]
    assert record["prov:wasDerivedFrom"][0].endswith(ONE.rpartition(":")[2])
    assert repo.resources[mapped.uri]["prov:wasInformedBy"] == [URIRef(harvest.uri)]
    gone = repo.resources[uri_of("oai:x:2")]
    assert (len(gone.graph), gone["prov:wasInvalidatedBy"]) == (1, [URIRef(harvest.uri)])
    assert titles(repo.lists["works"], sort="date")[:2] == ["Changed", "Work 5"]
    assert titles(repo.lists["works"], search="1896") == ["Work 4"]
    assert counts(pipeline.enrich("works", all=True)) == {"unchanged": 5}


def test_mapping_again_replaces_the_record_and_leaves_no_orphan(harvested):
    harvested.pipeline.map("works")
    harvested.pipeline.enrich("works")
    graph = harvested.resources[ONE].graph
    assert (URIRef(ONE), RDF.type, ORE.Aggregation) in graph
    assert [type(agent) for agent in graph.subjects(RDF.type, EDM.Agent)] == [BNode, BNode]
    assert Literal("Austen; Anon") in graph.objects()

    harvested.pipeline.map("works", {"extends": "oai_dc", "fields": {"creator": [], "date": []}})

    assert texts(record_of(harvested, "oai:x:1")) == {"title": [" <b>Emma</b> /"]}
    nodes = {s for s, _, _ in stored(harvested) if s.value.startswith("urn:orelist:node:")}
    assert len(nodes) == 6


def test_a_bad_record_is_set_aside_and_retried(harvested, monkeypatch):
    pipeline = harvested.pipeline
    previews = pipeline.preview("works", helpers.by_identifier, count=6)
    assert [job.stage for job in pipeline.jobs("works")] == ["harvest"]

    job = pipeline.map("works", helpers.by_identifier)

    failure = (uri_of("oai:x:2"), "KeyError: 'shelfmark'")
    assert (job.state, counts(job)) == ("done", {"created": 5, "failed": 1})
    assert list(pipeline.failures(job.id)) == [failure] == [previews[failure[0]]]
    assert len(previews[ONE]) == len(harvested.resources[ONE].graph)
    monkeypatch.setenv("MENDED", "yes")
    assert counts(pipeline.retry(job.id)) == {"created": 1}
    assert pipeline.enrich("works").total == 6


def test_a_job_can_be_cancelled_and_resumed(harvested):
    job, seen = harvested.pipeline.map("works", wait=False), []

    def cancel(stage, done, total):
        seen.append((stage, done, total))
        if done:
            harvested.pipeline.cancel(job.id)

    assert counts(harvested.pipeline.wait(job.id, progress=cancel)) == {"created": 4}
    assert seen == [("Mapping", 0, 6), ("Mapping", 4, 6)]
    assert counts(harvested.pipeline.resume(job.id)) == {"created": 6}


def test_two_jobs_and_a_curator_on_one_record_lose_no_update(harvested, monkeypatch):
    pipeline = harvested.pipeline
    pipeline.map("works")
    first = pipeline.enrich("works", [{"step": helpers.add_subject, "word": "A"}], wait=False)
    second = pipeline.enrich("works", [{"step": helpers.add_subject, "word": "B"}], wait=False)
    attempt, interrupted = transforming.attempt, []

    def overtaken(transform, record, *arguments):
        if record == ONE and not interrupted:
            interrupted.append(record)
            pipeline.wait(second.id)
            harvested.resources.update(ONE, {"note": "Checked"})
        return attempt(transform, record, *arguments)

    monkeypatch.setattr(transforming, "attempt", overtaken)
    pipeline.wait(first.id)

    assert {*map(str, (texts(record_of(harvested, name))["subject"] for name in works(6)))} == {
        "['A', 'B']"
    }
    assert harvested.resources[ONE]["note"] == ["Checked"]


def test_a_chunk_that_is_delivered_twice_counts_once(harvested):
    job = harvested.pipeline.map("works", wait=False)
    transform = transforming.transform_of("map", harvested._contents, {})

    for number in (1, 1, 0, 0):
        done = transforming.do_chunk(harvested._scope, transform, job, number)

    assert (done.state, counts(done)) == ("done", {"created": 6})


def test_curated_and_locked_records_are_left_alone(harvested):
    harvested.resources.put(ONE, {"dc:title": "By hand"})
    harvested.resources.curate(ONE)
    with harvested.transaction() as tx:
        tx.resources.put(uri_of("oai:x:3"), {"dc:title": "Locked"})
        job = harvested.pipeline.map("works")

    assert counts(job) == {"created": 4, "held_back": 1, "failed": 1}
    assert tx.id in next(harvested.pipeline.failures(job.id)).reason
    assert harvested.resources[ONE]["dc:title"] == ["By hand"]


def test_files_of_rules_and_steps(harvested, tmp_path):
    (rules := tmp_path / "rules.toml").write_text(
        'extends = "oai_dc"\n[fields]\nprovider = { value = "A library", iri = "urn:x:library" }'
    )
    (tmp_path / "people.csv").write_text("name,IRI\nAUSTEN,urn:x:austen\n", encoding="utf-8-sig")
    (chain := tmp_path / "steps.toml").write_text(
        'steps = ["default", { step = "lookup", fields = "creator", table = "people.csv" }]'
    )

    harvested.pipeline.map("works", rules)
    harvested.pipeline.enrich("works", chain)

    record = record_of(harvested, "oai:x:1")
    assert {value.text: value.iri for value in record["creator"] + record["provider"]} == {
        "Austen": "urn:x:austen",
        "Anon": None,
        "A library": "urn:x:library",
    }
    rules.write_text('extends = "oai_dc"')
    assert harvested.pipeline.map("works", rules).total == 6


def test_bad_settings_begin_no_job(harvested):
    pipeline = harvested.pipeline
    for mapping, words in (
        ({"fields": {"titel": "x"}}, "no field 'titel'"),
        ({"fields": {"title": "x:y"}}, "not XPath"),
        ({"format": "json", "fields": {"title": "a..b"}}, "not JMESPath"),
        ({"fields": {"title": {"join": "x"}}}, "a rule is a path"),
        ({"extends": "marc"}, "extends one of"),
        ("nowhere:nothing", "Cannot import"),
        ("missing.toml", "Cannot read"),
        (lambda original: {}, "top of a module"),
    ):
        with pytest.raises(InvalidInputError, match=words):
            pipeline.map("works", mapping)
    for chain, words in (("polish", "no step"), ([{"step": "split", "by": ","}], "wrong options")):
        with pytest.raises(InvalidInputError, match=words):
            pipeline.enrich("works", chain)
    for call, name in ((pipeline.enrich, "works"), (pipeline.map, "other"), (pipeline.job, "> x")):
        with pytest.raises(NotFoundError):
            call(name)

    assert len(pipeline.jobs()) == 1


def test_a_stage_makes_few_requests(memory, provider):
    provider.records, provider.size = works(2 * steps.CHUNK), 25
    pipeline = memory.pipeline

    for stage in (lambda name: pipeline.harvest(provider.url, name), pipeline.map, pipeline.enrich):
        with requests_to_store(memory) as requests:
            job = stage("works")
        assert len(requests) < job.done / 10
