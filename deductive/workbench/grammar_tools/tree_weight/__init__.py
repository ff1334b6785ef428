"""The weight of a given tree, as the product of its rules' weights, or the rule that the grammar lacks."""

from deductive.basics.errors import InputError
from deductive.grammars.converted import ConvertedGrammar
from deductive.grammars.grammar import Grammar
from deductive.trees.gaps import continuous
from deductive.trees.tree import Tree
from deductive.workbench.grammar_tools.context_free import not_a_grammar
from deductive.workbench.grammar_tools.tree_weight.matching import match
from deductive.workbench.grammar_tools.tree_weight.product import Product


def weigh(grammar: Grammar, tree: Tree | str) -> Product:
    """A tree may leave out heads and features. If it then has several derivations, this is the heaviest."""
    if not isinstance(tree, Tree | str):
        raise InputError(f"this takes a Tree or its brackets, not a {type(tree).__name__}")
    if not isinstance(grammar, Grammar):
        raise not_a_grammar(grammar)
    if grammar.has_gaps:
        hint = "`parse --trees N` gives the weight of each of a sentence's trees."
        raise InputError("only a grammar without gaps can weigh a given tree", hint=hint)
    tree = Tree.from_string(tree) if isinstance(tree, str) else tree
    if (in_order := continuous(tree)) is None:
        return Product(tree, reason="a phrase has a gap, and no rule of a grammar makes one")
    tree = in_order
    if tree.label == "" and len(tree.children) == 1 and isinstance(tree.children[0], Tree):
        tree = tree.children[0]
    product = match(grammar, tree)
    # A converted grammar shows its trees in the terms of the original.
    return (
        weigh(grammar.original, tree) if product.reason and isinstance(grammar, ConvertedGrammar) else product
    )
