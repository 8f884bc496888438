"""Noise reduction."""

from filmic_cli.develop.draft import Draft
from filmic_cli.develop.settings import Settings


def before_demosaic(draft: Draft, settings: Settings) -> Draft:
    return draft


def after_demosaic(draft: Draft, settings: Settings) -> Draft:
    return draft
