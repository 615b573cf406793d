"""The example builds outside the tree, against the installed library, and runs."""

import re
import subprocess

import harness


class CppClientTest(harness.ProgramTest):
    def run_tool(self, *words):
        done = subprocess.run(
            list(map(str, words)),
            cwd=self.folder,
            env=self.env,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self.assertEqual(done.returncode, 0, done.stdout)
        return done.stdout

    def test_example(self):
        cache = (harness.BUILD / "CMakeCache.txt").read_text()
        sanitizers = re.search(r"CACHEREPLAY_SANITIZE:STRING=(.*)", cache)[1]
        self.run_tool(
            "cmake",
            "--install",
            harness.BUILD,
            "--component",
            "development",
            "--prefix",
            self.folder / "prefix",
        )
        self.run_tool(
            "cmake",
            "-S",
            harness.ROOT / "examples" / "client",
            "-B",
            "example",
            f"-DCMAKE_PREFIX_PATH={self.folder / 'prefix'}",
            "-DCMAKE_CXX_FLAGS=" + (sanitizers and f"-fsanitize={sanitizers}"),
        )
        self.run_tool("cmake", "--build", "example")
        self.env["CACHEREPLAY_TOKEN"] = "0123456789abcdef"
        said = self.run_tool("example/compare_policies", self.serve().address)
        # Of ten rounds, the first always misses. Belady keeps 99 of the keys for the other nine.
        self.assertEqual(re.findall(r"(\d+) hits", said), ["0", "900", "891", "900"])
