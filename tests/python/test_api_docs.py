"""The API's pages are current, and their programs run."""

import re
import subprocess
import sys

from harness import BUILD, ROOT, ProgramTest


class ApiDocs(ProgramTest):
    def run_example(self, page, path):
        (program,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
        (self.folder / "examples").symlink_to(ROOT / "examples")
        program = program.replace("127.0.0.1:50071", self.serve().address)
        return subprocess.check_output(
            [sys.executable, "-B", "-c", program],
            cwd=self.folder,
            env={"PYTHONPATH": str(path)},
            text=True,
        )

    def test_every_field_is_commented_and_the_reference_is_current(self):
        made = subprocess.check_output([sys.executable, ROOT / "proto" / "reference.py"], text=True)
        current = made == (ROOT / "docs" / "api-reference.md").read_text()
        self.assertTrue(current, "run proto/reference.py > docs/api-reference.md")

    def test_an_upload_needs_nothing_but_the_proto(self):
        (self.folder / "proto").symlink_to(ROOT / "proto")
        page = (ROOT / "docs" / "api.md").read_text()
        (command,) = re.findall(r"```console\n\$ (.*?)```", page, re.S)
        subprocess.run(["bash", "-ec", command], cwd=self.folder, check=True)
        printed = self.run_example("api.md", self.folder)
        replay = self.json(
            "replay", "examples/access.log.gz", "--policy", "lru", "--capacity", "10%"
        )
        self.assertAlmostEqual(float(printed), replay["results"][0]["hit_ratio"])

    def test_the_python_example_runs(self):
        self.assertRegex(self.run_example("python.md", BUILD / "python"), r"lru +0\.\d+ +0\.\d+")
