"""An option that a model declares reaches every front end, and comes back from a request."""

import inspect
from pathlib import Path

import pytest
from support import read_json, tie_heavy, write_codes

import bkmodes_cli
from bkmodes_cli.estimators.wording import CLASSES
from bkmodes_cli.models.options import SEARCH_OPTIONS, FitOptions
from bkmodes_cli.models.registry import FAMILIES, MODELS_WITH

DECLARED = [(model, option) for model, family in FAMILIES.items() for option in family.options]
each_option = pytest.mark.parametrize(
    ("model", "option"), DECLARED, ids=[f"{model}-{option.name}" for model, option in DECLARED]
)


@each_option
def test_its_estimator_has_the_parameter(model, option):
    estimator = getattr(bkmodes_cli, CLASSES[model])
    assert option.name in inspect.signature(estimator).parameters
    assert option.name in estimator.__doc__


@each_option
def test_a_request_has_it_only_if_set_and_gives_it_back(model, option):
    plain = FitOptions(3, model=model)
    assert option.name not in plain.having(option, option.default).described()
    options = plain.having(option, option.kind(7))
    assert FitOptions.of_request(options.described(), FAMILIES[model].options) == options != plain


@each_option
def test_each_other_model_refuses_its_flag(cli, model, option):
    write_codes("t.csv", tie_heavy(0, 50))
    flag = option.flag.as_flag()
    for other in FAMILIES.keys() - {*MODELS_WITH[option]}:
        call = f"fit t.csv --centers t.csv --model {other} {flag}"
        assert flag in cli.refuses(call, "" if option.kind is bool else "1")


def test_a_toml_file_sets_a_models_own_options(cli):
    write_codes("t.csv", tie_heavy(0, 50))
    Path("s.toml").write_text(
        'k = 2\nmodel = "kprototypes"\nnumeric = "c1"\ngamma = 2\nn_init = 3\n'
    )
    cli("sweep t.csv --config s.toml -o sweep")
    (result,) = Path("sweep/runs").glob("*/result.json")
    assert read_json(result)["request"].items() >= {"gamma": 2, "n_init": 3}.items()


@pytest.mark.parametrize(
    "option", [each for each in SEARCH_OPTIONS if each.minimum is not None], ids=lambda o: o.name
)
def test_a_minimum_holds_in_python_too(option):
    with pytest.raises(bkmodes_cli.InputError, match=f"{option.name} is -1, and must be at least"):
        bkmodes_cli.BKModes(2, **{option.name: -1}).fit(tie_heavy(0, 50))
