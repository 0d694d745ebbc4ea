"""The Jinja context in which sqlfluff reads the models: the macros, and a plan of every feature."""

from tests.support.plans import context_of_everything

globals().update({name: value for name, value in context_of_everything().items() if name[0] != "_"})
