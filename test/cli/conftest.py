from dataclasses import dataclass

import pytest

from dozer_distribution.cli.main import main


@dataclass
class Run:
    code: int
    out: str
    err: str

    def failed(self, code, *words):
        """Asserts the shape that every failure has."""
        assert self.code == code, self.err
        assert len(self.err.splitlines()) == 1 and self.err.startswith("error: "), self.err
        assert "Traceback" not in self.out + self.err
        for word in words:
            assert word in self.err

    def succeeded(self):
        assert (self.code, self.err) == (0, "")
        return self.out


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command in an empty folder, capturing what native libraries print as well."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        code = main([str(argument) for argument in arguments])
        return Run(code, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    """A folder with KIND.ply and KIND.csv, the cloud and the edge of each kind of sample site."""
    folder = tmp_path_factory.mktemp("samples")
    for kind in ("row", "rough", "slump", "empty", "no_edge"):
        edge = [] if kind == "no_edge" else ["--write-edge", str(folder / f"{kind}.csv")]
        assert main(["sample", str(folder / f"{kind}.ply"), "--kind", kind, *edge]) == 0
    return folder
