from bkmodes_cli.data.values.language import Language

LANGUAGE = Language(
    non_answers=("weet (ik )?niet",),
    other=("anders",),
    placeholders=("antwoord",),
)
