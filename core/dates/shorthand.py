"""Reduces a date in words, in any of several languages, to a shorthand with a small grammar.

"Late 18th century B.C." becomes "L18OCB". Digits and the marks `-/.,` stay, and words become:

    A B P    the eras: CE, BCE, before the present    M   a month or season, then its letter
    C T S    century, millennium, decade              K   "c", which is circa or century
    E I L    early, mid, late                         H Q half, quarter
    O R      after an ordinal, a Roman numeral        X   a digit that is not known
    ~        circa     -  to, or     #  a word that numbers something     W  any other word
"""

import re
import unicodedata

MONTH_LETTERS = dict(zip("abcdefghijklmnop", [*range(1, 13), *range(21, 25)], strict=True))

# English, French, German, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january jan janvier janv januar janner enero ene gennaio januari janeiro",
    "february feb febr fevrier fevr fev februar febrero febbraio februari fevereiro",
    "march mar mars marz maerz marzo maart mrt marco",
    "april apr avril avr abril abr aprile",
    "may mai mayo maggio mei maio",
    "june jun juin juni junio giugno junho",
    "july jul juillet juil juli julio luglio julho",
    "august aug aout agosto augustus",
    "september sep sept septembre septiembre settembre setembro",
    "october oct octobre oktober okt octubre ottobre outubro",
    "november nov novembre noviembre novembro",
    "december dec decembre dezember dez diciembre dic dicembre dezembro",
    "spring printemps fruhling fruhjahr primavera lente",
    "summer ete sommer verano zomer verao",
    "autumn fall automne herbst otono autunno herfst outono",
    "winter hiver invierno inverno",
)
_ORDINALS = (
    "first premier premiere erste erstes primera primer prima eerste primeira",
    "second deuxieme seconde zweite zweites segunda segundo seconda tweede",
    *("third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth", "eleventh"),
    *("twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth", "seventeenth"),
    *("eighteenth", "nineteenth", "twentieth", "twentyfirst"),
)
_MEANINGS = {
    "": "of the de del des du do da d",
    "C": "century centuries cent siecle siecles jahrhundert jahrhunderts jh jhd jahrh "
    "siglo siglos secolo sec eeuw seculo",
    "T": "millennium millenium millenaire jahrtausend milenio millennio",
    "S": "s er",
    "K": "c",
    "E": "early beginning start debut anfang fruhes principios inizio begin inicio",
    "I": "mid middle milieu mitte mediados midden meados",
    "L": "late end last fin ende spates letztes finales fine eind final",
    "H": "half moitie halfte mitad meta helft metade",
    "Q": "quarter quart viertel cuarto quarto kwart",
    "O": "st nd rd th e eme ieme o",
    "~": "ca circa about around approx approximately um vers hacia before after year",
    "-": "to until till through or and bis und oder et ou au a al y tot",
    "#": "no nos nr number vol volume p pp page pages pl plate fig fol folio ms inv box item",
    **{f"M{letter}": names for letter, names in zip(MONTH_LETTERS, _MONTHS, strict=True)},
    **{f" {number}O": names for number, names in enumerate(_ORDINALS, 1)},
}


def _roman(number: int) -> str:
    places = ("m", "cdm", "xlc", "ivx")
    shapes = ("", "0", "00", "000", "01", "1", "10", "100", "1000", "02")
    digits = zip(places, f"{number:04d}", strict=True)
    return "".join(letters[int(n)] for letters, digit in digits for n in shapes[int(digit)])


_WORDS = {
    **{_roman(n) + end: f" {n}R" for n in range(1, 22) for end in ("", "e", "eme")},
    # Earlier numerals are rare as years, and some are words.
    **{_roman(year): f" {year}" for year in range(1450, 2100) if len(_roman(year)) > 2},
    **{word: symbol for symbol, words in _MEANINGS.items() for word in words.split()},
}

_ACCENTS = re.compile("[\u0300-\u036f]")
_UNKNOWN_DIGITS = re.compile(
    r"(?<![\d.])(?:\d[\dxu]{3}(?![a-z\d])|(?:1\d\d?|20\d?)(?:[?_]+|-+(?!\s*[\w-])))"
)
_SUPPLIED_DIGITS = re.compile(r"(?<!\d)\[?(\d{1,3})[][](\d{1,3})\]?(?!\d)")
_THOUSANDS = re.compile(r"(?<!\d)\d{1,3}(?:,\d{3})+(?!\d)")
_PHRASES = re.compile(
    r"""(?<![a-z])(?:
      (?P<W>  a\.?h\.?\ ?\d+ | \d+(?:-\d+)?\ ?a\.?h )   # The Islamic calendar is not converted.
    | (?P<B>  b\.?\ ?c(?:\.?\ ?e)? | v(?:or)?\.?\ ?chr\w* | av(?:ant)?\.?\ ?j\.?-?c | a\.?\ ?c )
    | (?P<A>  a\.?\ ?d | c\.?e | n(?:ach)?\.?\ ?chr\w* | apr?(?:es)?\.?\ ?j\.?-?c | d\.?c )
    | (?P<P>  b\.?p )
    | (?P<C>  c(?=(?:1\d|2[01])(?!\d)) )
    )(?![a-z])""",
    re.VERBOSE,
)
_WORD = re.compile(r"[^\W\d_A-Z]+")
_NOISE = re.compile(r"[^-/,~#\w.]+|(?<!\d)\.|\.(?!\d)")
_SPACES = re.compile(r"(?<!\d) +| +(?!\d)|(?<= ) ")
_MARKS = str.maketrans({**dict.fromkeys("‐‒–—―", "-"), ";": ",", "年": "/", "月": "/", "日": " "})


def fold(text: str) -> str:
    """The text in lower case, without accents, and with X for each unknown digit of a year."""
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).replace("−", "-")
    return _UNKNOWN_DIGITS.sub(_masked, text.casefold().strip())


def shorthand(folded: str) -> str:
    text = folded.translate(_MARKS).replace("twenty-first", "21st").replace("..", "-")
    text = _SUPPLIED_DIGITS.sub(lambda m: m[1] + m[2] if len(m[1] + m[2]) == 4 else m[0], text)
    text = _THOUSANDS.sub(lambda found: found[0].replace(",", ""), text)
    text = _PHRASES.sub(lambda found: found.lastgroup or "", text)
    text = _WORD.sub(lambda word: _WORDS.get(word[0], "W"), text)
    return _SPACES.sub("", _NOISE.sub(" ", text))


def _masked(found: re.Match[str]) -> str:
    return re.sub(r"\D", "X", found[0]) if len(found[0]) == 4 else found[0]
