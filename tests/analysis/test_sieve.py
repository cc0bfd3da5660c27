import numpy as np

from geoseg.analysis.sieve import join_small


def joined(regions, areas, borders, least):
    sides, lengths = np.array(list(borders)), np.array(list(borders.values()), float)
    return join_small(np.array(regions), np.array(areas, float), sides, lengths, least).tolist()


def test_a_small_patch_joins_the_neighbour_with_most_border():
    assert joined([0, 1, 2], [90, 1, 20], {(0, 1): 2, (1, 2): 3, (0, 2): 9}, 5) == [0, 2, 2]


def test_the_two_sides_of_a_lost_strip_become_one_patch():
    assert len(set(joined([0, 1, 0], [20, 1, 20], {(0, 1): 2, (1, 2): 3}, 5))) == 1


def test_small_patches_may_add_up_to_enough():
    assert joined([0, 1, 0], [50, 4, 2], {(0, 1): 9, (1, 2): 3}, 5) == [0, 1, 1]
    assert len(set(joined([0, 1, 0], [50, 4, 2], {(0, 1): 9, (1, 2): 3}, 7))) == 1


def test_a_patch_with_no_neighbour_stays():
    assert joined([0, 1, 1], [50, 50, 1], {(0, 1): 1}, 5) == [0, 1, 2]
