"""Reading back the JSON files that braidql saved."""

from braidql.documents import check_header, parse_json
from braidql.errors import BraidqlError
from braidql.results.comparison import Comparison
from braidql.results.records import record_from_dict
from braidql.results.result import Result
from braidql.schedule.model import Schedule
from braidql.schedule.reading import schedule_from_dict


def load_saved(text: str, name: str) -> Schedule | Result | Comparison:
    """The schedule, result or comparison in a JSON text; `name` is for messages."""
    document = parse_json(text, name)
    try:
        format = check_header(document)
        if format == "braidql.schedule":
            return schedule_from_dict(document)
        if format == "braidql.result":
            return record_from_dict(Result, document)
        return record_from_dict(Comparison, document)
    except BraidqlError as error:
        raise BraidqlError(f"{name}: {error}") from None
