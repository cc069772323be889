from bkmodes_cli.data.values.language import Language

LANGUAGE = Language(
    non_answers=("non so",),
    other=("altro",),
    placeholders=("risposta",),
)
