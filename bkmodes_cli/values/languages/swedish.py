from bkmodes_cli.values.language import Language

LANGUAGE = Language(
    placeholders=("svar",),
)
