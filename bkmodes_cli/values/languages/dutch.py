from bkmodes_cli.values.language import Language

LANGUAGE = Language(
    non_answers=("weet (ik )?niet",),
    other=("anders",),
    placeholders=("antwoord",),
)
