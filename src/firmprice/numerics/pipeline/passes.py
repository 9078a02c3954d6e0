"""The passes that compile an entry and its helpers."""

from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any

import numba
from numba.core import typed_passes, untyped_passes
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import PassManager, register_pass

from firmprice.numerics.pipeline.cache import KernelCache
from firmprice.numerics.pipeline.calls import caller_of
from firmprice.numerics.pipeline.inference import Typing
from firmprice.numerics.pipeline.linking import EntryLibrary, HelperLibrary
from firmprice.numerics.pipeline.lowering import KernelLower
from firmprice.numerics.registry import HELPERS, METHODS, announce, declare_method

# Without reference counting, passing an array to a helper costs nothing, and there is less to compile.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@register_pass(mutates_CFG=False, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "firmprice_lowering"
    lowering_class = KernelLower


# Kernels have no `with` blocks and no closures, and without reference counts no variable needs deleting.
_LEFT_OUT = {
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.InlineInlinables,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
}


class _HelperTyping(Typing):
    """Finds this pipeline's versions of helpers and methods. Numba's own compiler has others, and cannot link these."""

    def resolve_value_type(self, value: Any) -> Any:
        return super().resolve_value_type(_helper(value) if _is_helper(value) else value)

    def resolve_getattr(self, owner: Any, name: str) -> Any:
        if isinstance(owner, numba.types.Module) and _is_helper(value := getattr(owner.pymod, name, None)):
            return self.resolve_value_type(value)
        is_method = isinstance(owner, numba.types.BaseNamedTuple) and name in METHODS
        return super().resolve_getattr(owner, _method_attribute(name) if is_method else name)


def _is_helper(value: Any) -> bool:
    return isinstance(value, FunctionType) and value in HELPERS


class _Compiler(CompilerBase):
    library_class: type

    def define_pipelines(self) -> list[Any]:
        announce()
        state, manager = self.state, PassManager("kernel")
        state.typingctx = _HelperTyping(state.typingctx)
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        for step, description in DefaultPassBuilder.define_nopython_pipeline(state).passes:
            if step not in _LEFT_OUT:
                manager.add_pass(_Lowering if step is typed_passes.NativeLowering else step, description)
        manager.finalize()
        return [manager]


class EntryCompiler(_Compiler):
    library_class = EntryLibrary

    def __init__(self, *arguments: Any) -> None:
        # Numba takes in new declarations only as a compiler starts.
        for name in tuple(METHODS):
            _method_attribute(name)
        super().__init__(*arguments)

    def compile_extra(self, function: Any) -> Any:
        return super().compile_extra(function)

    # CPython keeps frames in blocks of 16 kB, and maps and unmaps one whenever a call crosses a block's end. Numba's
    # deep calls do that 100,000 times. A huge frame gets a block with as much room again, which holds them all.
    compile_extra.__code__ = compile_extra.__code__.replace(co_stacksize=2**16)


class HelperCompiler(_Compiler):
    library_class = HelperLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        # Numba files each compiled function under a built-in of its own, which for a helper is never called.
        key = object().__dir__
        caller = caller_of(result.fndesc, result.library, checks=result.metadata["may_raise"])
        self.state.targetctx._defns[key].append(caller, result.signature.args)
        return result._replace(entry_point=key)


_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "no_rewrites": True, "pipeline_class": HelperCompiler}


@cache
def _helper(function: Any) -> Any:
    return numba.njit(function, **_HELPER_OPTIONS, forceinline=HELPERS[function])


@cache
def _method_attribute(name: str) -> str:
    declare_method(name, attribute := f"pipeline_{name}", _HELPER_OPTIONS)
    return attribute


def pipeline(function: Any) -> Any:
    """The dispatcher of an entry."""
    dispatcher = numba.njit(function, **_OPTIONS, pipeline_class=EntryCompiler)
    with suppress(RuntimeError):
        dispatcher._cache = KernelCache(function)
    return dispatcher
