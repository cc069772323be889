from bkmodes_cli.randomness import Random


def test_random_streams_never_change():
    # SplitMix64 from the state that SHA-256 gives the name "0/x", in plain integers.
    import hashlib

    state, expected = int.from_bytes(hashlib.sha256(b"0/x").digest()[:8], "little"), []
    for _ in range(3):
        x = state = (state + 0x9E3779B97F4A7C15) % 2**64
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
        expected.append(x ^ x >> 31)
    assert Random(0).branch("x").words(3).tolist() == expected
