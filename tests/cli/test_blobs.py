import hashlib
import json
import re

from orelist.cli.blobs import blob
from tests.blobs.helpers import SCAN, TEXT
from tests.support import ROOT

BYTES = bytes(range(256))
DIGEST = hashlib.sha256(BYTES).hexdigest()


def test_put_get_ls_and_rm(run, tmp_path):
    (path := tmp_path / "scan.png").write_bytes(BYTES)
    assert run("blob", "put", SCAN, path).stdout == f"{DIGEST}\n"
    run("blob", "put", TEXT, "-", "--type", "text/plain", input=BYTES)

    assert run("blob", "get", TEXT).stdout_bytes == BYTES
    assert sorted(json.loads(run("blob", "ls", "--json").stdout), key=lambda b: b["uri"]) == [
        {"uri": SCAN, "media_type": "image/png", "size": 256, "sha256": DIGEST},
        {"uri": TEXT, "media_type": "text/plain", "size": 256, "sha256": DIGEST},
    ]
    run("blob", "rm", TEXT)
    assert run("blob", "ls").stdout == f"{SCAN}\timage/png\t256\t{DIGEST}\n"
    assert "has no file" in run("blob", "get", TEXT, status=1).stderr


def test_verify_and_get_exit_with_1_on_damage(run, folder):
    run("blob", "put", SCAN, "-", input=BYTES)
    assert run("blob", "verify").stdout == "Verified 1 file: no problems.\n"

    next(folder.rglob(DIGEST)).write_bytes(BYTES[::-1])
    problem, summary = run("blob", "verify", status=1).stdout.splitlines()
    assert problem.startswith(f"digest: The file of <{SCAN}>")
    assert summary == "Verified 1 file: 1 problem."
    assert run("blob", "get", SCAN, status=1).stdout_bytes == b""


def test_the_reference_has_every_subcommand_with_exactly_its_options():
    rows = re.findall(r"^\| `blob (\w+)(.*?)`", (ROOT / "docs/cli.md").read_text("utf-8"), re.M)
    assert {name: re.findall(r"--[a-z-]+", rest) for name, rest in rows} == {
        name: [param.opts[0] for param in command.params if param.opts[0].startswith("--")]
        for name, command in blob.commands.items()
    }
