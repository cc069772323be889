from support import read_json, tie_heavy, write_codes


def test_the_split_tree_adds_up(cli):
    codes = tie_heavy(2)
    write_codes("t.csv", codes)
    cli("fit t.csv -k 9 -o run --init-option select=size")
    tree, sizes = read_json("run/tree.json"), [len(codes)]
    assert (tree["select"], tree["root"]["size"]) == ("size", len(codes))
    for split in tree["splits"]:
        assert sum(split["sizes"]) == sizes[split["cluster"]] == max(sizes)
        assert split["new_cluster"] == len(sizes)
        sizes[split["cluster"]] = split["sizes"][0]
        sizes.append(split["sizes"][1])
    assert len(sizes) == 9
