from bkmodes_cli.data.values.language import Language

LANGUAGE = Language(
    placeholders=("svar",),
)
