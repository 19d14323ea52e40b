"""`python -m fertutils.data` fetches what it can and lists what is still missing."""

from collections import defaultdict

from fertutils.data.download import fetch

by_reason = defaultdict(list)
for name, reason in fetch().items():
    by_reason[reason].append(name)
for reason, names in by_reason.items():
    print(f"Missing, because {reason}: {', '.join(names)}")
print("Chapters that lack their files run on stand-in data." if by_reason else "All data are here.")
