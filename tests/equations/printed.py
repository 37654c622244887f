"""Works out printed arithmetic as a reader with a calculator would."""

import math


def worked_out(numbers):
    python = numbers.translate(str.maketrans({"×": "*", "−": "-", "^": "**"}))
    functions = {"max": max, "min": min, "abs": abs, "exp": math.exp, "sqrt": math.sqrt, "floor": math.floor}
    return eval(python, {"__builtins__": {}, "round": round, **functions})
