"""The steps of K-prototypes, for the search over starts and rounds."""

from bkmodes_cli.models.descents import Descent, OnIteration, with_progress
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.search import Round, Search, search_states
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.mixed import MixedRows, Prototypes
from bkmodes_cli.rows.mixed_assignment import MixedAssignment

from . import is_seeded
from .descent import descend
from .refinement import Refiner
from .starts import STARTS


class PrototypeSearch(Search[Descent[Prototypes]]):
    STATES = search_states(Descent[Prototypes])

    def __init__(
        self, data: MixedRows, options: FitOptions, context: FitContext, given: Prototypes | None
    ) -> None:
        super().__init__(options, context, data.comm)
        self.data, self.given = data, given

    def start(self, number: int) -> Descent[Prototypes]:
        if self.given is not None:
            return Descent(self.given)
        options, context = self.options, self.context
        random = Random(options.seed, options.init, number)
        with context.stopwatch.timing("init"):
            return Descent(STARTS[options.init](self.data, options.k, random, context.progress))

    def descend(self, solution: Descent[Prototypes], save: OnIteration) -> Descent[Prototypes]:
        assignment = MixedAssignment(self.data, self.options.k)
        on_iteration = with_progress(save, "K-prototypes", self.context.progress)
        return descend(assignment, solution, self.options.max_iter, on_iteration)

    def refine(self, solution: Descent[Prototypes], round: Round) -> Descent[Prototypes]:
        return Refiner(self.data, round).run(solution)

    def objective(self, solution: Descent[Prototypes]) -> float:
        return solution.cost

    @property
    def draws_starts(self) -> bool:
        return is_seeded(self.options)
