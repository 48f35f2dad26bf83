"""A dictionary of the toy language in LIFT, with homographs, a suffix and a phrase."""


def _form(text, language="toy", tag="form"):
    return f'<{tag} lang="{language}"><text>{text}</text></{tag}>'


def _entry(number, word, *glosses, more="", attributes=""):
    senses = (
        f'<sense id="s{number}{n}">{_form(x, "fr", "gloss")}</sense>' for n, x in enumerate(glosses)
    )
    return (
        f'<entry id="e{number}" guid="g{number}" dateModified="2020-01-01T00:00:00Z" {attributes}>'
        f"<lexical-unit>{_form('ʔ' + word, 'toy-fonipa')}{_form(word)}</lexical-unit>"
        f"{more}{''.join(senses)}</entry>\n"
    )


LIFT = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!-- Exported -->\n<lift version="0.13">\n'
    + _entry(1, "aiu", "poisson", "&lt;nager&gt;", more=f"<variant>{_form('aiiu')}</variant>")
    + _entry(2, "ue", "chien")
    + _entry(3, "ue", "eau")
    + _entry(4, "ia", "PL", more='<trait name="morph-type" value="suffix"/>')
    + _entry(5, "aiu ue", "requin")
    + _entry(6, "eau", "rien", attributes='dateDeleted="2021-01-01T00:00:00Z"')
    + _entry(7, "Eia", "nom")
    + "</lift>\n"
)
