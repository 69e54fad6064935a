"""Functions that only compiled code calls.

Numba optimises every function together with all that it calls, and makes machine code of it. A kernel five calls deep
is so compiled six times, and only the last is ever run. Here a function is merely translated to LLVM's language, and
the entry point that uses it is optimised and made into machine code once.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Translation(JITCodeLibrary):
    """Code that is only there to be linked into other code."""

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Only the cheap passes, which leave its callers less to read."""
        passes = binding.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_global_dead_code_eliminate_pass()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(self._final_module, self._codegen._pass_builder())

    def _finalize_final_module(self) -> None:
        self._finalized = True


def define(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call `function`."""
    parameters = inspect.signature(function)

    class Rule(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[types.Type, ...], keywords: dict[str, types.Type]) -> Any:
            bound = parameters.bind(*arguments, **keywords)
            bound.apply_defaults()
            kinds = []
            for argument in bound.args:
                is_default = not isinstance(argument, types.Type)
                kinds.append(numba.typeof(argument) if is_default else argument)
            callee = _translated(function, tuple(kinds), inline)
            return callee.signature.replace(pysig=parameters)

    def call(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
        callee = _translated(function, signature.args, inline)
        context.add_linking_libs([callee.library])
        if not inline:
            context.declare_function(builder.module, callee.fndesc).attributes.add("noinline")
        return context.call_internal(builder, callee.fndesc, signature, values)

    infer_global(function, types.Function(Rule))
    lower_builtin(function, types.VarArg(types.Any))(call)


@cache
def _translated(function: Callable[..., Any], arguments: tuple[types.Type, ...], inline: bool) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model = "numpy"
    flags.nrt = False
    flags.forceinline = inline
    target = cpu_target.target_context
    library = _Translation(target.codegen(), function.__qualname__)
    return compiler.compile_extra(cpu_target.typing_context, target, function, arguments, None, flags, {}, library)
