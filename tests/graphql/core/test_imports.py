from tests.support.api import upload
from tests.support.office import as_csv, curve
from tests.support.packing import zipped

DAY = ("M", "2025-01-31", "2025-02-01", "UTC")


def test_an_upload_takes_the_options_of_the_command(api):
    content = b"when;load\n01/13/2025 01:00;1.500"
    options = {"meter": "M", "timezone": "UTC", "stamp": "END", "interval": 30, "unit": "W"}
    options |= {"decimal": "COMMA", "dates": "MONTH_FIRST"}
    columns = [{"field": "time", "header": "when"}, {"field": "kw", "header": "load"}]
    result = api.job("importReadings", upload(content, columns=columns, **options))["result"]
    [meter] = result["first_meters"]
    assert (meter["from"], meter["kwh"]) == ("2025-01-13T00:30:00Z", "0.75")


def test_an_error_is_located_and_the_name_is_only_text(api):
    content = zipped({"a.csv": as_csv(curve(*DAY, lambda at: "x" if at.hour == 2 else 1))})
    [error] = api.job("importReadings", upload(content, "../../<b>\0.zip"))["errors"]
    assert error["path"] == ["content", "_b__.zip, member a.csv", "4", "kwh"]
    [error] = api.job("importReadings", {"name": "..", "content": "ñ"})["errors"]
    assert (error["message"], error["path"]) == ("The content is not base64.", ["content"])


def test_a_device_uploads_only_new_readings_of_its_own_meters(api):
    api.sign_in("device", meters=["M"])
    assert api.job("importReadings", upload(curve(*DAY, "1")))["state"] == "SUCCEEDED"
    for refused in (upload(curve("N", *DAY[1:], "1")), upload(curve(*DAY, "2"), reason="x")):
        assert api.job("importReadings", refused)["errors"][0]["code"] == "FORBIDDEN"
    query = 'mutation { importContracts(input: {name: "a", content: ""}) { position } }'
    assert api.error(query)[0] == "FORBIDDEN"
