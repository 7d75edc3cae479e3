from tests.gui.monkey import Monkey


def test_a_random_walk_raises_nothing_warns_of_nothing_and_leaves_nothing_behind(qtbot, tmp_path):
    monkey = Monkey(seed=1, folder=tmp_path)
    monkey.walk(300)
    assert monkey.restarts and monkey.checked
    assert len({line.split()[1] for line in monkey.log}) >= 10
