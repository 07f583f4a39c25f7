# The public surface. Editors and type checkers read this file, and so does __init__.py when it is imported.
from .design.screening import screen as screen
from .design.selection import select_records as select_records
from .design.simplified import fit_simplified as fit_simplified
from .doctor.installation import check_installation as check_installation
from .errors import InputError as InputError
from .fitting.demand import fit_demand as fit_demand
from .fitting.one_step import fit_one_step as fit_one_step
from .fitting.vector import fit_vector as fit_vector
from .formats.accelerograms.record import Record as Record
from .formats.result import open_result as open_result
from .job.job import job_schema as job_schema
from .records.any_model import predict as predict
from .records.intensity import measures as measures
from .records.labelled import newmark as newmark
from .records.processing import process_records as process_records
from .records.reading import read_records as read_records
from .report.files import plot as plot
from .validation.scoring import validate as validate
from .workflow.checking import check as check
from .workflow.compare.comparison import compare as compare
from .workflow.record_maps import map_records as map_records
from .workflow.running import run as run
from .workflow.starter import init as init

__version__: str
