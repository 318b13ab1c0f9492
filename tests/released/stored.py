"""The questions that are put to the stored database, by its release and by today's code alike."""

import gzip
from datetime import datetime

from tests.released.driver import HERE, PASSWORD, Driver, all_nodes, repeat_mutation
from tests.released.scenario import CORRECTED, REPORTS
from tests.support.api import JOB

SIGNED = ("checkpoint.json", "bundle.json")
PHOTOS = "id state photos { sha256 mediaType sizeBytes }"
VIEWER = "{ viewer { actor role accounts meters } }"


def unpack(folder):
    (folder / "contador.db").write_bytes(gzip.decompress((HERE / "every_event.db.gz").read_bytes()))
    return Driver(folder)


def reports(driver, facts):
    return {line: driver.answer(line) for line in (one.format(**facts) for one in REPORTS)}


def rebilling(driver):
    """A later release may first publish its own tariffs, which moves positions and adds causes."""
    answers = {}
    for name, option in {"dry run": "--dry-run", "run": "", "second run": ""}.items():
        answers[name] = driver.answer(f"rebill --issued {CORRECTED} {option}")
        del (document := answers[name]["document"])["position"]
        for correction in document["corrections"] + document["refusals"]:
            del correction["causes"]
    answers["totals"] = [[bill["number"], bill["total"]] for bill in driver.office.json("bills")]
    return answers


def repeats(driver, facts, requests):
    """The answer to each request that had a key, when it is made again."""
    with _api_of_the_day(driver, facts) as api:
        return {
            request.get("line") or request["name"]: (
                driver.repeat(request) if "line" in request else repeat_mutation(api, request)
            )
            for request in requests
        }


def kept_tables(driver, facts):
    """What the API makes of the tables that are not in the log."""
    with _api_of_the_day(driver, facts) as api:
        results = all_nodes(api, "workResults", PHOTOS)
        [(result, photo)] = [(one["id"], photo) for one in results for photo in one["photos"]]
        look = f'{{ workPhoto(result: "{result}", sha256: "{photo["sha256"]}") }}'
        names = "id customer { name address }"
        answers = {
            "jobs": all_nodes(api, "jobs", JOB),
            "webhooks": all_nodes(api, "webhooks", "id url names position failures"),
            "results": results,
            "photo": api.data(look),
            "customers": all_nodes(api, "accounts", names),
        }
        session = api.post("/sign-in", json={"name": "north", "password": PASSWORD}).json()
        for name, token in {**facts["tokens"], "new session": session["token"]}.items():
            api.headers["Authorization"] = f"Bearer {token}"
            response = api.post("/graphql", json={"query": VIEWER})
            answers[name] = [response.status_code, response.json().get("data")]
    return answers


def _api_of_the_day(driver, facts):
    """On the day that the database was made, so that its tokens have not expired."""
    return driver.api(clock=lambda: datetime.fromisoformat(facts["made_at"]))
