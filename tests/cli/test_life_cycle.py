def test_init_makes_a_repository_once_and_renews_it_only_when_told(run):
    assert "Made an empty" in run("init").stdout
    run("create", "reading")
    assert "already" in run("init").stdout
    run("init", "--renew", input="n\n", status=1)
    assert "reading" in run("ls").stdout
    run("init", "--renew", "--yes")
    assert run("ls").stdout == ""


def test_destroy_asks_first(run, folder):
    run("create", "reading")
    assert str(folder) in run("destroy", input="", status=1).stderr
    assert "reading" in run("ls").stdout
    assert "Destroyed" in run("destroy", input="y\n").stdout
    assert "no repository" in run("ls", status=1).stderr
    assert "nothing was deleted" in run("destroy", "--yes").stdout
    assert list(folder.iterdir()) == []


def test_the_question_names_the_graph_on_a_server_but_no_password(
    run, monkeypatch, oxigraph_server
):
    for name in ("QUERY", "UPDATE"):
        url = oxigraph_server.query_url.replace("://", "://me:hunter2@")
        monkeypatch.setenv(f"ORELIST_STORE_{name}_URL", url)
    asked = run("destroy", input="n\n", status=1).stderr
    assert f"graph <urn:orelist:graph> on 127.0.0.1:{oxigraph_server.port})" in asked


def test_no_command_renews_because_of_a_setting(run, monkeypatch):
    monkeypatch.setenv("ORELIST_REPOSITORY_POLICY", "renew")
    run("create", "reading")
    run("init")
    assert "reading" in run("ls").stdout


def test_with_the_policy_open_only_init_makes_the_repository(run, folder, monkeypatch):
    monkeypatch.setenv("ORELIST_REPOSITORY_POLICY", "open")
    assert "orelist init" in run("create", "reading", status=1).stderr
    assert not folder.exists()
    run("init")
    run("create", "reading")
