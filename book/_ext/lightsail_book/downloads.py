from .pages import without_quotes
def standalone(notebook, book, doctree, env):
    return without_quotes(notebook)
