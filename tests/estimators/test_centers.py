import pandas as pd
import pytest

from bkmodes_cli import BKModes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_centers_of_bins_orders_and_items():
    frame = pd.DataFrame(
        {"n": [1, 2, 8, 9], "q: a, b": [1, 1, 3, 3], "s": ["a;b", "b;a", "c", "c"]}
    )
    frame["o"] = pd.Categorical(["lo", "lo", "hi", "hi"], ["lo", "mid", "hi"], ordered=True)
    model = BKModes(2, init="first", bins={0: 2}, ordinal=["q: a, b", -1], split="s").fit(frame)
    assert model.cluster_centers_.tolist() == [
        ["<8", 1, "yes", "yes", "no", "lo"],
        [">=8", 3, "no", "no", "yes", "hi"],
    ]
    assert model.transform(frame.assign(o="mid"))[0].tolist() == [0.5, 5.5]
    numbered = BKModes(1, drop=[1]).fit(pd.DataFrame([[5, 6, 7]]))
    assert numbered.cluster_centers_.tolist() == [[5, 7]]
