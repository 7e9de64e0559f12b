"""An argument parser whose errors are one line, and the arguments that commands share."""

import argparse
import re
from typing import Any, NoReturn

from dist_truss.model.errors import InputError
from dist_truss.model.wording import nearest_word


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)
        # argparse takes -1e-3 for an option, and would then complain of a missing value.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def refuse_unknown(self, words: list[str]) -> NoReturn:
        option = next((word.partition("=")[0] for word in words if word.startswith("--")), "")
        known = [name[2:] for name in self._option_string_actions if name.startswith("--")]
        if meant := nearest_word(option[2:], known):
            raise InputError(f"{option}: unknown option. Did you mean --{meant}?")
        self.error(f"unknown arguments: {' '.join(words)}")


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="a problem file, or the name of an example")
    parser.add_argument("--grid", metavar="NxM[xK]", help="nodes along each axis, as 161x81; replaces the file's")
