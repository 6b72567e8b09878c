"""What LLVM does with each function, in place of numba's own steps, which take longer for no faster code.

numba keeps a function's LLVM code in a library. All choices here belong to our libraries, and none to the process.
"""

from __future__ import annotations

from typing import Any, ClassVar

from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _pass_builder(self) -> Any:
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_unrolling = False  # the hot loops are short and take eight numbers a step already
        options.loop_vectorization = True
        options.slp_vectorization = False
        return llvm.create_pass_builder(self.codegen._tm, options)

    def _optimize_functions(self, module: Any) -> None:
        """Only shrink what numba has emitted. The entry optimises it, once the kernels are inlined."""
        module.data_layout = self.codegen._data_layout
        for function in _defined_in(module):
            passes = llvm.create_new_function_pass_manager()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
            passes.add_refprune_pass()
            passes.run(function, self._pass_builder())


class _KernelLibrary(_Library):
    """numba links a function with all that it calls, optimises that and makes machine code, and again in every caller.

    A kernel only ever runs as part of an entry, so all three are left to the entry.
    """

    def finalize(self) -> None:
        for function in _defined_in(self._final_module):
            if function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr  # several callers may each bring a copy
        self._load_environment()
        self._finalized = True

    def _load_environment(self) -> None:
        """numba is about to set this variable, so it alone has to be in memory."""
        self.codegen._add_module(module_of_variables([each.name for each in _environments_in(self._final_module)]))
        self.codegen._engine.finalize_object()

    def _get_module_for_linking(self) -> Any:
        """The kernel with all that it calls. Callers come first, since LLVM drops a function that nothing calls yet."""
        module = self._final_module.clone()
        for library in reversed(_callees_first(self, {})):
            is_kernel = isinstance(library, _KernelLibrary)
            module.link_in(library._final_module if is_kernel else library._get_module_for_linking(), preserve=True)
        return module


def _callees_first(kernel: _KernelLibrary, found: dict[Any, None]) -> dict[Any, None]:
    """Adds the libraries that the kernel reaches to `found`, each after those that it calls."""
    for library in kernel._linking_libraries:
        if library not in found:
            if isinstance(library, _KernelLibrary):
                _callees_first(library, found)
            found[library] = None
    return found


class _EntryLibrary(_Library):
    def _optimize_final_module(self) -> None:
        for variable in _environments_in(self._final_module):
            variable.linkage = llvm.Linkage.linkonce_odr  # dropped if unused, since every start restores the others
        builder = self._pass_builder()
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _UnoptimisedLibrary(_Library):
    def _optimize_functions(self, module: Any) -> None:
        super()._optimize_functions(module)
        for function in _defined_in(module):
            function.add_function_attribute("noinline")
            function.add_function_attribute("optnone")  # which also takes the quick way to machine code

    def _optimize_final_module(self) -> None:
        pass


def _defined_in(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


def _environments_in(module: Any) -> list[Any]:
    """The variables through which compiled functions reach their Python modules."""
    return [variable for variable in module.global_variables if variable.name.startswith("_ZN08NumbaEnv")]


def module_of_variables(names: list[str]) -> Any:
    """An LLVM module that defines a null pointer under each name."""
    module = ir.Module()
    module.triple = llvm.get_process_triple()
    for name in names:
        variable = ir.GlobalVariable(module, cgutils.voidptr_t, name)
        variable.linkage = "common"
        variable.initializer = cgutils.voidptr_t(None)
    return llvm.parse_assembly(str(module))


class _LibraryCompiler(Compiler):  # type: ignore[misc]
    library_class: ClassVar[type[_Library]]

    def define_pipelines(self) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class KernelCompiler(_LibraryCompiler):
    library_class = _KernelLibrary


class EntryCompiler(_LibraryCompiler):
    library_class = _EntryLibrary


class UnoptimisedCompiler(_LibraryCompiler):
    library_class = _UnoptimisedLibrary
