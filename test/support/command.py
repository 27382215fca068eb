"""The `diff_odom` command, run in this process."""

import json

from diff_odom.cli.main import main


def flags(values):
    return [part for name, v in values.items() for part in ("-p", f"{name}:={json.dumps(v)}")]


class Command:
    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, *arguments):
        """Its exit status, standard output and standard error."""
        status = main([str(argument) for argument in arguments])
        return status, *self._capsys.readouterr()

    def text(self, *arguments):
        status, output, errors = self.run(*arguments)
        assert status == 0, errors
        return output

    def lines(self, *arguments):
        return [json.loads(line) for line in self.text(*arguments, "--json").splitlines()]

    def json(self, *arguments):
        (result,) = self.lines(*arguments)
        return result

    def refusal(self, *arguments):
        status, output, errors = self.run(*arguments)
        assert (status, output) == (2, "")
        (line,) = [line for line in errors.splitlines() if not line.startswith("warning:")]
        return line
