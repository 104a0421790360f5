from collections.abc import Mapping
from typing import IO, Any

from rest_framework.exceptions import ParseError
from rest_framework.parsers import JSONParser

from ercot_ops.core.nesting import TooDeep, shallow


class ShallowJSONParser(JSONParser):
    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        try:
            return shallow(super().parse, stream, media_type, parser_context)
        except TooDeep as error:
            raise ParseError(f"The JSON cannot be read: {error}.") from error
