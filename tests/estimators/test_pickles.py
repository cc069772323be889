import pickle

import pytest
from support import tie_heavy

from bkmodes_cli import BKModes, InputError

CODES = tie_heavy(0, 900, 7)


def test_a_pickle_names_only_the_public_class():
    data = pickle.dumps(BKModes(3).fit(CODES))
    assert data.count(b"bkmodes_cli") == 1 and b"bkmodes_cli." not in data
    assert repr(pickle.loads(pickle.dumps(BKModes(3)))) == "BKModes(n_clusters=3)"
    later = {**BKModes(3).__getstate__(), "format_version": 99}
    with pytest.raises(InputError, match="later bkmodes"):
        BKModes().__setstate__(later)
