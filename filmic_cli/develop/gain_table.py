"""A phone's local brightening."""

from filmic_cli.develop.draft import Draft
from filmic_cli.develop.settings import Settings


def apply(draft: Draft, settings: Settings) -> Draft:
    return draft
