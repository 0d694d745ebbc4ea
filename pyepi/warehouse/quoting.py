"""The only ways by which Python puts a name or a value into DuckDB's SQL."""


def quote(*names: str) -> str:
    """A column, or a table with its schema.

    >>> print(quote("marts", 'the "best" one'))
    "marts"."the ""best"" one"
    """
    return ".".join('"' + name.replace('"', '""') + '"' for name in names)


def literal(value: object) -> str:
    """A value as text. SQL cannot hold the character 0."""
    return "'" + str(value).replace("'", "''").replace("\0", "") + "'"
