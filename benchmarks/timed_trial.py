"""The product's side of a comparison, in a process like the peer's. Arguments: a job as JSON, a backend, repeats."""

import json
import logging
import sys

from regional_hazard.job.load import load_job
from regional_hazard.workflow.compare.trial import run_trial

logging.disable(logging.WARNING)
job = load_job(json.loads(sys.argv[1]))
best = min((run_trial(job, sys.argv[2]) for _ in range(int(sys.argv[3]))), key=lambda trial: trial.seconds)
facts = {name: getattr(best, name) for name in ("seconds", "setup_seconds", "stage_seconds", "backend")}
print(json.dumps(facts | {"mean_area_ratio": best.mean_ratio[2]}))
