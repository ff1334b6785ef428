"""A Pygments lexer for specs. The package registers it for `*.rules`, under the name `rules`."""

from typing import ClassVar

from pygments import token
from pygments.lexer import RegexLexer, bygroups, words

from deductive.language.builtin import LIST_HOOKS, RELATIONS, TYPES

_DECLARATIONS = ("include", "requires", "sequence", "item", "input", "show", "goal", "estimate")
_CLAUSES = (
    "by",
    "without",
    "order",
    "given",
    "shows",
    "as",
    "if",
    "not",
    "builds",
    "over",
    "awaiting",
    "attaches",
)
#: Before a parenthesis a keyword is a name.
_KEYWORD_END = r"\b(?!\s*\()"


class RulesLexer(RegexLexer):
    name = "Deductive rules"
    aliases: ClassVar = ["rules", "deductive"]
    filenames: ClassVar = ["*.rules"]
    tokens: ClassVar = {
        "root": [
            (r"\s+", token.Whitespace),
            (r"#.*", token.Comment.Single),
            (r"(rule|axiom)(\s+)(\w[\w/-]*)", bygroups(token.Keyword, token.Whitespace, token.Name.Label)),
            (r"(include)(\s+)(\w[\w/-]*)", bygroups(token.Keyword, token.Whitespace, token.Name.Namespace)),
            (words((*_DECLARATIONS, *_CLAUSES), suffix=_KEYWORD_END), token.Keyword),
            (
                rf"(:)(\s*)({'|'.join(TYPES)})\b",
                bygroups(token.Punctuation, token.Whitespace, token.Keyword.Type),
            ),
            (words((*RELATIONS, *LIST_HOOKS), suffix=r"(?=\s*\()"), token.Name.Builtin),
            (r"[A-Z_]\w*'*", token.Name.Variable),
            (r"[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", token.Number),
            (r"\w+(?=\s*\()", token.Name.Function),
            (r"\w+", token.Name.Constant),
            (r""""([^"\\\n]|\\.)*"|“[^”\n]*”""", token.String.Double),
            (r"'([^'\\\n]|\\.)*'|‘[^’\n]*’", token.String.Symbol),
            (r"[-─—]{3,}|->|→|[<>!]=|[-+<>=|]", token.Operator),
            (r"[][(),:.]", token.Punctuation),
        ]
    }
