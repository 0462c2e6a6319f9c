"""Keeping the names that users supply as plain text, wherever they are shown."""

import re

_TEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after the end of a row they would be its options
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
}


def printable(name: object) -> str:
    """With line breaks, terminal escapes and other unseen characters spelled out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(name))


def for_markdown(name: str) -> str:
    return re.sub(r"[\\`*|<>&~$]|(?<!\w)_|_(?!\w)|(?<=\])[(\[]", r"\\\g<0>", printable(name))


def for_tex(name: str) -> str:
    text = printable(name).translate(str.maketrans(_TEX))
    return re.sub(r"([-,`'])(?=\1)|[!?](?=`)", r"\g<0>{}", text)  # such pairs would be set as one sign


def for_spreadsheet(name: str) -> str:
    """Led by an apostrophe if it would be taken for a formula, also by a spreadsheet that splits at semicolons."""
    return re.sub(r'(^|;)(?=[\s"]*[=+\-@])', r"\1'", printable(name))


def for_file_name(name: str) -> str:
    """Letters of any alphabet stay, up to 80 bytes of them."""
    return re.sub(r"[^\w=+.-]+", "-", name).strip("-.").encode()[:80].decode(errors="ignore")


def shortened(name: object, longest: int) -> str:
    """Printable, and cut in the middle if it is too long."""
    text = printable(name)
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
