"""Makes the flags of a command from options that are declared with a `Flag`."""

import shlex
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

from typer import Argument, Option

from ...nodes.errors import InputError, unknown
from ..flags import Flag, declared, flag_of
from .log import set_verbosity

Command = Callable[..., None]

Scenario = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, or a name from `slotmesh list`.")
]
Verbose = Annotated[
    int,
    Option(
        "--verbose",
        "-v",
        count=True,
        metavar="",
        show_default=False,
        help="Log each step on standard error. -vv logs more.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]

Mesh = Annotated[str | None, Option(metavar="NAME", help="Which mesh, if several are up.")]
Wait = Annotated[
    float, Option(metavar="SECONDS", help="How long to wait for a mesh that is not up yet.")
]


def taking(
    options: type, only: Collection[str] = (), *, repeating: bool = False
) -> Callable[[Command], Command]:
    """Gives a command these flags. It is passed those that the user typed, and no other."""
    flags = {
        name: flag for name, (_, flag) in declared(options).items() if not only or name in only
    }

    def decorate(command: Command) -> Command:
        @wraps(command)
        def called(**values: Any) -> None:
            given = {name: values.pop(name) for name in flags}
            for name, value in given.items():
                if value is not None and value != []:
                    if (choices := flags[name].choices) and value not in choices:
                        raise InputError(f"{flag_of(name)}: {unknown('kind', value, choices)}")
                    values[name] = (
                        _number_or_text(value) if flags[name].typed_as is object else value
                    )
            command(**values)

        first, *own = signature(command).parameters.values()
        own = [each for each in own if each.name not in flags and each.kind != each.VAR_KEYWORD]
        added = [_parameter(name, flag, repeating) for name, flag in flags.items()]
        rest = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in own]
        return _with_parameters(called, [first, *added, *rest])

    return decorate


def with_verbose(command: Command) -> Command:
    @wraps(command)
    def called(verbose: int, **values: Any) -> None:
        set_verbosity(verbose)
        command(**values)

    verbose = Parameter("verbose", Parameter.KEYWORD_ONLY, default=0, annotation=Verbose)
    return _with_parameters(called, [*signature(command).parameters.values(), verbose])


def _with_parameters(command: Command, parameters: list[Parameter]) -> Command:
    """typer reads both the signature and the annotations, and would follow `__wrapped__`."""
    vars(command)["__signature__"] = Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    del vars(command)["__wrapped__"]
    return command


def _parameter(name: str, flag: Flag, repeating: bool) -> Parameter:
    kind: Any = str if flag.typed_as is object else flag.typed_as
    sentences = [flag.help]
    if repeating and flag.repeats is not None:
        kind = list[kind]
        sentences += ["Repeats.", flag.repeats]
    if flag.default:
        sentences.append(f"[default: {flag.default}]")
    text = " ".join(filter(None, sentences))
    names = f"{flag_of(name)}/{flag_of(f'no_{name}')}" if flag.has_opposite else flag_of(name)
    option = Option(names, metavar=flag.metavar, help=text, show_default=False)
    annotation: Any = Annotated[kind | None, option]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _number_or_text(typed: str | list[str]) -> object:
    if isinstance(typed, list):
        return typed  # a sweep reads its own ranges
    for parse in int, float:
        with suppress(ValueError):
            return parse(typed)
    return typed


def as_typed() -> str:
    """The command line, without the place where slotmesh is installed."""
    return shlex.join(["slotmesh", *sys.argv[1:]])
