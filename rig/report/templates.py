"""The pages' templates. Whatever goes into one is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

PAGES = Environment(
    loader=PackageLoader("rig.report", "."), autoescape=True, undefined=StrictUndefined
)
