"""Two outside judges: the W3C's LDP test suite, and schemathesis on the OpenAPI file."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest

from orelist.stack import tools
from orelist.stack.jars import Jars
from tests.support import ROOT, exhaustive, needing_system_packages

# These ask that a PUT be refused without If-Match, or after a DELETE. Aggregators do both.
DECLINED = {"testPutRequiresIfMatch", "testRestrictPutReUseUri"}


def run_java(folder, *arguments):
    """Gives each test's status by its class and name, and the names of the MUST tests."""
    jars = Jars("ldp-testsuite", Path(__file__).parent)
    with needing_system_packages():
        java = tools.java()
        jars.fetch()
    # Its Groovy reaches into all of the JDK.
    base = subprocess.check_output([java, "--describe-module", "java.base"], text=True, timeout=60)
    packages = re.findall(r"(?:exports|contains) (\S+)", base)
    opens = [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in packages]
    subprocess.run([java, *opens, "-cp", jars.directory / "*", *arguments], cwd=folder, timeout=120)
    results = ElementTree.parse(folder / "test-output" / "testng-results.xml")
    statuses = {
        (re.search(r"instance:(\S+)@", test.get("signature"))[1], test.get("name")): test.get(
            "status"
        )
        for test in results.iter("test-method")
        if not test.get("is-config")
    }
    return statuses, {
        each.get("name") for each in results.iterfind(".//group[@name='MUST']/method")
    }


def test_the_w3c_suite_fails_no_must(memory, serve, tmp_path):
    http = serve(memory)
    root = f"{http.url}/ldp/"
    plain = http.put("/ldp/plain", headers={"Content-Type": "text/turtle"}).headers["Location"]
    options = ["--server", root, "--basic", "--non-rdf", "--cont-res", plain]
    options += ["--read-only-prop", "http://www.w3.org/ns/ldp#contains"]
    statuses, musts = run_java(tmp_path, "org.w3.ldp.testsuite.RunLdpTestSuite", *options)
    statuses = {test: status for test, status in statuses.items() if "NonRDF" not in test[0]}
    statuses |= run_java(tmp_path, Path(__file__).with_name("FilesAlone.java"), root)[0]

    failed = {name for (_, name), status in statuses.items() if status == "FAIL"}
    assert failed == DECLINED
    assert musts - failed == musts != set()
    stated = "{PASS} pass, {SKIP} are skipped and {FAIL} fail".format(**Counter(statuses.values()))
    assert stated in " ".join((ROOT / "docs" / "ldp.md").read_text(encoding="utf-8").split())


@pytest.mark.parametrize(
    ("phases", "examples"), [("fuzzing", 10), exhaustive("examples,coverage,fuzzing,stateful", 200)]
)
def test_schemathesis_finds_no_server_error(memory, serve, tmp_path, phases, examples):
    memory.import_file(ROOT / "examples" / "books.csv")
    http = serve(memory)
    # Without a real list and item, nearly every request would end at 404.
    (tmp_path / "schemathesis.toml").write_text(f"""
        [dictionaries]
        lists.values = ["books"]
        items.values = ["{memory.lists["books"][0].item}", "urn:orelist:list:books"]
        [parameters]
        "path.name" = {{ dictionary = "lists", probability = 0.8 }}
        "query.iri" = {{ dictionary = "items", probability = 0.6 }}
    """)
    checks = "not_a_server_error,content_type_conformance,response_schema_conformance"
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{http.url}/api/openapi.json",
    ]
    command += [
        "--checks",
        checks,
        "--phases",
        phases,
        "--max-examples",
        str(examples),
        "--seed",
        "1",
    ]
    command += ["--exclude-operation-id", "delete_list"] * (examples < 100)
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=280)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "generated" in run.stdout
