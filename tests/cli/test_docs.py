"""Runs the `sh` blocks of the README and of each page under docs/, as a reader would."""

import os
import re
import signal
import subprocess
import tempfile

from harness import BUILD, ROOT, ProgramTest

PAGES = [*ROOT.glob("README.md"), *sorted((ROOT / "docs").rglob("*.md"))]


def shell_blocks(page):
    return re.findall(r"^ *```sh\n(.*?)^ *```$", page.read_text(), re.MULTILINE | re.DOTALL)


class Docs(ProgramTest):
    def run_blocks(self, page):
        """The blocks share one shell, in an empty folder. The first command that fails ends it."""
        (self.folder / "examples").symlink_to(ROOT / "examples")
        env = {**self.env, "PATH": f"{BUILD}{os.pathsep}{self.env['PATH']}"}
        with tempfile.TemporaryFile("w+", errors="replace") as log:
            shell = subprocess.Popen(
                ["bash", "-exc", "".join(shell_blocks(page))],
                cwd=self.folder,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
            )
            try:
                code = shell.wait(600)
            finally:
                try:
                    os.killpg(shell.pid, signal.SIGKILL)  # Any server that the page left running.
                except ProcessLookupError:
                    pass
            log.seek(0)
            self.assertEqual(code, 0, log.read()[-3000:])

    def test_links_between_pages_lead_somewhere(self):
        self.assertTrue(any(map(shell_blocks, PAGES)))
        broken = []
        for page in PAGES:
            prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
            for target in re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose):
                if not (page.parent / target).exists():
                    broken.append(f"{page.name}: {target}")
        self.assertEqual(broken, [])


for each in filter(shell_blocks, PAGES):
    name = re.sub(r"\W", "_", str(each.relative_to(ROOT).with_suffix("")))
    setattr(Docs, f"test_{name}", lambda self, page=each: self.run_blocks(page))
