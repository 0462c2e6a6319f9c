"""Tools that know nothing of satellites: errors, reading and writing files, compiling kernels, and threads."""

from islgym.support.calls import Call, read_call, split_at_commas
from islgym.support.errors import InputError, located, plain_complaints, unknown, validated, whole_number
from islgym.support.files import check_folder, check_writable, expand_home, open_whole, write_whole
from islgym.support.fingerprint import fingerprint, is_library
from islgym.support.importing import import_named
from islgym.support.jit import ONE, Bools, Floats, Ints, fma, formula, inlined, kernel, lookup, typed_once, unsigned
from islgym.support.kernel_cache import cache_folder, compile_aside
from islgym.support.memory import check_memory
from islgym.support.sheet import Column, Table, plain_digits, possible_tables
from islgym.support.text import UnrecognisedError, legible, read_text, told_apart
from islgym.support.threads import at_once, in_order, share_out, usable_cores

__all__ = [
    "ONE",
    "Bools",
    "Call",
    "Column",
    "Floats",
    "InputError",
    "Ints",
    "Table",
    "UnrecognisedError",
    "at_once",
    "cache_folder",
    "check_folder",
    "check_memory",
    "check_writable",
    "compile_aside",
    "expand_home",
    "fingerprint",
    "fma",
    "formula",
    "import_named",
    "in_order",
    "inlined",
    "is_library",
    "kernel",
    "legible",
    "located",
    "lookup",
    "open_whole",
    "plain_complaints",
    "plain_digits",
    "possible_tables",
    "read_call",
    "read_text",
    "share_out",
    "split_at_commas",
    "told_apart",
    "typed_once",
    "unknown",
    "unsigned",
    "usable_cores",
    "validated",
    "whole_number",
    "write_whole",
]
