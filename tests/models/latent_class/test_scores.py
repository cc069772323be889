from bkmodes_cli.models.latent_class.scores import KScore, best_k, levels_off_at


def scores(log_likelihoods, bics, icls):
    rows = enumerate(zip(log_likelihoods, bics, icls, strict=True), 1)
    return [KScore(k, value, 0, bic, 0, icl, bic) for k, (value, bic, icl) in rows]


def test_the_rules():
    assert best_k(scores([0] * 4, [9, 5, 6, 7], [90, 50, 30, 25])) == 3
    assert best_k(scores([0] * 4, [9, 6, 5, 7], [50, 60, 70, 80])) == 3
    assert levels_off_at(scores([0, 100, 101, 150, 152, 154], [0] * 6, [0] * 6)) == 4
    assert levels_off_at(scores([0, 100, 150, 190], [0] * 4, [0] * 4)) is None
