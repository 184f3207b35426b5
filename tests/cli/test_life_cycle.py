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


def test_the_question_names_the_server_that_variables_lead_to(run, monkeypatch, oxigraph_server):
    monkeypatch.setenv("ORELIST_STORE_QUERY_URL", oxigraph_server.query_url)
    monkeypatch.setenv("ORELIST_STORE_UPDATE_URL", oxigraph_server.update_url)
    asked = run("destroy", input="n\n", status=1).stderr
    assert f"graph <urn:orelist:graph> at {oxigraph_server.query_url}" in asked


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
