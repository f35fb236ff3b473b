"""Read a workbook of simulated claims, price a layer, and check the price against algebra."""

import datetime
import json
import math
import subprocess
import sys

import openpyxl

# Pareto quantiles with alpha = 2: ten years of 40 claims above 1, in a well-mixed order.
losses = [((157 * row % 400 + 0.5) / 400) ** -0.5 for row in range(400)]
book = openpyxl.Workbook()
book.active.append(["Simulated fire claims"])
book.active.merge_cells("A1:B1")
book.active.append(["occurred", "loss"])
for row, loss in enumerate(losses):
    book.active.append([datetime.date(2015 + row // 40, 1 + row % 40 * 3 // 10, 15), loss])
book.save("claims.xlsx")

command = [sys.executable, "-m", "jaxtail", "price", "claims.xlsx", "--date", "occurred"]
command += ["--threshold", "2", "--layer", "5xs5", "--json"]
for output in ("price.xlsx", "price.html"):
    printed = subprocess.run([*command, "-o", output], stdout=subprocess.PIPE, check=True).stdout
(layer,) = json.loads(printed)["layers"]

excesses = [math.log(loss / 2) for loss in losses if loss > 2]
alpha = len(excesses) / sum(excesses)
expected = len(excesses) / 10 * 2**alpha * (5 ** (1 - alpha) - 10 ** (1 - alpha)) / (alpha - 1)
found = layer["expected_recovery"]
assert math.isclose(found["estimate"], expected), (found, expected)
assert found["low"] < expected < found["high"], found
print(f"5 xs 5 costs {found['estimate']:.4f} a year")
