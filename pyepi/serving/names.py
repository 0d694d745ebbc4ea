"""A study's name as an identifier."""

import hashlib
import re
import unicodedata


def identifier(name: str) -> str:
    """Lower-case ASCII letters, digits and underscores: `Type 2-diabetes` is `type_2_diabetes`."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    words = re.sub(r"[^a-z0-9]+", "_", plain.lower()).strip("_")
    return words or f"study_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
