"""The compiler's input, and the call that turns it into a diagram."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from incsampler import _native
from incsampler.engine.prob.by_values import GroupCompiler, conjoin
from incsampler.engine.prob.controls import Controls
from incsampler.engine.prob.diagram import Diagram
from incsampler.errors import CompileTimeout
from incsampler.model.arrays import Ints
from incsampler.model.blame import Blame
from incsampler.model.caching import cached_property
from incsampler.model.encoding import Encoding
from incsampler.model.formula import Formula
from incsampler.model.literals import NO_LITERALS
from incsampler.model.structure import Structure
from incsampler.model.xor import encode_xors

Order = Literal["auto", "static", "dynamic"]
_SIMULATION_FIRST = 3  # the last `SearchMode` in compile.hpp
_DEFAULT_CONTROLS = Controls()
_LONGEST_SAFE_CLAUSE_OF_0_2 = 200
_MAX_EASY_CONFLICTS = 2000


class Compiled(NamedTuple):
    diagram: Diagram
    model_count: int
    seconds: float


@dataclass(frozen=True, eq=False)
class NormalisedCnf:
    """All that the compiler reads. The clauses are sorted, and the projected variables come first."""

    clauses: Ints
    num_vars: int
    num_projected: int
    order: Order
    is_model: bool = False
    """Whether the clauses encode a model. Every hidden variable is then a function of the projected ones."""
    structure: Structure | None = None
    """More about a model, which makes some compiles far quicker. Whatever changes the clauses must change it too."""
    blame: Blame | None = None
    warnings: Sequence[str] = ()
    """Those of the model, for the error after a timeout. They are not stored, as each session has its own."""

    @classmethod
    def from_formula(cls, formula: Formula, projected: Ints, order: Order) -> "NormalisedCnf":
        xor_clauses, num_vars = encode_xors(formula.xors, formula.num_vars)
        clauses = np.concatenate([formula.clauses, xor_clauses]) if formula.xors else formula.clauses
        if len(projected) < formula.num_vars:
            hidden = np.setdiff1d(np.arange(1, num_vars + 1), projected)
            numbers = np.zeros(num_vars + 1, np.int32)
            numbers[np.concatenate([projected, hidden])] = np.arange(1, num_vars + 1)
            clauses = numbers[np.abs(clauses)] * np.sign(clauses)
        return cls(_native.normalise_clauses(clauses), num_vars, len(projected), order)

    @classmethod
    def from_encoding(cls, encoding: Encoding, order: Order) -> "NormalisedCnf":
        clauses = _native.normalise_clauses(np.concatenate([encoding.definitions, encoding.requirements]))
        return cls(clauses, encoding.num_vars, encoding.num_columns, order, is_model=True, structure=encoding.structure)

    def extended(self, encoding: Encoding) -> "NormalisedCnf":
        """This formula with further constraints, such as those of `encode(model, after=self.num_vars)`."""
        clauses = np.concatenate([self.clauses, encoding.definitions, encoding.requirements])
        structure = self.structure.extended(encoding.structure) if self.structure and encoding.structure else None
        clauses = _native.normalise_clauses(clauses)
        return replace(self, clauses=clauses, num_vars=encoding.num_vars, structure=structure, blame=None)

    @cached_property
    def key(self) -> str:
        """A hash of the content. Uploads with the same key share one diagram, whichever compiler made it.

        It is the hash of release 0.2, final "2" included, so that an upload finds the diagram that 0.2 stored. The
        exception is a formula whose diagram 0.2 may have got wrong.
        """
        kind = "model" if self.is_model else "projected cnf" if self._was_at_risk() else "cnf"
        digest = hashlib.sha256(f"{kind} {self.num_vars} {self.num_projected} {self.order} 2\n".encode())
        digest.update(self.clauses.data)
        return digest.hexdigest()

    def _was_at_risk(self) -> bool:
        """Release 0.2 could count a solution twice if a very long clause had hidden variables.

        Preprocessing can add such a clause, so only the number of variables rules it out.
        """
        return self.num_vars > max(self.num_projected, _LONGEST_SAFE_CLAUSE_OF_0_2)

    def compile(
        self,
        monitor: _native.Monitor | None = None,
        controls: Controls = _DEFAULT_CONTROLS,
        report: _native.Report | None = None,
    ) -> Compiled:
        """Another thread can watch and stop the compile through the monitor.

        A report is filled as the compile goes, so it also tells of one that was stopped.
        """
        start = time.perf_counter()
        diagram = self._find_diagram(monitor or _native.Monitor(), controls, report)
        return Compiled(diagram, diagram.count(), time.perf_counter() - start)

    def _find_diagram(self, monitor: _native.Monitor, controls: Controls, report: _native.Report | None) -> Diagram:
        """If a brief search does not finish a model, it is compiled by values, and the search gets what is left."""
        simulates_first = controls.simulation_first and self.order == "auto"
        mode = _SIMULATION_FIRST if simulates_first else get_args(Order).index(self.order)

        def search(clauses: Ints, *, is_brief: bool, off: Sequence[str] = ()) -> Diagram | None:
            scales = (replace(controls, off=[*controls.off, *off]) if off else controls).list_scales()
            options = mode, monitor, scales, controls.budget_scale, report
            found = _native.compile(clauses, self.num_vars, self.num_projected, self.is_model, *options, is_brief)
            return Diagram(found) if found else None

        clauses, finished = self.clauses, list[Diagram]()
        # The other orders promise a diagram without hidden decisions.
        if self.structure and self.order == "auto" and controls.by_values != "never":
            # The search goes on for seconds if a formula is narrow, as chains of adders are.
            off = ["narrow_search"] if len(self.structure.comparisons) else []
            searches_first = controls.by_values != "first" and self._is_easy_to_solve()
            if searches_first and (whole := search(clauses, is_brief=True, off=off)):
                return whole
            groups = GroupCompiler(self.structure, self.num_vars, monitor, controls.budget_scale)
            for _ in groups.run():
                if rest := search(groups.remaining(clauses), is_brief=True, off=off):
                    return conjoin([*groups.diagrams, rest])
            clauses, finished = groups.remaining(clauses), groups.diagrams
        rest = search(clauses, is_brief=False)
        assert rest is not None
        return conjoin([*finished, rest])

    def _is_easy_to_solve(self) -> bool:
        """Even a brief search needs a first solution, and takes as long for that as it must."""
        return _native.Solver(self.clauses, self.num_vars).solve(NO_LITERALS, _MAX_EASY_CONFLICTS) is not None


@dataclass(frozen=True, eq=False)
class ImportedDiagram:
    """A diagram that the user uploaded. Compiling it only counts its solutions."""

    diagram: Diagram

    @cached_property
    def key(self) -> str:
        native = self.diagram.native
        digest = hashlib.sha256(f"diagram {native.num_vars} {native.root} {len(native.labels)}\n".encode())
        for array in (native.labels, native.starts, native.children):
            digest.update(array.data)
        return digest.hexdigest()

    def compile(self, monitor: _native.Monitor | None = None) -> Compiled:
        return Compiled(self.diagram, self.diagram.count(), 0.0)


CompilerInput = NormalisedCnf | ImportedDiagram


def timed_out(timeout: float, blamed: str | None = None, warnings: Sequence[str] = ()) -> CompileTimeout:
    sentences = [
        f"the compile did not finish in {timeout:g} s; try again with a larger timeout, or with approximate=true "
        "(--approximate) for valid samples that follow the weights only roughly"
    ]
    if blamed:
        sentences.append(f"Probably to blame: {blamed}")
        sentences.append("It helps to split or drop such constraints, or to give their parameters fewer values or bins")
    if warnings:
        sentences.append(f"The model's warnings: {'; '.join(warnings)}")
    return CompileTimeout(". ".join(sentences))


def no_diagram_warning(cause: str) -> str:
    return f"{cause.lower()}, so there is no diagram and the samples stay approximate"
