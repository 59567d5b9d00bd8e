"""Names and units inside binary files, whose formats name no encoding or are written in another."""


def header_text(raw: bytes) -> str:
    """As UTF-8 if it can be, which other encodings hardly ever can, and otherwise as Western European."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
