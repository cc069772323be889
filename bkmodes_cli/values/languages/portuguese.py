from bkmodes_cli.values.language import Language

LANGUAGE = Language(
    non_answers=("não (sabe|respondeu)",),
    other=("outr[oa]s?",),
    placeholders=("resposta",),
    weight_names=(r"\bpeso",),
)
