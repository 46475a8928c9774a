"""Fuzz the parsers: any input must give a result or an InputError, and soon. It is no part of CI.

    PYTHONPATH=tests python tests/files/fuzz.py {dialects,numbers,dates,formulas} SECONDS [SEED]

Each new kind of failure is printed with its input, which then belongs in a test.
"""

import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from support.tables import load, people

from unshuffle.errors import InputError

PATIENCE = 10  # seconds
DIALECT = [
    *",;\t| \"\n\r'\0\x1a\ufeffxy1.é",
    '""',
    "\r\n",
    "Total",
    "y,x\n",
    "sep=;\n",
    '","',
    "NA",
]
NUMBER = [
    *"0123456789.,-+ '%$€()eE−_²٣\xa0",
    "000",
    "1e99",
    "e999",
    "inf",
    "nan",
    "9" * 30,
    "#REF!",
]
NUMBERS = ["1", "-2.5", "1,234", "1.234,5", "1e+05", "99e3", "45%", "(12)", "007", "NA", "yes", ""]
DATE = [
    *"0123456789-/.: TZ+,mq",
    "Jan",
    "feb",
    "0000",
    "9999",
    "29",
    "PM",
    "+24:00",
    "days",
    "٣",
    "ſ",
]
DATES = ["2024-01-05", "01/02/03", "29FEB00:00:00:00", "5 Sept 2024 1:00 PM", "45296", "2023Q1"]
DATES += ["0001-01-01T00:00+09:00", "9999-12-31 23:59:59Z", "25:00:00", "-1 days +01:00:00", ""]
FORMULA = [
    *"+-*/:^~|()[]{},.`'\" 012<&!=\\\n",
    "**",
    "%in%",
    "==",
    "x",
    "edu",
    "smoker",
    "day",
    "I(",
]
FORMULA += ["C(", "log(", "poly(", "cr(", "offset(", "Surv(", ".dt.", "year", "'Low'", "None", "1j"]
FORMULAS = ["y ~ x*edu + I(age > 50)", "Surv(age, owner) ~ cr(x, df=3)", "y + z ~ . - key - day"]
FORMULAS += ["log(y) ~ C(edu, Treatment('Low')) + offset(z)", "y ~ day.dt.year + I(day - day[0])"]
FORMULAS += ["y ~ poly(x, 2):smoker + scale(z)", "y ~ edu.isin(['Low']) + pd.cut(age, [0, 50, 99])"]
TABLE = people(24).assign(day=lambda table: [f"20{age}-01-02" for age in table["age"]])
CSV = TABLE.to_csv(index=False)


def mutated(rng, text, pieces, most=3):
    for _ in range(rng.randint(0, most)):
        at = rng.randint(0, len(text))
        piece = rng.choice([*pieces, ""]) * rng.choices([1, 2, 400, 5_000], [20, 2, 1, 1])[0]
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 3]) :]
    return text


def dialects(rng):
    text = "y,x,g\n" + "".join(f'{row},{row * row}.5,"g{row % 2}"\n' for row in range(6))
    text = mutated(rng, text.replace(",", rng.choice(",;\t| ")), DIALECT, 8)
    content = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
    content = content[: rng.choice([None, rng.randint(0, len(content))])]
    encoding = rng.choice([None, None, "cp1250", "shift_jis", "utf-16"])
    return content, rng.choice(["y ~ x + g", "y ~ ."]), [], {"encoding": encoding}


def in_a_column(rng, seeds, pieces, terms):
    def table():
        cells = [mutated(rng, rng.choice(usual), pieces, rng.choice([0, 0, 2])) for _ in range(5)]
        return "y,x,v\n" + "".join(f'{at},{at**2},"{cell}"\n' for at, cell in enumerate(cells))

    usual = rng.sample(seeds, 2)
    options = rng.choice([{}, {}, {"decimal": "comma"}, {"date_order": "mdy"}, {"missing": "1"}])
    if rng.random() < 0.4:
        return [table(), table()], "y ~ x", ["v"], options
    return table(), f"y ~ {rng.choice(terms)}", [], options


def numbers(rng):
    return in_a_column(rng, NUMBERS, NUMBER, ["v", "C(v)", "I(v > 1)", "I(v == '1')"])


def dates(rng):
    terms = ["v", "C(v)", "as.numeric(v)", "v.dt.year", "I(v > '2024-01-01')"]
    return in_a_column(rng, DATES, DATE, terms)


def formulas(rng):
    return CSV, mutated(rng, rng.choice(FORMULAS), FORMULA), [], {}


class Hang(BaseException):
    """No Exception, which the formula's evaluation would report as the user's fault."""


def give_up(*_):
    raise Hang


def main(parser, seconds, seed="0"):
    rng, seen, count = random.Random(int(seed)), set(), 0
    draw = {each.__name__: each for each in (dialects, numbers, dates, formulas)}[parser]
    signal.signal(signal.SIGALRM, give_up)
    warnings.simplefilter("ignore")
    end = time.monotonic() + float(seconds)
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end:
            content, formula, blocks, options = draw(rng)
            count += 1
            signal.alarm(PATIENCE)
            try:
                load(Path(folder), content, formula, blocks, **options)
            except InputError:
                pass
            except (Exception, Hang) as error:
                frames = traceback.extract_tb(error.__traceback__)
                last = [frame for frame in frames if "unshuffle" in frame.filename][-1]
                if (kind := (type(error), last.filename, last.lineno)) not in seen:
                    seen.add(kind)
                    shown = repr(("" if content is CSV else content, formula, blocks, options))
                    print(f"{last.filename}:{last.lineno}: {type(error).__name__}")
                    print(re.sub(r"(.{1,12}?)\1{20,}", r"<many \1>", shown), flush=True)
            signal.alarm(0)
    print(f"{parser}: {count:,} inputs, {len(seen)} kinds of failure")
    return len(seen) > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
