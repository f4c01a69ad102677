"""The theory of a study's numbers, at its points and between them."""

from functools import partial

from velalign import observables
from velalign.model import Model
from velalign.pipeline.job import Job
from velalign.theory.curves import theory_curves

# Points to a decade. The solvers are slow and their curves smooth; a formula may have corners.
SOLVED = 5
TYPED = 100


def main(job: Job) -> None:
    asked = job.params.theory
    formulas = asked["formulas"]
    theories = {
        name: partial(observables.theory, name, formula=formulas.get(name))
        for name in asked["numbers"]
    }
    models = [Model.stored(settings) for settings in asked["models"]]
    per_decade = TYPED if theories.keys() <= formulas.keys() else SOLVED
    job.write(theory=theory_curves(models, theories, asked["along"], per_decade))
