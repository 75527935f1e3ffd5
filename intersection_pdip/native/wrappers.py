"""Gives each entry point a twin that Python calls as a built-in function.

A call through ctypes takes ten times as long, and a solve makes hundreds. The twins use only
CPython's stable ABI. Their first argument is a tuple that starts with the table's address.
"""

from llvmlite import ir

from intersection_pdip.native.arithmetic import FLOAT, INT

_OBJECT = ir.IntType(8).as_pointer()
_API = {
    "PyErr_BadArgument": ir.FunctionType(ir.IntType(32), []),
    "PyErr_Occurred": ir.FunctionType(_OBJECT, []),
    "PyFloat_AsDouble": ir.FunctionType(FLOAT, [_OBJECT]),
    "PyFloat_FromDouble": ir.FunctionType(_OBJECT, [FLOAT]),
    "PyLong_AsVoidPtr": ir.FunctionType(INT.as_pointer(), [_OBJECT]),
    "PyTuple_GetItem": ir.FunctionType(_OBJECT, [_OBJECT, INT]),
}


def wrap(entry: ir.Function) -> str:
    """Write a METH_FASTCALL function that calls an entry point; return its symbol."""
    module, kind = entry.module, ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT.as_pointer(), INT])
    twin = ir.Function(module, kind, f"python_{entry.name}")
    builder, (_, given, count) = ir.IRBuilder(twin.append_basic_block()), twin.args

    def api(name: str, *arguments: ir.Value) -> ir.Value:
        function = module.globals.get(name) or ir.Function(module, _API[name], name)
        return builder.call(function, arguments)

    with builder.if_then(builder.icmp_signed("!=", count, INT(len(entry.args)))):
        api("PyErr_BadArgument")
        builder.ret(_OBJECT(None))
    owner, *objects = (builder.load(builder.gep(given, [INT(i)])) for i in range(len(entry.args)))
    table = api("PyLong_AsVoidPtr", api("PyTuple_GetItem", owner, INT(0)))
    numbers = [api("PyFloat_AsDouble", each) for each in objects]
    with builder.if_then(builder.icmp_unsigned("!=", api("PyErr_Occurred"), _OBJECT(None))):
        builder.ret(_OBJECT(None))
    builder.ret(api("PyFloat_FromDouble", builder.call(entry, [table, *numbers])))
    return str(twin.name)
