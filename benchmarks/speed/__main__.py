"""python -m benchmarks.speed [--only latency|throughput|portfolio]"""

import argparse
import tempfile

from benchmarks.speed import latency, portfolio, throughput

STUDIES = {"latency": latency.run, "throughput": throughput.run, "portfolio": portfolio.run}

parser = argparse.ArgumentParser(description="Times the service. Run it on an otherwise idle machine.")
parser.add_argument("--only", choices=STUDIES, help="all but latency need PostgreSQL's programs")
only = parser.parse_args().only
for name in [only] if only else STUDIES:
    with tempfile.TemporaryDirectory() as folder:
        STUDIES[name](folder)
