"""What --bin auto, --categorical, --numeric and --ordinal can still do to a store."""

from dataclasses import replace

from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.files import Store
from bkmodes_cli.store.selection import listing

from .options import AUTO, BINS, ColumnOptions
from .ordinal import given_levels, parse_orders
from .recasting import Wishes


def _check(store: Store, columns: dict[int, Column], wishes: Wishes, exempt: list[str]) -> None:
    by_name = {column.name: column for column in columns.values()}

    def too_late(option: str, name: str, state: str) -> InputError:
        return InputError(
            f"{store.path} has column {name} {state}. Give {option} to `bkmodes recode`."
        )

    for name in exempt:
        if name in by_name and by_name[name].edges is not None:
            raise too_late("--categorical", name, "in bins")
    for option, names in (("--numeric", wishes.numeric), ("--ordinal", wishes.orders)):
        for name in names:
            if (column := by_name.get(name)) is None:
                raise too_late(option, name, "left out")
            if column.pool is not None or column.item:
                raise too_late(option, name, "pooled or split")
            is_coarse = column.n_levels or (column.edges is not None and not column.is_numeric)
            if option == "--numeric" and (is_coarse or name in {*wishes.orders, *exempt}):
                raise too_late(option, name, "in another role")
            given = given_levels(column, wishes.orders.get(name, ()))
            if (
                given
                and column.n_levels
                and column.edges is None
                and given != column.categories[:-1]
            ):
                raise too_late(option, name, "in another order")


def wishes_for(
    store: Store, options: ColumnOptions, progress: Progress
) -> tuple[dict[int, Column], Wishes]:
    """The clustered columns by place, with only the wanted ones numeric; and what is left to do."""
    reading, exempt = store.meta["reading"], store.select("--categorical", options.categorical)
    numeric = store.select("--numeric", options.named_numeric)
    orders = parse_orders(options.ordinal, store.select)
    columns = {place: store.columns[place] for place in store.clustered}
    as_bins = []
    for place, column in columns.items():
        is_wanted = column.name in numeric or (
            AUTO in options.numeric and column.name not in orders
        )
        if column.is_numeric and not is_wanted:
            columns[place] = replace(column, is_numeric=False)
            as_bins.append(column.name)
    if as_bins:
        progress.say(f"The store's numeric column(s) {listing(as_bins)} are used as bins.")
    is_done = reading.get("bin_auto") or (options.measurements != BINS and store.numbers)
    wishes = Wishes(
        None if is_done else options.measurements,
        [*exempt, *reading.get("categorical", [])],
        numeric,
        orders,
        prefers_comma=reading["delimiter"] == ";",
    )
    _check(store, columns, wishes, exempt)
    return columns, wishes
