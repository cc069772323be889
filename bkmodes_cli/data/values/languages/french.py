from bkmodes_cli.data.values.language import Language

LANGUAGE = Language(
    non_answers=("nsp", "(je )?ne sai[st] pas", "sans réponse"),
    other=("autres?",),
    placeholders=("r[ée]ponse( ouverte)?",),
    weight_names=(r"\bpond", r"\bpoids"),
)
