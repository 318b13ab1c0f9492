import pytest


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        ("/", "text/html"),
        ("/console/main.js", "text/javascript"),
        ("/console/plotly.js", "text/javascript"),
        ("/console/styles/base.css", "text/css"),
    ],
)
def test_the_console_is_served_to_anyone_under_a_strict_policy(api, path, kind):
    del api.headers["Authorization"]
    response = api.get(path)
    assert (response.status_code, response.headers["Content-Type"].split(";")[0]) == (200, kind)
    policy = response.headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'; script-src 'self'; style-src 'self';")
    assert "unsafe" not in policy
    assert api.get(path, headers={"If-None-Match": response.headers["ETag"]}).status_code == 304


@pytest.mark.parametrize("path", ["/console/%2e%2e/__init__.py", "/console/no.js", "/crew/no.js"])
def test_nothing_but_the_consoles_files_is_served(api, path):
    assert api.get(path).status_code == 404
