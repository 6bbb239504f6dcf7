"""What hydro rightly refuses or takes, where an OpenAPI document has no way to say so."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import schemathesis
from schemathesis.core.failures import AcceptedNegativeData
from schemathesis.openapi.checks import RejectedPositiveData

# A reference must name a record, and agree with its foreign key. The store can't hold a NUL character.
VIOLATIONS = {"not_found", "invalid_reference", "conflicting_key", "not_related", "duplicate", "unstorable"}

BAD_QUERIES = re.compile(r'"cursor" is damaged|NUL character|A change of many records needs a filter')


@schemathesis.hook
def before_call(context, case, kwargs):
    """`cursor` excludes `page`. With both, a list is refused before its other parameters are read."""
    if case.query and "page" in case.query and "cursor" in case.query:
        case.query = {name: value for name, value in case.query.items() if name != "cursor"}


@schemathesis.hook
def filter_failure(context, failure, case, response):
    # Node itself refuses a URL of more than 16 kB, with no body.
    if response.status_code == 431:
        return False
    if isinstance(failure, RejectedPositiveData):
        return not is_rightly_refused(response)
    if isinstance(failure, AcceptedNegativeData):
        return not is_rightly_taken(failure, response)
    return True


def is_rightly_refused(response):
    if response.status_code == 412:
        return "If-Match" in response.request.headers
    if response.status_code == 422:
        violations = response.json()["violations"]
        return all(each["code"] in VIOLATIONS or is_blank_text(each, response.request) for each in violations)
    return response.status_code == 400 and bool(BAD_QUERIES.search(response.json()["detail"]))


def is_blank_text(violation, request):
    """JSON Schema has no word for `trim()`."""
    if violation["code"] != "too_small":
        return False
    value = json.loads(request.body)
    for key in violation["propertyPath"].split("/")[1:]:
        value = value[int(key) if isinstance(value, list) else key]
    return isinstance(value, str) and bool(re.fullmatch(r"[\s\ufeff]+", value))


def is_rightly_taken(failure, response):
    request = response.request
    # A body of white space is no body.
    if "in body" in failure.message:
        return not (request.body or b"").strip()
    # A filter's operand is read as the same text in a URL would be, so `0` stands for `false` or for "0".
    if re.search(r"violates `(type|anyOf)` at /properties/filter/properties/", failure.message):
        return True
    # An empty name in a list is passed over, since `include=` is how an empty list is written.
    query = parse_qs(urlsplit(request.url).query, keep_blank_values=True)
    blamed = [query.get(name, []) for name in ("include", "sort") if f"`{name}`" in failure.message]
    return any(not name.strip() for values in blamed for value in values for name in value.split(","))
