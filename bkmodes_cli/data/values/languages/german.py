from bkmodes_cli.data.values.language import Language

AGREE = "(ich )?(stimme|trifft)"  # as in "stimme eher zu" and "trifft eher zu"
AGREEMENT = (
    f"{AGREE} (überhaupt|gar|ganz und gar) nicht zu|lehne (voll( und ganz)?|völlig|stark) ab",
    f"{AGREE} nicht zu|lehne ab",
    f"{AGREE} (eher nicht|weniger|wenig|kaum) zu|lehne eher ab",
    f"teils ?[/,-]? ?teils|weder ?[/,-]? ?noch|neutral|unentschieden|{AGREE} weder zu noch .*",
    f"{AGREE} (teilweise|teils|etwas) zu",
    f"{AGREE} eher zu",
    f"{AGREE} (überwiegend|weitgehend|ziemlich) zu",
    f"{AGREE} zu",
    f"{AGREE} (voll( und ganz)?|völlig|vollkommen|vollständig|ganz|sehr|stark|genau) zu",
)
FREQUENCY = (
    "nie(mals)?", "fast nie|sehr selten", "selten", "gelegentlich|ab und zu|hin und wieder",
    "manchmal", "oft|häufig", "meist(ens)?", "sehr (oft|häufig)", "fast immer", "immer|ständig",
)  # fmt: skip
PER = "(im|pro|in der|die|am)"
CALENDAR_FREQUENCY = (
    "nie(mals)?", "seltener( als .*)?", f"jährlich|einmal {PER} jahr", f"mehrmals {PER} jahr",
    f"monatlich|einmal {PER} monat", f"mehrmals ({PER} monat|monatlich)",
    f"wöchentlich|einmal {PER} woche", f"mehrmals ({PER} woche|wöchentlich)", "fast täglich",
    f"täglich|jeden tag|einmal {PER} tag", f"mehrmals ({PER} tag|täglich)",
)  # fmt: skip

LANGUAGE = Language(
    non_answers=(r"k\. ?a\.", "keine angabe", "wei(ß|ss) nicht", "verweigert"),
    other=("sonstige[sr]?", "andere[sr]?"),
    scales=(AGREEMENT, FREQUENCY, CALENDAR_FREQUENCY),
    placeholders=("antwort",),
    weight_names=("gewicht",),
)
