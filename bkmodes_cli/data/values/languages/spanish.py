from bkmodes_cli.data.values.language import Language

FULLY, PARTLY = "(totalmente|completamente)", "(algo|parcialmente|más bien|un poco)"
AGREEMENT = (
    f"{FULLY} en desacuerdo|nada de acuerdo",
    "muy en desacuerdo",
    "bastante en desacuerdo",
    "en desacuerdo",
    f"{PARTLY} en desacuerdo|poco de acuerdo",
    "ni de acuerdo,? ni en desacuerdo|ni en desacuerdo,? ni de acuerdo|neutral|indiferente",
    f"{PARTLY} de acuerdo",
    "de acuerdo",
    "bastante de acuerdo",
    "muy de acuerdo",
    f"{FULLY} de acuerdo",
)
FREQUENCY = (
    "nunca|jamás", "casi nunca|muy pocas veces", "rara vez|raramente|raras veces|pocas veces",
    "ocasionalmente|de vez en cuando", "a veces|algunas veces",
    "a menudo|frecuentemente|con frecuencia|muchas veces|bastantes veces",
    "muy (a menudo|frecuentemente)|con mucha frecuencia", "casi siempre", "siempre",
)  # fmt: skip
PER = "(al|a la|por)"
CALENDAR_FREQUENCY = (
    "nunca", "con menos frecuencia|menos de .*", f"anualmente|una vez {PER} año",
    f"varias veces {PER} año", f"mensualmente|una vez {PER} mes", f"varias veces {PER} mes",
    f"semanalmente|una vez {PER} semana", f"varias veces {PER} semana", "casi todos los días",
    f"diariamente|a diario|todos los días|una vez {PER} día", f"varias veces {PER} día",
)  # fmt: skip

LANGUAGE = Language(
    non_answers=("ns ?/ ?n[cr]", "no (sabe|contesta|responde)"),
    other=("otr[oa]s?",),
    scales=(AGREEMENT, FREQUENCY, CALENDAR_FREQUENCY),
    placeholders=("respuesta",),
    weight_names=(r"\bpond", r"\bpeso", r"\bfactor exp"),
)
