from bkmodes_cli.data.values.language import Language

LANGUAGE = Language(
    non_answers=("não (sabe|respondeu)",),
    other=("outr[oa]s?",),
    placeholders=("resposta",),
    weight_names=(r"\bpeso",),
)
