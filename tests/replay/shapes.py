"""Trees of any size, in the shapes that the textbooks discuss. Each has `size` levels, and no word twice."""

from deductive import Tree


def _word(name):
    return Tree("W", (name,))


def _nested(size, children):
    tree = Tree("S", (_word("z"),))
    for level in range(size):
        tree = Tree("S", children(tree, level))
    return tree


def right_branching(size):
    return _nested(size, lambda inner, level: (_word(f"a{level}"), inner))


def left_branching(size):
    return _nested(size, lambda inner, level: (inner, _word(f"a{level}")))


def centre_embedded(size):
    return _nested(size, lambda inner, level: (_word(f"a{level}"), inner, _word(f"b{level}")))


SHAPES = right_branching, left_branching, centre_embedded
