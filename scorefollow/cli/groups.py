"""Commands that take dataclasses, whose fields the user gives as separate options."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, get_args


class Group(NamedTuple):
    """For `Annotated[SomeDataclass, Group(...)]`: Typer's annotation for each field that the user may give."""

    options: dict[str, Any]


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the groups' fields in place of the groups. Defaults are the dataclasses' own."""
    groups: dict[str, tuple[type, Group]] = {}
    shown = []
    for name, parameter in inspect.signature(command).parameters.items():
        match get_args(parameter.annotation):
            case (kind, Group() as group):
                groups[name], fields = (kind, group), inspect.signature(kind).parameters
                shown += [fields[field].replace(annotation=option) for field, option in group.options.items()]
            case _:
                shown.append(parameter)

    @functools.wraps(command)
    def gather(**values: Any) -> None:
        for name, (kind, group) in groups.items():
            values[name] = kind(**{field: values.pop(field) for field in group.options})
        command(**values)

    signature = inspect.Signature([parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in shown])
    vars(gather)["__signature__"] = signature
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return gather
