"""A program's command line: its words, and the placeholders among them."""

import os
import re
import shlex
import shutil
from dataclasses import dataclass

from whosways.instances.specs import option_texts, parse_value
from whosways.runtime.errors import InputError, excerpt, one_of
from whosways.solvers.models.export import EXPORT_FORMATS, ExportOptions

_PLACEHOLDER = re.compile(
    r"\{(?:(?P<input>input\.\w+)(?::(?P<options>[^{}]*))?|(?P<output>output(?:\.\w+)?)"
    r"|(?P<number>seed|time_limit))\}"
)
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=")
_SHELL_WORDS = {"|", ">", ">>", "<", "&&", "2>&1"}
_OPTION_TYPES = {"encoding": str, "formulation": str, "sums": int}


@dataclass(frozen=True)
class Command:
    """A command that is split into words as a shell would, and whose program exists.

    Attributes
    ----------
    words
        The command as it was written.
    expanded_words
        The same, with this machine's home folder for `~/`.
    extension, export_options
        The format that it reads, and how that is written.
    answer_file
        The name of the file that `{output}` stands for.
    """

    words: tuple[str, ...]
    expanded_words: tuple[str, ...]
    executable: str
    extension: str
    export_options: ExportOptions
    answer_file: str

    @staticmethod
    def parse(text: str) -> "Command":
        try:
            words = split_command(text)
            _refuse_shell_syntax(words)
            placeholders = _placeholders(words)
            extension, export_options = _input_format(placeholders)
            outputs = {found["output"] for found in placeholders if found["output"]}
            if len(outputs) > 1:
                raise InputError("name one file for the answer, as in {output.sol}")
        except InputError as error:
            raise InputError(f"{excerpt(text, 80)}: {error}") from None
        return Command(
            words=tuple(words),
            expanded_words=tuple(map(_expand_home, words)),
            executable=_executable(words[0]),
            extension=extension,
            export_options=export_options,
            answer_file=outputs.pop() if outputs else "output",
        )

    @property
    def takes_time_limit(self) -> bool:
        return any("{time_limit}" in word for word in self.words)

    def filled(self, folder: str, seed: int, time_limit: int) -> list[str]:
        """The words to run, with the input and the answer in this folder."""
        numbers = {"seed": seed, "time_limit": time_limit}

        def value(found: re.Match[str]) -> str:
            if found["number"]:
                return str(numbers[found["number"]])
            return os.path.join(folder, found["input"] or found["output"])

        words = [_PLACEHOLDER.sub(value, word) for word in self.expanded_words]
        return [self.local_executable, *words[1:]]

    @property
    def local_executable(self) -> str:
        """On a cluster, the program may lie elsewhere than where the command was parsed."""
        if os.path.exists(self.executable):
            return self.executable
        return shutil.which(self.expanded_words[0]) or self.expanded_words[0]


def input_of(command: str) -> tuple[str, ExportOptions]:
    """The format that a command reads, and how that is written. Its program need not exist."""
    return _input_format(_placeholders(split_command(command)))


def split_command(text: str) -> list[str]:
    try:
        return shlex.split(_with_plain_backslashes(text) if os.name == "nt" else text)
    except ValueError as error:
        raise InputError(str(error).lower()) from None


def _refuse_shell_syntax(words: list[str]) -> None:
    if shell_words := _SHELL_WORDS.intersection(words):
        raise InputError(f"no shell runs it, so {min(shell_words)} means nothing: use a script")
    if _ASSIGNMENT.match(words[0]) and not os.path.exists(words[0]):
        raise InputError(
            f"no shell runs it, so it cannot start by setting a variable: write env {words[0]} ..."
        )


def _placeholders(words: list[str]) -> list[re.Match[str]]:
    for word in words:
        if "{input}" in word:
            raise InputError("name one input format, as in {input.opb}")
        if re.search(r"\{(input|output)[.:]", _PLACEHOLDER.sub("", word)):
            example = "{input.opb:sums=200} or {output.sol}, without spaces"
            raise InputError(f"{excerpt(word)} is no placeholder: write one as {example}")
    return [found for word in words for found in _PLACEHOLDER.finditer(word)]


def _input_format(placeholders: list[re.Match[str]]) -> tuple[str, ExportOptions]:
    inputs = {(found["input"], found["options"]) for found in placeholders if found["input"]}
    if len(inputs) != 1:
        raise InputError("name one input format, as in {input.opb}")
    file, text = inputs.pop()
    extension = one_of(file.removeprefix("input"), "input format", (*EXPORT_FORMATS, ".json"))
    if extension == ".json" and text:
        raise InputError(".json is the instance's own file, and takes no options")
    given = {}
    for spelling, value in option_texts("export", text or "").items():
        key = one_of(spelling.replace("-", "_"), "export option", ExportOptions._fields)
        given[key] = parse_value(value, key, _OPTION_TYPES.get(key, bool))
    options = ExportOptions(**given)  # type: ignore[arg-type]
    options.check(extension)
    return extension, options


def _executable(word: str) -> str:
    if found := shutil.which(_expand_home(word)):
        return os.path.abspath(found)
    cause = "no such program"
    if os.path.isfile(word):
        runnable = os.access(word, os.X_OK)
        cause = f"is not on the PATH: write ./{word}" if runnable else "is not executable"
    raise InputError(f"{word}: {cause}")


def _expand_home(word: str) -> str:
    """Expand `~/` as a shell would. Any other `~` may be the program's own sign for negation."""
    return os.path.expanduser(word) if word.startswith("~/") else word


def starts_with_a_variable(command: str) -> bool:
    """Whether `A=B C ...` sets a variable for the program C, and does not name the program B."""
    found = re.match(r"[A-Za-z_]\w*=([^\s=]*)\s+(\S+)", command)
    if not found:
        return False
    value, following = (_expand_home(word.strip("'\"")) for word in found.groups())
    follows_a_command = shutil.which(following) or _ASSIGNMENT.match(following)
    return bool(follows_a_command) and not shutil.which(value)


def _with_plain_backslashes(command: str) -> str:
    """Escape the backslashes of a Windows command, in which they only separate folders."""
    quoted_or_backslash = r"""'[^']*'|"[^"]*"|\\"""
    return re.sub(
        quoted_or_backslash,
        lambda m: m[0] if m[0][0] == "'" else m[0].replace("\\", "\\\\"),
        command,
    )
