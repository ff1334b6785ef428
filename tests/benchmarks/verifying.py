"""How long `verify` takes on each shipped spec, and how many of its mutants are caught, with how many rules.

Run as `python -m tests.benchmarks.verifying [SPEC ...]`.
"""

import sys
import time
import warnings
from collections import Counter

from deductive.language.shipped import shipped_specs
from deductive.workbench import verify
from tests.workbench.mutants import changes_an_answer, mutants


def main(specs):
    warnings.simplefilter("ignore")
    for spec in specs or (name for name in shipped_specs() if not name.startswith("ccg")):
        began = time.process_time()
        verdict = verify(spec)
        print(f"{spec}: {verdict.fault or 'ok'} in {time.process_time() - began:.1f} CPU s", end="; ")
        every = mutants(spec)
        faulty = {name: mutant for name, mutant in every.items() if changes_an_answer(spec, mutant)}
        verdicts = {name: verify(mutant, backend="python") for name, mutant in faulty.items()}
        sizes = Counter(verdict.grammar.count("->") for verdict in verdicts.values() if not verdict)
        print(
            f"{len(faulty)} of {len(every)} mutants change an answer; caught, by rules: {sorted(sizes.items())};",
            f"missed: {[name for name, verdict in verdicts.items() if verdict]}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
