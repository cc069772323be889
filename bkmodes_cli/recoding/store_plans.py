"""The plans for the columns of a store, which has settled much of them already."""

from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.files import Store
from bkmodes_cli.store.selection import MOST_COLUMNS

from .options import AUTO, BINS, ColumnOptions
from .ordinal import given_levels, parse_orders
from .plans import CATEGORY, CLUSTERED, DROP, NUMBER, ORDERED, ColumnPlan, Plans, counts_by_column

MOST_COLUMN_WEIGHT = 1000


def _as_stored(store: Store, options: ColumnOptions) -> Plans:
    """Plan to use each column as it is, but numbers and orders only if the model takes them."""
    reading = store.meta["reading"]
    is_judged = reading.get("bin_auto") or (options.measurements != BINS and store.numbers)
    plain = ColumnPlan(if_measured=None if is_judged else options.measurements)
    plans = Plans(dict.fromkeys((column.name for column in store.columns), plain))
    for column in store.columns:
        if column.is_numeric and AUTO in options.numeric:
            plans.amend(column.name, role=NUMBER)
        elif column.n_levels:
            role = CATEGORY if options.ignores_order else ORDERED
            plans.amend(column.name, role=role, if_measured=None)
    for name in plans.by_name.keys() & reading.get("categorical", ()):
        plans.amend(name, is_categorical=True, if_measured=None)
    return plans


def _drop_unwanted(store: Store, options: ColumnOptions, plans: Plans) -> None:
    wanted = set(store.select("columns", options.columns) or plans.by_name)
    unwanted = plans.by_name.keys() - (wanted - set(store.select("drop", options.drop)))
    if len(unwanted) == len(plans.by_name):
        raise InputError("No column is left to cluster. Leave out fewer with ", Option("drop"), ".")
    plans.by_name |= dict.fromkeys(unwanted, ColumnPlan(DROP, reason="requested"))


def _change_roles(store: Store, options: ColumnOptions, plans: Plans) -> None:
    """Apply --categorical, --ordinal and --numeric, as far as the store's codes still allow it."""
    columns = {column.name: column for column in store.columns if plans[column.name].role != DROP}

    def too_late(option: str, name: str, state: str) -> InputError:
        return InputError(
            f"{store.path} has column {name} {state}. Give --{option} to `bkmodes recode`."
        )

    def plain_column(option: str, name: str) -> Column:
        if name not in columns:
            raise too_late(option, name, "left out")
        if columns[name].pool is not None or columns[name].item:
            raise too_late(option, name, "pooled or split")
        return columns[name]

    categorical = store.select("categorical", options.categorical)
    for name in filter(columns.__contains__, categorical):
        if columns[name].edges is not None:
            raise too_late("categorical", name, "in bins")
        plans.amend(name, is_categorical=True, if_measured=None)
    orders = parse_orders(options.ordinal, store.meta["source_columns"], store.items)
    for name, levels in orders.items():
        column = plain_column("ordinal", name)
        given = given_levels(column, levels)
        if given and column.n_levels and column.edges is None and given != column.categories[:-1]:
            raise too_late("ordinal", name, "in another order")
        plans.amend(name, role=ORDERED, levels=levels, if_measured=None)
    for name in store.select("numeric", options.named_numeric):
        column = plain_column("numeric", name)
        is_coarse = column.n_levels or (column.edges is not None and not column.is_numeric)
        if is_coarse or name in orders or name in categorical:
            raise too_late("numeric", name, "in another role")
        plans.amend(name, role=NUMBER)


def _weigh_columns(store: Store, options: ColumnOptions, plans: Plans) -> None:
    option = Option("column-weight")
    for text, columns, count in counts_by_column(options.column_weights, "="):
        if not 1 <= count <= MOST_COLUMN_WEIGHT:
            raise InputError(
                option,
                f" {text} is not NAME=N with a whole N from 1 to {MOST_COLUMN_WEIGHT}. ",
                *("To leave a column out, use ", Option("drop"), "."),
            )
        for name in store.select(option.name, [columns]):
            if name not in plans.by_name or plans[name].role == DROP:
                raise InputError(option, f" names {name}, which is not clustered.")
            plans.amend(name, weight=count)
    if sum(plan.weight for plan in plans.by_name.values() if plan.role in CLUSTERED) > MOST_COLUMNS:
        raise InputError(f"The column weights add up to over {MOST_COLUMNS:,}. Use smaller ones.")


def plan_store(store: Store, options: ColumnOptions) -> Plans:
    """Make the plans for a store's columns. Positions are those of the original table."""
    plans = _as_stored(store, options)
    _drop_unwanted(store, options, plans)
    _change_roles(store, options, plans)
    _weigh_columns(store, options, plans)
    return plans
