"""From Numba's typed operations to LLVM code, with short forms of the commonest ones.

Python is slow to write Numba's general forms, and LLVM must then remove most of them.
"""

import operator
from collections import Counter, defaultdict
from typing import Any

from numba import types
from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.errors import UnsupportedError
from numba.core.lowering import Lower
from numba.np.arrayobj import load_item, store_item

from firmprice.numerics.pipeline import loops
from firmprice.numerics.pipeline.arrays import Array, Index, is_contiguous
from firmprice.numerics.pipeline.calls import may_raise
from firmprice.numerics.pipeline.inference import Typing, is_conversion, is_member
from firmprice.numerics.pipeline.structures import Builder, Reference, stored


class KernelLower(Lower):
    """Leaves to Numba whatever it has no short form for. It counts no references."""

    def setup_function(self, description: Any) -> None:
        if any(isinstance(kind, types.RecursiveCall) for kind in description.typemap.values()):
            raise UnsupportedError("Helpers cannot be recursive.", loc=self.func_ir.loc)
        if self.flags.no_cpython_wrapper:
            kinds = description.argtypes
            description.argtypes = tuple(Reference(k) if isinstance(k, types.BaseNamedTuple) else k for k in kinds)
        super().setup_function(description)
        self.builder = Builder(self.entry_block, self.context)
        self._hints: dict[int, Any] = defaultdict(lambda: loops.loop_hints(self.module))

    def extract_function_arguments(self) -> None:
        super().extract_function_arguments()
        for place, (kind, value) in enumerate(zip(self.fndesc.argtypes, self.fnargs, strict=True)):
            if isinstance(kind, types.BaseNamedTuple):
                self.fnargs[place] = stored(self.builder, value)
            elif isinstance(kind, Reference):
                # These let LLVM move reads out of loops. The result's address has "no alias" and "not captured",
                # as this version of LLVM spells them.
                for attribute in self.function.args[0].attributes:
                    value.home.add_attribute(attribute)
                value.home.attributes.dereferenceable = self.context.get_abi_sizeof(value.type)
                value.home.attributes.align = self.context.get_abi_alignment(value.type)

    def lower_normal_function(self, description: Any) -> None:
        super().lower_normal_function(description)
        self.builder.drop_unused()
        self.metadata["may_raise"] = may_raise(self.function)

    def post_block(self, block: Any) -> None:
        super().post_block(block)
        # Blocks are lowered in the order of their labels, so a jump to one with code goes back to a loop's start.
        for label in block.terminator.get_targets():
            if self.blkmap[label].instructions:
                self.builder.block.terminator.set_metadata("llvm.loop", self._hints[label])

    def _find_singly_assigned_variable(self) -> None:
        """Numba keeps a variable off the stack only if it stays in one block. This does so across blocks."""
        blocks = self.func_ir.blocks
        dominators, uses = compute_cfg_from_blocks(blocks).dominators(), compute_use_defs(blocks)
        counts = Counter(one.target.name for block in blocks.values() for one in block.find_insts(ir.Assign))
        origins = {name: label for label, names in uses.defmap.items() for name in names if counts[name] == 1}
        for label, names in uses.usemap.items():
            for name in names & origins.keys():
                if not (origins[name] < label and origins[name] in dominators.get(label, ())):
                    del origins[name]
        self._singly_assigned_vars, self._blk_local_varmap = set(origins), dict[str, Any]()

    @property
    def _disable_sroa_like_opt(self) -> bool:
        """Numba would put every variable on the stack for a debugger."""
        return False

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op not in ("getattr", "getiter", "iternext", "pair_first", "pair_second"):
            return super().lower_expr(result, expression)
        builder, kind, value = self.builder, self.typeof(expression.value.name), self.loadvar(expression.value.name)
        match expression.op:
            case "getattr" if isinstance(kind, types.BaseNamedTuple) and expression.attr in kind.fields:
                place = kind.fields.index(expression.attr)
                return self.context.cast(builder, builder.extract_value(value, place), kind[place], result)
            case "getattr" if is_contiguous(kind) and expression.attr == "shape":
                return self.context.cast(
                    builder, builder.field(kind, value, "shape"), types.UniTuple(types.intp, kind.ndim), result
                )
            case "getiter" if kind == loops.RANGE and loops.is_simple(builder, kind, value):
                return loops.new_iterator(builder, value)
            case "iternext" if loops.is_simple(builder, kind, value):
                return loops.advance(builder, value, result)
            case "pair_first" | "pair_second":
                return builder.field(kind, value, expression.op.removeprefix("pair_"))
        return super().lower_expr(result, expression)

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        if operation in (operator.pow, operator.ipow):
            # Numba has special code for constant powers.
            return super().lower_binop(result, expression, operation)
        typing, signature = Typing(self.context.typing_context), self.fndesc.calltypes[expression]
        function = typing.resolve_value_type(operation)
        operands = tuple(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        generate = self.context.get_function(function, typing.resolve_function_type(function, signature.args, {}))
        return self.context.cast(self.builder, generate(self.builder, operands), signature.return_type, result)

    def lower_call(self, result: Any, expression: Any) -> Any:
        signature, arguments = self.fndesc.calltypes[expression], expression.args
        function = getattr(self.typeof(expression.func.name), "typing_key", None)
        if expression.vararg or expression.kws:
            return super().lower_call(result, expression)
        if is_conversion(function, *signature.args):
            value = self._cast_var(arguments[0], signature.return_type)
        elif function is len and is_contiguous(self.typeof(arguments[0].name)):
            value = self._array(arguments[0]).size(0)
        elif function is range and signature.return_type == loops.RANGE and len(arguments) < 3:
            value = loops.new_range(self.builder, *map(self._cast_var, arguments, signature.args))
        else:
            return super().lower_call(result, expression)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_getitem(self, result: Any, expression: Any, container: Any, index: Any, signature: Any) -> Any:
        kind, index_kind = self.typeof(container.name), self.typeof(index.name)
        if is_member(kind, index_kind):
            value = self.builder.extract_value(self.loadvar(container.name), index_kind.literal_value % len(kind))
        elif not (indices := self._indices(kind, index)):
            return super().lower_getitem(result, expression, container, index, signature)
        elif len(indices) == kind.ndim:
            value = load_item(self.context, self.builder, kind, self._array(container).address(indices))
        else:
            value = self._array(container).row(indices, signature.return_type)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_setitem(self, container: Any, index: Any, value: Any, signature: Any) -> Any:
        kind = self.typeof(container.name)
        indices = self._indices(kind, index)
        if not (indices and len(indices) == kind.ndim and isinstance(kind.dtype, types.Number | types.Boolean)):
            return super().lower_setitem(container, index, value, signature)
        item = self.context.cast(self.builder, self._cast_var(value, signature.args[2]), signature.args[2], kind.dtype)
        return store_item(self.context, self.builder, kind, item, self._array(container).address(indices))

    def _array(self, variable: Any) -> Array:
        return Array(self.builder, self.typeof(variable.name), self.loadvar(variable.name))

    def _indices(self, kind: Any, index: Any) -> list[Index]:
        """Empty unless all are integers, and the array is contiguous."""
        index_kind = self.typeof(index.name)
        kinds = list(index_kind) if isinstance(index_kind, types.BaseTuple) else [index_kind]
        if not (is_contiguous(kind) and all(isinstance(one, types.Integer) for one in kinds)):
            return []
        value = self.loadvar(index.name)
        if isinstance(index_kind, types.BaseTuple):
            return [(one, self.builder.extract_value(value, place)) for place, one in enumerate(kinds)]
        return [(index_kind, value)]
